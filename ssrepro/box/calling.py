"""`minimize` calls a function through these wrappers. Workers import this, so it imports little."""

import functools
import traceback
import types
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError
from ssrepro.problems.costs import Failure, as_cost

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


class Naming:
    """Gives a point's values by name, or for several points an array of each.

    A Choice's value is handed out itself, since a function may know it by identity. So each is watched for
    changes, at its 1st, 2nd, 4th, 8th use and so on, because looking through a large one takes time.
    """

    def __init__(self, names: Sequence[Any], kinds: Sequence[Any]) -> None:
        """A variable's kind is the tuple of its Choice's values, or else whether it is an integer."""
        self.kinds = dict(zip(names, kinds, strict=True))
        self._uses: Counter[tuple[Any, int]] = Counter()
        self._digests: dict[tuple[Any, int], str] = {}

    def __call__(self, x: np.ndarray) -> dict[Any, Any]:
        values = {}
        for (name, kind), row in zip(self.kinds.items(), x, strict=True):
            if isinstance(kind, tuple):
                chosen = [self._chosen(name, int(index)) for index in row.flat]
                values[name] = np.fromiter(chosen, object) if row.ndim else chosen[0]
            else:
                row = row.astype(np.int64) if kind else row
                values[name] = row if row.ndim else row.item()
        return values

    def _chosen(self, name: Any, index: int) -> Any:
        value = self.kinds[name][index]
        if not isinstance(value, str | int | float | types.FunctionType | None):
            self._uses[name, index] += 1
            if self._uses[name, index].bit_count() == 1:
                self._look_at(name, index)
        return value

    def require_no_changes(self) -> None:
        for name, index in list(self._digests):
            self._look_at(name, index)

    def _look_at(self, name: Any, index: int) -> None:
        from ssrepro.problems.fingerprint import fingerprint  # Few workers need it.

        digest = fingerprint(self.kinds[name][index])
        before, self._digests[name, index] = self._digests.get((name, index), digest), digest
        if digest != before:
            raise InputError(
                f"Value {index} of the Choice {name} was changed during the search, so later evaluations "
                "would get another value than earlier ones. Copy a chosen value before you change it."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Naming, (list(self.kinds), list(self.kinds.values()))  # A worker watches its own copies.


@dataclass(frozen=True)
class Call:
    """All that `minimize` does around the function, in one frame of the stack."""

    fun: Function
    naming: Naming | None
    read: Callable[[Any], float]  # It takes what the function returns for one point.
    skips_errors: bool  # Whether an exception becomes a `Failure`, for each of the points.

    def __call__(self, x: np.ndarray) -> Any:
        argument = self.naming(x) if self.naming else x
        try:
            value = self.fun(argument)
            return self.read(value) if x.ndim == 1 else value
        except (Exception, SystemExit) as error:
            if not self.skips_errors:
                raise
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Failure(f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})")
