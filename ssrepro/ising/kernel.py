"""The Metropolis sweep. All lanes visit the same spin at once, so a sparse model needs no gather or branch.

A spin is a mask: 0 for +1, and all bits set for −1. The weights are integers, so a field is an exact sum of
masked weights, in any order and on any CPU. Each read has its own generator, so the width changes no result.
"""

import math
from typing import NamedTuple

from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import lanes_where, loop, vector_loop
from ssrepro.kernels.maths import minimum, polynomial
from ssrepro.kernels.memory import Array1D, Array2D, Lanes, Variable
from ssrepro.kernels.simd import Width
from ssrepro.kernels.values import Integer, Value, bits, fma, from_bits, to_single, where

STATE_WORDS = 4
ROW_WIDTH = 32
# Within 1e-4, this is ln m − (m − 1) ln 2 for a mantissa m between 1 and 2. The highest power comes first.
LOG_CORRECTION = (-0.05437093, 0.43393244, -1.44059216, 2.09968934, -1.03857926)
# Metropolis' rule almost always takes a flip that hardly changes the energy, so sweeps in a fixed order would
# cycle. A cap of 0.97 exp(−ΔE / 2T) on its chance keeps detailed balance, and binds only if |ΔE| < 0.061 T.
TIE = math.log(0.97)


class Rule(NamedTuple):
    """How a sweep chooses and accepts its flips. The kernel is compiled for each rule."""

    is_gibbs: bool = False
    is_random_order: bool = False  # Each read then visits its own sites, so a block has one lane.


class Couplings(NamedTuple):
    """A sparse matrix by rows. The last three have one type of integer, in which sums may wrap around."""

    starts: Array1D
    neighbours: Array1D
    steps: Array1D  # −2 J: what the field gains if the neighbour is −1.
    all_up: Array1D  # The field if every neighbour is +1.
    biases: Array1D  # h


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


def _times(spin: Value, number: Value) -> Value:
    return (number ^ spin) - spin


def _sweep(
    c: Couplings,
    spins: Array2D,
    streams: Array2D,
    betas: Array1D,
    cache: Cache | None,
    lanes: Width,
    rule: Rule,
) -> None:
    """One sweep for each of `betas`, which are 2/T in the weights' unit. A row of `spins` is a block."""
    width, sites = lanes.lanes, c.all_up.shape[0]
    for block in loop(spins.shape[0]):
        own = spins[block]
        state = [Variable(streams[block, Lanes(word * width, width)]) for word in range(STATE_WORDS)]
        if cache:
            _fill(cache, c, own, width)
        for sweep in loop(betas.shape[0]):
            beta = betas[sweep]
            for turn in loop(sites):
                site = (_next_word(state) & 0x7FFFFFFF) % sites if rule.is_random_order else turn
                _try_to_flip(c, own, site, beta, _next_word(state), cache, rule)
        for word, each in enumerate(state):
            streams[block, Lanes(word * width, width)] = each.value


def _try_to_flip(
    c: Couplings, spins: Array1D, site: Integer, beta: Value, word: Value, cache: Cache | None, rule: Rule
) -> None:
    width, log_u = word.width, _log_of_uniform(word)
    spin = spins[Lanes(site * width, width)]
    field = _cached_field(cache, site, width) if cache else _field(c, spins, site, width)
    exponent = beta * _times(spin, field)  # −ΔE / T
    if rule.is_gibbs:  # The word with its top bit changed gives 1 − u.
        flips = log_u - _log_of_uniform(word ^ -(2**31)) < exponent
    else:
        flips = log_u < minimum(exponent, fma(exponent, 0.5, TIE))
    if cache:
        for lane in lanes_where(flips):
            _flip(cache, site, lane, spins[site * width + lane])
    spins[Lanes(site * width, width)] = where(flips, ~spin, spin)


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
        cache.fields[lane, sites] += _times(old_spin, cache.steps[site, sites])


def _next_word(state: list[Variable]) -> Value:
    """SFC32."""
    a, b, c, counter = (each.value for each in state)
    word = a + b + counter
    state[0].value = b ^ (b >> 9)
    state[1].value = c + (c << 3)
    state[2].value = ((c << 21) | (c >> 11)) + word
    state[3].value = counter + 1
    return word


def _log_of_uniform(word: Value) -> Value:
    """The bits of a float are a piecewise linear logarithm, which a polynomial corrects."""
    raw = bits(to_single(word)) & 0x7FFFFFFF  # 2^31 times a uniform number
    mantissa = from_bits((raw & 0x7FFFFF) | 0x3F800000)
    *higher, constant = LOG_CORRECTION
    correction = polynomial(mantissa, (*higher, constant - (127 + 31) * math.log(2)))
    return fma(to_single(raw), math.log(2) / 2**23, correction)


def _energies(c: Couplings, spins: Array2D, energies: Array2D, lanes: Width) -> None:
    width = lanes.lanes
    for block in loop(spins.shape[0]):
        total = Variable(0.0, like=spins[block, Lanes(0, width)])
        for site in loop(c.all_up.shape[0]):
            spin = spins[block, Lanes(site * width, width)]
            total.value += _times(spin, _field(c, spins[block], site, width))
            total.value += _times(spin, c.biases[site])
        energies[block, Lanes(0, width)] = total.value / 2


sweep = Kernel(_sweep, releases_the_gil=True)
energies = Kernel(_energies, releases_the_gil=True)
