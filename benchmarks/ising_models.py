"""Generated Ising and QUBO models. IsingSampler was tuned on those of seed 0."""

import itertools
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from benchmarks import instances
from benchmarks.instances import graph, lattice, two_planar_graphs

PENALTY = 2000


def from_matrix(couplings: np.ndarray, fields: Any = 0.0) -> Any:
    rows, columns = np.nonzero(np.triu(couplings, 1))
    linear = np.broadcast_to(fields, len(couplings)).astype(float)
    return dimod.BQM.from_numpy_vectors(linear, (rows, columns, couplings[rows, columns]), 0, "SPIN")


def gset(name: str) -> Any:
    """Its energy is minus the cut."""
    weights = instances.gset_weights(name)
    bqm = from_matrix(weights / 2)
    bqm.offset = -weights.sum() / 4
    return bqm


def _independent_set(r: np.random.RandomState, n: int = 500) -> Any:
    return dimod.BQM(-r.uniform(1, 3, n), PENALTY * np.triu(graph(r, n, 0.016)), 0, "BINARY")


def _colouring(r: np.random.RandomState, n: int = 150, colours: int = 4) -> Any:
    """One variable for each node and colour. A node pays the penalty unless it has one colour."""
    one_each = np.kron(np.eye(n), 2 * np.triu(np.ones((colours, colours)), 1) - np.eye(colours))
    clashes = np.kron(np.triu(graph(r, n, 0.07)), np.eye(colours))
    return dimod.BQM(3 * one_each + clashes, "BINARY")


def _permutation(n: int, penalty: float, costs: np.ndarray) -> Any:
    """There is one variable for each item and place. A permutation pays only its costs."""
    one_each = 2 * np.triu(np.ones((n, n)), 1) - np.eye(n)
    penalties = np.kron(np.eye(n), one_each) + np.kron(one_each, np.eye(n))
    return dimod.BQM(penalty * penalties + costs, "BINARY", offset=2 * n * penalty)


def _assignment(r: np.random.RandomState, n: int = 15) -> Any:
    return _permutation(n, PENALTY, np.diag(r.randint(1, 1000, n * n)))


def _quadratic_assignment(r: np.random.RandomState, n: int) -> Any:
    flows, distances = (each + each.T for each in np.triu(r.randint(1, 10, (2, n, n)), 1))
    return _permutation(n, 30 * n, np.triu(np.kron(flows, distances)))


def _portfolio(r: np.random.RandomState, n: int, chosen: int) -> Any:
    """The cost is the variance less the return, under ten common factors."""
    loadings = r.normal(0, 0.05, (n, 10))
    bqm = dimod.BQM(
        loadings @ loadings.T + np.diag(r.uniform(0.01, 0.05, n) - r.uniform(0, 0.3, n)), "BINARY"
    )
    bqm.add_linear_equality_constraint([(i, 1) for i in range(n)], 2, -chosen)
    return bqm


def _heavy_minority(r: np.random.RandomState) -> Any:
    """A light spin glass, in which a tenth of the spins also form a heavy one."""
    couplings = lattice((8, 8, 8), lambda size: r.choice([-1, 1], size))
    couplings[:50, :50] += PENALTY * r.normal(size=(50, 50))
    return from_matrix(couplings)


def _knapsack(r: np.random.RandomState, n: int = 60) -> Any:
    bqm = dimod.BQM({i: -r.randint(1, 100) for i in range(n)}, {}, 0, "BINARY")
    sizes = r.randint(1, 30, n).tolist()
    bqm.add_linear_inequality_constraint(list(enumerate(sizes)), 1, "size", ub=sum(sizes) // 3)
    return bqm


def _tour(r: np.random.RandomState, n: int = 12) -> Any:
    points, bqm = r.random_sample((n, 2)), dimod.BQM("BINARY")
    for a, b, place in itertools.product(range(n), repeat=3):
        if a != b:
            bqm.add_quadratic((a, place), (b, (place + 1) % n), np.hypot(*(points[a] - points[b])))
    for i in range(n):
        for group in [(i, j) for j in range(n)], [(j, i) for j in range(n)]:
            bqm.add_linear_equality_constraint([(each, 1) for each in group], 1, -1)
    return bqm


MODELS: dict[str, Callable[[np.random.RandomState], Any]] = {
    "Torus, ±1": lambda r: from_matrix(lattice((30, 30), lambda size: r.choice([-1, 1], size))),
    "Cube, normal weights": lambda r: from_matrix(lattice((10, 10, 10), lambda size: r.normal(size=size))),
    "Cube with fields": lambda r: from_matrix(
        lattice((10, 10, 10), lambda size: np.full(size, -1)), r.normal(0, 2, 1000)
    ),
    "Two planar graphs": lambda r: from_matrix(two_planar_graphs(r, 1000)),
    "Random graph, degree 40": lambda r: from_matrix(graph(r, 600, 0.07)),
    "Dense, ±1": lambda r: from_matrix(r.choice([-1, 1], (300, 300))),
    "Dense, normal weights": lambda r: from_matrix(r.normal(size=(300, 300))),
    "Dense QUBO": lambda r: dimod.BQM(np.triu(r.randint(-100, 101, (250, 250))).astype(float), "BINARY"),
    "Weights from 1 to 10,000": lambda r: from_matrix(
        lattice((10, 10, 10), lambda size: r.choice([-1, 1], size) * 10 ** r.uniform(0, 4, size))
    ),
    "Independent set, penalty 2,000": _independent_set,
    "Assignment, penalty 2,000": _assignment,
    "Heavy minority": _heavy_minority,
    "Colouring": _colouring,
    "Knapsack": _knapsack,
    "Tour": _tour,
}
WITH_PENALTIES: dict[str, Callable[[np.random.RandomState], Any]] = {
    "Assignment of 30": lambda r: _assignment(r, 30),
    "Tour of 20": lambda r: _tour(r, 20),
    "Quadratic assignment of 15": lambda r: _quadratic_assignment(r, 15),
    "50 assets of 400": lambda r: _portfolio(r, 400, 50),
    "Colouring of 400": lambda r: _colouring(r, 400, 8),
    "Knapsack of 200": lambda r: _knapsack(r, 200),
}


def generated(name: str, seed: int) -> Any:
    return (MODELS | WITH_PENALTIES)[name](np.random.RandomState(seed))
