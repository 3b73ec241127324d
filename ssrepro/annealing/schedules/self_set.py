"""Set the temperatures from the search itself, so that no problem needs them tuned.

1. A short *descent* at T = 0 gives a first temperature, from the size of its downhill moves.
2. The *melting* raises it until the uphill moves that are accepted are smaller than T.
3. The *survey* is a quick cooling. It goes on until the state has frozen.
4. The *main* cooling has the rest of the budget. It spends its time where the survey found much cost still to
   lose, and few moves with which to lose it. Penalties and light terms thus each get their own temperatures.

The constants were tuned on the generated problems of benchmarks/instances.py and benchmarks/constrained.py,
with seed 0. A length is a share of the budget unless it says otherwise.
"""

import math

import numpy as np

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

REVISION = 5  # Stored runs carry this number. Raise it when the rule changes.
LOWEST_T, HIGHEST_T = 1e-300, 1e300

# The descent and the melting.
SHORT_STAGE = 0.003
FEWEST_FALLS = 15  # With fewer downhill moves, the first temperature is the smallest rise that was proposed.
ENOUGH_STEPS = 20_000  # A descent need not be longer than this, however large the budget is.
PENALTY = 1000.0  # A rise of this many times the cost is a penalty, and gives no first temperature.
FIRST_T = 0.4  # As a multiple of the mean downhill move.
MELTED = 0.8  # The state has melted when the mean accepted rise is below this multiple of T.
FEW_RISES = 0.01  # If a smaller share of the moves go uphill, it has not melted, and T rises twice as fast.
LONGEST_MELTING = 0.08

# The survey.
STEP = 0.62  # The logarithm of the rate of uphill moves falls by about this much in a stage,
LARGEST_STEP = 0.7  # and ln T by at most this.
QUIET, HASTE = 0.12, 3  # Where the specific heat is below this share of its peak, the steps are larger.
GROWTH = 2.2  # The stages grow by this factor while the cost lags behind T, or they see too few rises.
LAG = 1.35  # The cost lags if it falls this many times as far as it rises.
ENOUGH_RISES, LONG_STAGE = 230, 0.019  # Too few rises do not lengthen a stage that is so long.
MELTED_LIGHT = 5  # T is at most this multiple of the mean accepted rise.
USUAL_SURVEY, LONGEST_SURVEY = 0.25, 0.3  # Its stages shrink as it nears the first. It ends at the second.
UNSEEN = 3.0  # If it ends before the state has frozen, the main cooling goes so much further, in ln T.

# The main part. `densities` explains the first three constants.
EXCESS_POWER, RATE_POWER = 2.0, 0.7
THERMAL = 14
SHORT_BUDGET = 1.3  # The range is divided by this times `shortness`, if that is above 1.
RANGE = 0.5, 0.99  # The main cooling goes from one of these quantiles of the density to the other.
RANGE_OF_SEVERAL = 0.4, 0.93  # Several chains gain only where they can still exchange states.
COLDER = 0.67  # A slow cooling freezes at this multiple of the temperature at which the survey did.
QUENCH = 0.025  # Over this last share of the main cooling, T falls to 0.


