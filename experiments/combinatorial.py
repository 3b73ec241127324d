"""Compiled moves of your own, on a tour. A state is an array of the cities' coordinates, in their order.

The cities come from `RandomState`, whose numbers never change. The temperatures were not tuned on them.
"""

import math

import numpy as np
from numba import njit


def cities(rng: np.random.Generator, count: int = 400) -> np.ndarray:
    return rng.permutation(np.random.RandomState(count + 1).random_sample((count, 2)))


@njit
def distance(tour: np.ndarray, i: int, j: int) -> float:
    return math.sqrt((tour[i, 0] - tour[j, 0]) ** 2 + (tour[i, 1] - tour[j, 1]) ** 2)


@njit
def length(tour: np.ndarray) -> float:
    total = 0.0
    for i in range(len(tour)):
        total += distance(tour, i - 1, i)
    return total


@njit
def two_opt(tour: np.ndarray, rng: np.random.Generator) -> tuple[tuple[int, int], float]:
    n = len(tour)
    a, b = 1 + int(rng.random() * (n - 1)), 1 + int(rng.random() * (n - 1))
    first, last = min(a, b), max(a, b)
    after = last + 1 - n  # As an index, this wraps round to the first city.
    added = distance(tour, first - 1, last) + distance(tour, first, after)
    return (first, last), added - distance(tour, first - 1, first) - distance(tour, last, after)


@njit
def reverse(tour: np.ndarray, segment: tuple[int, int]) -> None:
    first, last = segment
    for k in range((last - first + 1) // 2):
        for axis in range(2):
            tour[first + k, axis], tour[last - k, axis] = tour[last - k, axis], tour[first + k, axis]
