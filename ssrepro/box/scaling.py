"""Map between the user's variables and the box of real numbers in which a method searches.

It uses our own exp and log. The last bit of NumPy's depends on the CPU, and a checkpoint must resume on any.
"""

import numpy as np

from ssrepro.box.space import Space
from ssrepro.kernels import maths
from ssrepro.kernels.arrays import Floats


def _exp(x: Floats) -> Floats:
    return maths.elementwise(maths.exp, x.ravel()).reshape(x.shape)


def _log(x: Floats) -> Floats:
    return maths.elementwise(maths.log, np.maximum(x, np.finfo(float).tiny).ravel()).reshape(x.shape)


def _sinh(x: Floats) -> Floats:
    power = _exp(abs(x))
    return np.sign(x) * (power - 1 / power) / 2


def _asinh(x: Floats) -> Floats:
    size = np.minimum(abs(x), 1e300)
    root = np.where(size < 1e100, np.sqrt(np.minimum(size, 1e100) ** 2 + 1), size)
    return np.sign(x) * _log(size + root)


class Scaling:
    """Fixed variables are left out, integers are rounded, and some variables have a log or asinh scale."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.has_log = bool(space.log.any())
        self.has_asinh = bool(space.asinh.any())
        self.is_identity = bool(space.free.all() and not (space.integer | space.log | space.asinh).any())
        self.start_at(space.x0)

    def start_at(self, x0: Floats | None) -> None:
        self.x0 = x0
        self.start = None if x0 is None else self.to_box(x0)

    @property
    def box(self) -> Floats:
        """`[free variable, (low, high)]`. Each integer gets an equal share of its variable's range."""
        margin = np.where(self.space.integer, 0.5, 0.0)
        return np.column_stack([self.to_box(self.space.low - margin), self.to_box(self.space.high + margin)])

    def to_box(self, points: Floats) -> Floats:
        space = self.space
        x = np.array(points, float)
        if self.has_log:
            x[..., space.log] = _log(x[..., space.log])
        if self.has_asinh:
            x[..., space.asinh] = _asinh(x[..., space.asinh])
        return x[..., space.free]

    def to_points(self, x: Floats) -> Floats:
        """From the method's `x[point, free variable]` to the user's `[point, variable]`."""
        if self.is_identity:
            return x
        space = self.space
        points = np.zeros((len(x), len(space.low)))
        points[:, space.free] = x
        if self.has_log:
            points[:, space.log] = _exp(points[:, space.log])
        if self.has_asinh:
            points[:, space.asinh] = _sinh(points[:, space.asinh])
        points[:, space.integer] = np.round(points[:, space.integer]) + 0.0  # Adding 0 turns -0.0 into 0.0.
        if self.start is not None:
            points[(self.start == x).all(axis=1)] = self.x0  # Without the rounding of there and back.
        return np.clip(points, space.low, space.high)