class SelfSet(Schedule):
    def __init__(self, settings: Settings, m: int, is_a_ladder: bool) -> None:
        super().__init__(settings, m, is_a_ladder)
        self._ceiling, self._floor = settings.t_high or HIGHEST_T, settings.t_low or 0.0
        self.restart()

    def restart(self) -> None:
        self.phase, self.temperature, self.stage_share = "descent", 0.0, SHORT_STAGE
        self.ladder = []
        self.lowest_cost = self.opening_best = 0.0
        self.falls = self.mean_fall = 0.0  # The number of the descent's downhill moves, and their size.
        self.least_rise = math.inf
        self.rise_over_t = 1.0  # The mean accepted rise of the last stages, over their temperature.
        self.survey: list[list[float]] = []  # For each stage: T, mean cost, total rise, moves, uphill moves.
        self.peak_heat = 0.0  # The largest specific heat so far.
        self.quantiles: list[float] = []  # For each of `log_ts`, the share of the density that is hotter.
        self.log_ts: list[float] = []
        self.first, self.last = RANGE if self._m == 1 else RANGE_OF_SEVERAL
        self.main_share, self.main_moves, self.main_steps = 0.0, 0, 0  # Where the main cooling began.

    @property
    def main_part_began(self) -> int | None:
        return self.main_moves if self.phase == "main" else None

    def next_stage(self, progress: Progress) -> Plan:
        plan = Plan([self.temperature] * self._m, self.stage_share, negligible=self._negligible())
        if self.phase == "descent":  # Its stages double.
            return plan._replace(moves=max(progress.moves, SHORTEST_STAGE))
        if self.phase != "main":
            return plan
        if self.is_a_ladder:
            return plan._replace(temperatures=self.ladder)
        if cooling := COOLING_WITHIN_A_STAGE[self._settings.schedule]:
            return plan._replace(cooling=cooling, cooling_start=self.main_steps)
        span = 1 - self.main_share - 1.5 * self.stage_share  # The last stage is at the end of the cooling.
        done = min((progress.share - self.main_share) / span, 1.0) if span > 0 else 1.0
        temperature = self._at(self.first + (self.last - self.first) * done)
        self.temperature = max(temperature * min((1 - done) / QUENCH, 1.0), self._floor)
        self.t_low = self.temperature or self.t_low
        return plan._replace(temperatures=[self.temperature] * self._m)

    def adapt(self, observed: Observed) -> bool:
        # Resampling weighs a chain by its mean cost. Its last cost is exact, but so noisy that a small
        # population would lose good valleys by chance.
        self.lowest_cost, self.mean_costs = min(observed.costs), observed.mean_costs
        if self.phase == "descent":
            self._after_descending(observed)
        elif self.phase == "melting":
            self._after_melting(observed)
        elif self.phase == "survey":
            self._after_surveying(observed)
            if self.phase == "main":  # If the melting spoilt a good start, the chains go back to it.
                return self.opening_best == observed.best < self.lowest_cost
        return False

    def _negligible(self) -> float:
        """Return the size of a change in cost that is only rounding."""
        cost = abs(self.lowest_cost)
        of_the_cost = 1e-14 * cost if cost < math.inf else 0.0
        if float(cost).is_integer() and cost < 2**53:  # Sums of integers are exact.
            of_the_cost = min(of_the_cost, 0.5)
        return of_the_cost

    def _after_descending(self, observed: Observed) -> None:
        s, progress = observed.statistics, observed.progress
        if s.downhill and s.mean_fall < HIGHEST_T:
            self.falls += s.downhill * self._m
            self.mean_fall += (s.mean_fall - self.mean_fall) * (s.downhill * self._m / self.falls)
        if s.least_rise < (PENALTY * abs(self.lowest_cost) or math.inf):
            self.least_rise = min(self.least_rise, s.least_rise)
        has_falls = self.falls >= FEWEST_FALLS
        first = FIRST_T * self.mean_fall if has_falls else self.least_rise
        is_long = progress.share >= (1 if has_falls else 4) * SHORT_STAGE
        if (is_long or progress.moves >= ENOUGH_STEPS * self._m) and max(first, self.lowest_cost) < math.inf:
            self.phase, self.temperature = "melting", min(first, self._ceiling)
            self.opening_best = observed.best

    def _after_melting(self, observed: Observed) -> None:
        s = observed.statistics
        is_far = s.uphill < FEW_RISES * s.moves
        is_melted = not is_far and s.mean_rise < MELTED * self.temperature
        if is_melted or self.temperature == self._ceiling or observed.progress.share >= LONGEST_MELTING:
            self.phase = "survey"
        else:
            self.temperature = min((4 if is_far else 2) * self.temperature, self._ceiling)

    def _after_surveying(self, observed: Observed) -> None:
        s, share, t = observed.statistics, observed.progress.share, self.temperature
        rise = s.uphill * s.mean_rise
        for earlier in self.survey:  # A penalty that is shed late says nothing about the temperatures.
            earlier[1] -= s.shed
        cost = sum(observed.costs) / self._m
        self.survey.append([t, cost if s.shed else s.mean_cost, rise, s.moves, s.uphill])
        if self._has_frozen() or share > LONGEST_SURVEY:
            self._begin_the_main_part(observed.progress, cost)
            return
        lags = s.downhill > 10 and s.downhill * s.mean_fall > LAG * rise
        if lags or (s.uphill < ENOUGH_RISES and self.stage_share < LONG_STAGE):
            self.stage_share *= GROWTH
        self.stage_share = min(self.stage_share, max((USUAL_SURVEY - share) / 5, LONG_STAGE))
        self.rise_over_t += min(s.uphill * self._m / 10, 1.0) * (s.mean_rise / t - self.rise_over_t)
        self.temperature = max(t / math.exp(self._step()), LOWEST_T)
        if s.mean_rise:  # Nothing more freezes until T is near the size of the rises that are left.
            self.temperature = min(self.temperature, MELTED_LIGHT * s.mean_rise)

    def _step(self) -> float:
        """Return the fall in ln T. The rate of uphill moves follows their size over T, and the state."""
        slope = (self.rise_over_t + 2 * min(self.rise_over_t, 1.0)) / (HASTE if self._is_quiet() else 1)
        return STEP / max(slope, STEP / LARGEST_STEP)

    def _has_frozen(self) -> bool:
        return len(self.survey) > 3 and sum(uphill for *_, uphill in self.survey[-2:]) < 2

    def _is_quiet(self) -> bool:
        """Say whether the specific heat over the last stages is small beside its peak."""
        (hotter, higher, *_), (t, cost, *_) = self.survey[-4:][0], self.survey[-1]
        if len(self.survey) < 4 or hotter <= t or not math.isfinite(heat := (higher - cost) / (hotter - t)):
            return False
        self.peak_heat = max(self.peak_heat, heat)
        return heat < QUIET * self.peak_heat

    def _begin_the_main_part(self, progress: Progress, last_cost: float) -> None:
        survey = np.array(self.survey)
        density, log_ts = densities(survey, last_cost), np.log(survey[:, 0])
        log_ts = np.append(log_ts, log_ts[-1] - (1e-9 if self._has_frozen() else UNSEEN))
        widths = -np.diff(log_ts)
        widths[:-1] = np.minimum(widths[:-1], LARGEST_STEP)  # A jump to the light terms counts as one step.
        totals = np.cumsum([0, *(density + np.append(density[1:], density[-1])) * widths])
        self.quantiles, self.log_ts = (totals / totals[-1]).tolist(), log_ts.tolist()
        hurry = max(SHORT_BUDGET * shortness(survey), 1.0)  # Both ends move toward the cold end.
        self.first, self.last = 1 - (1 - self.first) / hurry, 1 - (1 - self.last) / hurry
        self.phase, self.stage_share = "main", 1 / STAGES
        self.main_share, self.main_moves, self.main_steps = progress.share, progress.moves, progress.steps
        self.t_high = self.temperature = max(self._at(self.first), self._floor)
        if self.is_a_ladder:
            self.t_high = self._settings.t_high or self.t_high
            self.t_low = self._floor or self._at(self.last)
            self.ladder = geometric_ladder(self.t_low, self.t_high, self._m)

    def _at(self, quantile: float) -> float:
        return COLDER * math.exp(np.interp(quantile, self.quantiles, self.log_ts))


