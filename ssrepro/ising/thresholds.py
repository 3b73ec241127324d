"""The random numbers of the sweeps. A flip is made if ΔE ≤ T g, where g is drawn from a fixed pool.

The pool holds exact quantiles of g in a shuffled order. Each visit to a spin draws one place in it, and the
reads of a group take the numbers that follow that place. That is far quicker than a generator and a logarithm
for each read. The pool must be large and fixed. A small one that is drawn anew for each sweep is as quick,
but ties the reads together.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.memory import Array1D

POOL_BITS = 16
GROUP = 128  # So many reads share a generator, however they are divided among blocks and workers.
FRACTION_BITS = 11  # Of g, which is held in 16 bits.
HOTTEST_IN_16_BITS = 2.0**10  # As T/2.
# Metropolis' rule almost always takes a flip that hardly changes the energy, so sweeps in a fixed order would
# cycle. A cap of 0.97 exp(−ΔE / 2T) on its chance keeps detailed balance, and binds only if |ΔE| < 0.061 T.
TIE = math.log(0.97)


class Scales(NamedTuple):
    """For each sweep, what turns a number of the pool into the largest ΔE/2 that is accepted."""

    factors: Array1D
    shifts: Array1D | None  # With these, the product is one of integers, shifted right by 16 bits and these.


@functools.cache
def pool(is_gibbs: bool) -> np.ndarray:
    """Return the pool. Its first numbers are repeated at its end, for a group that begins near there."""
    u = (np.random.RandomState(0).permutation(2**POOL_BITS) + 0.5) / 2**POOL_BITS
    exponential = -np.log(u)
    g = np.log1p(-u) + exponential if is_gibbs else np.minimum(exponential, 2 * (exponential + TIE))
    return np.resize(np.rint(np.ldexp(g, FRACTION_BITS)).astype(np.int16), 2**POOL_BITS + GROUP)


def scales(betas: Floats, has_small_weights: bool) -> list[Scales]:
    """Return the scales of these sweeps, in pieces. Integers are quicker, where 16 bits hold the product."""
    halves = (0.5 / np.maximum(betas, 1e-30)).astype(np.float32)  # This also hides a CPU's last bits.
    fit = has_small_weights & (halves < HOTTEST_IN_16_BITS)
    ends = np.flatnonzero(fit[1:] != fit[:-1]) + 1
    return [
        _in_integers(some) if fit[first] else Scales(np.ldexp(some, -FRACTION_BITS), None)
        for first, some in zip([0, *ends], np.split(halves, ends), strict=True)
    ]


def _in_integers(halves: np.ndarray) -> Scales:
    mantissas, exponents = np.frexp(halves)
    shifts = np.minimum(FRACTION_BITS - 1 - exponents, 15)  # A longer shift would give the same 0 or −1.
    return Scales(np.ldexp(mantissas, 15).astype(np.int16), shifts.astype(np.int16))
