"""The temperatures of checkpoint format 2, kept only for its checkpoints that resume by replay.

Those store each cost, so the search must propose the same states again. Nothing here may change.
`descent.py` and `rises.py` belong to it.

After a descent that finds the scale of the cost, T starts near that scale and falls nearly linearly to 0, and
stays low enough that the acceptance rate of uphill moves keeps under a falling limit.
"""

import math
from typing import Any

import numpy as np

from ssrepro.annealing.schedules import descent
from ssrepro.annealing.schedules import rises as uphill
from ssrepro.annealing.schedules.base import (
    LONGEST_PLATEAU,
    SHORTEST_STAGE,
    STAGES,
    Length,
    Observed,
    Plateau,
    Progress,
    Schedule,
    are_given,
    geometric_ladder,
)
from ssrepro.annealing.schedules.given import plateau_moves
from ssrepro.model.settings import Settings

FIRST_T = 0.6  # As a share of the scale.
# A placement takes its overall shape at a higher T. So T starts this much higher, and soon drops, if the
# budget is at least this many times as long as the descent. A shorter one gets less of it.
EXTRA_T = 0.8
DESCENTS_FOR_EXTRA_T = 15
# At first, accepted uphill moves may be this many times as frequent as the descent's last downhill ones,
HEADROOM = 16.0
MOST_OF_ALL_MOVES = 0.15  # and this share of all moves,
MOST_OF_UPHILL_MOVES = 0.5  # and this share of the uphill ones.
LAST_RATE = 2e-4  # Where there is no scale, that last share falls to this.
COLDEST_RUNG = 0.8  # The cold end of a ladder is the temperature of a schedule that is this far along.
FALLBACK_RATIO = 1000.0

RECORDED = 500  # About how many changes in cost are recorded in a stage,
RECORDED_IN_DESCENT = 4000  # and in one of the descent, where only the few downhill ones count.


class Replayed(Schedule):
    always_draws = True

    def __init__(self, settings: Settings, m: int, is_a_ladder: bool) -> None:
        super().__init__(settings, m, is_a_ladder)
        self._are_given = are_given(settings, is_a_ladder)
        self.samples: list[uphill.Sample] = []
        self.falls: list[descent.Falls] = []
        self.descent_end: int | None = 0 if self._are_given else None  # In moves. None while it lasts.
        self.steps = 0  # Each chain's, in the present stage.
        self.scale = self.fall_rate = self.extra_t = 0.0
        self.temperatures: list[float] = []
        self.unrecorded = 0  # The moves of the stage before those that are recorded.

    def next_stage(self, progress: Progress) -> Length:
        spent, total, m = progress.moves, progress.total_moves, self._m
        assert total is not None and progress.budget is not None
        if self.descent_end is None and descent.is_over(self.falls, spent, total):
            self.descent_end = spent
            self.scale, self.fall_rate = descent.scale(self.falls), descent.last_rate(self.falls)
            self.extra_t = EXTRA_T * min(total / spent / DESCENTS_FOR_EXTRA_T, 1.0)
        length = spent if self.descent_end is None else progress.budget // STAGES
        length = min(max(length, SHORTEST_STAGE), LONGEST_PLATEAU)
        length = self._in_whole_rounds(
            plateau_moves(self._settings, progress.budget) if self._are_given else length
        )
        self.steps = length // m
        if self.descent_end is None:
            self.temperatures = [1e-300 if self.is_a_ladder else 0.0] * m
        elif self.is_a_ladder:
            self.temperatures = self._ladder(m)
        else:
            share = min((spent - self.descent_end) / max(total - self.descent_end - length, 1), 1.0)
            self.temperatures = [self._cooling(share, progress.steps + 1)] * m
        recorded = self._in_whole_rounds(RECORDED_IN_DESCENT if self.descent_end is None else RECORDED)
        self.unrecorded = max(min(length, total - spent) - recorded, 0)
        return Length(moves=length)

    def next_plateau(self, progress: Progress) -> Plateau:
        unrecorded, self.unrecorded = self.unrecorded, 0
        return Plateau(self.temperatures, unrecorded or LONGEST_PLATEAU, records=not unrecorded)

    def restart(self) -> None:
        self.descent_end = 0
        if self.scale:
            self.samples = []

    def adapt(self, observed: Observed) -> bool:
        moves, cost = len(observed.changes), min(observed.costs)
        if self._are_given or not moves:
            return False
        new = uphill.real_changes(observed.changes, cost)
        self.samples = uphill.pooled(self.samples, new, moves, cost)
        if self.descent_end is None:
            sizes = -new[new < 0]
            rate, mean = len(sizes) / moves, float((sizes / max(len(sizes), 1)).sum())
            self.falls.append(descent.Falls(rate, rate * self.steps, mean))
        return False

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"samples": [(rises.tolist(), moves) for rises, moves in self.samples]}

    def restore(self, snapshot: dict[str, Any]) -> None:
        super().restore(snapshot)
        self.falls = [descent.Falls(*each) for each in snapshot["falls"]]
        self.samples = [(np.array(rises, float), moves) for rises, moves in snapshot["samples"]]

    def _cooling(self, progress: float, step: int) -> float:
        """The temperature of chains on a schedule."""
        s = self._settings
        if s.schedule != "geometric":
            self.t_high = self.t_high or self._measured(0.0)
            slowing = step if s.schedule == "inverse" else math.log2(1 + step)
            return (self.t_high or 0.0) / slowing
        if s.t_high is not None and s.t_low is not None:
            return s.t_high * (s.t_low / s.t_high) ** progress
        temperature = min(max(self._measured(progress), s.t_low or 0.0), s.t_high or math.inf)
        self.t_high = self.t_high or temperature
        self.t_low = s.t_low or temperature
        return temperature

    def _ladder(self, m: int) -> list[float]:
        """Eq. 28, coldest first."""
        s = self._settings
        high = s.t_high or max(self._measured(0.0), s.t_low or 1e-300)
        low = s.t_low or min(self._measured(COLDEST_RUNG) or high / FALLBACK_RATIO, high)
        self.t_high = high
        self.t_low = low
        return geometric_ladder(low, high, m)

    def _measured(self, progress: float) -> float:
        """With no scale, it is 0 until a rise has been seen."""
        rises = uphill.all_rises(self.samples)
        if not self.scale:
            rate = MOST_OF_UPHILL_MOVES * (LAST_RATE / MOST_OF_UPHILL_MOVES) ** math.sqrt(progress)
            return uphill.temperature_for(rate * len(rises), rises) if len(rises) else 0.0
        left = 1.001 - progress
        planned = self.scale * (FIRST_T * left + self.extra_t * left**3)
        moves = sum(count for _, count in self.samples)
        rate = min(HEADROOM * self.fall_rate, MOST_OF_ALL_MOVES * left)
        limit = min(rate * moves, MOST_OF_UPHILL_MOVES * len(rises)) * left
        if uphill.accepted_at(planned, rises) <= limit:
            return planned
        return min(uphill.temperature_for(limit, rises), planned)
