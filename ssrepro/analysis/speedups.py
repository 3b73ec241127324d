"""Speed-ups over serial SA, for experiments whose budgets count rounds of parallel evaluations.

The level to reach is SA's mean success rate over the functions at the largest budget. The rounds that
another method needs to reach it are interpolated between its budgets, on a logarithmic scale.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import CellTally
from ssrepro.methods.table import SA
from ssrepro.model.cells import Series

RESAMPLES = 1000


class SpeedUps(NamedTuple):
    level: float
    budgets: list[int]
    # A speed-up is 0 if the method never reaches the level, and is at most `largest_measurable`.
    by_series: dict[Series, Estimate]

    @property
    def largest_measurable(self) -> float:
        return self.budgets[-1] / self.budgets[0]


def measure_speed_ups(tallies: list[CellTally]) -> SpeedUps | None:
    """Return None unless SA and some other method have every function at several budgets."""
    by_series = defaultdict(list)
    for tally in tallies:
        if tally.entry.cell.settings.clock == "rounds" and tally.count:
            by_series[tally.entry.series].append(tally)
    serial = next((series for series in by_series if series.method == SA), None)
    if serial is None:
        return None
    budgets = sorted({tally.entry.cell.iterations_per_dimension for tally in by_series[serial]})
    rng = np.random.default_rng(0)
    curves = {
        series: _mean_rates(own, budgets, rng)
        for series, own in by_series.items()
        if len(own) == len(by_series[serial])
    }
    levels = curves.pop(serial)[:, -1]
    if len(budgets) < 2 or not curves or not levels[0]:
        return None
    speed_ups = {}
    for series, curve in curves.items():
        ratios = [
            budgets[-1] / rounds_to(level, rates, budgets) for level, rates in zip(levels, curve, strict=True)
        ]
        speed_ups[series] = Estimate(ratios[0], *np.quantile(ratios[1:], [0.025, 0.975]).tolist())
    return SpeedUps(float(levels[0]), budgets, speed_ups)


def _mean_rates(tallies: list[CellTally], budgets: list[int], rng: np.random.Generator) -> np.ndarray:
    """Return mean rates by `[resample, budget]`. Row 0 is observed, and the rest are bootstrap resamples."""
    totals = np.zeros((RESAMPLES + 1, len(budgets)))
    for tally in tallies:
        if count := tally.count:
            rates = np.append(count.rate, rng.binomial(count.runs, count.rate, RESAMPLES) / count.runs)
            totals[:, budgets.index(tally.entry.cell.iterations_per_dimension)] += rates
    return totals * len(budgets) / len(tallies)


def rounds_to(level: float, rates: np.ndarray, budgets: list[int]) -> float:
    [reached] = np.nonzero(rates >= level)
    if not len(reached):
        return np.inf
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.exp(np.interp(level, rates[around], np.log(budgets[around]))))
