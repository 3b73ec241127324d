"""Map between the user's variables and the box of real numbers in which a method searches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssrepro.box.space import Space
from ssrepro.kernels import maths
from ssrepro.kernels.arrays import Floats


class Transforms(NamedTuple):
    exp: Callable[[Floats], Floats]
    log: Callable[[Floats], Floats]
    sinh: Callable[[Floats], Floats]
    asinh: Callable[[Floats], Floats]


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


# NumPy's last bit depends on the CPU. Ours does not, so a checkpoint resumes on any machine.
PORTABLE = Transforms(_exp, _log, _sinh, _asinh)
NUMPYS = Transforms(np.exp, np.log, np.sinh, np.arcsinh)  # For replaying a checkpoint of format 1.


class Scaling:
    """Fixed variables are left out, integers are rounded, and some variables have a log or asinh scale."""

    def __init__(self, space: Space, transforms: Transforms = PORTABLE) -> None:
        self.space = space
        self.transforms = transforms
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
            x[..., space.log] = self.transforms.log(x[..., space.log])
        if self.has_asinh:
            x[..., space.asinh] = self.transforms.asinh(x[..., space.asinh])
        return x[..., space.free]

    def to_points(self, x: Floats) -> Floats:
        """From the method's `x[point, free variable]` to the user's `[point, variable]`."""
        if self.is_identity:
            return x
        space = self.space
        points = np.zeros((len(x), len(space.low)))
        points[:, space.free] = x
        if self.has_log:
            points[:, space.log] = self.transforms.exp(points[:, space.log])
        if self.has_asinh:
            points[:, space.asinh] = self.transforms.sinh(points[:, space.asinh])
        points[:, space.integer] = np.round(points[:, space.integer]) + 0.0  # Adding 0 turns -0.0 into 0.0.
        if self.start is not None:
            points[(self.start == x).all(axis=1)] = self.x0  # Without the rounding of there and back.
        return np.clip(points, space.low, space.high)
