"""Wrappers for a user's function. They travel to worker processes, so this imports little."""

import functools
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError
from ssrepro.problems.costs import Failure

Function = Callable[..., Any]


def bind(fun: Function, args: Any) -> Function:
    """A function of the point alone."""
    if not callable(fun):
        raise InputError(f"fun must be callable, not {fun!r}.")
    args = args if isinstance(args, tuple) else (args,)
    return functools.partial(_with_args, fun, args) if args else fun


def _with_args(fun: Function, args: tuple[Any, ...], x: np.ndarray) -> Any:
    return fun(x, *args)


def named(names: Sequence[Any], kinds: Sequence[Any], x: np.ndarray) -> dict[Any, Any]:
    """One point's values by name, or for several an array of each. `kinds` is as in `Space.kinds`."""
    return {name: _values(kind, row) for name, kind, row in zip(names, kinds, x, strict=True)}


def _values(kind: Any, row: np.ndarray) -> Any:
    if isinstance(kind, tuple):
        return np.fromiter(kind, object)[row.astype(np.int64)]
    row = row.astype(np.int64) if kind else row
    return row if row.ndim else row.item()


@dataclass(frozen=True)
class Call:
    """All that `minimize` does around the function, in one frame of the stack."""

    fun: Function
    names: Sequence[Any]
    kinds: Sequence[Any]
    read: Callable[[Any], float]  # It takes what the function returns for one point.
    skips_errors: bool  # Whether an exception becomes a `Failure`, for each of the points.

    def __call__(self, x: np.ndarray) -> Any:
        try:
            value = self.fun(named(self.names, self.kinds, x) if self.names else x)
            return self.read(value) if x.ndim == 1 else value
        except (Exception, SystemExit) as error:
            if not self.skips_errors:
                raise
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Failure(f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})")
