"""Empty figures and axes, for the plots to fill."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ssrepro.analysis.panels import label_among
from ssrepro.model.cells import Series
from ssrepro.render.pictures.style import dashes, label_counts, look, wrapped

# Figure widths, in inches.
NARROW = 3.8
WIDE = 9.6

Drawing = Callable[[bool], Figure]  # Its argument says whether to draw the narrow version, for a phone.


def with_legend(
    width: float, height: float, series: list[Series], shown: list[Series], lines: bool
) -> Figure:
    """An empty figure, with a legend on top."""
    return _with_labels(
        width, height, {series.index(each): label_among(each, series) for each in shown}, lines
    )


def _with_labels(width: float, height: float, shown: dict[int, str], lines: bool) -> Figure:
    handles = [
        Line2D([], [], label=wrapped(label, 36), linestyle=dashes(index) if lines else "", **look(index))
        for index, label in shown.items()
    ]
    longest = max(len(line) for handle in handles for line in str(handle.get_label()).split("\n"))
    columns = max(1, min(len(shown), int(width / (0.7 + 0.072 * longest))))
    figure = Figure((width, height + 0.25 * math.ceil(len(shown) / columns)), layout="constrained")
    figure.legend(
        handles=handles, loc="outside upper center", ncols=columns, columnspacing=1.2, handletextpad=0.4
    )
    return figure


def small_plots(titles: list[str], series: list[Series], narrow: bool, xlabel: str, ylabel: str) -> Figure:
    """Make a figure with one subplot for each title. The x axes are logarithmic."""
    labels = {index: label_among(each, series) for index, each in enumerate(series)}
    return plots_with_legend(titles, labels, narrow, xlabel, ylabel)


def plots_with_legend(
    titles: list[str], labels: dict[int, str], narrow: bool, xlabel: str, ylabel: str
) -> Figure:
    columns = 1 if narrow else min(3, len(titles))
    rows = math.ceil(len(titles) / columns)
    width = NARROW if narrow else max(5.6, WIDE / 3 * columns)
    figure = _with_labels(width, rows * (2.1 if rows > 1 else 3), labels, True)
    for place, title in enumerate(titles):
        axes = figure.add_subplot(rows, columns, place + 1, xscale="log")
        axes.set_title(wrapped(title, 32))
        axes.set_ylabel(ylabel if place % columns == 0 else "")
        axes.set_xlabel(xlabel if narrow or place >= len(titles) - columns else "")
        axes.grid(color="0.92")
    return figure


def decades(axes: Axes, low: float, high: float) -> None:
    """Extend the x axis to the powers of ten that enclose `low` and `high`."""
    first = math.floor(math.log10(low))
    ticks = 10.0 ** np.arange(first, max(first + 1, math.ceil(math.log10(high))) + 1)
    axes.set(xlim=ticks[[0, -1]], xticks=ticks[:: 1 + len(ticks) // 8])
    axes.minorticks_off()
    label_counts(axes.xaxis)
