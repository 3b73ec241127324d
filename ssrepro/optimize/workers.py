"""Call the user's function on a batch of points: in turn, all at once, or in other processes.

Worker processes import this module, so it imports little.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError
from ssrepro.optimize.calls import Failure, Function
from ssrepro.optimize.crew import Crew, pack, serve
from ssrepro.problems.costs import as_cost
from ssrepro.workers.processes import piped_workers

Keep = Callable[[int, float], object]  # Takes a point's place in its batch, and its cost.
Fill = Callable[[np.ndarray, Keep], None]  # Evaluates `points[point, variable]`, which it may change.


@contextlib.contextmanager
def batch_function(
    call: Function, workers: int | Function, vectorized: bool, outlive_crashes: bool
) -> Iterator[Fill]:
    """Each cost is handed over as soon as it is known, so that an error loses none."""
    if callable(workers):
        portable = _Portable(call)
        yield lambda points, keep: _one_each(workers(portable, list(points)), points, "workers", keep)
    elif workers > 1:
        with piped_workers(workers, serve) as hire:
            crew = Crew(functools.partial(_on_point, call), hire, workers, outlive_crashes)
            yield lambda points, keep: crew.evaluate([point.tobytes() for point in points], keep)
    elif vectorized:
        yield functools.partial(_at_once, call)
    else:
        yield functools.partial(_in_turn, call)


@contextlib.contextmanager
def state_function(call: Function, workers: int | Function) -> Iterator[Callable[[list[Any]], list[float]]]:
    """Gives a function from a list of a user's own states to their costs."""

    def gathered(fill: Callable[[list[Any], Keep], None], states: list[Any]) -> list[float]:
        costs = [0.0] * len(states)
        fill(states, costs.__setitem__)
        return costs

    if callable(workers):
        portable = _Portable(call)
        yield functools.partial(
            gathered, lambda states, keep: _one_each(workers(portable, states), states, "workers", keep)
        )
    elif workers > 1:
        with piped_workers(workers, serve) as hire:
            crew = Crew(functools.partial(_on_state, call), hire, workers, outlive_crashes=False)
            yield functools.partial(
                gathered, lambda states, keep: crew.evaluate(list(map(pack, states)), keep)
            )
    else:
        yield lambda states: [as_cost(call(state)) for state in states]


def _in_turn(call: Function, points: np.ndarray, keep: Keep) -> None:
    for index in range(len(points)):  # Indexing is quicker than iterating over an array.
        keep(index, as_cost(call(points[index])))


def _at_once(call: Function, points: np.ndarray, keep: Keep) -> None:
    costs = call(points.T)
    values = [costs] * len(points) if isinstance(costs, Failure) else _flat(costs)
    _one_each(values, points, "with vectorized=True, fun", keep)


def _on_point(call: Function, message: bytes) -> Any:
    return call(np.frombuffer(message).copy())


def _on_state(call: Function, message: bytes) -> Any:
    return call(pickle.loads(message))


def _flat(costs: Any) -> list[Any]:
    if np.ma.is_masked(costs):
        costs = costs.astype(float).filled(np.nan)
    return np.ravel(costs).tolist()


def _one_each(values: Iterable[Any], points: Sized, giver: str, keep: Keep) -> None:
    """A list of the wrong length is refused whole. An iterator's costs are kept as they come."""
    count = len(values) if isinstance(values, Sized) else len(points)
    if count == len(points):
        count = 0
        for count, value in enumerate(values, 1):
            if count <= len(points):
                keep(count - 1, as_cost(value))
    if count != len(points):
        raise InputError(f"{giver} must return a cost for each of {len(points)} points, but gave {count}.")


class _Portable:
    """A function that survives the plain pickle of a user's own pool, even if it is a lambda."""

    def __init__(self, call: Function) -> None:
        self.call = call

    def __call__(self, x: np.ndarray) -> Any:
        return self.call(x)

    @functools.cached_property
    def _packed(self) -> bytes:
        return pack(self.call)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._packed,)
