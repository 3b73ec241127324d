"""The ladder of parallel tempering, spaced so that all neighbours swap about equally often.

`SelfSet` finds its two ends. The temperatures move after rounds that double in length, as in Syed et al.
(2022), and then hold still, so that the rest of the search samples them.
"""

import math
from statistics import NormalDist

import numpy as np

from ssrepro.annealing.schedules.base import Observed
from ssrepro.annealing.schedules.self_set import SelfSet

ENDS_OF_ROUNDS = 2, 6, 14, 30  # In stages of the ladder.
ENOUGH = 0.2  # If pairs swap less often than this, the hot end comes down,
KEPT = 0.5  # but the ladder keeps this share of its first range of ln T.


class SpacedLadder(SelfSet):
    def restart(self) -> None:
        super().restart()
        self.ladder_stages = 0
        self.lowest_top = 0.0  # As ln T.
        self.pairs = [[0.0, 0.0]] * (self._m - 1)  # The swaps and the attempts since the ladder last moved.

    def adapt(self, observed: Observed) -> bool:
        if not self.ladder:
            return super().adapt(observed)
        if not self.ladder_stages:
            kept = 1.0 if self._settings.t_high else KEPT
            self.lowest_top = (1 - kept) * math.log(self.ladder[0]) + kept * math.log(self.ladder[-1])
        self.ladder_stages += 1
        self.pairs = np.add(self.pairs, observed.pairs).tolist()
        if self.ladder_stages in ENDS_OF_ROUNDS:
            self._respace()
            self.pairs = [[0.0, 0.0]] * (self._m - 1)
        return super().adapt(observed)

    def _respace(self) -> None:
        places = np.cumsum([0.0, *(distance((swaps + 0.5) / (tries + 1)) for swaps, tries in self.pairs)])
        logarithms = list(map(math.log, self.ladder))
        top = max(len(self.pairs) * distance(ENOUGH), np.interp(self.lowest_top, logarithms, places))
        even = np.interp(np.linspace(0, min(top, places[-1]), self._m), places, logarithms)
        self.t_high = self._settings.t_high or math.exp(even[-1])
        self.ladder = [self.ladder[0], *map(math.exp, even[1:-1]), self.t_high]


def distance(rate: float) -> float:
    """Between two temperatures that swap at this rate. Distances add up, if the costs are normal."""
    return -NormalDist().inv_cdf(rate / 2)
