"""Three machine instructions that numba does not offer, and their exact equals in Python."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numba import float64, int64
from numba.extending import intrinsic

from ssrepro.kernels.jit import COMPILING


def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    return float64(float64, float64, float64), lambda _, builder, __, values: builder.fma(*values)


def _bits(_: Any, value: Any) -> Any:
    return int64(float64), _reinterpret


def _from_bits(_: Any, value: Any) -> Any:
    return float64(int64), _reinterpret


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


def _python_fma(a: float, b: float, c: float) -> float:
    rounded_twice = np.float64(a) * b + c
    if not math.isfinite(rounded_twice):
        return rounded_twice
    return np.float64(Fraction(float(a)) * Fraction(float(b)) + Fraction(float(c)))


def _python_bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


def _python_from_bits(value: int) -> Any:
    return np.int64(value).view(np.float64)


fma = intrinsic(_fma) if COMPILING else _python_fma  # a * b + c, rounded once.
bits = intrinsic(_bits) if COMPILING else _python_bits
from_bits = intrinsic(_from_bits) if COMPILING else _python_from_bits
