"""The default temperatures against the best of a grid of geometric schedules, on problems not tuned on."""

import itertools
import multiprocessing

import numpy as np
from scipy.stats import sem

from benchmarks import constrained
from benchmarks.instances import PUBLIC, Instance, generated, public, wired_cells
from benchmarks.support import figures
from ssrepro.render.tables.table import Table

HIGHS, LOWS = (0.7, 1.0, 1.4, 2.0, 2.8), (0.125, 0.25, 0.5, 0.7)  # Over the instance's unit of temperature.
WIDE_HIGHS, WIDE_LOWS = (1, 2, 4, 16, 64, 256), (0.125, 0.5, 2)  # Penalties have a second scale.
FINALISTS = 4
MOVES_TO_CHOOSE = (
    8_000_000  # For each schedule, over as many seeds as that makes. A finalist gets four times.
)
MOVES_TO_COMPARE = 100_000_000  # On other seeds, so that the choice gains nothing from luck.
SEEDS_TO_COMPARE = 8, 100  # The fewest and the most.
CASES = [
    ("kroA100", 300_000),
    ("ch150", 3_000_000),
    ("pcb442", 1_000_000),
    ("pcb442", 10_000_000),
    ("rat783", 30_000_000),
    ("Placement of 144", 300_000),
    ("Placement of 144", 3_000_000),
    ("tho40", 1_000_000),
    ("tai25a", 1_000_000),
    ("DSJC125.5", 3_000_000),
    ("Colouring of 300", 1_000_000),
    ("G1", 1_000_000),
    ("G11", 1_000_000),
    ("G14", 1_000_000),
    ("G22", 3_000_000),
]
WITH_PENALTIES = [
    ("Knapsack of 300", 1_000_000),
    ("Tight timetable", 1_000_000),
    ("Allocation of 100", 1_000_000),
    ("Roster of 18, hard", 1_000_000),
]


def instance(name: str) -> Instance:
    if name in constrained.GENERATED:
        return constrained.GENERATED[name](np.random.RandomState(1))
    if name == "Placement of 144":
        return wired_cells()
    return public(name) if name in PUBLIC else generated(name, seed=1)


def _row(name: str, budget: int) -> list[str]:
    problem = instance(name)

    def costs(seeds: range, high: float = 0, low: float = 0) -> list[float]:
        given = {"t_high": high * problem.unit, "t_low": low * problem.unit} if high else {}
        return [problem.anneal(maxfev=budget, seed=seed, **given).fun for seed in seeds]

    def ranked(grid: list[tuple[float, float]], first: int, moves: int) -> list[tuple[float, float]]:
        return sorted(
            grid, key=lambda each: np.mean(costs(range(first, first + max(moves // budget, 1)), *each))
        )

    ends = (WIDE_HIGHS, WIDE_LOWS) if name in constrained.GENERATED else (HIGHS, LOWS)
    finalists = ranked([each for each in itertools.product(*ends) if each[0] > each[1]], 0, MOVES_TO_CHOOSE)[
        :FINALISTS
    ]
    best = ranked(finalists, 500, 4 * max(MOVES_TO_CHOOSE, budget))[0]
    seeds = range(1000, 1000 + np.clip(MOVES_TO_COMPARE // budget, *SEEDS_TO_COMPARE))
    theirs, ours = costs(seeds, *best), costs(seeds)
    difference, error = np.mean(ours) - np.mean(theirs), np.hypot(sem(ours), sem(theirs))
    if "Colouring" in name or problem.best_known == 0:  # Clashes are counted, since the best may be none.
        excess = f"{difference:+.2f} ± {error:.2f} clashes"
    else:
        excess = f"{100 * difference / abs(np.mean(theirs)):+.2f}% ± {100 * error / abs(np.mean(theirs)):.2f}"
    known = "" if problem.best_known is None else f"{problem.best_known:,}"
    means = [f"{np.mean(each):,.{0 if abs(np.mean(each)) > 2000 else 1}f}" for each in (theirs, ours)]
    return [name, f"{budget:,}", str(len(ours)), known, *means, excess]


def measure() -> list[Table]:
    header = ["Problem", "Moves", "Seeds", "Best known", "Best geometric", "Default", "Excess of the default"]
    with multiprocessing.get_context("fork").Pool() as pool:
        rows = pool.starmap(_row, CASES + WITH_PENALTIES, chunksize=1)
    return [figures("", header, each) for each in (rows[: len(CASES)], rows[len(CASES) :])]
