"""What a user's function may return."""

import math
from typing import Any

import numpy as np

# A method takes one number for each point. For an infeasible point it gets this, times 1 + the violation.
INFEASIBLE = 1e100
LARGE = 1e99  # Beside such penalties, the costs from here up are compressed.


class Outcome(float):
    """A cost that says more about its evaluation than a number does."""


class Failure(Outcome):
    """The cost of an evaluation that raised or crashed: infinity, with the reason."""

    reason: str

    def __new__(cls, reason: str) -> "Failure":
        failure = super().__new__(cls, math.inf)
        failure.reason = valid_text(reason)
        return failure

    def __reduce__(self) -> tuple[Any, ...]:
        return Failure, (self.reason,)


class Penalty(Outcome):
    """What a method gets for an infeasible point, which was not evaluated."""


def below_penalties(cost: float) -> float:
    """Map a finite cost to below INFEASIBLE, in order. It is a logarithm that rounds alike on every CPU."""
    if not LARGE < cost < math.inf:
        return cost
    mantissa, exponent = math.frexp(cost / LARGE)
    return LARGE * (1 + (exponent + 2 * mantissa - 2) / 100)


def valid_text(text: str) -> str:
    """Escape what is no character, as in the output of a program that was cut off within one."""
    return text.encode(errors="backslashreplace").decode()


def as_cost(value: Any) -> float:
    """One number. NaN, a masked value and either infinity become infinity, which loses to every cost."""
    if not isinstance(value, float):
        if isinstance(value, tuple) and len(value) == 2:
            raise TypeError(
                f"the objective must return one real number, not {value!r:.80}. To return (cost, g) in "
                'minimize, give constraints="returned".'
            )
        array = np.asarray(value)
        if array.size != 1 or array.dtype.kind not in "biufO" or not hasattr(array.item(), "__float__"):
            raise TypeError(f"the objective must return one real number, not {value!r:.80}")
        if np.ma.is_masked(value):  # `asarray` drops the mask, and shows whatever lay under it.
            return math.inf
        value = float(array.item())
    return value if value > -math.inf else math.inf
