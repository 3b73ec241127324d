"""The user's variables: their names, bounds and kinds, and the start. `scaling.py` maps them to a box."""

import math
import numbers
from collections.abc import Callable, Collection, Iterator, Mapping, Set
from typing import Any

import numpy as np

from ssrepro.box.calling import Naming
from ssrepro.box.choice import Choice
from ssrepro.box.choice_labels import label_of
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.model.problem import bounds_problem
from ssrepro.model.text import suggestion

# A range this wide about zero stands for "no bound". A float cannot even resolve units across it.
UNBOUNDED = 1e15


class Space:
    def __init__(self, bounds: Any, x0: Any, integrality: Any, log: Any, may_use_asinh: bool) -> None:
        self.names = list(bounds) if isinstance(bounds, Mapping) else []
        self.labels = self.names or _labels_of(bounds)  # A table's index labels its rows, for a Series.
        self.bounds = self._read_bounds(bounds, x0)
        given = bounds.values() if self.names else self.bounds
        self.choices = [each if isinstance(each, Choice) else None for each in given]
        is_choice = np.array([each is not None for each in self.choices])
        self.integer = self._read_flags("integrality", integrality) | is_choice
        self.log = self._read_flags("log", log)
        for index in np.flatnonzero(self.log & is_choice).tolist():
            raise InputError(f"log marks {self.label(index)}, which is a Choice and has no scale.")
        self.low, self.high = self._usable_bounds()
        self.free = self.low < self.high
        spans_zero = (self.low <= 1) & (self.high >= -1)
        self.unbounded = spans_zero & (self.high - self.low >= UNBOUNDED) & ~self.log
        self.asinh = self.unbounded & may_use_asinh  # That scale is linear near 0, and logarithmic beyond.
        self.x0 = None if x0 is None else self.read_point("x0", x0)
        kinds = [
            each.values if each else whole for each, whole in zip(self.choices, self.integer, strict=True)
        ]
        self.naming = Naming(self.names, kinds) if self.names else None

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
            "choices": self.of_each_choice(label_of) or None,
        }

    def of_each_choice(self, describe: Callable[[Any], Any]) -> dict[str, list[Any]]:
        return {
            self.label(index): list(map(describe, choice.values))
            for index, choice in enumerate(self.choices)
            if choice
        }

    def label(self, index: int) -> str:
        return str(self.names[index]) if self.names else f"x[{index}]"

    def _read_bounds(self, bounds: Any, x0: Any) -> Floats:
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy's Bounds, which is slow to import.
            low, high = np.broadcast_arrays(bounds.lb, bounds.ub)
            bounds = list(zip(low, high, strict=True)) * (np.size(x0) if len(low) == 1 else 1)
        elif isinstance(bounds, Mapping):
            bounds = [
                (0, len(each.values) - 1) if isinstance(each, Choice) else each for each in bounds.values()
            ]
        elif hasattr(bounds, "to_numpy"):  # Going over a table gives its columns, not its rows.
            bounds = bounds.to_numpy().tolist()
        pairs = list(bounds) if np.iterable(bounds) else []
        if not pairs:
            raise InputError("bounds needs a (low, high) pair for each variable, starting with x[0].")
        return np.array([_read_pair(self.label(index), pair) for index, pair in enumerate(pairs)])

    def _read_flags(self, key: str, flags: Any) -> np.ndarray:
        """True or false for each variable, or the names of those for which it is true."""
        size = len(self.bounds)
        if isinstance(flags, Mapping) and flags.keys() <= set(self.names):
            flags = [bool(flags.get(name)) for name in self.names]
        flags = self._in_order(key, flags, default=False) if _is_labelled(flags) else flags
        listed = list(flags) if np.iterable(flags) and not isinstance(flags, str) else [flags]
        if flags is None or not listed:
            return np.zeros(size, bool)
        if isinstance(flags, Mapping):
            listed = [name for name in flags if flags[name]]
        if all(isinstance(each, str) for each in listed):
            for name in set(listed) - set(self.names):
                hint = suggestion(name, map(str, self.names)) if self.names else "Give bounds as a dict."
                raise InputError(f"{key} names {name!r}, which is no variable. {hint}")
            return np.array([self.label(index) in listed for index in range(size)])
        if all(type(each) is int and each in self.names for each in listed):
            raise InputError(f"{key} could be flags or names, as {listed}. Give it as {{name: True}}.")
        if len(listed) not in (1, size) or not all(each in (0, 1) for each in listed):
            raise InputError(f"{key} needs True or False for each of {size} variables, not {flags!r:.80}.")
        return np.broadcast_to(np.array(listed, bool), size)

    def _in_order(self, key: str, values: Any, default: Any = None) -> Any:
        """A mapping or a Series, read by name. With no names on either side, a Series is read by position."""
        labels = list(values.keys())
        if not isinstance(values, Mapping) and not set(labels) <= set(self.labels):
            are_names = [any(isinstance(each, str) for each in side) for side in (labels, self.labels)]
            if not all(are_names) or all(isinstance(each, str) for each in values):
                return values.tolist()
        is_complete = default is not None or set(labels) == set(self.labels)
        if not is_complete or not set(labels) <= set(self.labels) or len(set(labels)) < len(labels):
            raise InputError(f"{key} names {labels}, but bounds names {self.labels}.")
        return [values.get(label, default) for label in self.labels]

    def _usable_bounds(self) -> tuple[Floats, Floats]:
        low, high = self.bounds.T
        for index in np.flatnonzero(self.log & (low <= 0)).tolist():
            raise InputError(f"log needs bounds above 0, but {self.label(index)} starts at {low[index]:g}.")
        low = np.where(self.integer, np.ceil(low), low)
        high = np.where(self.integer, np.floor(high), high)
        for index in np.flatnonzero(low > high).tolist():
            raise InputError(f"integrality marks {self.label(index)}, whose bounds hold no integer.")
        return low, high

    def read_point(self, key: str, point: Any, may_round: bool = True) -> Floats:
        is_named = isinstance(point, Mapping) or _is_labelled(point)
        if is_named:
            point = self._in_order(key, point)
        is_an_x = isinstance(point, np.ndarray) and point.dtype == float  # Its numbers are indices.
        if (
            any(self.choices)
            and not is_an_x
            and isinstance(point, Collection)
            and len(point) == len(self.low)
        ):
            point = [self._as_number(key, index, value, is_named) for index, value in enumerate(point)]
        if np.ma.is_masked(point):
            raise InputError(f"{key} has masked entries. Give a number for each variable.")
        try:
            start = np.array(point, float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(f"{key} must be a sequence of numbers, not {point!r:.80}.") from None
        if start.shape != (len(self.bounds),):
            raise InputError(f"{key} has shape {start.shape}, but bounds has {len(self.bounds)} variables.")
        for index, (value, (low, high)) in enumerate(zip(start, self.bounds, strict=True)):
            if not low <= value <= high:
                raise InputError(
                    f"{key} puts {self.label(index)} at {value}, outside its bounds ({low:g}, {high:g})."
                )
            if self.integer[index] and not may_round and abs(value - round(value)) > 1e-9:
                raise InputError(
                    f"{key} puts {self.label(index)} at {value}, but that is an integer variable."
                )
        return np.clip(np.where(self.integer, np.round(start) + 0.0, start), self.low, self.high)

    def _as_number(self, key: str, index: int, value: Any, is_named: bool) -> Any:
        """A Choice is given by its value, as in `params`. In a sequence it may be its index, as in `x`."""
        choice = self.choices[index]
        if choice is None:
            return value
        if not is_named and isinstance(value, numbers.Real):
            if choice.index(value) in (None, value):
                return value
            if value in range(len(choice.values)):
                raise InputError(
                    f"{key} gives {self.label(index)} as {value}, which is both a value of {choice} and the "
                    "index of another. Give the point as a dict of values."
                )
        if choice.index(value) is None:
            raise InputError(
                f"{key} gives {self.label(index)} the value {value!r:.80}, which is not in {choice}."
            )
        return choice.index(value)


def _is_labelled(values: Any) -> bool:
    """Whether it is a pandas Series, or the like."""
    return hasattr(values, "keys") and getattr(values, "ndim", 0) == 1


def _labels_of(bounds: Any) -> list[Any]:
    labels = list(bounds.index) if hasattr(bounds, "to_numpy") and hasattr(bounds, "loc") else []
    return labels if any(isinstance(label, str) for label in labels) else []


def _read_pair(label: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, Choice):
        raise InputError(f"{label} is a Choice, so fun needs its variables by name. Give bounds as a dict.")
    is_discrete = isinstance(pair, Set | Mapping | range | str)
    pair = tuple(pair) if isinstance(pair, Iterator) else pair
    if is_discrete or (np.iterable(pair) and all(isinstance(each, bool | np.bool_) for each in pair)):
        raise InputError(
            f"{label} has bounds {pair!r:.80}, but needs two numbers, (low, high). For whole numbers, add "
            "integrality. For one of several values, use ssrepro.Choice."
        )
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError, OverflowError):
        has_text = np.iterable(pair) and any(isinstance(each, str) for each in pair)
        hint = " For one of several values, use ssrepro.Choice." if has_text else ""
        raise InputError(
            f"{label} has bounds {pair!r}, but needs two finite numbers, (low, high).{hint}"
        ) from None
    if problem := bounds_problem(label, low, high):
        raise InputError(problem)
    return low, high
