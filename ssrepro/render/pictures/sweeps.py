"""The score of a swept method against the swept value, with the other methods as level lines."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Panel, differing, label_among
from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import CellTally
from ssrepro.model.cells import Allowance, Series, spell_allowance
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.model.settings import as_written
from ssrepro.model.text import counted, slug
from ssrepro.render.pictures.frames import Drawing, plots_with_legend
from ssrepro.render.pictures.style import dashes, look, wrapped
from ssrepro.render.tables.suites import mean_share_of_targets, success_rate

MOST_PLOTS = 12


class Score(NamedTuple):
    """One subplot: a measure of the runs on some problems, at one budget."""

    panel: Panel
    budget: Allowance
    problems: list[Problem]
    name: str
    measure: Callable[[list[CellTally]], Estimate]

    @property
    def title(self) -> str:
        first, *others = self.problems
        where = counted(len(self.problems), f"{first.suite} problem".strip()) if others else first.name
        return f"{where}, at {spell_allowance(self.budget)}"

    def of(self, series: Series) -> Estimate:
        tallies = self.panel.pooled(series, self.problems, self.budget)
        return self.measure(tallies) if tallies else Estimate(np.nan, np.nan, np.nan)


def plots(panels: list[Panel], looks: dict[Series, int]) -> Iterator[tuple[str, Drawing]]:
    """A figure for each swept setting or option. `looks` has each series' style in the other figures."""
    keys = [
        (key, panel) for panel in panels for each in panel.series for key in differing(each, panel.series)
    ]
    for key in dict(keys):
        scores = [score for panel in panels if (key, panel) in keys for score in _scores(panel)]
        scores = sorted(scores, key=lambda score: score.budget)[-MOST_PLOTS:]
        yield f"sweep-{slug(key)}", partial(_draw, key, scores, looks)


def _scores(panel: Panel) -> Iterator[Score]:
    known = [problem for problem in panel.problems if problem.optimum is not None]
    for budget in panel.budgets:
        for suite, problems in grouped(known, lambda problem: problem.suite).items():
            if suite:  # Few runs reach a suite's tolerance, so its success rates say little.
                yield Score(panel, budget, problems, "Share of targets", mean_share_of_targets)
            else:
                yield Score(panel, budget, problems, "Success rate", success_rate)
        for problem in panel.problems:
            if problem.optimum is None:
                yield Score(panel, budget, [problem], "Median cost", lambda own: stats.median(own[0].costs()))


def _lines(key: str, shown: tuple[Series, ...]) -> dict[str, list[Series]]:
    return grouped(shown, lambda series: label_among(series, shown, apart_from=key))


def _draw(key: str, scores: list[Score], looks: dict[Series, int], narrow: bool) -> Figure:
    indices: dict[str, int] = {}  # A swept method looks like its first variant.
    for label, line in (each for score in scores for each in _lines(key, score.panel.series).items()):
        indices.setdefault(label, looks.get(line[0], len(looks) + len(indices)))
    labels = {index: label for label, index in indices.items()}
    figure = plots_with_legend([score.title for score in scores], labels, narrow, wrapped(key, 40), "")
    for axes, score in zip(figure.axes, scores, strict=True):
        shown = score.panel.series
        places = _place_values(
            axes, key, [each.values[key] for each in shown if key in differing(each, shown)]
        )
        for label, line in _lines(key, shown).items():
            index = indices[label]
            style = look(index) | {"linestyle": dashes(index)}
            if key in differing(line[0], shown):
                x, y, low, high = np.transpose(sorted((places[e.values[key]], *score.of(e)) for e in line))
                axes.plot(x, y, **style)
                axes.vlines(x, low, high, color=style["color"], linewidth=1)
            else:
                axes.axhline(score.of(line[0]).value, **style, markevery=[1], clip_on=False)
        axes.set_ylabel(score.name)
    figure.supxlabel("Vertical bars are 95% intervals.", fontsize=8, color="0.3")
    return figure


def _place_values(axes: Axes, key: str, values: list[Any]) -> dict[Any, float]:
    """Set up the x axis. Numbers stand at their values, and anything else is spaced evenly."""
    values = list(dict.fromkeys(values))
    try:
        places = list(map(float, values))
    except (TypeError, ValueError):
        places = list(range(len(values)))
    axes.set_xscale("log" if 0 < 10 * min(places) <= max(places) else "linear")
    axes.set_xticks(places, [wrapped(as_written(key, value).strip('"'), 12) for value in values])
    axes.minorticks_off()
    return dict(zip(values, places, strict=True))
