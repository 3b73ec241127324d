"""`ssrepro.IsingSampler`: read dimod's arguments, and return its sample set."""

import contextlib
import math
import numbers
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil

from ssrepro.annealing.memory import memory_left
from ssrepro.ising import cooling, schedule
from ssrepro.ising.model import Model, read_model
from ssrepro.ising.reads import Reads
from ssrepro.model.errors import InputError, warn
from ssrepro.model.text import counted, fold, suggestion
from ssrepro.search import counts

try:
    import dimod
except ModuleNotFoundError as error:
    raise ImportError("IsingSampler needs dimod. Install it with: pip install 'ssrepro[ising]'") from error

METHODS = "SA", "population_annealing"
# dwave-samplers' other parameters, with the only value of each that is supported.
UNSUPPORTED = {
    "interrupt_function": None,
    "randomize_order": False,
    "proposal_acceptance_criteria": "Metropolis",
}
PARAMETERS = [
    *("num_reads", "num_sweeps", "num_sweeps_per_beta", "beta_range", "beta_schedule_type", "beta_schedule"),
    *("initial_states", "initial_states_generator", "seed", "method", "workers", "time_limit"),
]
FEWEST_SWEEPS = 10
PARTS = "preprocessing", "sampling", "postprocessing"
BYTES = {"spin of a read": 4, "read": 150}  # At the peak, with the sample set.


