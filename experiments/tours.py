"""Tours of generated cities. A state is the list of cities in the order of the visit."""

import math

import numpy as np


def length(tour: list) -> float:
    return sum(map(math.dist, tour, tour[1:] + tour[:1]))


def reverse_a_stretch(tour: list, rng: np.random.Generator) -> tuple[tuple[int, int], float]:
    """The 2-opt move, by difference: only the two edges at the ends of the stretch change."""
    n = len(tour)
    first = 1 + int(rng.random() * (n - 1))
    last = 1 + int(rng.random() * (n - 1))
    if first > last:
        first, last = last, first
    a, b, c, d = tour[first - 1], tour[first], tour[last], tour[(last + 1) % n]
    return (first, last), math.dist(a, c) + math.dist(b, d) - math.dist(a, b) - math.dist(c, d)


def reverse(tour: list, stretch: tuple[int, int]) -> None:
    first, last = stretch
    tour[first : last + 1] = tour[last : first - 1 : -1]


def grid(rng: np.random.Generator) -> list:
    """8 by 8, so the shortest tour is 64."""
    return _shuffled(np.indices((8, 8)).reshape(2, -1).T, rng)


def scatter(rng: np.random.Generator) -> list:
    return _shuffled(np.random.RandomState(1).randint(1000, size=(80, 2)), rng)


def clusters(rng: np.random.Generator) -> list:
    fixed = np.random.RandomState(2)  # Unlike Generator's, its numbers never change.
    centres = fixed.randint(1000, size=(6, 2))
    return _shuffled(np.round(centres.repeat(12, axis=0) + fixed.normal(0, 60, (72, 2))), rng)


def _shuffled(cities: np.ndarray, rng: np.random.Generator) -> list:
    return [(float(x), float(y)) for x, y in rng.permutation(cities)]
