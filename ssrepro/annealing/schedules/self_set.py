"""Set the temperatures from the search itself, so that no problem needs them tuned.

1. A descent at T = 0 runs until it slows. The size of its last downhill moves gives the scale of T, and their
   number the size of the problem. If they show neither, as from a start that is already good, the state is
   first melted and then descended from again.
2. T starts above that scale, and falls fast while the mean cost is far above the descent's. That ends near
   the peak of the specific heat, where a state begins to freeze. If the descent measured heavily
   weighted terms, such as penalties, the light ones are still melted. Steps 1 and 2 are then repeated.
3. T then falls slowly, and reaches 0 at the end. It falls more slowly still where the accepted uphill moves
   are large beside it, since a small step in T then freezes much.

The constants were chosen on the generated instances of benchmarks/instances.py, with seed 0, and the
repetition on a timetable with hard and soft constraints.
"""

import itertools
import math
import statistics

from ssrepro.annealing.schedules.base import (
    COOLING_WITHIN_A_STAGE,
    SHORTEST_STAGE,
    STAGES,
    Observed,
    Plan,
    Progress,
    Schedule,
    geometric_ladder,
)
from ssrepro.model.settings import Settings

# Stored runs and checkpoints whose temperatures came from this file carry this number. Raise it when the rule
# changes, and keep the earlier rule for the checkpoints that resume by replay.
REVISION = 4

# The descent. Lengths are shares of the budget, unless they say otherwise.
SLOWED = 0.14  # It ends once the second half of its time has given only this share of its downhill moves,
LONGEST_DESCENT = 0.25  # or at this length.
SHORTEST_DESCENT = 0.015  # It goes on for this long in any case,
ENOUGH_STEPS = 20_000  # unless each chain has made this many steps and the downhill moves have run out.
RECORDED = 500  # Moves at the start of each of its stages.
GOOD_START = 0.15  # Fewer than this share of a good start's moves go downhill. A random start has about half.
FEWEST_FALLS = 15  # Fewer give no scale,
SHRINKING = 0.4  # and nor do falls that shrink by this factor in each stage, as on continuous variables.

# The melting. It heats from below, and so ends before it reaches the size of a penalty.
PENALTY = 1000.0  # Nor does it start from a rise that is this many times the cost.
MELTING_STAGE = 0.002
LONGEST_MELTING = 0.05
MELTED = 0.4  # Accepted rises that are smaller than this share of T show that nearly all are accepted.

# The fast cooling. A budget is short if the descent took `SHORT` of it, and a problem is large if the descent
# had over `USUAL_SIZE` downhill moves. Either makes time at a high temperature dearer.
SHORT, USUAL_SIZE = 0.1, 300
FIRST_T = 2.15  # Over the scale, with a long budget.
GAP = 0.65  # The share of the smallest change that is taken off it. Whole steps freeze far below one step.
# It goes on while the cost is above the descent's by this share of T for each downhill move,
HEAT = 0.24, 0.38  # with a long budget and with a short one, in which the cost lags behind T,
RISING = 0.02  # or has risen by this share in the last stage,
LONGEST_FAST_COOLING = 0.25  # for at most this long.
FAST = 3.8  # It is this many times as fast as the slow cooling,
LEAST_FAST_SLOPE = 1.5  # but gives a heavily weighted term time to freeze while the others are melted.
ONLY_LIGHT_TERMS = 0.05  # Accepted rises that are smaller than this share of T show that it has frozen.
LATEST_NEW_BEGINNING = 0.6  # After this, too little is left for a descent and a cooling.

# The slow cooling. Its depth is the integral of `SelfSet._slope` over ln T.
DEPTH = 6.0
DEPTH_WITHOUT_A_SCALE = 20.0
LADDER_SHARE = 0.75  # Of the depth. It lies between the two ends of a ladder.
OWN_SLOPE = 2.0
ENOUGH_RISES = 30  # Fewer in a stage are pooled with those before.
QUENCH = 0.08  # Over this last share of it, T falls to 0.
FEWEST_COOLING_STAGES = 60


