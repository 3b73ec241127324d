"""The three kinds of instance, which users' solvers are given, and the cost of a solution to each."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssrepro.instances.lines import lack_of_memory

EXPLICIT, EUC, CEIL, MAN, MAX, ATT, GEO = range(7)  # TSPLIB's kinds of distance.
EARTH = 6378.388  # Its radius in TSPLIB, in kilometres.


@dataclass
class Cut:
    name: str
    size: int
    weights: Any  # A symmetric `scipy.sparse.csr_array`, with an empty diagonal.

    def checked(self, solution: Any) -> np.ndarray:
        """Return the solution as integers, or raise `ValueError` with what is wrong."""
        sides = _as_row(solution, self.size)
        if not np.isin(sides, (0, 1)).all():
            raise ValueError(f"it has {sides[~np.isin(sides, (0, 1))][0]:g}, but each node needs 0 or 1")
        return sides.astype(np.int64)

    @property
    def is_whole(self) -> bool:
        """Whether every solution's cost is a whole number."""
        return not np.any(self.weights.data % 1)

    def cost(self, sides: np.ndarray) -> float:
        edges = self.weights.tocoo()
        return _total(-edges.data[sides[edges.row] > sides[edges.col]])

    def as_bqm(self) -> Any:
        """Return the usual Ising model, whose couplings are the weights."""
        import dimod

        edges = self.weights.tocoo()
        couplings = tuple(each[edges.row < edges.col] for each in (edges.row, edges.col, edges.data))
        return dimod.BinaryQuadraticModel.from_numpy_vectors(np.zeros(self.size), couplings, 0.0, "SPIN")


@dataclass
class _Permuted:
    name: str
    size: int

    def checked(self, solution: Any) -> np.ndarray:
        """Return the solution as integers, or raise `ValueError` with what is wrong."""
        order = _as_row(solution, self.size)
        if len(lacking := np.setdiff1d(np.arange(self.size), order)):
            raise ValueError(f"it lacks {lacking[0]}, so it is no permutation of 0 to {self.size - 1}")
        return order.astype(np.int64)


@dataclass
class Tour(_Permuted):
    metric: int
    numbers: np.ndarray  # The matrix if it is explicit, and otherwise three coordinates for each city.

    @property
    def coordinates(self) -> np.ndarray | None:
        """They are a latitude and a longitude in radians under GEO. In the plane, the third is 0."""
        return None if self.metric == EXPLICIT else self.numbers

    def distance(self, one: Any, other: Any) -> np.ndarray:
        """Return the distances between these cities, or arrays of cities, without making a matrix."""
        if self.metric == EXPLICIT:
            return self.numbers[one, other]
        first, second = (np.moveaxis(self.numbers[each], -1, 0) for each in (one, other))
        return between(self.metric, *first, *second) * np.not_equal(one, other)

    @cached_property
    def distances(self) -> np.ndarray:
        """The matrix is made on first use."""
        if reason := lack_of_memory(16 * self.size**2):
            raise ValueError(f"the matrix of {self.name} {reason} Use instance.distance(i, j)")
        matrix, cities = np.empty((self.size, self.size)), np.arange(self.size)
        for city in cities:
            matrix[city] = self.distance(city, cities)
        return matrix

    @property
    def is_whole(self) -> bool:
        return self.metric != EXPLICIT or not np.any(self.numbers % 1)

    def cost(self, order: np.ndarray) -> float:
        return _total(self.distance(order, np.roll(order, 1)))


def between(metric: int, x: Any, y: Any, z: Any, u: Any, v: Any, w: Any) -> Any:
    """Return TSPLIB's distance from (x, y, z) to (u, v, w). It serves arrays, and numba compiles it."""
    if metric == GEO:
        q1, q2, q3 = np.cos(y - v), np.cos(x - u), np.cos(x + u)
        return np.floor(EARTH * np.arccos(np.minimum(((1 + q1) * q2 - (1 - q1) * q3) / 2, 1.0)) + 1)
    dx, dy, dz = np.abs(x - u), np.abs(y - v), np.abs(z - w)
    if metric == MAN:
        return np.floor(dx + dy + dz + 0.5)
    if metric == MAX:
        return np.floor(np.maximum(np.maximum(dx, dy), dz) + 0.5)
    square = dx * dx + dy * dy + dz * dz
    if metric == EUC:
        return np.floor(np.sqrt(square) + 0.5)
    return np.ceil(np.sqrt(square / 10 if metric == ATT else square))


@dataclass
class Assignment(_Permuted):
    flows: np.ndarray
    distances: np.ndarray

    @property
    def is_whole(self) -> bool:
        return not (np.any(self.flows % 1) or np.any(self.distances % 1))

    def cost(self, sites: np.ndarray) -> float:
        return _total(self.flows * self.distances[np.ix_(sites, sites)])


Instance = Cut | Tour | Assignment


def _as_row(solution: Any, size: int) -> np.ndarray:
    row = np.asarray(solution)
    if row.dtype.kind not in "biuf" or row.shape != (size,):
        found = f"has the shape {row.shape}" if row.ndim else f"is {solution!r:.60}"
        raise ValueError(f"it {found}, but must be {size:,} numbers")
    return row


def _total(terms: np.ndarray) -> float:
    """Real terms are summed to 12 digits, so that weights of 0.1 and 0.2 reach a best known value of 0.3."""
    total = math.fsum(terms.ravel().tolist()) + 0.0
    return total if total.is_integer() else float(f"{total:.12g}")
