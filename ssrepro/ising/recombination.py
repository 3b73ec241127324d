"""Recombine states by Houdayer and Martin's genetic renormalisation (1999).

Spins whose relative signs agree in a few good states are probably right. Each connected cluster of them
becomes one spin of a much smaller model, which is annealed. That takes the best part of each parent.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ssrepro.ising.kernel import Rule
from ssrepro.ising.model import Model, in_integers
from ssrepro.ising.reads import Reads
from ssrepro.kernels.arrays import Floats

PARENTS = 4
READS, SWEEPS = 32, 100  # For the annealing of the smaller model.


def child_of(
    model: Model, betas_at: Callable[[Floats], Floats], parents: np.ndarray, seed: np.random.SeedSequence
) -> np.ndarray:
    """Return the first of `parents[state, spin]`, with those clusters flipped that the annealing chose."""
    cluster = _clusters(model, parents)
    matrix, biases = _contracted(model, parents[0], cluster)
    largest = (abs(matrix).sum(axis=1) + abs(biases)).max()
    # A cluster's weights may add up to more than the model's type holds. They are then rounded.
    unit = max(largest / 2 ** (8 * max(model.couplings.itemsize, 4) - 2), 1)
    reads = Reads(in_integers(matrix, biases, unit, largest), READS, seed, np.empty((0, len(biases))), Rule())
    reads.sweep(unit * betas_at(np.linspace(0, 1, SWEEPS)))
    return parents[0] * np.append(reads.spins()[reads.energies().argmin()], np.int8(1))[cluster]


def _clusters(model: Model, parents: np.ndarray) -> np.ndarray:
    """Number each spin's cluster from 0. The largest gets −1, and will stay as it is."""
    edges, differences = model.edges, 2 ** np.arange(len(parents)) @ (parents != parents[0])
    agree = differences[edges.row] == differences[edges.col]
    graph = coo_array((np.ones(agree.sum()), (edges.row[agree], edges.col[agree])), edges.shape)
    cluster = connected_components(graph, directed=False)[1]
    return np.where(cluster == np.bincount(cluster).argmax(), -1, cluster)


def _contracted(model: Model, state: np.ndarray, cluster: np.ndarray) -> tuple[Any, Floats]:
    """Return the couplings and the biases among the clusters. Each is +1 in `state`."""
    edges, count, is_free = model.edges, cluster.max(initial=0) + 1, cluster >= 0
    between = np.flatnonzero(cluster[edges.row] != cluster[edges.col])
    ends = np.array([edges.row[between], edges.col[between]])
    weights = np.tile(edges.data[between] * state[ends[0]] * state[ends[1]], 2)
    rows, columns = cluster[ends].ravel(), cluster[ends[::-1]].ravel()
    biases = np.bincount(cluster[is_free], (model.biases * state)[is_free], count).astype(float)
    biases += np.bincount(rows[columns < 0], weights[columns < 0], count)
    inner = (rows >= 0) & (columns >= 0)
    matrix = coo_array((weights[inner], (rows[inner], columns[inner])), (count, count)).tocsr()
    matrix.eliminate_zeros()
    return matrix, biases
