"""`anneal` beside simanneal on TSPLIB's tours. Set TSPLIB to a folder that holds the three files."""

import os
import random
from functools import partial
from pathlib import Path

import numpy as np
import simanneal
import vrplib
from scipy.stats import sem

import ssrepro
from benchmarks.support import figures, race
from ssrepro.render.tables.table import Table

OPTIMA = {"berlin52": 7542, "st70": 675, "kroA100": 21282}
MOVES = 200_000
SEEDS = range(10)


class Salesman:
    """Both annealers get this same move, which draws from the standard library's generator."""

    def __init__(self, path: Path) -> None:
        distances = vrplib.read_instance(path)["edge_weight"]
        self.distance = np.floor(distances + 0.5).tolist()  # TSPLIB rounds each edge.

    def start(self, seed: int) -> list[int]:
        random.seed(seed)
        return random.sample(range(len(self.distance)), len(self.distance))

    def length(self, tour: list[int]) -> float:
        return sum(self.distance[a][b] for a, b in zip(tour, tour[1:] + tour[:1], strict=True))

    def move(self, tour: list[int], rng: object = None) -> tuple[tuple[int, int], float]:
        i = 1 + int(random.random() * (len(tour) - 1))
        j = 1 + int(random.random() * (len(tour) - 1))
        if i > j:
            i, j = j, i
        a, b, c, d = tour[i - 1], tour[i], tour[j], tour[(j + 1) % len(tour)]
        to = self.distance
        return (i, j), to[a][c] + to[b][d] - to[a][b] - to[c][d]

    @staticmethod
    def apply(tour: list[int], stretch: tuple[int, int]) -> None:
        i, j = stretch
        tour[i : j + 1] = tour[j : i - 1 : -1]


def ours(salesman: Salesman, seed: int) -> float:
    start = salesman.start(seed)
    return ssrepro.anneal(
        salesman.length, start, salesman.move, apply=salesman.apply, maxfev=MOVES, seed=seed
    ).fun


def theirs(salesman: Salesman, seed: int) -> float:
    """Its default temperatures, its own way of moving by difference, and its fastest copying."""

    class Annealer(simanneal.Annealer):
        copy_strategy = "slice"
        updates = 0
        steps = MOVES

        def move(self) -> float:
            stretch, delta = salesman.move(self.state)
            salesman.apply(self.state, stretch)
            return delta

        def energy(self) -> float:
            return salesman.length(self.state)

    return salesman.length(Annealer(salesman.start(seed)).anneal()[0])


def measure() -> list[Table]:
    if "TSPLIB" not in os.environ:
        raise SystemExit(f"Set TSPLIB to a folder with the .tsp files of {', '.join(OPTIMA)}.")
    rows = []
    excesses = []
    for name, optimum in OPTIMA.items():
        salesman = Salesman(Path(os.environ["TSPLIB"], f"{name}.tsp"))
        lengths = np.array([(ours(salesman, seed), theirs(salesman, seed)) for seed in SEEDS])
        excesses.append(100 * (lengths / optimum - 1))
        mine, other = race(partial(ours, salesman, 0), partial(theirs, salesman, 0)) / MOVES * 1e6
        rows.append([name, *_means(excesses[-1]), f"{mine:.2f} / {other:.2f} = {mine / other:.2f}×"])
    rows.append(["Mean", *_means(np.mean(excesses, axis=0)), ""])
    header = ["Instance", "Excess, anneal", "Excess, simanneal", "µs a move, anneal / simanneal"]
    return [figures("", header, rows)]


def _means(by_seed: np.ndarray) -> list[str]:
    return [f"{each.mean():.1f}% ± {sem(each):.1f}" for each in by_seed.T]