class SelfSet(Schedule):
    def __init__(self, settings: Settings, m: int, is_a_ladder: bool) -> None:
        super().__init__(settings, m, is_a_ladder)
        self._ceiling = settings.t_high or 1e300
        self.restart()

    def restart(self) -> None:
        self.phase = "descent"
        self.phase_share, self.phase_moves, self.phase_steps = 0.0, 0, 0  # The progress when it began.
        self.stages = 0
        self.stage_share = 0.0  # The length of a stage, unless it is one of a descent.
        self.temperature = 0.0
        self.ladder = []
        # What the descent found.
        self.falls: list[list[float]] = []  # For each stage: the downhill moves of a chain, and their mean.
        self.size = 0.0  # All those moves.
        self.minimum = 0.0  # The cost at which it would have ended.
        self.smallest_change = self.smallest_rise = math.inf
        self.is_good_start = False
        self.best_before_melting: float | None = None
        self.melting_point = 0.0
        self.has_light_terms = self.has_begun_again = False
        # The latest figures.
        self.lowest_cost = self.last_cost = 0.0
        self.mean_rise = 0.0  # Of the accepted uphill moves.
        self.heat = 0.0
        self.depth = DEPTH  # Of the slow cooling.
        self.cooled = 0.0  # The share of that depth that T has gone through.

    @property
    def main_part_began(self) -> int | None:
        return self.phase_moves if self.phase == "slow cooling" else None

    def next_stage(self, progress: Progress) -> Plan:
        plan = Plan([self.temperature] * self._m, self.stage_share, negligible=self._negligible())
        if self.phase == "descent":  # Its stages double.
            share = max(self.phase_share + LONGEST_DESCENT - progress.share, 1 / STAGES)
            return plan._replace(share=share, moves=max(progress.moves - self.phase_moves, SHORTEST_STAGE))
        if self.phase != "slow cooling":
            return plan
        if self.is_a_ladder:
            return plan._replace(temperatures=self.ladder)
        if cooling := COOLING_WITHIN_A_STAGE[self._settings.schedule]:
            return plan._replace(cooling=cooling, cooling_start=self.phase_steps)
        quench = min((1 - self._share_of_the_cooling(progress)) / QUENCH, 1.0)
        temperature = max(self.temperature * quench, self._settings.t_low or 0.0)
        self.t_low = temperature or self.t_low
        return plan._replace(temperatures=[temperature] * self._m)

    def adapt(self, observed: Observed) -> bool:
        self.stages += 1
        self.lowest_cost = min(observed.costs)
        if count := observed.statistics.uphill * self._m:
            weight = min(count / ENOUGH_RISES, 1.0) if self.mean_rise else 1.0
            self.mean_rise += weight * (observed.statistics.mean_rise - self.mean_rise)
        if self.phase == "descent":
            self._after_descending(observed)
        elif self.phase == "melting":
            self._after_melting(observed)
        elif self._only_light_terms_move(observed.progress):
            self._begin_again(observed.progress)
        elif self.phase == "fast cooling":
            return self._after_cooling_fast(observed)
        elif not self.is_a_ladder and self._settings.schedule == "geometric":
            cooled = self._share_of_the_cooling(observed.progress)
            self._cool_by(self.depth * (cooled - self.cooled))
            self.cooled = cooled
        return False

    def _begin(self, phase: str, progress: Progress, temperature: float, stage_share: float) -> None:
        self.phase, self.temperature, self.stage_share = phase, min(temperature, self._ceiling), stage_share
        self.phase_share, self.phase_moves, self.phase_steps = progress.share, progress.moves, progress.steps

    def _negligible(self) -> float:
        cost = abs(self.lowest_cost)
        of_the_cost = 1e-14 * cost if cost < math.inf else 0.0
        if float(cost).is_integer() and cost < 2**53:  # Sums of integers are exact.
            of_the_cost = min(of_the_cost, 0.5)
        size = self.temperature or self.smallest_change
        return max(of_the_cost, 1e-5 * size if size < math.inf else 0.0)

    def _after_descending(self, observed: Observed) -> None:
        progress, last = observed.progress, observed.statistics.downhill
        self._note_changes(observed)
        self.falls.append([last, observed.statistics.mean_fall])
        self.size = sum(number for number, _ in self.falls)
        used, steps = progress.share - self.phase_share, (progress.moves - self.phase_moves) / self._m
        chance = 2 * math.sqrt(last / self._m) if used < SHORT / 2.5 else 0.0
        has_run_out = steps >= ENOUGH_STEPS and last <= self.size / 100
        has_slowed = has_run_out or (last + chance <= SLOWED * self.size and used >= SHORTEST_DESCENT)
        scale = self._scale()
        if not (has_slowed or used >= 0.95 * LONGEST_DESCENT) or math.inf in (scale, self.lowest_cost):
            return
        has_a_scale = self.size >= FEWEST_FALLS and not self._converges()
        if self.best_before_melting is None and (self.is_good_start or not has_a_scale):
            self.best_before_melting = observed.best
            first = scale if has_a_scale or self.smallest_rise == math.inf else self.smallest_rise
            self._begin("melting", progress, first, MELTING_STAGE)
        elif not has_a_scale:
            self.depth = DEPTH_WITHOUT_A_SCALE
            self._begin_slow_cooling(progress, self.melting_point)
        else:
            self._begin_fast_cooling(observed, scale, used / SHORT)

    def _begin_fast_cooling(self, observed: Observed, scale: float, shortness: float) -> None:
        self.last_cost = statistics.fmean(each for each in observed.costs if each < math.inf)
        # The stages that the descent did not run would together have gained about as much as its last.
        self.minimum = self.last_cost - math.prod(self.falls[-1])
        self.heat = HEAT[0] + (HEAT[1] - HEAT[0]) * min(shortness, 1.0)
        size = self.size / USUAL_SIZE
        temperature = FIRST_T * (scale - GAP * min(self.smallest_change, scale)) / max(shortness, 1.0)
        temperature /= max(size, 1.0) ** (0.55 * min(3 * shortness, 1.0))
        # A small problem with a long budget gains most from many tries near its freezing point.
        self.depth = (
            DEPTH * (1 + 0.15 * shortness) * size ** (0.07 if size > 1 else 0.2 * max(1 - shortness, 0))
        )
        self._begin("fast cooling", observed.progress, temperature, 1 / STAGES)

    def _note_changes(self, observed: Observed) -> None:
        s = observed.statistics
        if s.least_rise < (PENALTY * abs(self.lowest_cost) or math.inf):
            self.smallest_rise = min(self.smallest_rise, s.least_rise)
        if (s.downhill or s.proposed_rises) and self.smallest_change == math.inf:
            self.is_good_start = s.downhill < GOOD_START * (s.downhill + s.proposed_rises)
        self.smallest_change = min(self.smallest_change, s.least_rise, s.mean_fall or math.inf)

    def _scale(self) -> float:
        """The mean size of the last downhill moves, or if there were none the smallest rise."""
        number = total = 0.0
        for count, mean in reversed(self.falls):
            is_a_penalty = number and mean > 100 * total / number
            if number < max(10 / self._m, self.size / 5) and not is_a_penalty:
                number, total = number + count, total + count * mean
        return total / number if number else self.smallest_rise

    def _converges(self) -> bool:
        found = [each for each in self.falls if each[0]]
        ratios = [later / earlier for (_, earlier), (_, later) in itertools.pairwise(found[-5:])]
        if len(ratios) < 4:
            return False
        are_many = min(number for number, _ in found[-3:]) * self._m >= ENOUGH_RISES
        return statistics.median(ratios) < SHRINKING or (are_many and max(ratios[-2:]) < 1.25 * SHRINKING)

    def _after_melting(self, observed: Observed) -> None:
        progress, temperature = observed.progress, self.temperature
        is_melted = 0 < observed.statistics.mean_rise < MELTED * temperature
        if is_melted or temperature == self._ceiling or progress.share - self.phase_share >= LONGEST_MELTING:
            self.melting_point = temperature
            self._descend_again(progress)
        else:
            is_far = observed.statistics.uphill < observed.statistics.moves / 50
            self.temperature = min((4 if is_far else 2) * temperature, self._ceiling)

    def _only_light_terms_move(self, progress: Progress) -> bool:
        cools = self.phase == "fast cooling" or not (
            self.is_a_ladder or self._settings.schedule != "geometric"
        )
        may_begin_again = cools and not self.has_begun_again and progress.share < LATEST_NEW_BEGINNING
        return may_begin_again and 0 < self.mean_rise < ONLY_LIGHT_TERMS * self.temperature

    def _begin_again(self, progress: Progress) -> None:
        self.has_begun_again, self.cooled = True, 0.0
        self._descend_again(progress)

    def _descend_again(self, progress: Progress) -> None:
        self.falls, self.mean_rise = [], 0.0
        self._begin("descent", progress, 0.0, 0.0)

    def _after_cooling_fast(self, observed: Observed) -> bool:
        progress = observed.progress
        cost, heat = observed.statistics.mean_cost, self.size * self.temperature
        is_hot = cost - self.minimum > self.heat * heat or cost - self.last_cost > RISING * heat
        self.last_cost = cost
        is_melted = 0 < self.mean_rise < MELTED * self.temperature  # As when T suits a heavily weighted term.
        self.has_light_terms |= is_melted
        if (is_hot or is_melted) and progress.share - self.phase_share < LONGEST_FAST_COOLING:
            self._cool_by(FAST * DEPTH / STAGES, max(self._slope(), LEAST_FAST_SLOPE))
            return False
        if self.has_light_terms and not self.has_begun_again:
            self._begin_again(progress)
            return False
        self._begin_slow_cooling(progress, self.temperature)
        return self.best_before_melting == observed.best and observed.best < self.minimum  # A good start.

    def _begin_slow_cooling(self, progress: Progress, temperature: float) -> None:
        s = self._settings
        share = (1 - progress.share) / max(STAGES - self.stages, FEWEST_COOLING_STAGES)
        self._begin("slow cooling", progress, max(temperature, s.t_low or 0.0), share)
        self.t_high = self.temperature
        if self.is_a_ladder:
            self.temperature /= math.exp(self.depth * LADDER_SHARE / max(self._slope(), OWN_SLOPE))
            self.t_high, self.t_low = s.t_high or self.t_high, s.t_low or max(self.temperature, 1e-300)
            self.ladder = geometric_ladder(self.t_low, self.t_high, self._m)

    def _share_of_the_cooling(self, progress: Progress) -> float:
        """From 0 in the first stage of the slow cooling to 1 in the last."""
        span = 1 - self.phase_share - 1.5 * self.stage_share
        return min((progress.share - self.phase_share) / span, 1.0) if span > 0 else 1.0

    def _cool_by(self, depth: float, slope: float = 0.0) -> None:
        self.temperature = max(
            self.temperature / math.exp(min(depth / (slope or self._slope()), 0.5)), 1e-300
        )

    def _slope(self) -> float:
        """How fast the state freezes as ln T falls.

        The rate of accepted uphill moves falls with a slope of their mean size over T, and more as the state
        itself changes. Where they are all small beside T, nothing freezes.
        """
        ratio = min(self.mean_rise / self.temperature, 20.0) if self.mean_rise else 1.0
        return ratio + OWN_SLOPE * min(ratio, 1.0)
