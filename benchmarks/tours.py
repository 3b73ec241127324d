"""`anneal` beside simanneal on TSPLIB's tours. `instances.py` says where it finds them."""

import random
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import simanneal
from scipy.stats import sem

import ssrepro
from benchmarks import instances
from benchmarks.support import figures, moves_in_the_time_of, race
from ssrepro.render.tables.table import Table

OPTIMA = {"berlin52": 7542, "st70": 675, "kroA100": 21282}
MOVES = 200_000
SEEDS = range(20)


class Salesman:
    """Both annealers get this same move, which draws from the standard library's generator."""

    def __init__(self, name: str) -> None:
        self.distance = instances.distances(name).tolist()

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
    def apply(tour: list[int], segment: tuple[int, int]) -> None:
        i, j = segment
        tour[i : j + 1] = tour[j : i - 1 : -1]


def ours(salesman: Salesman, seed: int) -> float:
    start = salesman.start(seed)
    with warnings.catch_warnings(action="ignore"):  # The move's global generator is seeded too.
        options = {"apply": salesman.apply, "maxfev": MOVES, "seed": seed}
        return ssrepro.anneal(salesman.length, start, salesman.move, **options).fun


def compiled(salesman: Salesman) -> Callable[..., float]:
    """The same move on an array, with `rng`. It gives the length for a budget and a seed."""
    problem = instances.tour(np.array(salesman.distance))

    def search(moves: int, seed: int = 0) -> float:
        return problem.anneal(start=np.array(salesman.start(seed)), maxfev=moves, seed=seed).fun

    return search


def theirs(salesman: Salesman, seed: int) -> float:
    """Its default temperatures, its own way of moving by difference, and its fastest copying."""

    class Annealer(simanneal.Annealer):
        copy_strategy = "slice"
        updates = 0
        steps = MOVES

        def move(self) -> float:
            segment, delta = salesman.move(self.state)
            salesman.apply(self.state, segment)
            return delta

        def energy(self) -> float:
            return salesman.length(self.state)

    return salesman.length(Annealer(salesman.start(seed)).anneal()[0])


def measure() -> list[Table]:
    rows = []
    excesses = []
    for name, optimum in OPTIMA.items():
        salesman = Salesman(name)
        search = compiled(salesman)
        moves, ratio = moves_in_the_time_of(partial(theirs, salesman, 0), search, 10 * MOVES)
        lengths = np.array([(theirs(salesman, s), ours(salesman, s), search(moves, s)) for s in SEEDS])
        excesses.append(100 * (lengths / optimum - 1))
        in_python = np.divide(*race(partial(ours, salesman, 0), partial(theirs, salesman, 0)))
        rows.append(
            [name, *_means(excesses[-1]), f"{in_python:.2f}×, {ratio:.2f}×", f"{moves / 1e6:.0f} million"]
        )
    rows.append(["Mean", *_means(np.mean(excesses, axis=0)), "", ""])
    header = [
        "Instance",
        "simanneal",
        "anneal",
        "anneal, compiled",
        "Time / simanneal's",
        "Compiled moves",
    ]
    return [figures("", header, rows)]


def _means(by_seed: np.ndarray) -> list[str]:
    return [f"{each.mean():.1f}% ± {sem(each):.1f}" for each in by_seed.T]
