"""exp, log and cos that vectorise and give the same bits everywhere, which libm's do not.

They are polynomials in explicit fused multiply-adds. A CPU without that instruction emulates it,
slowly but exactly.
"""

import math

import numpy as np

from ssrepro.kernels.instructions import bits, fma, from_bits
from ssrepro.kernels.jit import inline

LN2_HIGH = 0.6931471803691238
LN2_LOW = 1.9082149292705877e-10
LOG2_E = 1.4426950408889634
# Adding this rounds a small number to an integer, and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52

# Taylor coefficients, highest power first.
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
SIN_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(9, -1, -1))
ATANH_SERIES = tuple(1 / (2 * n + 1) for n in range(9, -1, -1))


@inline
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0]
    for index in range(1, len(coefficients)):
        total = fma(total, x, coefficients[index])
    return total


@inline
def clamp(x: float, low: float, high: float) -> float:
    """NaN becomes `low`."""
    x = x if x > low else low
    return x if x < high else high


@inline
def exp(x: float) -> float:
    """e to the x, with x clamped to ±700."""
    x = clamp(x, -700.0, 700.0)
    rounded = fma(x, LOG2_E, ROUNDER)
    twos = rounded - ROUNDER
    rest = fma(twos, -LN2_LOW, fma(twos, -LN2_HIGH, x))
    return from_bits(bits(_polynomial(rest, EXP_SERIES)) + (bits(rounded) << 52))


@inline
def log(x: float) -> float:
    """The natural logarithm of a positive, normal number."""
    twos = (bits(x) - bits(math.sqrt(0.5))) >> 52
    rest = from_bits(bits(x) - (twos << 52))
    ratio = (rest - 1) / (rest + 1)
    series = 2 * ratio * _polynomial(ratio * ratio, ATANH_SERIES)
    return fma(twos, LN2_HIGH, fma(twos, LN2_LOW, series))


@inline
def sin_pi(x: float) -> float:
    """sin(πx), for |x| below 2 to the 51."""
    rounded = x + ROUNDER
    angle = (x - (rounded - ROUNDER)) * np.pi
    sine = angle * _polynomial(angle * angle, SIN_SERIES)
    return from_bits(bits(sine) ^ (bits(rounded) << 63))


@inline
def cos(x: float) -> float:
    return sin_pi(fma(x, 1 / np.pi, 0.5))
