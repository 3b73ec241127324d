"""The figures of one reading. Each can be drawn wide, for a page, or narrow, for a phone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Reading, place_in_table
from ssrepro.analysis.published import compare, testable
from ssrepro.analysis.runtimes import Attempts, best_budget, runtime
from ssrepro.analysis.speedups import measure_speed_ups
from ssrepro.analysis.study import CellTally
from ssrepro.analysis.values import values_of
from ssrepro.model.cells import Allowance, Seconds, Series
from ssrepro.model.problem import Problem
from ssrepro.render.pictures import histories, scores, speedups, sweeps, tours
from ssrepro.render.pictures.frames import NARROW, Drawing, decades, small_plots, with_legend
from ssrepro.render.pictures.style import dashes, look, wrapped

MOST_PLOTS = 12  # A suite with more problems than this gets no plot for each problem.
MOST_GAP_PLOTS = 36

Curves = dict[Problem, dict[Series, list[CellTally]]]  # The tallies go from the smallest budget up.

# The title and the caption of each plot. Its key starts the plot's name, which is part of its file's name.
TEXTS = {
    "score": (
        "Sample-Sort against serial annealing",
        "The paper's Average Score: the mean of SS−SA over these functions, with 95% intervals over runs.",
    ),
    "agreement": (
        "Our rates against the published ones",
        "One point for each cell, with 95% intervals. A faithful replication would lie along the diagonal. "
        "Filled points agree with the paper, and hollow ones do not.",
    ),
    "success": (
        "Success against evaluations",
        "Lines: the share of the longest runs that had reached the target by each evaluation. "
        "Markers: the table's success rate for each budget. The lines count the starting points and the "
        "calibration, and the markers stand at the budget. Runs that are scored when they end have no line.",
    ),
    "running-time": (
        "Expected running time",
        "The expected evaluations for one success if each failed run is followed by a new one. Further left "
        "is better. Each method has its best budget for each function. If there are several, the best "
        "is written beside the marker. A hollow marker means that no run succeeded, and is drawn at the "
        "total evaluations of the longest runs.",
    ),
    "cost": (
        "Cost against evaluations",
        "The median over the runs, with its 95% interval where there are enough runs. Lower is better.",
    ),
    "gap": (
        "Gap against the budget",
        "The mean distance from the best known value, or the mean value if none is known, over the runs that "
        f"had a solution in time. It shows at most {MOST_GAP_PLOTS} problems.",
    ),
    "sooner": (
        "Speed-up against the number of processors",
        "How many times fewer rounds each method needs to match serial SA's mean success rate, with 95% "
        "intervals. A method at the bottom never matched SA, and one at the top matched it within the "
        "smallest budget.",
    ),
    "convergence": (
        "Convergence",
        "The best cost so far: the median over the longest runs, with a band for the interquartile range.",
    ),
    "targets": (
        "Targets reached against evaluations",
        "The share of 51 targets, from 100 down to 1e-8 above the optimum, over all runs and functions.",
    ),
    "sweep": (
        "Score against the swept value",
        "Each point has its 95% interval. A level line is a method that does not sweep this value.",
    ),
    "tours": ("The best tours", "The best state of any run, where that is a list of points in the plane."),
}


def plots(reading: Reading) -> Iterator[tuple[str, Drawing]]:
    """Yield the plots for which these results have data, each with its name."""
    if found := measure_speed_ups(reading.tallies):
        yield "sooner", partial(speedups.draw, found)
        return  # The other plots count evaluations, but this experiment counts rounds.
    lines = _lines(reading.tallies)
    curves: Curves = {problem: {} for panel in reading.panels for problem in panel.problems}
    for tally in sorted(reading.tallies, key=lambda tally: tally.entry.cell.effort):
        if tally.runs:
            curves[tally.entry.cell.problem].setdefault(lines[tally.entry.series], []).append(tally)
    series = list(dict.fromkeys(lines[tally.entry.series] for tally in reading.tallies if tally.runs))
    if not any(each.method.solver for each in series):  # A benchmark keeps the order of its tables.
        series.sort(key=lambda each: (place_in_table(each), *each.size.values()))
    routes = tours.best_routes(reading.panels[0].study, list(curves))
    by_gap = {problem: each for problem, each in curves.items() if each and _is_by_gap(problem, each)}
    curves = {problem: each for problem, each in curves.items() if problem not in by_gap}
    if by_gap:
        yield "gap", partial(_gaps, dict(list(by_gap.items())[:MOST_GAP_PLOTS]), series)
    with_optimum = {problem: each for problem, each in curves.items() if each and problem.optimum is not None}
    left_out = [problem for problem in with_optimum if problem.suite and len(with_optimum) > MOST_PLOTS]
    for problem in left_out:
        del with_optimum[problem]
    without_optimum = {problem: each for problem, each in curves.items() if each and problem.optimum is None}
    if pairs := scores.pairs_in(reading.comparisons):
        yield "score", partial(scores.draw, {"Our runs": pairs})
    yield from sweeps.plots(
        reading.panels, {each: series.index(line) for each, line in lines.items() if line in series}
    )
    if testable(reading.comparisons):
        yield "agreement", partial(_agreement, reading, series, lines)
    if with_optimum:
        yield "success", _noting(left_out, partial(_grid, _success, "Share of runs", with_optimum, series))
    if any(_best_budget(tallies) for each in with_optimum.values() for tallies in each.values()):
        yield "running-time", _noting(left_out, partial(_running_time, with_optimum, series))
    if without_optimum:
        yield "cost", partial(_grid, _cost, "Median cost", without_optimum, series)
    longest = [
        replace(tallies[-1], entry=tallies[-1].entry._replace(scoring=line.scoring))
        for by_series in curves.values()
        for line, tallies in by_series.items()
        if tallies[-1].has_history
    ]
    yield from histories.plots(longest, series)
    if routes:
        yield "tours", partial(tours.draw, routes)


def _lines(tallies: list[CellTally]) -> dict[Series, Series]:
    """The line on which each series is drawn.

    A suite has its own tolerance, which makes a series of its own but not another method. So tolerances get
    separate lines only if one cell is judged by several.
    """
    judged = {(tally.entry.cell, tally.entry.scoring.absolute_tolerance) for tally in tallies}
    changes: dict[str, Any] = {} if len(judged) > len(dict(judged)) else {"absolute_tolerance": None}
    every = {tally.entry.series for tally in tallies}
    return {series: series._replace(scoring=replace(series.scoring, **changes)) for series in every}


def _noting(left_out: list[Problem], draw: Drawing) -> Drawing:
    suites = " and ".join(dict.fromkeys(problem.suite for problem in left_out))

    def with_note(narrow: bool) -> Figure:
        figure = draw(narrow)
        figure.supxlabel(f"Not shown: {suites} (too many problems).", fontsize=8)
        return figure

    return with_note if left_out else draw


def _agreement(reading: Reading, series: list[Series], lines: dict[Series, Series], narrow: bool) -> Figure:
    points = [
        (lines[tally.entry.series], compared)
        for tally in reading.tallies
        if (compared := compare(tally)) and compared.is_testable
    ]
    side = NARROW if narrow else 5.6
    figure = with_legend(side, side, series, [each for each in series if each in dict(points)], False)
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
    key = "Filled: agrees with the paper. Hollow: differs.\nDiagonal: equal rates. Grey bars: 95% intervals."
    axes.set_title(key, fontsize=8, color="0.3")
    return figure


def _mark(axes: Axes, x: Any, y: Any, index: int, filled: bool = True) -> None:
    hollow: dict[str, Any] = {} if filled else {"markerfacecolor": "white"}
    axes.plot(x, y, linestyle="", markersize=5.5, clip_on=False, **look(index), **hollow)


def _grid(
    draw: Callable[[Axes, list[CellTally], int], None],
    measure: str,
    curves: Curves,
    series: list[Series],
    narrow: bool,
) -> Figure:
    """Draw one subplot for each function."""
    figure = small_plots([problem.name for problem in curves], series, narrow, "Evaluations", measure)
    for axes, (problem, by_series) in zip(figure.axes, curves.items(), strict=True):
        budgets = [tally.entry.cell.budget for tallies in by_series.values() for tally in tallies]
        decades(axes, min(budgets) / 1.5 if problem.optimum is None else 10, max(budgets) * 1.4)
        for each, tallies in by_series.items():
            draw(axes, tallies, series.index(each))
    return figure


def _is_by_gap(problem: Problem, by_series: dict[Series, list[CellTally]]) -> bool:
    return bool(problem.format) or any(own[-1].entry.cell.seconds for own in by_series.values())


def _gaps(curves: Curves, series: list[Series], narrow: bool) -> Figure:
    figure = small_plots([problem.name for problem in curves], series, narrow, "", "")
    for axes, (problem, by_series) in zip(figure.axes, curves.items(), strict=True):
        budgets = sorted({tally.entry.cell.allowance for own in by_series.values() for tally in own})
        for each, tallies in by_series.items():
            means = [
                values.gap if problem.optimum else values.mean_value for values in map(values_of, tallies)
            ]
            index, own = series.index(each), [tally.entry.cell.allowance for tally in tallies]
            axes.plot(own, np.array(means, float), linestyle=dashes(index), clip_on=False, **look(index))
        axes.set_xticks(list(map(float, budgets)), [f"{float(each):,.10g}" for each in budgets])
        axes.minorticks_off()
        axes.set_xlim(budgets[0] / 1.3, budgets[-1] * 1.3)
        axes.set_xlabel("Seconds" if isinstance(budgets[0], Seconds) else "Iterations per dimension")
        axes.set_ylabel("Gap, %" if problem.optimum else "Mean value")
        if problem.optimum:
            axes.set_ylim(bottom=min(0, axes.dataLim.ymin))
    return figure


def _success(axes: Axes, tallies: list[CellTally], index: int) -> None:
    if longest := runtime(tallies[-1]):
        axes.plot(longest.evaluations, longest.reached, color=look(index)["color"], linestyle=dashes(index))
    rates = [tally.count.rate for tally in tallies if tally.count]
    _mark(axes, [tally.entry.cell.budget for tally in tallies], rates, index)
    axes.set_ylim(-0.03, 1.03)


def _cost(axes: Axes, tallies: list[CellTally], index: int) -> None:
    # The points are offset sideways, so that the methods' intervals do not hide each other.
    budgets = [tally.entry.cell.budget * 1.03**index for tally in tallies]
    middle, low, high = np.array([stats.median(tally.costs()) for tally in tallies]).T
    axes.plot(budgets, middle, linestyle=dashes(index), **look(index))
    axes.vlines(budgets, low, high, color=look(index)["color"], linewidth=1)


def _best_budget(tallies: list[CellTally]) -> tuple[Allowance, Attempts] | None:
    return best_budget({tally.entry.cell.allowance: [tally] for tally in tallies})


def _running_time(curves: Curves, series: list[Series], narrow: bool) -> Figure:
    height = 0.8 + len(curves) * max(0.36, 0.14 * len(series))
    figure = with_legend(NARROW if narrow else 7.2, height, series, series, False)
    axes = figure.add_subplot(xscale="log", autoscale_on=False)
    shown = []
    notes = set()
    for row, by_series in enumerate(curves.values()):
        axes.axhspan(row - 0.5, row + 0.5, color="white" if row % 2 else "0.95", linewidth=0, zorder=0)
        for each, tallies in by_series.items():
            if best := _best_budget(tallies):
                budget, runs = best
                index = series.index(each)
                found = runs.expected < math.inf
                shown.append(runs.expected if found else max(1, runs.spent.sum()))
                place = shown[-1], row - 0.4 + 0.8 * (index + 0.5) / len(series)
                _mark(axes, *place, index, found)
                if not found:
                    notes.add("Hollow marker: no success in this many evaluations")
                if len(tallies) > 1:
                    notes.add("Beside each marker: the method's best budget")
                    text: dict[str, Any] = {"fontsize": 7, "va": "center", "color": look(index)["color"]}
                    axes.annotate(f"{budget:,}", place, (5, 0), textcoords="offset points", **text)
    axes.set_yticks(range(len(curves)), [wrapped(problem.name, 16) for problem in curves])
    decades(axes, min(shown) / 1.1, max(shown) * 1.1)
    axes.set(ylim=(len(curves) - 0.5, -0.5), xlabel="Expected evaluations")
    axes.set_title("\n".join(sorted(notes)), fontsize=8, color="0.3")
    axes.grid(axis="x", color="0.85")
    return figure
