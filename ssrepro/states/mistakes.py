"""Name the usual mistakes in a user's moves, which would otherwise give nonsense without a word."""

import math
import numbers
from typing import Any

from ssrepro.model.errors import InputError

TOLERANCE = 1e-5  # Of the costs' size: enough for sums in single precision.


def require_a_state(returned: Any, given: Any) -> None:
    """Of a plain move."""
    if isinstance(returned, numbers.Real) and not isinstance(given, numbers.Real):
        raise InputError(
            f"move returned the number {returned!r}, but must return the new state, or change its argument "
            "and return nothing. To move by difference, return (change, delta) and give apply."
        )
    if type(returned) is tuple and len(returned) == 2 and not _is_a_pair(given):
        raise InputError("move returned a pair, not a state. If that is (change, delta), give apply too.")


def _is_a_pair(state: Any) -> bool:
    return hasattr(state, "__len__") and (isinstance(state, tuple) or len(state) <= 3)


def checked_pair(returned: Any) -> tuple[Any, float]:
    """Of a move by difference. A delta that is not finite forbids the move."""
    if not (isinstance(returned, tuple | list) and len(returned) == 2 and hasattr(returned[1], "__float__")):
        raise InputError(f"with apply, move must return (change, delta), not {returned!r:.80}.")
    delta = float(returned[1])
    return returned[0], delta if math.isfinite(delta) else math.inf


def checked_bias(value: Any) -> float:
    if not hasattr(value, "__float__") or math.isnan(value):
        raise InputError(
            f"bias must return ln of the chance back less ln of the chance forth, not {value!r:.80}."
        )
    return float(value)


def require_a_true_difference(held: float, before: float, after: float, delta: float) -> None:
    """`held` is the state's cost before `move` was called, and `before` its cost just after that."""

    def same(a: float, b: float) -> bool:
        return abs(a - b) <= TOLERANCE * max(abs(held), abs(delta))

    if not same(held, before):
        raise InputError(
            f"the state's cost went from {held:g} to {before:g} before apply was called. A move by "
            "difference must alter nothing, and cost must give the same value each time."
        )
    if same(after - before, delta):
        return
    if same(after, delta):
        mistake = "move returned the new cost, where the difference is wanted: return new − old"
    elif same(before - after, delta):
        mistake = "the sign of delta is reversed: return new − old"
    elif after == before:
        mistake = "apply did not change the cost. It must change the state in place, not return a new one"
    else:
        mistake = "delta is not the difference that apply makes to cost"
    raise InputError(f"{mistake}. The cost went from {before:g} to {after:g}, but delta was {delta:g}.")


def require_no_drift(held: float, true: float, travel: float) -> None:
    if held != true and not abs(held - true) <= TOLERANCE * max(abs(held), travel):
        raise InputError(
            f"the deltas add up to a cost of {held:g}, but cost gives {true:g}. For some moves, delta is not "
            "the difference that apply makes. Check the rare cases, such as the ends of a sequence."
        )
