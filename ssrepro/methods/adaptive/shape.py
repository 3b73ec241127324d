"""A normal distribution that learns its size and shape from ranked samples, by the rules of CMA-ES.

The rules are those of Hansen's tutorial (arXiv:1604.00772), with negative weights, a Cholesky
factor for the square root, and the learning rates of Akimoto and Hansen (arXiv:1905.05885).
"""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints
from ssrepro.kernels.jit import helper
from ssrepro.kernels.maths import exp, log

# With more variables than this it learns only a scale for each, so that its cost stays linear.
MOST_COUPLED = 40


class Rates(NamedTuple):
    weights: Floats  # By rank. The positive ones sum to 1.
    mass: float  # The number of samples that the positive weights are worth.
    size: float
    path: float
    rank_one: float
    rank_mu: float


class Shape(NamedTuple):
    mean: Floats
    # Lower triangles, stored from the diagonal leftwards: [i, k] is row i, column i - k.
    covariance: Floats
    root: Floats
    size_path: Floats
    shape_path: Floats


@helper
def new_shape(d: int) -> Shape:
    covariance = np.zeros((d, d if d <= MOST_COUPLED else 1))
    covariance[:, 0] = 1
    return Shape(np.zeros(d), covariance, covariance.copy(), np.zeros(d), np.zeros(d))


@helper
def learning_rates(shape: Shape, samples: int) -> Rates:
    d, band = shape.covariance.shape
    weights = np.empty(samples)
    gains = 0.0
    squares = 0.0
    losses = 0.0
    for rank in range(samples):
        weights[rank] = weight = log((samples + 1) / 2 / (rank + 1))
        if weight > 0:
            gains += weight
            squares += weight**2
        else:
            losses -= weight
    mass = gains**2 / squares
    rank_one = 1 / ((band + 3) * np.sqrt(np.sqrt(d + 1.0)) ** 3 + mass / 2)
    rank_mu = min((mass + 1 / mass - 2 + samples / (2 * samples + 10)) * rank_one, 1 - rank_one)
    # The second limit keeps the covariance positive.
    negative = min(1 + rank_one / rank_mu, (1 - rank_one - rank_mu) / (d * rank_mu))
    for rank in range(samples):
        weights[rank] *= 1 / gains if weights[rank] > 0 else negative / losses
    return Rates(weights, mass, (mass + 2) / (d + mass + 5), np.sqrt(mass * rank_one) / 2, rank_one, rank_mu)


@helper
def stretch(shape: Shape, z: Floats, y: Floats) -> None:
    """Turn standard normal `z[dimension, sample]` into steps `y` of this shape."""
    y[:] = 0
    for i in range(len(z)):
        for k in range(min(i + 1, shape.root.shape[1])):
            for sample in range(z.shape[1]):
                y[i, sample] += shape.root[i, k] * z[i - k, sample]


@helper
def learn(shape: Shape, rates: Rates, z: Floats, y: Floats, order: Ints, sigma: float) -> float:
    """Move towards the better samples, and return the new step size."""
    d = len(z)
    length = 0.0
    for i in range(d):
        mean_z = mean_y = 0.0
        for rank in range(len(order) // 2):
            mean_z += rates.weights[rank] * z[i, order[rank]]
            mean_y += rates.weights[rank] * y[i, order[rank]]
        shape.mean[i] += sigma * mean_y
        shape.size_path[i] = _fade(shape.size_path[i], mean_z, rates.size, rates.mass)
        shape.shape_path[i] = _fade(shape.shape_path[i], mean_y, rates.path, rates.mass)
        length += shape.size_path[i] ** 2
    _reshape(shape, rates, z, y, order)
    _factorise(shape.covariance, shape.root)
    # A path longer than a random walk's says that the steps are too short.
    excess = np.sqrt(length / d) / (1 - 1 / (4 * d) + 1 / (21 * d * d)) - 1
    damping = 1 + rates.size + 2 * max(0, np.sqrt((rates.mass - 1) / (d + 1)) - 1)
    return sigma * exp(min(1, rates.size / damping * excess))


@helper
def _fade(path: float, step: float, rate: float, mass: float) -> float:
    return (1 - rate) * path + np.sqrt(rate * (2 - rate) * mass) * step


@helper
def _reshape(shape: Shape, rates: Rates, z: Floats, y: Floats, order: Ints) -> None:
    d, band = shape.covariance.shape
    weights = np.empty(len(order))
    kept = 1 - rates.rank_one
    for rank, sample in enumerate(order):
        length = 1e-300
        for i in range(d):
            length += z[i, sample] ** 2
        weight = rates.rank_mu * rates.weights[rank]
        weights[sample] = weight if weight > 0 else weight * d / length
        kept -= weight
    for i in range(d):
        for k in range(min(i + 1, band)):
            total = (
                kept * shape.covariance[i, k] + rates.rank_one * shape.shape_path[i] * shape.shape_path[i - k]
            )
            for sample in range(len(order)):
                total += weights[sample] * y[i, sample] * y[i - k, sample]
            shape.covariance[i, k] = total


@helper
def _factorise(covariance: Floats, root: Floats) -> None:
    d, band = covariance.shape
    for i in range(d):
        reach = min(i + 1, band)
        for k in range(reach - 1, -1, -1):
            rest = covariance[i, k]
            for further in range(k + 1, reach):
                rest -= root[i, further] * root[i - k, further - k]
            root[i, k] = rest / root[i - k, 0] if k else np.sqrt(max(rest, 1e-15 * covariance[i, 0]))