def shortness(survey: np.ndarray) -> float:
    """Return the survey's net loss over its rises. It is large if the budget hardly allows a descent."""
    t, cost, rise, *_ = survey.T
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.sum(-np.diff(cost) / t[1:]) / (np.sum(rise / t) + 2), posinf=0))


def densities(survey: np.ndarray, last_cost: float) -> np.ndarray:
    """Return how much time each temperature of a survey deserves, for a unit of ln T, and up to a factor.

    That grows with the *excess*, which is the cost that is still to be lost, in units of T. It falls with the
    rate at which uphill moves stir the state. Cooling at a constant thermodynamic speed has this form.
    """
    t, cost, rise, moves, _ = survey.T
    with np.errstate(all="ignore"):  # A stage whose cost is infinite, or overflows, gets no time.
        excess = np.nan_to_num(np.maximum(cost - last_cost, 0), nan=0, posinf=0)
        # A descent would lose some of it too. So at most a multiple of the rises near T counts.
        nearby = ((t <= t[:, None]) & (t > t[:, None] / 3)) @ rise
        excess = np.clip(np.fmin(excess, THERMAL * nearby) / t, 1e-9, 1e100)
    rough = excess**EXCESS_POWER / ((rise / t + 2) / moves) ** RATE_POWER  # A stage without rises counts two.
    return np.convolve([rough[0], *rough, 0], [0.25, 0.5, 0.25], "valid")
