"""Read the arguments of `IsingSampler.sample`, and refuse a call that could not finish."""

import contextlib
import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
import psutil

from ssrepro.annealing.memory import memory_left
from ssrepro.ising.schedule import read_betas
from ssrepro.model.errors import InputError, warn
from ssrepro.model.text import fold
from ssrepro.search import counts

BYTES = {"spin of a read": 6, "read": 150, "spin": 400, "coupling": 200}  # At the peak, with the sample set.
MOST_FLIPS = 1e14  # At under a nanosecond each, one thread attempts these in about a day.


def read_choice(name: str, typed: Any, *choices: str) -> str:
    for choice in choices:
        if fold(choice) == fold(str(typed)):
            return choice
    raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {typed!r:.80}.")


def require_no_settings(**are_given: bool) -> None:
    for name in (name for name, is_given in are_given.items() if is_given):
        raise InputError(
            f"method='hybrid' chooses its own searches, so omit {name}. time_limit sets its length."
        )


def count_betas(num_sweeps: Any, per_beta: int, beta_schedule: Any, time_limit: Any) -> int:
    if time_limit is not None and (num_sweeps is not None or beta_schedule is not None or per_beta > 1):
        raise InputError("time_limit takes the place of num_sweeps, num_sweeps_per_beta and beta_schedule.")
    if time_limit == math.inf:
        raise InputError("time_limit must be finite, since the reads cool for all of it.")
    implied = 1000 if beta_schedule is None else len(read_betas("beta_schedule", beta_schedule)) * per_beta
    is_zero = isinstance(num_sweeps, numbers.Real) and num_sweeps == 0
    sweeps = implied if num_sweeps is None else 0 if is_zero else counts.read_count("num_sweeps", num_sweeps)
    if beta_schedule is not None and sweeps != implied:
        raise InputError(f"num_sweeps is {sweeps:,}, but beta_schedule has {implied:,}. Omit num_sweeps.")
    if sweeps % per_beta:
        raise InputError(f"num_sweeps, {sweeps:,}, must be a multiple of num_sweeps_per_beta, {per_beta:,}.")
    return sweeps // per_beta


def read_starts(given: Any, labels: list[Any]) -> np.ndarray:
    """Return whether each [state, variable] is 0 or −1. dimod's parser turns an unsigned 0 into 255."""
    if given is None:
        return np.empty((0, len(labels)), bool)
    # dimod mixes up the variables of dicts whose keys differ in order, so it gets one at a time.
    are_dicts = isinstance(given, Sequence) and len(given) and all(isinstance(x, Mapping) for x in given)
    if are_dicts or isinstance(given, Iterator):
        return np.vstack([read_starts(each, labels) for each in (None, *given)])
    values, own = dimod.as_samples(given, labels_type=dimod.variables.Variables)
    if odd := set(own) ^ set(labels):
        raise InputError(f"initial_states and the model differ in the variable {odd.pop()!r:.80}.")
    if not any(((values == 1) | (values == down)).all() for down in (0, -1)):
        raise InputError("initial_states must hold only 0 and 1, or only -1 and 1. Round them first.")
    return (values != 1)[:, list(map(own.index, labels))]


def extend_starts(is_down: np.ndarray, generator: str, reads: int) -> np.ndarray:
    """Cut or repeat the states as `initial_states_generator` says. Any other reads start at random."""
    generator = read_choice("initial_states_generator", generator, "random", "tile", "none")
    if len(is_down) < {"random": 0, "tile": 1, "none": reads}[generator]:
        raise InputError(f"initial_states has too few states for initial_states_generator={generator!r}.")
    return is_down[np.arange(reads) % len(is_down)] if generator == "tile" else is_down[:reads]


def read_interrupt(function: Any) -> Callable[[], bool]:
    if function and not callable(function):
        raise InputError(f"interrupt_function must be a function, not {function!r:.80}.")

    def is_interrupted() -> bool:
        try:
            return bool(function and function())
        except Exception as error:  # As in dwave-samplers, this keeps the reads that are finished.
            warn(f"interrupt_function raised {error!r:.200}, which ends the search.")
            return True

    return is_interrupted


def require_time(sweeps: int, reads_in_a_thread: float, spins: int) -> None:
    """Refuse days of work. Fewer than 32 reads or 100 spins take nearly as long as that many."""
    if (flips := sweeps * max(reads_in_a_thread, 32) * max(spins, 100)) > MOST_FLIPS:
        raise InputError(
            f"{sweeps:,} sweeps would take days: {flips:.1e} attempted flips in a thread, where the limit is "
            f"{MOST_FLIPS:.0e}. Lower num_sweeps or num_reads, or give time_limit."
        )


def require_memory(reads: int, spins: int, couplings: int) -> None:
    process = psutil.Process()
    needed = reads * (spins * BYTES["spin of a read"] + BYTES["read"])
    needed += spins * BYTES["spin"] + couplings * BYTES["coupling"]
    if needed > 2**24 and needed > (room := memory_left(process, process.memory_info())):
        raise InputError(
            f"{reads:,} reads of {spins:,} variables with {couplings:,} couplings need about "
            f"{needed / 1e9:,.1f} GB, but only {room / 1e9:,.1f} GB more may be used. Lower num_reads."
        )


@contextlib.contextmanager
def refusing_without_memory() -> Iterator[None]:
    """Catch what `require_memory` cannot count, such as the address space that threads reserve."""
    try:
        yield
    except MemoryError:
        raise InputError("this call needs more memory than is left. Lower num_reads or workers.") from None
