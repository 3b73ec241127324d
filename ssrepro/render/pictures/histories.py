"""Convergence plots and runtime distributions, which are drawn from the runs' histories."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from ssrepro.analysis.runtimes import POINTS, TARGETS, convergence, most_evaluations, targets_reached
from ssrepro.analysis.study import CellTally
from ssrepro.model.cells import Series
from ssrepro.model.groups import grouped
from ssrepro.problems.suites import block_of
from ssrepro.render.pictures.frames import Drawing, decades, small_plots
from ssrepro.render.pictures.style import dashes, look


def plots(tallies: list[CellTally], series: list[Series]) -> Iterator[tuple[str, Drawing]]:
    if tallies:
        yield "convergence", partial(_convergence, tallies, series)
    if known := [tally for tally in tallies if tally.entry.cell.problem.optimum is not None]:
        yield "targets", partial(_targets, known, series)


def _by_series(tallies: list[CellTally], series: list[Series]) -> dict[int, list[CellTally]]:
    return grouped(tallies, lambda tally: series.index(tally.entry.series))


def _extend_to(axes: Axes, end: float) -> None:
    """A run's setup takes it a little past a round budget, which should not add an empty decade."""
    axes.set_xlim(right=max(axes.get_xlim()[1], end))


def _convergence(tallies: list[CellTally], series: list[Series], narrow: bool) -> Figure:
    def title(tally: CellTally) -> str:
        problem = tally.entry.cell.problem
        return f"{problem.suite}, {block_of(problem)}" if problem.suite else problem.name

    blocks = grouped(tallies, title)
    figure = small_plots(list(blocks), series, narrow, "Evaluations", "")
    for axes, block in zip(figure.axes, blocks.values(), strict=True):
        has_optimum = block[0].entry.cell.problem.optimum is not None
        for index, own in _by_series(block, series).items():
            grid = np.geomspace(1, max(map(most_evaluations, own)), POINTS)
            quartiles = convergence(own, grid)
            low, middle, high = np.maximum(quartiles, TARGETS[-1]) if has_optimum else quartiles
            axes.fill_between(grid, low, high, color=look(index)["color"], alpha=0.15, linewidth=0)
            axes.plot(grid, middle, linestyle=dashes(index), markevery=POINTS // 5, **look(index))
        decades(axes, 1, max(tally.entry.cell.budget for tally in block))
        _extend_to(axes, max(map(most_evaluations, block)))
        axes.set_ylabel("Above the optimum" if has_optimum else "Cost")
        if has_optimum and any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set_yscale("log")
            bottom, top = np.log10(axes.get_ylim())
            if top - bottom < 2:  # Only powers of ten are labelled, and a scale needs two labels.
                axes.set_ylim(10 ** np.floor(bottom), 10 ** np.ceil(top))
            axes.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    return figure


def _targets(tallies: list[CellTally], series: list[Series], narrow: bool) -> Figure:
    others = "Other functions" if any(each.entry.cell.problem.suite for each in tallies) else "All functions"

    def block(tally: CellTally) -> str:
        problem = tally.entry.cell.problem
        return f"{problem.suite}, {problem.dimension}-D" if problem.suite else others

    blocks = grouped(tallies, block)
    figure = small_plots(list(blocks), series, narrow, "Evaluations per dimension", "Share of targets")
    for axes, alike in zip(figure.axes, blocks.values(), strict=True):
        most = max(1.0, *(most_evaluations(tally) / tally.entry.cell.problem.dimension for tally in alike))
        grid = np.geomspace(1, most, POINTS)
        for index, own in _by_series(alike, series).items():
            shares = targets_reached(own, grid)
            axes.plot(grid, shares, linestyle=dashes(index), markevery=POINTS // 5, **look(index))
        decades(
            axes, 1, max(1, *(each.entry.cell.budget / each.entry.cell.problem.dimension for each in alike))
        )
        _extend_to(axes, most)
        axes.set_ylim(-0.03, 1.03)
    return figure
