"""Name the usual mistakes in a user's moves, which would otherwise give nonsense without a word."""

import contextlib
import math
import numbers
import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError

FEWEST_USELESS_MOVES = 30  # So many that all change nothing, or are all illegal, are taken for a mistake.
NEVER_MOVED = (
    "move never changed the state. It must return the new state, or change its argument in place. "
    "Perhaps a `return` is missing."
)
NEVER_LEGAL = (
    "No move was ever accepted, and each had a cost or a delta of NaN or infinity. Check what cost and move "
    "return."
)
ORDER_OF_SETS = (
    "The state holds a set, whose order may change in a worker process or in a checkpoint. If a move depends "
    "on that order, the search is sound, but the seed does not repeat it. To avoid that, sort the set in the "
    "move."
)
GLOBAL_GENERATOR = (
    "Your functions draw random numbers from a global generator, such as np.random or random, so neither "
    "seed nor a checkpoint can repeat the search. Draw them from the rng that start and move are given."
)
COMPILED_MOVES = 'See "Compiled moves" in docs/anneal.md'


def not_compiled(reason: str) -> str:
    return f"The search runs at the speed of Python, or slower, because {reason}. {COMPILED_MOVES}."


def idle_workers(reason: str) -> str:
    return f"workers is ignored: {reason}."


def not_its_cost(found: float, now: float) -> str:
    return (
        f"the best state had the cost {found!r} when it was found, but now has {now!r}. The moves change "
        "something that the copies of a state share, such as a class attribute, a global variable, or what a "
        "shallow __deepcopy__ leaves. Keep all that the moves change in the state itself."
    )


def numba_reason(error: Exception) -> str:
    """Return the line of numba's long message that says what is wrong."""
    lines = [line.strip() for line in re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()]
    return next((line for line in lines if line and not line.startswith("Failed in")), "").rstrip(".:")


@contextlib.contextmanager
def explaining_numba() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        errors = sys.modules.get("numba.core.errors")
        if not (errors and isinstance(error, errors.NumbaError)):
            raise
        raise InputError(
            f"numba cannot compile one of your functions for this state: {numba_reason(error)}. "
            f"Check the state's dtype, and the calls of rng. {COMPILED_MOVES}. In full, numba says:\n{error}"
        ) from error


def checked_state(returned: Any, given: Any) -> Any:
    """Return the state that a plain move has made."""
    if returned is None or returned is given:
        return given
    if type(returned) is type(given) and type(given) is not tuple:
        return returned
    if isinstance(returned, numbers.Real) and not isinstance(given, numbers.Real):
        raise InputError(
            f"move returned the number {returned!r}, but must return the new state, or change its argument "
            "and return nothing. For an incremental move, return (change, delta) and give apply."
        )
    if type(returned) is tuple and len(returned) == 2 and not _may_become(returned, given):
        raise InputError("move returned a pair, not a state. If that is (change, delta), give apply too.")
    return returned


def _may_become(pair: tuple[Any, Any], state: Any) -> bool:
    if isinstance(state, tuple):
        ends_in_an_array = bool(state) and isinstance(state[-1], np.ndarray)
        return not (ends_in_an_array and isinstance(pair[1], numbers.Real))
    return hasattr(state, "__len__") and len(state) <= 3


def checked_bias(value: Any) -> float:
    if not hasattr(value, "__float__") or math.isnan(value):
        raise InputError(f"bias must return a number, ln(P(reverse move) / P(this move)), not {value!r:.80}.")
    return float(value)
