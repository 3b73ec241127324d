"""The figures of one reading. Each can be drawn wide, for a page, or narrow, for a phone."""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Reading, place_in_table
from ssrepro.analysis.published import compare, testable
from ssrepro.analysis.runtimes import runtime
from ssrepro.analysis.study import Tally
from ssrepro.model.cells import Series, spell
from ssrepro.model.problem import Problem
from ssrepro.render.pictures.style import dashes, label_counts, look

# In inches.
NARROW = 3.8
WIDE = 9.6

Curves = dict[Problem, dict[Series, list[Tally]]]  # The tallies go from the smallest budget up.

TEXTS = {
    "agreement": (
        "Our rates against the published ones",
        "One point for each cell, with 95% intervals. A faithful replication would lie along the diagonal. "
        "Filled points agree with the paper, and hollow ones do not.",
    ),
    "success": (
        "Success against evaluations",
        "Lines: the share of the longest runs that had reached the target by each evaluation. "
        "Markers: the table's success rate for each budget.",
    ),
    "running-time": (
        "Expected running time",
        "Evaluations for one success, if each failed run is followed by a new one, from the longest runs. "
        "Further left is better. A hollow marker had no success, and stands at all that its runs spent.",
    ),
    "cost": (
        "Cost against evaluations",
        "The median over the runs, with its 95% interval where there are runs enough. Lower is better.",
    ),
}

Drawing = Callable[[bool], Figure]  # Given whether it must be narrow.


def plots(reading: Reading) -> Iterator[tuple[str, Drawing]]:
    """Those that the results allow, each under its name in TEXTS."""
    curves: Curves = {problem: {} for panel in reading.panels for problem in panel.problems}
    for tally in sorted(reading.tallies, key=lambda tally: tally.entry.cell.budget):
        if tally.runs:
            curves[tally.entry.cell.problem].setdefault(tally.entry.series, []).append(tally)
    series = list(dict.fromkeys(tally.entry.series for tally in reading.tallies if tally.runs))
    series.sort(key=lambda each: (place_in_table(each), *each.size.values()))
    known = {problem: each for problem, each in curves.items() if each and problem.optimum is not None}
    unknown = {problem: each for problem, each in curves.items() if each and problem.optimum is None}
    if testable(reading.comparisons):
        yield "agreement", partial(_agreement, reading, series)
    if known:
        yield "success", partial(_grid, _success, known, series)
    if any(tallies[-1].first_hits() is not None for each in known.values() for tallies in each.values()):
        yield "running-time", partial(_running_time, known, series)
    if unknown:
        yield "cost", partial(_grid, _cost, unknown, series)


def _figure(width: float, height: float, series: list[Series], shown: list[Series], lines: bool) -> Figure:
    """An empty figure, with a legend on top."""
    handles = []
    for each in shown:
        label = textwrap.fill(f"{each.label} {spell(_distinguishing(each, series))}", 36)
        index = series.index(each)
        handles.append(Line2D([], [], label=label, linestyle=dashes(index) if lines else "", **look(index)))
    longest = max(len(line) for handle in handles for line in str(handle.get_label()).split("\n"))
    columns = max(1, min(len(shown), int(width / (0.7 + 0.072 * longest))))
    figure = Figure((width, height + 0.25 * math.ceil(len(shown) / columns)), layout="constrained")
    figure.legend(
        handles=handles, loc="outside upper center", ncols=columns, columnspacing=1.2, handletextpad=0.4
    )
    return figure


def _distinguishing(one: Series, series: list[Series]) -> dict[str, Any]:
    """Its settings in which another series of the same method differs."""
    alike = [other.values for other in series if other.method == one.method]
    differing = {key for other in alike for key, value in one.values.items() if other.get(key) != value}
    return {key: value for key, value in one.values.items() if key in differing}


def _agreement(reading: Reading, series: list[Series], narrow: bool) -> Figure:
    points = [
        (tally.entry.series, compared)
        for tally in reading.tallies
        if (compared := compare(tally)) and compared.is_testable
    ]
    side = NARROW if narrow else 5.6
    figure = _figure(side, side, series, [each for each in series if each in dict(points)], False)
    axes = figure.add_subplot()
    axes.plot([0, 1], [0, 1], color="0.4", linewidth=1)
    ours, our_low, our_high = np.transpose([stats.rate(each.ours) for _, each in points])
    paper, paper_low, paper_high = np.transpose([stats.rate(each.paper) for _, each in points])
    axes.vlines(paper, our_low, our_high, color="0.82", linewidth=0.8, zorder=1)
    axes.hlines(ours, paper_low, paper_high, color="0.82", linewidth=0.8, zorder=1)
    for each, compared in points:
        _mark(axes, compared.paper.rate, compared.ours.rate, series.index(each), filled=compared.agrees)
    axes.set(xlabel="Published success rate", ylabel="Our success rate", aspect="equal")
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return figure


