"""Values may span many orders of magnitude, so the model fits the transform of them that is most likely."""

import functools
from collections.abc import Callable

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.methods.surrogate.local_model import LocalModel

# Box-Cox transforms of the cost above the lowest: nearly the logarithm, the root, and the square for a cone.
POWERS = (0.01, 0.5, 2)
SHIFTS = 8
PENALTY = 2  # The log-likelihood by which a transform must beat the values as they are.


def of_costs(f: Floats, model: LocalModel) -> Callable[[Floats], Floats]:
    """`f` has the costs at the model's points, and last the centre's, which the transform takes to 0."""
    lowest, span = f.min(), np.ptp(f) or 1
    above = (f - lowest) / span
    positive = np.sort(np.append(above[above > 1e-30], 1))
    grid = (0.3 * positive[len(positive) // 10]) ** np.linspace(0, 1, SHIFTS)
    shifts = np.concatenate([[1], *[grid] * len(POWERS)])
    powers = np.concatenate([[1], np.repeat(POWERS, SHIFTS)])
    logs = np.log1p(above[:, np.newaxis] / shifts)
    y = np.expm1(powers * logs) * shifts / powers
    best = _most_likely(y[:-1] - y[-1], (powers - 1) * logs[:-1], model)
    return functools.partial(_box_cox, lowest, span, shifts[best], powers[best], y[-1, best])


def _box_cox(lowest: float, span: float, shift: float, power: float, at_centre: float, f: Floats) -> Floats:
    ratio = np.maximum((f - lowest) / span / shift, -0.999)
    return np.expm1(power * np.log1p(ratio)) * shift / power - at_centre


def of_constraint(g: Floats, model: LocalModel) -> Floats:
    """`g` is laid out as `f` is. The transform is asinh, which keeps the sign."""
    g = g / (abs(g).max() or 1)
    scales = np.array([1e6, 1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6])  # The first changes nothing.
    ratios = g[:, np.newaxis] / scales
    y = np.arcsinh(ratios) * scales
    return y[:, _most_likely(y[:-1] - y[-1], -np.log1p(ratios[:-1] ** 2) / 2, model)]


def _most_likely(changes: Floats, log_slopes: Floats, model: LocalModel) -> int:
    misfit = len(changes) * np.log(model.variance(changes)) / 2 - log_slopes.sum(axis=0)
    misfit[0] -= PENALTY
    return int(np.argmin(misfit))
