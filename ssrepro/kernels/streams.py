"""Random numbers: one SFC64 generator for each lane, so that lanes never share a stream."""

import hashlib

import numpy as np
from numba import uint64

from ssrepro.kernels.arrays import Floats, Ints, Words
from ssrepro.kernels.jit import inline, kernel


def key_from(identity: str) -> Words:
    return np.frombuffer(hashlib.sha256(identity.encode()).digest(), "<u8").astype(np.uint64)


def new_streams(key: Words, runs: Ints, samplers: range) -> Words:
    """Generator states `[word, lane]`, where lane = sampler * len(runs) + run."""
    streams = np.empty((4, len(samplers) * len(runs)), np.uint64)
    _seed(streams, key, np.tile(runs, len(samplers)), np.repeat(np.array(samplers), len(runs)))
    return streams


@kernel
def _seed(streams: Words, key: Words, runs: Ints, samplers: Ints) -> None:
    for lane in range(len(runs)):
        streams[0, lane] = key[0]
        streams[1, lane] = key[1] + uint64(runs[lane]) * uint64(0x9E3779B97F4A7C15)
        streams[2, lane] = key[2] + uint64(samplers[lane]) * uint64(0xD1B54A32D192ED03)
        streams[3, lane] = 1
    for _ in range(20):  # Enough rounds for neighbouring seeds to lose all likeness.
        for lane in range(len(runs)):
            uniform(streams, lane)


@inline
def uniform(streams: Words, lane: int) -> float:
    """The lane's next number in [0, 1): the one that NumPy's SFC64 gives from the same state."""
    a, b, c, count = streams[0, lane], streams[1, lane], streams[2, lane], streams[3, lane]
    word = a + b + count
    streams[0, lane] = b ^ (b >> uint64(11))
    streams[1, lane] = c + (c << uint64(3))
    streams[2, lane] = ((c << uint64(24)) | (c >> uint64(40))) + word
    streams[3, lane] = count + uint64(1)
    return np.int64(word >> uint64(11)) * 2.0**-53


@kernel
def draw(streams: Words, out: Floats) -> None:
    """Fill `out[row, lane]` with uniform numbers, each lane from its own stream."""
    for row in range(out.shape[0]):
        for lane in range(out.shape[1]):
            out[row, lane] = uniform(streams, lane)
