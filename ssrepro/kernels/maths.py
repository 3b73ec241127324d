"""exp, log and cos for SIMD vectors. Unlike libm's, their results are bit-identical on every platform.

They are polynomials in explicit fused multiply-adds. A CPU without that instruction emulates it,
slowly but exactly.
"""

import math
from collections.abc import Callable

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import loop, when
from ssrepro.kernels.memory import Array1D, Variable
from ssrepro.kernels.values import Number, Value, any_lane, bits, fma, from_bits, where

LN2_HIGH = 0.6931471803691238
LN2_LOW = 1.9082149292705877e-10
LOG2_E = 1.4426950408889634
# Adding this rounds a small number to an integer, and leaves that integer in the low bits.
ROUNDING_SHIFT = 1.5 * 2.0**52
MANTISSA_MASK = 2**52 - 1
EXPONENT_BIAS = 1023

# Taylor coefficients, highest power first.
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
SIN_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(9, -1, -1))
ATANH_SERIES = tuple(1 / (2 * n + 1) for n in range(9, -1, -1))

# This cubic approximates ln m - (m - 1) ln 2 for a mantissa m between 1 and 2.
LOG_CORRECTION = (0.105844, -0.711727, 1.394031, -0.787576)
APPROXIMATE_LOG_ERROR = 1e-3


def polynomial(x: Number, coefficients: tuple[float, ...]) -> Value:
    """Evaluate a polynomial by Horner's rule. The highest power comes first."""
    total = fma(coefficients[0], x, coefficients[1])
    for coefficient in coefficients[2:]:
        total = fma(total, x, coefficient)
    return total


def minimum(a: Number, b: Number) -> Value:
    """Returns `b` if either is NaN."""
    return where(a < b, a, b)


def maximum(a: Number, b: Number) -> Value:
    """Returns `b` if either is NaN."""
    return where(a > b, a, b)


def clamp(x: Number, low: Number, high: Number) -> Value:
    """NaN becomes `low`."""
    return minimum(maximum(x, low), high)


def exp(x: Number) -> Value:
    """e to the x, with x clamped to ±700."""
    x = clamp(x, -700.0, 700.0)
    rounded = fma(x, LOG2_E, ROUNDING_SHIFT)
    exponent = rounded - ROUNDING_SHIFT
    remainder = fma(exponent, -LN2_LOW, fma(exponent, -LN2_HIGH, x))
    return from_bits(bits(polynomial(remainder, EXP_SERIES)) + (bits(rounded) << 52))


def log(x: Number) -> Value:
    """The natural logarithm of a positive, normal number."""
    exponent = ((bits(x) - bits(math.sqrt(0.5)) + (EXPONENT_BIAS << 52)) >> 52) - EXPONENT_BIAS
    mantissa = from_bits(bits(x) - (exponent << 52))
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 2 * ratio * polynomial(ratio * ratio, ATANH_SERIES)
    return fma(exponent, LN2_HIGH, fma(exponent, LN2_LOW, series))


def approximate_log(x: Number) -> Value:
    """`log`, to within APPROXIMATE_LOG_ERROR. A float's bits are a piecewise linear log to base 2."""
    linear = from_bits((bits(x) >> 12) | bits(4096.0))  # 4096 + the biased exponent + (mantissa - 1)
    mantissa = from_bits((bits(x) & MANTISSA_MASK) | bits(1.0))
    *higher, constant = LOG_CORRECTION
    correction = polynomial(mantissa, (*higher, constant - (4096 + EXPONENT_BIAS) * math.log(2)))
    return fma(linear, math.log(2), correction)


def is_below_exp(u: Number, x: Number) -> Value:
    """Exactly `u < exp(x)`, for a uniform u. `exp` is computed only if comparing logarithms is too close."""
    # x is clamped as in `exp`. The approximate logarithm of u = 0 is below -700.
    margin = Variable(maximum(x, -700.0) - approximate_log(u))
    with when(any_lane(abs(margin.value) < APPROXIMATE_LOG_ERROR), unlikely=True):
        margin.value = where(u < exp(x), 1.0, -1.0)
    return margin.value > 0


def sin_pi(x: Number) -> Value:
    """sin(πx), for |x| below 2 to the 51."""
    rounded = x + ROUNDING_SHIFT
    angle = (x - (rounded - ROUNDING_SHIFT)) * math.pi
    sine = angle * polynomial(angle * angle, SIN_SERIES)
    return from_bits(bits(sine) ^ (bits(rounded) << 63))


def cos(x: Number) -> Value:
    return sin_pi(fma(x, 1 / math.pi, 0.5))


def elementwise(function: Callable[[Value], Value], x: Floats) -> Floats:
    """From Python, apply a kernel's function, such as `exp`, to each element of a 1-D array."""
    results = np.array(x, float)
    _apply(function, results)
    return results


@Kernel
def _apply(function: Callable[[Value], Value], x: Array1D) -> None:
    for i in loop(x.shape[0]):
        x[i] = function(x[i])
