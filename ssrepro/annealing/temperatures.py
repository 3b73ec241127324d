"""Set the temperatures from the moves themselves, so that no problem needs them tuned.

A search begins with a descent, which finds the scale of the cost. T starts near that scale, and falls
to 0, nearly linearly. A cost can have several scales, such as a heavy weight on one term, so T is also
kept low enough that the acceptance rate of uphill moves stays under a falling limit. If the descent finds no
scale, a falling acceptance rate alone sets T. The constants were chosen on generated tours, placements, spin
glasses, timetables and a knapsack.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing import descent
from ssrepro.annealing import rises as uphill
from ssrepro.model.settings import Settings

# Stored runs whose temperatures came from this file carry this number. Raise it when the rule changes.
REVISION = 2

STAGES = 100
SHORTEST_STAGE = 20  # In moves.
LONGEST_STAGE = 2_000_000
LONGEST_FIXED_STAGE = 20_000  # Under fixed temperatures, the results for a seed depend on this.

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
CUTOFF = 20.0  # Rises of more than this many times T are as good as never accepted, and are only counted.

_NUMBERS = ("t_high", "t_low", "cutoff", "recorded_share", "descent_end", "steps")
_FROM_THE_DESCENT = ("scale", "fall_rate", "extra_t")


class Stage(NamedTuple):
    temperatures: list[float]  # One for each sampler.
    length: int  # In moves, for all samplers together.
    recorded: int  # The changes in cost of so many of its last moves are wanted.


class Temperatures:
    def __init__(self, settings: Settings, is_a_ladder: bool) -> None:
        s = self.settings = settings
        self.is_a_ladder = is_a_ladder
        needs_t_low = is_a_ladder or s.schedule == "geometric"
        self.are_fixed = s.t_high is not None and (s.t_low is not None or not needs_t_low)
        self.t_high, self.t_low = s.t_high, s.t_low
        self.cutoff = -math.inf if self.are_fixed else math.inf  # Changes in cost below this are recorded.
        self.recorded_share = 1.0  # Of the latest stage's changes.
        self.samples: list[uphill.Sample] = []
        self.falls: list[descent.Falls] = []
        self.descent_end: int | None = 0 if self.are_fixed else None  # In moves. None while it lasts.
        self.steps = 0  # Each sampler's, in the present stage.
        self.scale = self.fall_rate = self.extra_t = 0.0

    def next_stage(self, budget: int, spent: int, total: int, step: int, m: int) -> Stage:
        """The schedule is `total` moves long, of which some are `spent`. `step` is a chain's next one."""
        longest = LONGEST_FIXED_STAGE if self.are_fixed and self.settings.sort_period == 1 else LONGEST_STAGE
        if self.descent_end is None and descent.is_over(self.falls, spent, total):
            self.descent_end, self.cutoff = spent, math.inf
            self.scale, self.fall_rate = descent.scale(self.falls), descent.last_rate(self.falls)
            self.extra_t = EXTRA_T * min(total / spent / DESCENTS_FOR_EXTRA_T, 1.0)
        length = spent if self.descent_end is None else budget // STAGES
        self.steps = math.ceil(min(max(length, SHORTEST_STAGE), longest) / m)
        length = self.steps * m
        if self.descent_end is None:
            temperatures = [1e-300 if self.is_a_ladder else 0.0] * m  # The sort divides by them.
        else:
            progress = min((spent - self.descent_end) / max(total - self.descent_end - length, 1), 1.0)
            temperatures = self._ladder(m) if self.is_a_ladder else [self._cooling(progress, step)] * m
        if self.scale and length > RECORDED:
            self.cutoff = CUTOFF * temperatures[-1]
        wanted = RECORDED_IN_DESCENT if self.descent_end is None else RECORDED
        recorded = length if self.are_fixed else math.ceil(wanted / self.recorded_share / m) * m
        return Stage(temperatures, length, min(recorded, length))

    def restart(self) -> None:
        """Go through the schedule again, with the scale that is known."""
        self.descent_end = 0
        if self.scale:  # The samples are of a frozen state, and lack all but the smallest rises.
            self.samples, self.cutoff = [], math.inf

    def observe(self, changes: list[float], moves: int, cost: float) -> None:
        """Take in the changes in cost that were recorded among so many moves, and the lowest current cost."""
        if self.are_fixed or not moves:
            return
        self.recorded_share = max(len(changes), 1) / moves
        new = uphill.real_changes(changes, cost)
        self.samples = uphill.pooled(self.samples, new, moves, cost)
        if self.descent_end is None:
            sizes = -new[new < 0]
            rate, mean = len(sizes) / moves, float((sizes / max(len(sizes), 1)).sum())
            self.falls.append(descent.Falls(rate, rate * self.steps, mean))
            if len(sizes) >= descent.FEWEST_FALLS and moves > RECORDED:
                self.cutoff = 3 * mean

    def snapshot(self) -> dict[str, Any]:
        samples = [(rises.tolist(), moves) for rises, moves in self.samples]
        numbers = {name: getattr(self, name) for name in (*_NUMBERS, *_FROM_THE_DESCENT)}
        return numbers | {"falls": self.falls, "samples": samples}

    def restore(self, snapshot: dict[str, Any]) -> None:
        for name in (*_NUMBERS, *_FROM_THE_DESCENT):
            setattr(self, name, snapshot[name])
        self.falls = [descent.Falls(*each) for each in snapshot["falls"]]
        self.samples = [(np.array(rises, float), moves) for rises, moves in snapshot["samples"]]

    def _cooling(self, progress: float, step: int) -> float:
        """The temperature of chains on a schedule."""
        s = self.settings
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
        s = self.settings
        high = s.t_high or max(self._measured(0.0), s.t_low or 1e-300)
        low = s.t_low or min(self._measured(COLDEST_RUNG) or high / FALLBACK_RATIO, high)
        self.t_high = high
        self.t_low = low
        return np.geomspace(low, high, m).tolist()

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
