"""A search has its points evaluated through these types. Workers import this, so it imports little."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError
from ssrepro.problems.costs import as_cost

Function = Callable[..., Any]
# Takes a point's index and its cost. If no more evaluations should be started, it returns the reason.
Tell = Callable[[int, float], str | None]
# Takes some points and the indices of those to evaluate, and tells each cost as soon as it is known.
# In an asynchronous search the indices are an iterator, which proposes each point when it is taken.
Evaluate = Callable[[Any, Any, Tell], None]


class InTurn:
    """Evaluates the points one after another, in this process. The function gets a copy of each."""

    def __init__(self, call: Callable[[Any], Any]) -> None:
        self.call = call

    def __call__(self, points: Any, indices: Sequence[int], tell: Tell) -> None:
        for index in indices:
            if tell(index, as_cost(self.call(points[index].copy()))):
                return


def bind(fun: Function, args: Any) -> Function:
    """A function of the point alone."""
    if not callable(fun):
        raise InputError(f"fun must be callable, not {fun!r}.")
    args = args if isinstance(args, tuple) else (args,)
    return functools.partial(_with_args, fun, args) if args else fun


def _with_args(fun: Function, args: tuple[Any, ...], x: np.ndarray) -> Any:
    return fun(x, *args)
