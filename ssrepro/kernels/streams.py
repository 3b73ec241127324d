"""Random numbers: one SFC64 generator for each lane, so that lanes never share a stream."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator

import numpy as np

from ssrepro.kernels.arrays import Array, Ints, Number, Words, aligned
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import VECTOR, across, loop
from ssrepro.kernels.memory import Variable
from ssrepro.kernels.values import bits, from_bits

WORDS = 4


def key_from(identity: str) -> Words:
    return np.frombuffer(hashlib.sha256(identity.encode()).digest(), "<u8").astype(np.uint64)


def new_streams(key: Words, runs: Ints, samplers: range) -> Words:
    """Generator states `[word, lane]`, where lane = sampler * len(runs) + run."""
    streams = aligned(WORDS, len(samplers) * len(runs), dtype=np.uint64)
    _seed(streams, key, runs, samplers.start, len(samplers))
    return streams


@Kernel
def _seed(streams: Array, key: Array, runs: Array, first_sampler: Number, samplers: Number) -> None:
    for sampler in loop(samplers):
        for run in loop(runs.shape[0]):
            lane = sampler * runs.shape[0] + run
            streams[0, lane] = key[0]
            streams[1, lane] = key[1] + runs[run] * 0x9E3779B97F4A7C15
            streams[2, lane] = key[2] + (first_sampler + sampler) * 0xD1B54A32D192ED03
            streams[3, lane] = 1
    lanes = streams.shape[1]
    _stir(streams, across(lanes - lanes % VECTOR, VECTOR))
    _stir(streams, loop(lanes, start=lanes - lanes % VECTOR))


def _stir(streams: Array, lanes: Iterator[Number]) -> None:
    for some in lanes:
        with generator(streams, some) as next_number:
            for _ in loop(20):  # Enough rounds for neighbouring seeds to lose all likeness.
                next_number()


@contextlib.contextmanager
def generator(streams: Array, lanes: Number) -> Iterator[Callable[[], Number]]:
    """Gives the lanes' next numbers in [0, 1): those that NumPy's SFC64 gives from the same states."""
    state = [Variable(streams[index, lanes]) for index in range(WORDS)]

    def next_number() -> Number:
        a, b, c, counter = (each.value for each in state)
        word = a + b + counter
        state[0].value = b ^ (b >> 11)
        state[1].value = c + (c << 3)
        state[2].value = ((c << 24) | (c >> 40)) + word
        state[3].value = counter + 1
        return _fraction(word)

    yield next_number
    for index, each in enumerate(state):
        streams[index, lanes] = each.value


def _fraction(word: Number) -> Number:
    """Its top 53 bits over 2 to the 53. AVX2 cannot convert integers, so each half is set into a float."""
    if word.width == 1:
        return (word >> 11) * 2.0**-53
    high = from_bits((word >> 32) | bits(2.0**20))
    low = from_bits((word & 0xFFFFF800) | bits(2.0**-12))
    return high - (2.0**20 + 2.0**-12) + low


def uniform(streams: Array, lanes: Number) -> Number:
    with generator(streams, lanes) as next_number:
        return next_number()


@Kernel
def draw(streams: Array, out: Array, width: int = 1) -> None:
    """Fill `out[row, lane]` with uniform numbers, each lane from its own stream."""
    for lanes in across(out.shape[1], width):
        with generator(streams, lanes) as next_number:
            for row in loop(out.shape[0]):
                out[row, lanes] = next_number()
