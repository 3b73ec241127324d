"""The paper's question on a tour, a placement and a spin glass: `combinatorial`, with times."""

import itertools
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from scipy.stats import sem

import ssrepro
from benchmarks.support import KEPT, ROOT, figures, race
from experiments import combinatorial as c
from ssrepro.render.pictures.style import dashes, encode, house_style, label_counts, look
from ssrepro.render.tables.table import Table

PICTURE = ROOT / "docs" / "combinatorial.png"
SEARCHES = {  # Each with its unit of temperature.
    "Tour": (partial(ssrepro.anneal, c.length, c.cities, c.two_opt, apply=c.reverse), 400**-0.5),
    "Placement": (partial(ssrepro.anneal, c.wire_length, c.placement, c.two_cells, apply=c.exchange), 40.0),
    "Spin glass": (partial(ssrepro.anneal, c.energy, c.spins, c.one_spin, apply=c.flip), 3.0),
}
METHODS: dict[str, dict[str, Any]] = {
    "SA": {"method": "SA"},
    "SS as written": {"method": "SS", "sort": "copy", "sort_period": 1},
    "SS with swaps": {"method": "SS", "sort": "swap", "sort_period": 1},
    "SS with swaps, sort_period=10,000": {"method": "SS", "sort": "swap", "sort_period": 10_000},
    "independent": {"method": "independent"},
    "interacting, period=10,000": {"method": "interacting", "period": 10_000},
}
WORKERS = 2
MOVES = 3_000_000  # For the table of ladders.
LADDERS = list(itertools.product((0.6, 0.3, 0.15), (2, 8)))  # T_H over the problem's unit, and T_H / T_L.


def _runs(results: pd.DataFrame, problem: str, options: dict[str, Any]) -> pd.DataFrame:
    chosen = results[results.function == problem]
    for key, value in options.items():
        chosen = chosen[chosen[key] == value]
    return chosen


def _seconds(search: partial, options: dict[str, Any], budgets: list[int]) -> np.ndarray:
    """With one worker or two, whichever is faster. Beyond `MOVES`, a slow method's time is extrapolated."""
    search(maxfev=100, **options)
    timed = [min(each, MOVES) if options.get("sort_period") == 1 else each for each in budgets]
    workers = {1} if options.get("sort_period") == 1 or options["method"] == "SA" else {1, WORKERS}
    with warnings.catch_warnings(action="ignore"):
        times = {
            moves: race(
                *(partial(search, maxfev=moves, workers=w, **options) for w in workers), rounds=2
            ).min()
            for moves in set(timed)
        }
    return np.array([times[moves] * budget / moves for moves, budget in zip(timed, budgets, strict=True)])


def _draw(results: pd.DataFrame) -> None:
    with house_style():
        figure = Figure(figsize=(10, 6.2), layout="constrained")
        panels = figure.subplots(2, len(SEARCHES), sharey="col")
        for (problem, (search, _)), (by_moves, by_time) in zip(SEARCHES.items(), panels.T, strict=True):
            best = results[results.function == problem].best_f.min()
            for index, (label, options) in enumerate(METHODS.items()):
                costs = _runs(results, problem, options).groupby("iterations_per_dimension").best_f.mean()
                excess = 100 * (costs - best) / abs(best)
                style = {**look(index), "linestyle": dashes(index), "markersize": 5, "label": label}
                by_moves.semilogx(costs.index, excess, **style)
                by_time.semilogx(_seconds(search, options, costs.index.tolist()), excess, **style)
            by_moves.set(title=problem, xlabel="Moves, by all chains together", ylim=(0, None))
            by_time.set(xlabel=f"Seconds, with up to {WORKERS} workers")
            label_counts(by_moves.xaxis)
            by_time.xaxis.set_major_formatter("{x:g}")
            by_time.xaxis.set_minor_formatter(NullFormatter())
        figure.supylabel("Mean cost, % above the best of all runs", fontsize=10)
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        PICTURE.write_bytes(encode(figure, "png"))


def _ladders(results: pd.DataFrame, problem: str) -> list[str]:
    search, unit = SEARCHES[problem]
    best = results[results.function == problem].best_f.min()

    def costs(seeds: range, **options: Any) -> list[float]:
        return [search(**{"maxfev": MOVES, "seed": seed} | options).fun for seed in seeds]

    swaps = {"method": "SS", "sort": "swap"}
    grid = [swaps | {"t_high": unit * t, "t_low": unit * t / ratio} for t, ratio in LADDERS]
    chosen = min(grid, key=lambda options: np.mean(costs(range(2), **options)))
    columns = {}, {"maxfev": MOVES // 10}, swaps, chosen
    excesses = [100 * (np.array(costs(range(10, 16), **each)) - best) / abs(best) for each in columns]
    return [problem, *(f"{each.mean():.1f}% ± {sem(each):.1f}" for each in excesses)]


def measure() -> list[Table]:
    results = ssrepro.run("combinatorial", out=KEPT / "combinatorial")
    _draw(results)
    header = [
        "Above the best",
        "SA",
        "SA, a tenth of the moves",
        "Swaps, default ladder",
        "Swaps, best ladder",
    ]
    return [figures("", header, [_ladders(results, problem) for problem in SEARCHES])]