def _mark(axes: Axes, x: Any, y: Any, index: int, filled: bool = True) -> None:
    hollow: dict[str, Any] = {} if filled else {"markerfacecolor": "white"}
    axes.plot(x, y, linestyle="", markersize=5.5, clip_on=False, **look(index), **hollow)


def _grid(
    draw: Callable[[Axes, list[Tally], int], str], curves: Curves, series: list[Series], narrow: bool
) -> Figure:
    """A small plot for each function."""
    columns = 1 if narrow else min(3, len(curves))
    rows = math.ceil(len(curves) / columns)
    width = NARROW if narrow else max(5.6, WIDE / 3 * columns)
    figure = _figure(width, rows * (2.1 if rows > 1 else 3), series, series, True)
    for place, (problem, by_series) in enumerate(curves.items()):
        axes = figure.add_subplot(rows, columns, place + 1, xscale="log")
        budgets = [tally.entry.cell.budget for tallies in by_series.values() for tally in tallies]
        _decades(axes, min(budgets) / 1.5 if problem.optimum is None else 10, max(budgets) * 1.4)
        for each, tallies in by_series.items():
            measure = draw(axes, tallies, series.index(each))
        axes.set_title(textwrap.fill(problem.name, 32))
        axes.set_ylabel(measure if place % columns == 0 else "")
        axes.set_xlabel("Evaluations" if narrow or place >= len(curves) - columns else "")
        axes.grid(color="0.92")
    return figure


def _success(axes: Axes, tallies: list[Tally], index: int) -> str:
    if longest := runtime(tallies[-1]):
        axes.plot(longest.evaluations, longest.reached, color=look(index)["color"], linestyle=dashes(index))
    rates = [tally.count.rate for tally in tallies if tally.count]
    _mark(axes, [tally.entry.cell.budget for tally in tallies], rates, index)
    axes.set_ylim(-0.03, 1.03)
    return "Share of runs"


def _cost(axes: Axes, tallies: list[Tally], index: int) -> str:
    # Nudged sideways, so that the methods' intervals do not hide each other.
    budgets = [tally.entry.cell.budget * 1.03**index for tally in tallies]
    middle, low, high = np.array([stats.median(tally.costs()) for tally in tallies]).T
    axes.plot(budgets, middle, linestyle=dashes(index), **look(index))
    axes.vlines(budgets, low, high, color=look(index)["color"], linewidth=1)
    return "Median cost"


def _running_time(curves: Curves, series: list[Series], narrow: bool) -> Figure:
    height = 0.8 + len(curves) * max(0.36, 0.1 * len(series))
    figure = _figure(NARROW if narrow else 7.2, height, series, series, False)
    axes = figure.add_subplot(xscale="log", autoscale_on=False)
    shown = []
    for row, by_series in enumerate(curves.values()):
        axes.axhspan(row - 0.5, row + 0.5, color="white" if row % 2 else "0.95", linewidth=0, zorder=0)
        for each, tallies in by_series.items():
            if longest := runtime(tallies[-1]):
                index = series.index(each)
                found = longest.expected < math.inf
                shown.append(longest.expected if found else tallies[-1].column("evaluations").sum())
                _mark(axes, shown[-1], row - 0.4 + 0.8 * (index + 0.5) / len(series), index, found)
    axes.set_yticks(range(len(curves)), [textwrap.fill(problem.name, 16) for problem in curves])
    _decades(axes, min(shown) / 1.1, max(shown) * 1.1)
    axes.set(ylim=(len(curves) - 0.5, -0.5), xlabel="Expected evaluations")
    axes.grid(axis="x", color="0.85")
    return figure


def _decades(axes: Axes, low: float, high: float) -> None:
    """Span whole powers of ten."""
    first = math.floor(math.log10(low))
    ticks = 10.0 ** np.arange(first, max(first + 1, math.ceil(math.log10(high))) + 1)
    axes.set(xlim=ticks[[0, -1]], xticks=ticks[:: 1 + len(ticks) // 8])
    axes.minorticks_off()
    label_counts(axes.xaxis)
