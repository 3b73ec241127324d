"""The user's variables, and the plain box in which a method searches for them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.model.problem import bounds_problem
from ssrepro.model.text import suggestion

# A range this wide about zero stands for "no bound". A float cannot even resolve units across it.
BOUNDLESS = 1e15


class Space:
    def __init__(self, bounds: Any, x0: Any, integrality: Any, log: Any, may_compress: bool) -> None:
        self.names = list(bounds) if isinstance(bounds, Mapping) else []
        self.bounds = self._read_bounds(bounds, x0)
        self.integer = self._read_marks("integrality", integrality)
        self.log = self._read_marks("log", log)
        self.low, self.high = self._usable_ends()
        self.free = self.low < self.high
        spans_zero = (self.low <= 1) & (self.high >= -1)
        self.boundless = spans_zero & (self.high - self.low >= BOUNDLESS) & ~self.log
        self.compressed = self.boundless & may_compress  # Searched as asinh(x): linear near 0, then log.
        self.is_plain = bool(self.free.all() and not (self.integer | self.log | self.compressed).any())
        self.x0 = None if x0 is None else self._read_x0(x0)
        self.start = None if self.x0 is None else self.searched(self.x0)

    @property
    def box(self) -> Floats:
        """Each whole number gets an equal share of it."""
        margin = np.where(self.integer, 0.5, 0.0)
        return np.column_stack([self.searched(self.low - margin), self.searched(self.high + margin)])

    @property
    def grid_size(self) -> float:
        """How many points there are, if they can be counted."""
        return math.prod((self.high - self.low + 1).tolist()) if self.integer[self.free].all() else math.inf

    @property
    def description(self) -> dict[str, Any]:
        return {
            "bounds": self.bounds.tolist(),
            "names": list(map(str, self.names)),
            "integrality": self.integer.tolist(),
            "log": self.log.tolist(),
            "x0": None if self.x0 is None else self.x0.tolist(),
        }

    def searched(self, points: Floats) -> Floats:
        """As the method sees them: `[..., free variable]`."""
        x = np.array(points, float)
        x[..., self.log] = np.log(x[..., self.log])
        x[..., self.compressed] = np.arcsinh(x[..., self.compressed])
        return x[..., self.free]

    def points(self, x: Floats) -> Floats:
        """From the method's `x[free variable, lane]` to the user's `[lane, variable]`."""
        if self.is_plain:
            return x.T.copy()
        points = np.zeros((x.shape[1], len(self.low)))
        points[:, self.free] = x.T
        points[:, self.log] = np.exp(points[:, self.log])
        points[:, self.compressed] = np.sinh(points[:, self.compressed])
        points[:, self.integer] = np.round(points[:, self.integer]) + 0.0  # Adding zero turns -0.0 into 0.0.
        if self.start is not None:
            points[(self.start == x.T).all(axis=1)] = self.x0  # Without the rounding of there and back.
        return np.clip(points, self.low, self.high)

    def label(self, index: int) -> str:
        return str(self.names[index]) if self.names else f"x[{index}]"

    def _read_bounds(self, bounds: Any, x0: Any) -> Floats:
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy's Bounds, which is slow to import.
            low, high = np.broadcast_arrays(bounds.lb, bounds.ub)
            bounds = list(zip(low, high, strict=True)) * (np.size(x0) if len(low) == 1 else 1)
        elif isinstance(bounds, Mapping):
            bounds = bounds.values()
        elif hasattr(bounds, "to_numpy"):  # Going over a table gives its columns, not its rows.
            bounds = bounds.to_numpy().tolist()
        pairs = list(bounds) if np.iterable(bounds) else []
        if not pairs:
            raise InputError("bounds needs a (low, high) pair for each variable, starting with x[0].")
        return np.array([_read_pair(self.label(index), pair) for index, pair in enumerate(pairs)])

    def _read_marks(self, key: str, marks: Any) -> np.ndarray:
        """True or false for each variable, or the names of those that are marked."""
        size = len(self.bounds)
        listed = list(marks) if np.iterable(marks) and not isinstance(marks, str) else [marks]
        if marks is None or not listed:
            return np.zeros(size, bool)
        if isinstance(marks, Mapping):
            listed = [name for name in marks if marks[name]]
        if all(isinstance(each, str) for each in listed):
            for name in set(listed) - set(self.names):
                hint = suggestion(name, map(str, self.names)) if self.names else "Give bounds as a dict."
                raise InputError(f"{key} names {name!r}, which is no variable. {hint}")
            return np.array([self.label(index) in listed for index in range(size)])
        if len(listed) not in (1, size) or not all(each in (0, 1) for each in listed):
            raise InputError(f"{key} needs True or False for each of {size} variables, not {marks!r:.80}.")
        return np.broadcast_to(np.array(listed, bool), size)

    def _usable_ends(self) -> tuple[Floats, Floats]:
        low, high = self.bounds.T
        for index in np.flatnonzero(self.log & (low <= 0)).tolist():
            raise InputError(f"log needs bounds above 0, but {self.label(index)} starts at {low[index]:g}.")
        low = np.where(self.integer, np.ceil(low), low)
        high = np.where(self.integer, np.floor(high), high)
        for index in np.flatnonzero(low > high).tolist():
            raise InputError(f"integrality marks {self.label(index)}, whose bounds hold no whole number.")
        return low, high

    def _read_x0(self, x0: Any) -> Floats:
        if isinstance(x0, Mapping):
            if set(x0) != set(self.names):
                raise InputError(f"x0 names {list(x0)}, but bounds names {self.names}.")
            x0 = [x0[name] for name in self.names]
        if np.ma.is_masked(x0):
            raise InputError("x0 has masked entries. Give a number for each variable.")
        try:
            start = np.array(x0, float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(f"x0 must be a sequence of numbers, not {x0!r:.80}.") from None
        if start.shape != (len(self.bounds),):
            raise InputError(f"x0 has shape {start.shape}, but bounds has {len(self.bounds)} variables.")
        for index, (value, (low, high)) in enumerate(zip(start, self.bounds, strict=True)):
            if not low <= value <= high:
                raise InputError(
                    f"x0 puts {self.label(index)} at {value}, outside its bounds ({low:g}, {high:g})."
                )
        return np.clip(np.where(self.integer, np.round(start) + 0.0, start), self.low, self.high)


def _read_pair(label: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{label} has bounds {pair!r}, but needs two finite numbers, (low, high).") from None
    if problem := bounds_problem(label, low, high):
        raise InputError(problem)
    return low, high
