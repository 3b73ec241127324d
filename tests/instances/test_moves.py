"""Each move's delta is the change in the cost that the instance itself computes."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from ssrepro.instances import kinds, moves
from ssrepro.instances.kinds import Assignment, Cut, Tour

pytestmark = pytest.mark.slow  # They compile.


def follow(instance, rng):
    cost, start, move, apply = moves.moves_for(instance)
    state = start(rng)
    for _ in range(60):
        before = instance.cost(instance.checked(state[0]))
        change, delta = move(state, rng)
        apply(state, change)
        assert cost(state) == instance.cost(instance.checked(state[0])) == before + delta
    return state


def test_swaps_with_asymmetric_matrices_and_diagonals():
    rng = np.random.default_rng(1)
    a, b = rng.integers(-3, 9, (2, 6, 6)).astype(float)
    for flows, distances in (a, b), (a + a.T, b), (a, b + b.T):
        follow(Assignment("", 6, flows, distances), rng)


def test_flips():
    rng = np.random.default_rng(2)
    upper = np.triu(rng.integers(-4, 5, (9, 9)), 1) / 4
    follow(Cut("", 9, csr_array(upper + upper.T)), rng)


def test_a_large_tour_needs_no_matrix_and_no_more_compiling():
    rng = np.random.default_rng(3)
    for metric in range(kinds.EUC, kinds.GEO + 1):
        points = rng.random((moves.LARGEST_MATRIX + 1, 3)) * (1 if metric == kinds.GEO else 100)
        follow(Tour("", 5, metric, points[:5]), rng)
        follow(large := Tour("", len(points), metric, points), rng)
        assert "distances" not in vars(large)
    assert len(moves._choose_a_segment.signatures) == 1
