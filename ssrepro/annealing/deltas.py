"""Compare the deltas of incremental moves with `cost`: the first ones singly, and then their running sum."""

import math
import statistics
from typing import Any

import numpy as np

from ssrepro.annealing.copies import Copier, is_immutable
from ssrepro.annealing.functions import Functions
from ssrepro.model.errors import InputError

CHECKED_SINGLY = 10  # The first deltas that are not zero are each checked,
MOST_CHECKED = 50  # unless it takes more legal moves than this to find them,
MOST_WAITED_FOR = 1000  # or more moves than this in all.
# As shares of the cost, the error that a sum may have in single and in double precision.
SINGLE_ROUNDING = 1e-5
DOUBLE_ROUNDING = 1e-14


class DeltaChecks:
    """The first deltas are judged together, because the size of a typical one tells rounding from a mistake.

    The size of the cost cannot do that where it is near zero, or has a large constant in it.
    """

    def __init__(self, functions: Functions, copier: Copier) -> None:
        self.functions, self.copier = functions.guarded(), copier
        # For each move: the cost before `move` was called, just after that, and after `apply`; and the delta.
        self.first: list[tuple[float, float, float, float]] = []
        self.moves, self.wants_more, self.typical = 0, True, 0.0
        self.audited_best: Any = None  # The last best state whose cost was computed in full.

    def checked_move(self, state: Any, rng: np.random.Generator) -> Any:
        """Call the user's move, and try its change on a copy."""
        if not self.wants_more:
            return self.functions.move(state, rng)
        held, returned = self._cost(state), self.functions.move(state, rng)
        if not (
            isinstance(returned, tuple | list) and len(returned) == 2 and hasattr(returned[1], "__float__")
        ):
            raise InputError(f"with apply, move must return (change, delta), not {returned!r:.80}.")
        change, delta = returned[0], float(returned[1])
        if math.isfinite(held + delta):
            self.first.append((held, self._cost(state), self._cost_after(state, change), delta))
        self.moves += 1
        has_enough = (
            sum(each[3] != 0 for each in self.first) >= CHECKED_SINGLY or len(self.first) >= MOST_CHECKED
        )
        if has_enough or self.moves >= MOST_WAITED_FOR:
            self.wants_more = False
            self.judge()
        return returned

    def _cost(self, state: Any) -> float:
        return self.functions.cost_of(self.copier.copy(state))

    def _cost_after(self, state: Any, change: Any) -> float:
        assert self.functions.apply is not None
        if is_immutable(change):
            state = self.copier.copy(state)
        else:  # They are copied together, since the change may refer to parts of the state.
            state, change = self.copier.copy((state, change))
        self.functions.apply(state, change)
        self.copier.require_no_changes()
        return self.functions.cost_of(state)

    def judge(self) -> None:
        if not self.first:
            return
        sizes = [abs(each[3]) for each in self.first if each[3]]
        self.typical = statistics.median_high(sizes) if sizes else self.typical
        for each in self.first:
            self._require_a_true_difference(*each)
        if not self.wants_more:
            self.first.clear()

    def is_rounding(self, held: float, true: float, travel: float) -> bool:
        """Say whether a running sum is the true cost. Rounding grows with `travel`, its deltas' size."""
        if held == true or abs(held - true) <= SINGLE_ROUNDING * travel < math.inf:
            return True
        tolerance = max(self._tolerance([true], 100 * DOUBLE_ROUNDING), SINGLE_ROUNDING * travel)
        return math.isfinite(true) and abs(held - true) <= tolerance

    def require_no_drift(self, held: float, true: float, travel: float) -> None:
        if not self.is_rounding(held, true, travel):
            raise InputError(
                f"the deltas add up to a cost of {held:.12g}, but cost gives {true:.12g}. For some moves, "
                "delta is not the difference that apply makes. Check the rare cases, such as the ends of a "
                "sequence."
            )

    def _tolerance(self, costs: list[float], rounding: float) -> float:
        """Return the error to put down to rounding.

        That of single precision is allowed in full if the costs are single-precision numbers, and otherwise
        only up to 1% of a typical delta.
        """
        size = max((abs(cost) for cost in costs if math.isfinite(cost)), default=0.0)
        single = SINGLE_ROUNDING * size
        are_exact_integers = size < 2**24 and all(each.is_integer() for each in [*costs, self.typical])
        if size < 1e38 and not are_exact_integers and all(float(np.float32(cost)) == cost for cost in costs):
            return max(single, 1e-9 * self.typical)
        return max(rounding * size, min(single, 0.01 * self.typical), 1e-9 * (self.typical or 1.0))

    def _require_a_true_difference(self, held: float, before: float, after: float, delta: float) -> None:
        tolerance = max(self._tolerance([before, after], DOUBLE_ROUNDING), SINGLE_ROUNDING * abs(delta))

        def same(a: float, b: float) -> bool:
            return abs(a - b) <= tolerance

        if not same(held, before):
            raise InputError(
                f"the state's cost went from {held:.12g} to {before:.12g} before apply was called. With "
                "apply, move must alter nothing, cost must give the same value each time, and a deep copy of "
                "the state must share nothing with it."
            )
        if same(after - before, delta):
            return
        if same(after, delta):
            mistake = "move returned the new cost, where the difference is wanted: return new − old"
        elif same(before - after, delta):
            mistake = "the sign of delta is reversed: return new − old"
        elif after == before:
            mistake = (
                "apply did not change the cost. It must change the state in place, not return a new one. "
                "An array of integers also drops the fraction of a step"
            )
        else:
            mistake = "delta is not the difference that apply makes to cost"
        raise InputError(
            f"{mistake}. The cost went from {before:.12g} to {after:.12g}, but delta was {delta:.12g}."
        )
