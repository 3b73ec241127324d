"""The picture of a comparison: each method's mean rank, and its result against the control.

It is not a critical-difference diagram, because that rests on a test of mean ranks, in which the verdict on
two methods depends on the other methods.
"""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ssrepro.analysis.comparison import MethodComparison
from ssrepro.analysis.rank_tests import ALPHA
from ssrepro.model.text import counted
from ssrepro.render.pictures.frames import NARROW
from ssrepro.render.pictures.style import COLOURS, wrapped
from ssrepro.render.tables.comparison import VERDICTS, at_budget, p_value

TITLE = "Mean ranks"
CAPTION = "Further left is better. On the right are each method's wins, ties and losses against the control."
_BLUE, _ORANGE, _BLACK = COLOURS[:3]
_MARKERS = {"control": ("s", _BLACK, _BLACK), "better": ("o", _BLUE, _BLUE), "worse": ("D", _ORANGE, _ORANGE)}
_HOLLOW = ("o", _BLACK, "white")
_KEY = f"p: sign test with Holm's adjustment, significant up to {ALPHA}"


def draw(comparisons: list[MethodComparison], narrow: bool) -> Figure:
    heights = [1.1 + (0.42 if narrow else 0.34) * len(each.methods) for each in comparisons]
    figure = Figure((NARROW if narrow else 6.4, sum(heights) + 0.6), layout="constrained")
    subfigures = figure.subfigures(len(comparisons), height_ratios=heights, squeeze=False)
    key: dict[str, Artist] = {}
    for subfigure, comparison in zip(subfigures.flat, comparisons, strict=True):
        title = f"{counted(len(comparison.problems), 'problem')}, {at_budget(comparison)}"
        subfigure.suptitle(title, fontsize=9 if narrow else 11)
        axes = subfigure.add_subplot()
        _plot(axes, comparison, narrow)
        key |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    place: dict[str, Any] = {"loc": "outside lower center", "ncols": 2 if narrow else 4, "columnspacing": 1}
    figure.legend(key.values(), key, title=_KEY, fontsize=8, title_fontsize=8, **place)
    return figure


def _plot(axes: Axes, comparison: MethodComparison, narrow: bool) -> None:
    order = comparison.best_first
    outcomes = []
    axes.axvline(comparison.mean_ranks[comparison.control], color="0.5", linewidth=1, linestyle="--")
    for row, index in enumerate(order):
        verdict = comparison.verdict(index)
        marker, edge, face = _MARKERS.get(verdict, _HOLLOW)
        label = VERDICTS.get(verdict, verdict)
        axes.plot(comparison.mean_ranks[index], row, marker, color=edge, mfc=face, ms=8, label=label)
        test = comparison.sign_tests.get(index)
        gap = "\n" if narrow else ",  "
        outcomes.append(
            f"{test.wins}/{test.ties}/{test.losses}{gap}p = {p_value(test.p)}" if test else "control"
        )
    labels = [wrapped(comparison.methods[index].label, 14 if narrow else 28) for index in order]
    axes.set_yticks(range(len(order)), labels, fontsize=8 if narrow else 10)
    axes.set(xlim=(0.85, len(order) + 0.15), ylim=(len(order) - 0.5, -0.5), xlabel="Mean rank (1 is best)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y", color="0.9")
    axes.tick_params(axis="y", length=0)
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(order)), outcomes, fontsize=8 if narrow else 9)
    heading = "W/T/L" if narrow else "Wins/ties/losses"
    axes.annotate(heading, (1, 1), (4, 0), "axes fraction", "offset points", fontsize=8, color="0.3")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    axes.spines["left"].set_visible(False)