class IsingSampler(dimod.Sampler, dimod.Initialized):
    """Simulated annealing for Ising and QUBO models, in place of dwave-samplers' SimulatedAnnealingSampler.

    Examples
    --------
    >>> import ssrepro
    >>> samples = ssrepro.IsingSampler().sample_ising({"a": 1}, {("a", "b"): -2}, num_reads=32, seed=1)
    >>> print(samples.first.energy)
    -3.0
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in [*PARAMETERS, *UNSUPPORTED]} | {
            "beta_schedule_type": ["beta_schedule_options"]
        }

    @property
    def properties(self) -> dict[str, Any]:
        return {"beta_schedule_options": schedule.KINDS}

    def sample(  # type: ignore[override]
        self,
        bqm: Any,
        beta_range: Any = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: str = "geometric",
        seed: Any = None,
        *,
        beta_schedule: Any = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        method: str = "SA",
        workers: int = 1,
        time_limit: float | None = None,
        **others: Any,
    ) -> Any:
        """Anneal a `dimod.BinaryQuadraticModel`, and return a `dimod.SampleSet` with each read's last state.

        Parameters
        ----------
        num_reads : int
            The number of runs: by default 1, or one for each initial state. Multiples of 32 are the fastest.
        num_sweeps : int
            A sweep tries to flip every spin once, in order. Default: 1,000.
        beta_range : (float, float)
            The first and the last 1/T. By default they come from the model, and the last sweeps are colder.
        num_sweeps_per_beta, beta_schedule_type, beta_schedule, initial_states, initial_states_generator
            As for dwave-samplers' `SimulatedAnnealingSampler`.
        seed : int
            The same seed gives the same reads, on any CPU and for any `workers`.
        method : str
            Under "SA" the reads are independent. Under "population_annealing" they are one population, with
            at most 100 temperatures, and so are correlated.
        workers : int
            The number of threads, or -1 for one on each core.
        time_limit : float
            Seconds, in place of `num_sweeps`. The reads cool by the clock, so no seed repeats them.
        """
        started = time.perf_counter()
        self._refuse(bqm, others)
        is_a_population = _read_method(method) == "population_annealing"
        given = schedule.given_schedule(beta_schedule_type, beta_range, beta_schedule)
        per_beta = counts.read_count("num_sweeps_per_beta", num_sweeps_per_beta)
        betas = _count_betas(num_sweeps, per_beta, beta_schedule, time_limit)
        seconds, workers = counts.read_seconds("time_limit", time_limit), counts.read_cores(workers)
        sequence = np.random.SeedSequence(counts.read_seed(seed).tolist())
        count = num_reads if num_reads is None else counts.read_count("num_reads", num_reads)
        _require_memory(count or 1, bqm.num_variables)

        bqm = dimod.as_bqm(bqm, dtype=np.float64)
        model, is_down = read_model(bqm), None
        if initial_states is not None or initial_states_generator != "random":
            options = initial_states, initial_states_generator, count, int(sequence.generate_state(1)[0])
            starts = self.parse_initial_states(bqm, *options).initial_states
            is_down = starts.record.sample[:, list(map(starts.variables.index, model.labels))] <= 0
            count = len(is_down)
        if is_a_population and (count or 1) == 1:
            warn("A population of one read is plain SA. Raise num_reads.")
        levels = betas if per_beta > 1 and not given else 0
        if levels:  # The default's cold end is a share of the sweeps, however few the temperatures are.
            betas, per_beta = betas * per_beta, 1
        temperatures = cooling.STAGES if seconds else min(betas, cooling.STAGES) if is_a_population else betas
        chosen = given or schedule.default_schedule(model, beta_schedule_type, temperatures, levels)

        with _threads(workers) as run:
            reads = Reads(model.couplings, count or 1, sequence, is_down, workers, run)
            if seconds:
                reads.compile()  # Otherwise the first sweep would seem slow.
                deadline = started + seconds - _time_to_finish(bqm, model, reads)
                shares = cooling.by_the_clock(deadline, is_a_population)
            else:
                shares = cooling.by_sweeps(betas, per_beta, is_a_population)
            prepared = time.perf_counter()
            sweeps = cooling.cool(reads, (chosen.in_units(model, each) for each in shares), is_a_population)
        sampled = time.perf_counter()
        if seconds and sweeps < FEWEST_SWEEPS:
            warn(
                f"time_limit left room for only {counted(sweeps, 'sweep')}, so the reads have hardly cooled."
            )

        samples = _sample_set(bqm, model.labels, reads.spins())
        if not np.isfinite(samples.record.energy).all():
            warn("Some energies overflow 64 bits. Scale the weights down.")
        moments = np.diff([started, prepared, sampled, time.perf_counter()])
        timing = {f"{part}_ns": int(1e9 * each) for part, each in zip(PARTS, moments, strict=True)}
        samples.info.update(
            beta_range=chosen.beta_range,
            beta_schedule_type=beta_schedule_type,
            num_sweeps=sweeps,
            timing=timing,
        )
        return samples

    def _refuse(self, bqm: Any, others: dict[str, Any]) -> None:
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise InputError(
                f"sample takes a dimod.BinaryQuadraticModel, not a {type(bqm).__name__}. For dicts of "
                "weights, use sample_ising(h, J) or sample_qubo(Q). For a CQM, use dimod.cqm_to_bqm."
            )
        for name, value in others.items():
            if name not in UNSUPPORTED:
                message = f"The unknown argument {name!r} is ignored. {suggestion(name, PARAMETERS)}"
                warnings.warn(message, dimod.exceptions.SamplerUnknownArgWarning, stacklevel=4)
            elif fold(str(value)) != fold(str(UNSUPPORTED[name])):
                raise InputError(f"IsingSampler does not support {name}={value!r:.80}. Leave it out.")


@contextlib.contextmanager
def _threads(workers: int) -> Iterator[Callable[..., Any]]:
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool.map if workers > 1 else map
    finally:
        pool.shutdown(cancel_futures=True)


def _read_method(typed: Any) -> str:
    for name in METHODS:
        if fold(name) == fold(str(typed)):
            return name
    raise InputError(f"method must be 'SA' or 'population_annealing', not {typed!r}.")


def _count_betas(num_sweeps: Any, per_beta: int, beta_schedule: Any, time_limit: Any) -> int:
    if time_limit is not None and (num_sweeps is not None or beta_schedule is not None or per_beta > 1):
        raise InputError("time_limit takes the place of num_sweeps, num_sweeps_per_beta and beta_schedule.")
    if time_limit == math.inf:
        raise InputError("time_limit must be finite, since the reads cool for all of it.")
    implied = 1000 if beta_schedule is None else len(beta_schedule) * per_beta
    is_zero = isinstance(num_sweeps, numbers.Real) and num_sweeps == 0
    sweeps = implied if num_sweeps is None else 0 if is_zero else counts.read_count("num_sweeps", num_sweeps)
    if beta_schedule is not None and sweeps != implied:
        raise InputError(f"num_sweeps is {sweeps:,}, but beta_schedule has {implied:,}. Omit num_sweeps.")
    if sweeps % per_beta:
        raise InputError(f"num_sweeps, {sweeps:,}, must be a multiple of num_sweeps_per_beta, {per_beta:,}.")
    return sweeps // per_beta


def _require_memory(reads: int, spins: int) -> None:
    needed, process = reads * (spins * BYTES["spin of a read"] + BYTES["read"]), psutil.Process()
    if needed > 2**27 and needed > (room := memory_left(process, process.memory_info())):
        raise InputError(
            f"{reads:,} reads of {spins:,} variables need about {needed / 1e9:,.1f} GB, but this process may "
            f"use only {room / 1e9:,.1f} GB more. Lower num_reads, and call it several times."
        )


def _time_to_finish(bqm: Any, model: Model, reads: Reads) -> float:
    """It rehearses making the sample set."""
    started = time.perf_counter()
    _sample_set(bqm, model.labels, reads.spins())
    return time.perf_counter() - started


def _sample_set(bqm: Any, labels: list[Any], spins: np.ndarray) -> Any:
    values = spins if bqm.vartype is dimod.SPIN else (spins > 0).view(np.int8)
    return dimod.SampleSet.from_samples_bqm((values, labels), bqm)
