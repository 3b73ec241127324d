"""Under the clock of rounds: how many times sooner does a method do as well as serial SA?

SA sets the level: its mean success rate over the functions, at the largest budget. The rounds that
another method needs for that are read off its own budgets, between which the scale is logarithmic.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import Tally
from ssrepro.methods.table import SA
from ssrepro.model.cells import Series

RESAMPLES = 1000


class Race(NamedTuple):
    level: float
    budgets: list[int]
    # 0 if it never reaches the level. It is at most the largest budget over the smallest.
    speed_ups: dict[Series, Estimate]

    @property
    def most(self) -> float:
        return self.budgets[-1] / self.budgets[0]


def race(tallies: list[Tally]) -> Race | None:
    """None unless SA and some other method have every function at several budgets."""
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
    return Race(float(levels[0]), budgets, speed_ups)


def _mean_rates(tallies: list[Tally], budgets: list[int], rng: np.random.Generator) -> np.ndarray:
    """`[resample, budget]`. The first row is what happened."""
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
