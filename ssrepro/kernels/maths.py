"""exp, log and cos that work on vectors and give the same bits everywhere, which libm's do not.

They are polynomials in explicit fused multiply-adds. A CPU without that instruction emulates it,
slowly but exactly.
"""

import math
from collections.abc import Callable

import numpy as np

from ssrepro.kernels.arrays import Array, Floats, Number
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import loop, when
from ssrepro.kernels.memory import Variable
from ssrepro.kernels.values import anywhere, bits, fma, from_bits, where

LN2_HIGH = 0.6931471803691238
LN2_LOW = 1.9082149292705877e-10
LOG2_E = 1.4426950408889634
# Adding this rounds a small number to an integer, and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52
FRACTION = 2**52 - 1  # The bits of a float that follow its exponent.
BIAS = 1023  # What is added to its exponent.

# Taylor coefficients, highest power first.
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
SIN_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(9, -1, -1))
ATANH_SERIES = tuple(1 / (2 * n + 1) for n in range(9, -1, -1))

# Between 1 and 2, ln m - (m - 1) ln 2 is nearly this cubic.
BULGE = (0.105844, -0.711727, 1.394031, -0.787576)
ROUGH_ERROR = 1e-3


def _polynomial(x: Number, coefficients: tuple[float, ...]) -> Number:
    total: Number = coefficients[0]
    for coefficient in coefficients[1:]:
        total = fma(total, x, coefficient)
    return total


def smaller(a: Number, b: Number) -> Number:
    """`b` if either is NaN."""
    return where(a < b, a, b)


def larger(a: Number, b: Number) -> Number:
    """`b` if either is NaN."""
    return where(a > b, a, b)


def clamp(x: Number, low: Number, high: Number) -> Number:
    """NaN becomes `low`."""
    return smaller(larger(x, low), high)


def exp(x: Number) -> Number:
    """e to the x, with x clamped to ±700."""
    x = clamp(x, -700.0, 700.0)
    rounded = fma(x, LOG2_E, ROUNDER)
    twos = rounded - ROUNDER
    rest = fma(twos, -LN2_LOW, fma(twos, -LN2_HIGH, x))
    return from_bits(bits(_polynomial(rest, EXP_SERIES)) + (bits(rounded) << 52))


def log(x: Number) -> Number:
    """The natural logarithm of a positive, normal number."""
    twos = ((bits(x) - bits(math.sqrt(0.5)) + (BIAS << 52)) >> 52) - BIAS
    rest = from_bits(bits(x) - (twos << 52))
    ratio = (rest - 1) / (rest + 1)
    series = 2 * ratio * _polynomial(ratio * ratio, ATANH_SERIES)
    return fma(twos, LN2_HIGH, fma(twos, LN2_LOW, series))


def rough_log(x: Number) -> Number:
    """Within ROUGH_ERROR of `log`. A float's bits, read as a number, are nearly its logarithm to base 2."""
    nearly = from_bits((bits(x) >> 12) | bits(4096.0))  # 4096 + BIAS + the exponent + the fraction
    between_1_and_2 = from_bits((bits(x) & FRACTION) | bits(1.0))
    *higher, constant = BULGE
    bulge = _polynomial(between_1_and_2, (*higher, constant - (4096 + BIAS) * math.log(2)))
    return fma(nearly, math.log(2), bulge)


def is_below_exp(u: Number, x: Number) -> Number:
    """Exactly `u < exp(x)`, for a uniform number u. A rough logarithm decides all but the close calls."""
    margin = Variable(larger(x, -700.0) - rough_log(u))  # As `exp` clamps. The rough log of 0 is lower still.
    with when(anywhere(abs(margin.value) < ROUGH_ERROR), rarely=True):
        margin.value = where(u < exp(x), 1.0, -1.0)
    return margin.value > 0


def sin_pi(x: Number) -> Number:
    """sin(πx), for |x| below 2 to the 51."""
    rounded = x + ROUNDER
    angle = (x - (rounded - ROUNDER)) * math.pi
    sine = angle * _polynomial(angle * angle, SIN_SERIES)
    return from_bits(bits(sine) ^ (bits(rounded) << 63))


def cos(x: Number) -> Number:
    return sin_pi(fma(x, 1 / math.pi, 0.5))


def of_each(function: Callable[[Number], Number], x: Floats) -> Floats:
    """One of these functions, called from Python."""
    results = np.array(x, float)
    _apply(function, results)
    return results


@Kernel
def _apply(function: Callable[[Number], Number], x: Array) -> None:
    for i in loop(x.shape[0]):
        x[i] = function(x[i])
