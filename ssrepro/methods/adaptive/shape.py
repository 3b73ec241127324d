"""A normal distribution that learns its size and shape from ranked samples, by the rules of CMA-ES.

The rules are those of Hansen's tutorial (arXiv:1604.00772), with negative weights, a Cholesky
factor for the square root, and the learning rates of Akimoto and Hansen (arXiv:1905.05885).
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Array, Number
from ssrepro.kernels.flow import loop, total
from ssrepro.kernels.maths import exp, larger, log, of_each, smaller
from ssrepro.kernels.memory import Variable
from ssrepro.kernels.values import sqrt, where

# With more variables than this it learns only a scale for each, so that its cost stays linear.
MOST_COUPLED = 40


class Rates(NamedTuple):
    weights: Array  # By rank. The positive ones sum to 1.
    mass: Number  # The number of samples that the positive weights are worth.
    size: Number
    path: Number
    rank_one: Number
    rank_mu: Number


class Shape(NamedTuple):
    mean: Array
    sigma: Array  # One number: the step size.
    # Lower triangles, stored from the diagonal leftwards: [i, k] is row i, column i - k.
    covariance: Array
    root: Array
    size_path: Array
    shape_path: Array


class Samples(NamedTuple):
    z: Array  # [dimension, sample], standard normal.
    y: Array  # The same as steps of the shape.
    order: Array  # From the cheapest.
    weights: Array  # In the covariance, by sample.


def _band(d: int) -> int:
    return d if d <= MOST_COUPLED else 1


def new_shape(mean: list[float], sigma: float) -> Shape:
    d = len(mean)
    covariance = np.zeros((d, _band(d)))
    covariance[:, 0] = 1
    return Shape(np.array(mean), np.array([sigma]), covariance, covariance.copy(), np.zeros(d), np.zeros(d))


def new_samples(d: int, count: int) -> Samples:
    return Samples(np.empty((d, count)), np.empty((d, count)), np.empty(count, np.int64), np.empty(count))


@functools.lru_cache(maxsize=64)
def learning_rates(d: int, samples: int) -> Rates:
    weights = of_each(log, (samples + 1) / 2 / np.arange(1, samples + 1))
    positive = weights[weights > 0]
    gains = _ordered_sum(positive)
    losses = -_ordered_sum(weights[weights <= 0])
    mass = gains * gains / _ordered_sum(positive * positive)
    root = math.sqrt(math.sqrt(d + 1))
    rank_one = 1 / ((_band(d) + 3) * (root * root * root) + mass / 2)
    rank_mu = min((mass + 1 / mass - 2 + samples / (2 * samples + 10)) * rank_one, 1 - rank_one)
    # The second limit keeps the covariance positive.
    negative = min(1 + rank_one / rank_mu, (1 - rank_one - rank_mu) / (d * rank_mu))
    weights *= np.where(weights > 0, 1 / gains, negative / losses)
    return Rates(
        weights, mass, (mass + 2) / (d + mass + 5), math.sqrt(mass * rank_one) / 2, rank_one, rank_mu
    )


def _ordered_sum(numbers: Array) -> float:
    """From first to last, so that its bits are the same everywhere."""
    return float(np.cumsum(numbers)[-1])


def stretch(shape: Shape, samples: Samples) -> None:
    """Make `y` from `z`."""
    d, count = samples.z.shape
    for i in loop(d):
        reach = smaller(i + 1, shape.root.shape[1])
        for sample in loop(count):
            samples.y[i, sample] = total(shape.root[i, k] * samples.z[i - k, sample] for k in loop(reach))


def learn(shape: Shape, rates: Rates, samples: Samples) -> None:
    """Move towards the better samples, and change the step size."""
    z, y, order, _ = samples
    d, count = z.shape
    for i in loop(d):
        mean_z = total(rates.weights[rank] * z[i, order[rank]] for rank in loop(count // 2))
        mean_y = total(rates.weights[rank] * y[i, order[rank]] for rank in loop(count // 2))
        shape.mean[i] += shape.sigma[0] * mean_y
        shape.size_path[i] = _fade(shape.size_path[i], mean_z, rates.size, rates.mass)
        shape.shape_path[i] = _fade(shape.shape_path[i], mean_y, rates.path, rates.mass)
    _reshape(shape, rates, samples)
    _factorise(shape.covariance, shape.root)
    # A path longer than a random walk's says that the steps are too short.
    length = total(shape.size_path[i] ** 2 for i in loop(d))
    excess = sqrt(length / d) / (1 - 1 / (4 * d) + 1 / (21 * d * d)) - 1
    damping = 1 + rates.size + 2 * larger(sqrt((rates.mass - 1) / (d + 1)) - 1, 0)
    shape.sigma[0] *= exp(smaller(rates.size / damping * excess, 1))


def _fade(path: Number, step: Number, rate: Number, mass: Number) -> Number:
    return (1 - rate) * path + sqrt(rate * (2 - rate) * mass) * step


def _reshape(shape: Shape, rates: Rates, samples: Samples) -> None:
    z, y, order, weights = samples
    d, count = z.shape
    kept = Variable(1 - rates.rank_one)
    for rank in loop(count):
        sample = order[rank]
        length = total((z[i, sample] ** 2 for i in loop(d)), start=1e-300)
        weight = rates.rank_mu * rates.weights[rank]
        weights[sample] = where(weight > 0, weight, weight * d / length)
        kept.value -= weight
    path = shape.shape_path
    for i in loop(d):
        for k in loop(smaller(i + 1, shape.covariance.shape[1])):
            faded = kept.value * shape.covariance[i, k] + rates.rank_one * path[i] * path[i - k]
            news = (weights[sample] * y[i, sample] * y[i - k, sample] for sample in loop(count))
            shape.covariance[i, k] = total(news, start=faded)


def _factorise(covariance: Array, root: Array) -> None:
    d, band = covariance.shape
    for i in loop(d):
        reach = smaller(i + 1, band)
        for column in loop(reach):
            k = reach - 1 - column
            known = (-root[i, further] * root[i - k, further - k] for further in loop(reach, start=k + 1))
            rest = total(known, start=covariance[i, k])
            root[i, k] = where(k > 0, rest / root[i - k, 0], sqrt(larger(rest, 1e-15 * covariance[i, 0])))
