"""The Metropolis sweep. All lanes visit the same spin at once, so a sparse model needs no gather or branch.

A spin is a mask: 0 for +1, and all bits set for −1. The weights are integers, so a field is an exact sum of
masked weights, in any order and on any CPU. The width of a block changes no result.
"""

from typing import NamedTuple

import numpy as np

from ssrepro.ising.thresholds import POOL_BITS, Scales
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import lanes_where, loop, vector_loop
from ssrepro.kernels.maths import clamp
from ssrepro.kernels.memory import Array1D, Array2D, Lanes, Variable
from ssrepro.kernels.simd import Width
from ssrepro.kernels.values import Integer, Value, resized, signed_shift, to_single, where

ROW_WIDTH = 32


class Rule(NamedTuple):
    """How a sweep chooses and accepts its flips."""

    is_gibbs: bool = False
    is_random_order: bool = False  # Each read then visits its own sites, so a block has one lane.


class Couplings(NamedTuple):
    """A sparse matrix by rows. The last three have one type of integer, in which sums may wrap around."""

    starts: Array1D
    neighbours: Array1D
    steps: Array1D  # −2 J: what the field gains if the neighbour is −1.
    all_up: Array1D  # The field if every neighbour is +1.
    biases: Array1D  # h

    @property
    def itemsize(self) -> int:
        """The bytes of that type."""
        return np.asarray(self.steps).itemsize


class Cache(NamedTuple):
    """For a dense model it is quicker to keep the fields, and to update a read's own when it flips a spin."""

    steps: Array2D  # As in `Couplings`, but dense. A row is padded to a multiple of ROW_WIDTH.
    fields: Array2D  # [lane, site]
    column: Array1D  # Room for one site's fields.


def _field(c: Couplings, spins: Array1D, site: Integer, width: int) -> Value:
    field = Variable(c.all_up[site], like=spins[Lanes(0, width)])
    for k in loop(c.starts[site + 1], start=c.starts[site]):
        field.value += c.steps[k] & spins[Lanes(c.neighbours[k] * width, width)]
    return field.value


def times(spin: Value, number: Value) -> Value:
    return (number ^ spin) - spin


def _sweep(
    c: Couplings,
    spins: Array2D,
    streams: Array2D,
    pool: Array1D,
    scales: Scales,
    cache: Cache | None,
    lanes: Width,
    is_random_order: bool,
) -> None:
    """Make one sweep for each of `scales`. A row of `spins` is a block.

    A row of `streams` has the generator of the block's group, and the block's place in that group.
    """
    width, sites = lanes.lanes, c.all_up.shape[0]
    for block in loop(spins.shape[0]):
        own, state, place = spins[block], Variable(streams[block, 0]), streams[block, 1]
        if cache:
            _fill(cache, c, own, width)
        for sweep in loop(scales.factors.shape[0]):
            factor, shift = scales.factors[sweep], scales.shifts[sweep] if scales.shifts else None
            for turn in loop(sites):
                site = random_bits(state, 32) % sites if is_random_order else turn
                g = pool[Lanes(random_bits(state, POOL_BITS) + place, width)]
                spin = own[Lanes(site * width, width)]
                field = _cached_field(cache, site, width) if cache else _field(c, own, site, width)
                flips = _is_accepted(times(~spin, field), g, factor, shift)
                if cache:
                    for lane in lanes_where(flips):
                        _flip(cache, site, lane, own[site * width + lane])
                own[Lanes(site * width, width)] = where(flips, ~spin, spin)
        streams[block, 0] = state.value


def _is_accepted(half_rise: Value, g: Value, factor: Value, shift: Value | None) -> Value:
    """Make the Metropolis test, or Gibbs', as the pool has it."""
    if shift is None:
        return to_single(half_rise) <= to_single(g) * factor
    # LLVM makes one instruction of the high half of this product, and one of the narrowing to 8 bits.
    limit = signed_shift(resized(resized(g, 32) * factor >> 16, 16), shift)
    return half_rise <= (resized(clamp(limit, -128, 127), 8) if half_rise.dtype.width == 8 else limit)


def random_bits(state: Variable, count: int) -> Value:
    """Return the top bits of a linear congruential generator, with the constants of Knuth's MMIX."""
    state.value = state.value * 6364136223846793005 + 1442695040888963407
    return state.value >> 64 - count


def _fill(cache: Cache, c: Couplings, spins: Array1D, width: int) -> None:
    for site in loop(c.all_up.shape[0]):
        cache.column[Lanes(0, width)] = _field(c, spins, site, width)
        for lane in loop(width):
            cache.fields[lane, site] = cache.column[lane]


def _cached_field(cache: Cache, site: Integer, width: int) -> Value:
    for lane in range(width):
        cache.column[lane] = cache.fields[lane, site]
    return cache.column[Lanes(0, width)]


def _flip(cache: Cache, site: Integer, lane: Integer, old_spin: Value) -> None:
    for sites in vector_loop(cache.steps.shape[1], ROW_WIDTH):
        cache.fields[lane, sites] += times(old_spin, cache.steps[site, sites])


def _energies(c: Couplings, spins: Array2D, energies: Array2D, lanes: Width) -> None:
    """Add twice each read's energy to `energies`, whose type must hold that."""
    width = lanes.lanes
    for block in loop(spins.shape[0]):
        total = Variable(energies[block, Lanes(0, width)])
        for site in loop(c.all_up.shape[0]):
            spin = spins[block, Lanes(site * width, width)]
            total.value += times(spin, _field(c, spins[block], site, width))
            total.value += times(spin, c.biases[site])
        energies[block, Lanes(0, width)] = total.value


sweep = Kernel(_sweep, releases_the_gil=True)
energies = Kernel(_energies, releases_the_gil=True)
