"""Random numbers of several kinds, from a run's one stream."""

import math

from ssrepro.kernels.arrays import Array, Number
from ssrepro.kernels.maths import cos, exp, log
from ssrepro.kernels.streams import uniform
from ssrepro.kernels.values import sqrt, truncated


def chance(stream: Array) -> Number:
    return uniform(stream, 0)


def pick(stream: Array, count: Number) -> Number:
    return truncated(chance(stream) * count)


def normal(stream: Array) -> Number:
    return sqrt(-2 * log(1 - chance(stream))) * cos(2 * math.pi * chance(stream))


def log_uniform(u: Number, low: float, high: float) -> Number:
    return low * exp(u * log(high / low))
