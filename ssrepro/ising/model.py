"""A model's weights as the narrowest integers that resolve them, and the sizes of its energy changes."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, triu

from ssrepro.ising.kernel import Couplings, Rule
from ssrepro.ising.reads import Reads
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError, warn

TRIAL_READS, TRIAL_SWEEPS = 8, 10
ROUNDING = 1e-14  # Beside the weights on a spin, a change this small is lost in float64.
MARGIN = 16  # The smallest energy change must be this many times the rounding error of 32 bits.
BLUR = 1e-3  # At a beta that the user gives, that error may be at most this share of T.
RESIDUE = 1e-6  # A lost weight below this may be what rounding left of a 0, so it is not refused.


@dataclass
class Model:
    """`gaps`, `barriers` and `unit` are multiples of 2^`exponent`, so that no sum of weights overflows."""

    couplings: Couplings
    unit: float  # Of the integer weights.
    exponent: int
    gaps: Floats  # What it costs to flip a spin in a local minimum, where that is not 0.
    barriers: Floats  # The same, but at most what its couplings alone could cost.
    matrix: Any  # The couplings before they were rounded. It is sparse and symmetric.

    # What follows is in the unit of the integer weights, and takes states of +1 and −1.
    @functools.cached_property
    def weights(self) -> Any:
        whole = np.rint(self.matrix.data / self.unit)
        return csr_array((whole, self.matrix.indices, self.matrix.indptr), self.matrix.shape)

    @functools.cached_property
    def edges(self) -> Any:
        """Each coupling once."""
        return triu(self.weights, format="coo")

    @functools.cached_property
    def biases(self) -> Floats:
        return np.asarray(self.couplings.biases, float)

    def rises(self, state: np.ndarray) -> Floats:
        """Return ΔE/2 for a flip of each spin."""
        return -state * (self.weights @ state + self.biases)

    def energy(self, state: np.ndarray) -> float:
        return float(np.sum(state * (self.weights @ state / 2 + self.biases)))


def read_model(bqm: Any, labels: list[Any], largest_beta: float = 0.0) -> Model:
    linear, (rows, columns, quadratic), _ = bqm.to_numpy_vectors(labels)
    sizes: Floats = np.abs(np.concatenate([linear, quadratic]))
    if not (np.isfinite(sizes).all() and math.isfinite(bqm.offset)):
        raise InputError(f"the model's weights must be finite, but {_first_not_finite(bqm)}.")
    n, exponent = len(labels), math.frexp(sizes.max(initial=0))[1]
    biases, quadratic = np.ldexp(linear, -exponent), np.ldexp(quadratic, -exponent)
    places = np.concatenate([rows, columns]), np.concatenate([columns, rows])
    matrix = coo_array((np.tile(quadratic, 2), places), (n, n)).tocsr()
    matrix.eliminate_zeros()
    if bqm.vartype.name == "BINARY":  # Substitute x = (s + 1) / 2.
        matrix.data /= 4
        biases = biases / 2 + matrix.sum(axis=1)
    coupled = abs(matrix).sum(axis=1)
    strengths = coupled + abs(biases)
    largest = strengths.max(initial=0.5)
    _check_range(sizes, math.ldexp(ROUNDING * largest, exponent))

    unit = math.ldexp(1, math.frexp(largest)[1] - 62)
    unit *= _common_factor(np.concatenate([matrix.data, biases]) / unit)
    couplings = in_integers(matrix, biases, unit, largest)
    gaps = _gaps(couplings, matrix, biases)
    is_real = gaps > ROUNDING * strengths
    coarse = math.ldexp(1, math.frexp(largest)[1] - 30)
    error = coarse * math.sqrt(np.diff(matrix.indptr).max(initial=0) + 1)
    is_sharp = largest_beta * math.ldexp(error, exponent) < BLUR
    if unit < coarse and is_sharp and gaps[is_real].min(initial=math.inf) > MARGIN * error:
        unit, couplings = coarse, in_integers(matrix, biases, coarse, largest)
    return Model(couplings, unit, exponent, gaps[is_real], np.minimum(gaps, 2 * coupled)[is_real], matrix)


def _common_factor(weights: Floats) -> int:
    """Weights that are small multiples of one number fit in 8 or 16 bits. A few show if they are not."""
    whole = np.rint(weights).astype(np.int64)
    if 0 < np.gcd.reduce(whole[:100], initial=0) < 2**30:
        return 1
    return max(int(np.gcd.reduce(whole, initial=0)), 1)


def in_integers(matrix: Any, biases: Floats, unit: float, largest: float) -> Couplings:
    dtype = np.min_scalar_type(-round(largest / unit) - 2)  # Tabu search reserves the largest number.
    weights, own = (np.rint(each / unit).astype(np.int64) for each in (matrix.data, biases))
    starts = matrix.indptr.astype(np.int64)
    all_up = own + np.diff(np.concatenate([[0], np.cumsum(weights)])[starts])
    return Couplings(starts, matrix.indices, *(each.astype(dtype) for each in (-2 * weights, all_up, own)))  # type: ignore[arg-type]


def _gaps(couplings: Couplings, matrix: Any, biases: Floats) -> Floats:
    """Measure the cost of each flip, as [read, spin], after a few descents from a fixed seed."""
    reads = Reads(couplings, TRIAL_READS, np.random.SeedSequence(0), np.empty((0, len(biases))), Rule())
    reads.sweep(np.full(TRIAL_SWEEPS, np.inf))
    spins = reads.spins()
    return 2 * abs((matrix @ spins.T.astype(float)).T + biases)


def _check_range(sizes: Floats, resolved: float) -> None:
    if lost := sizes[sizes < resolved].max(initial=0):
        message = f"weights of {lost:.3g} and {sizes.max():.3g} are further apart than 64 bits resolve."
        if lost > RESIDUE:
            raise InputError(f"{message} Lower the largest, or remove the smallest.")
        warn(f"The {message} The smallest are taken for rounding errors, which the search may ignore.")


def _first_not_finite(bqm: Any) -> str:
    terms = itertools.chain(bqm.linear.items(), bqm.quadratic.items())
    found = (f"that of {key!r:.80} is {bias}" for key, bias in terms if not math.isfinite(bias))
    return next(found, f"the offset is {bqm.offset}")
