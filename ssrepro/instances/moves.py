"""Compiled moves for `anneal`: 2-opt for tours, swaps for assignments, and flips for cuts and spins.

A closure would be compiled again for each instance, and arrays in the state would be copied with it. So the
state's last array holds only the addresses of the instance's arrays, and the state's first is the solution.
Such a state means nothing in another process, or once its `start` is gone: do not store it in a checkpoint.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numba import njit, types
from numba.extending import intrinsic

from ssrepro.instances import kinds
from ssrepro.instances.kinds import Assignment, Cut, Instance, Tour

LARGEST_MATRIX = 1000  # In cities. A larger one would miss the cache, and be slower than the formula.

Pair = tuple[int, int]


class Moves(NamedTuple):
    cost: Any
    start: Any
    move: Any
    apply: Any


class _Start:
    """It makes a chain's first state, and keeps alive the arrays that the state points to."""

    def __init__(self, make: Callable[[np.random.Generator], tuple[np.ndarray, ...]], *data: Any) -> None:
        self.make = make
        self.data = [
            each if isinstance(each, int) else np.ascontiguousarray(each, f"{each.dtype.kind}8")
            for each in data
        ]

    def __call__(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        words = [each if isinstance(each, int) else each.ctypes.data for each in self.data]
        return *self.make(rng), np.array(words, np.int64)


def _pointer_to(kind: Any) -> Any:
    pointer = types.CPointer(kind)

    def cast(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(pointer))

    return intrinsic(lambda _, address: (pointer(address), cast))


_floats, _integers = _pointer_to(types.float64), _pointer_to(types.int64)
_inlined = njit(forceinline=True)
_between = njit(kinds.between)


def moves_for(instance: Instance) -> Moves:
    if isinstance(instance, Cut):
        return flips(instance.weights / 2, -instance.weights.sum() / 4)  # The energy is minus the cut.
    return two_opt(instance) if isinstance(instance, Tour) else swaps(instance)


def two_opt(tour: Tour) -> Moves:
    metric = kinds.EXPLICIT if tour.size <= LARGEST_MATRIX else tour.metric
    numbers = tour.distances if metric != tour.metric else tour.numbers
    start = _Start(lambda rng: (rng.permutation(tour.size),), metric, numbers)
    return Moves(_length, start, _choose_a_segment, _reverse)


@_inlined
def _distance(state: Any, a: int, b: int) -> float:
    metric, x = state[1][0], _floats(state[1][1])
    if metric == kinds.EXPLICIT:
        return x[a * len(state[0]) + b]
    return _between(metric, x[3 * a], x[3 * a + 1], x[3 * a + 2], x[3 * b], x[3 * b + 1], x[3 * b + 2])


@njit
def _length(state: Any) -> float:
    order, total = state[0], 0.0
    for i in range(len(order)):
        total += _distance(state, order[i - 1], order[i])
    return total


@_inlined
def _choose_a_segment(state: Any, rng: np.random.Generator) -> tuple[Pair, float]:
    order, n = state[0], len(state[0])
    i, j = 1 + int(rng.random() * (n - 1)), 1 + int(rng.random() * (n - 1))
    i, j = min(i, j), max(i, j)
    a, b, c, d = order[i - 1], order[i], order[j], order[j + 1 - n]
    added = _distance(state, a, c) + _distance(state, b, d)
    return (i, j), added - _distance(state, a, b) - _distance(state, c, d)


@njit
def _reverse(state: Any, segment: Pair) -> None:
    order, (i, j) = state[0], segment
    for k in range((j - i + 1) // 2):
        order[i + k], order[j - k] = order[j - k], order[i + k]


def swaps(problem: Assignment) -> Moves:
    """Each item has a list of the others with which it has a flow, so that sparse flows are quick."""
    flows, to = problem.flows, problem.distances
    out = flows - np.diag(flows.diagonal())
    # The flows into an item are flows out of it under the transposed distances, which may be the same.
    sides = [(out + out.T, to)] if np.array_equal(to, to.T) else [(out, to), (out.T, to.T)]
    lists = scipy.sparse.csr_array(np.vstack([each for each, _ in sides]))
    data = flows, np.stack([each for _, each in sides]), len(sides), lists.indptr, lists.indices, lists.data
    start = _Start(lambda rng: (rng.permutation(problem.size),), *data)
    return Moves(_flow_times_distance, start, _choose_two_items, _swap)


@njit
def _flow_times_distance(state: Any) -> float:
    site, n, flow, to, total = state[0], len(state[0]), _floats(state[1][0]), _floats(state[1][1]), 0.0
    for a in range(n):
        for b in range(n):
            total += flow[a * n + b] * to[site[a] * n + site[b]]
    return total


@_inlined
def _choose_two_items(state: Any, rng: np.random.Generator) -> tuple[Pair, float]:
    site, data = state
    n, flow, to = len(site), _floats(data[0]), _floats(data[1])
    starts, others, weights = _integers(data[3]), _integers(data[4]), _floats(data[5])
    a, b = int(rng.random() * n), int(rng.random() * n)
    p, q = site[a], site[b]
    delta = (flow[a * n + a] - flow[b * n + b]) * (to[q * n + q] - to[p * n + p])
    delta += (flow[a * n + b] - flow[b * n + a]) * (to[q * n + p] - to[p * n + q])
    for side in range(data[2]):
        for one, other in (a, b), (b, a):
            old, new = (side * n + site[one]) * n, (side * n + site[other]) * n
            for k in range(starts[side * n + one], starts[side * n + one + 1]):
                if others[k] != other:
                    delta += weights[k] * (to[new + site[others[k]]] - to[old + site[others[k]]])
    return (a, b), delta


@njit
def _swap(state: Any, items: Pair) -> None:
    site, (a, b) = state[0], items
    site[a], site[b] = site[b], site[a]


def flips(couplings: Any, offset: float = 0.0) -> Moves:
    """The state has each spin, as 0 or 1, and its local field, so that a rejected move is quick."""
    rows = scipy.sparse.csr_array(couplings, dtype=float)

    def first(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        up = rng.choice(np.array([0, 1], np.int8), rows.shape[0])
        return up, rows @ (2.0 * up - 1)

    start = _Start(first, rows.indptr, rows.indices, rows.data, np.array([float(offset)]))
    return Moves(_energy, start, _choose_a_spin, _flip)


@njit
def _energy(state: Any) -> float:
    up, field, data = state
    total = 0.0
    for i in range(len(up)):
        total += (2 * up[i] - 1) * field[i]
    return _floats(data[3])[0] + total / 2


@_inlined
def _choose_a_spin(state: Any, rng: np.random.Generator) -> tuple[int, float]:
    i = int(rng.random() * len(state[0]))
    return i, (2 - 4 * state[0][i]) * state[1][i]


@njit
def _flip(state: Any, i: int) -> None:
    up, field, data = state
    starts, others, weights = _integers(data[0]), _integers(data[1]), _floats(data[2])
    up[i] = 1 - up[i]
    change = 4.0 * up[i] - 2
    for k in range(starts[i], starts[i + 1]):
        field[others[k]] += change * weights[k]
