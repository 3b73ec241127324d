"""Call the user's function on a batch of points: in turn, all at once, or in other processes.

Worker processes import this module, so it imports little.
"""

import contextlib
import functools
import pickle
import traceback
from collections.abc import Callable, Iterator, Sequence, Sized
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, cast

import cloudpickle
import numpy as np

from ssrepro.model.errors import InputError, RunError
from ssrepro.problems.costs import as_cost
from ssrepro.workers.processes import piped_workers

Function = Callable[..., Any]


@contextlib.contextmanager
def batch_function(
    call: Function, workers: int | Function, vectorized: bool
) -> Iterator[Callable[[np.ndarray], list[float]]]:
    """Gives a function from `points[point, variable]` to their costs."""
    if callable(workers):
        portable = _Portable(call)
        yield lambda points: _one_each(list(workers(portable, list(points))), points, "workers")
    elif workers > 1:
        with _processes(functools.partial(_on_point, call), workers) as pipes:
            yield lambda points: _in_processes(pipes, [point.tobytes() for point in points])
    elif vectorized:
        yield lambda points: _one_each(_flat(call(points.T)), points, "with vectorized=True, fun")
    else:
        # Indexing is quicker than iterating over an array.
        yield lambda points: [as_cost(call(points[index])) for index in range(len(points))]


@contextlib.contextmanager
def state_function(call: Function, workers: int | Function) -> Iterator[Callable[[list[Any]], list[float]]]:
    """The same, from a list of a user's own states."""
    if callable(workers):
        portable = _Portable(call)
        yield lambda states: _one_each(list(workers(portable, states)), states, "workers")
    elif workers > 1:
        with _processes(functools.partial(_on_state, call), workers) as pipes:
            yield lambda states: _in_processes(pipes, list(map(_pack, states)))
    else:
        yield lambda states: [as_cost(call(state)) for state in states]


@contextlib.contextmanager
def _processes(answer: Callable[[bytes], Any], workers: int) -> Iterator[Sequence[Connection]]:
    packed = _pack(answer)
    with piped_workers(workers, _serve) as pipes:
        with _deaths_explained():
            for pipe in pipes:
                pipe.send_bytes(packed)
        yield pipes


def _on_point(call: Function, message: bytes) -> Any:
    return call(np.frombuffer(message).copy())


def _on_state(call: Function, message: bytes) -> Any:
    return call(pickle.loads(message))


def bind(fun: Function, args: Any) -> Function:
    """A function of the point alone."""
    if not callable(fun):
        raise InputError(f"fun must be callable, not {fun!r}.")
    args = args if isinstance(args, tuple) else (args,)
    return functools.partial(_with_args, fun, args) if args else fun


def _with_args(fun: Function, args: tuple[Any, ...], x: np.ndarray) -> Any:
    return fun(x, *args)


def _flat(costs: Any) -> list[Any]:
    if np.ma.is_masked(costs):
        costs = costs.astype(float).filled(np.nan)
    return np.ravel(costs).tolist()


def _one_each(values: list[Any], points: Sized, giver: str) -> list[float]:
    if len(values) != len(points):
        raise InputError(
            f"{giver} must return a cost for each of {len(points)} points, but gave {len(values)}."
        )
    return [as_cost(value) for value in values]


def _pack(call: Function) -> bytes:
    try:
        return cloudpickle.dumps(call)
    except Exception as error:
        advice = "Use threads instead: workers=ThreadPoolExecutor(8).map."
        raise InputError(f"fun and args cannot be sent to another process ({error}). {advice}") from error


class _Portable:
    """A function that survives the plain pickle of a user's own pool, even if it is a lambda."""

    def __init__(self, call: Function) -> None:
        self.call = call

    def __call__(self, x: np.ndarray) -> Any:
        return self.call(x)

    @functools.cached_property
    def _packed(self) -> bytes:
        return _pack(self.call)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._packed,)


class _Raised(NamedTuple):
    """An exception on its way back from a worker."""

    error: Any
    trace: str


def _in_processes(pipes: Sequence[Connection], points: list[bytes]) -> list[float]:
    """Each point goes to the next worker that is free."""
    costs = [0.0] * len(points)
    waiting = list(enumerate(points))[::-1]
    idle = list(pipes)
    busy: dict[Connection, int] = {}
    while waiting or busy:
        with _deaths_explained():
            while waiting and idle:
                pipe = idle.pop()
                busy[pipe], point = waiting.pop()
                pipe.send_bytes(point)
            # With nothing left to hand out, wait for the latest: then we are woken once, not for each.
            pipe = cast(Connection, wait(list(busy))[0]) if waiting else next(reversed(busy))
            answer = pipe.recv()
        if isinstance(answer, _Raised):
            answer.error.add_note(f"In a worker process:\n{answer.trace}")
            raise answer.error
        costs[busy.pop(pipe)] = answer
        idle.append(pipe)
    return costs


@contextlib.contextmanager
def _deaths_explained() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise RunError("a worker process died: it was killed, ran out of memory, or fun crashed.") from error


def _serve(pipe: Connection) -> None:
    """The function comes once, since its arguments may be large. Then come points."""
    function = functools.cache(functools.partial(pickle.loads, pipe.recv_bytes()))
    while True:
        point = pipe.recv_bytes()
        try:
            answer = pickle.dumps(float(as_cost(function()(point))))
        except BaseException as error:
            faithful = _survives_pickle(error) and str(pickle.loads(cloudpickle.dumps(error))) == str(error)
            answer = cloudpickle.dumps(
                _Raised(error if faithful else _InParts(error), traceback.format_exc())
            )
        pipe.send_bytes(answer)


def _survives_pickle(thing: Any) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(thing))
    except Exception:
        return False
    return True


class _InParts:
    """Unpickles as the exception, though its own constructor takes other arguments than it stores."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        args = [each if _survives_pickle(each) else repr(each) for each in self.error.args]
        state = {name: value for name, value in vars(self.error).items() if _survives_pickle(value)}
        return _rebuild, (type(self.error), args), state


def _rebuild(kind: type[BaseException], args: list[Any]) -> BaseException:
    error = kind.__new__(kind)
    error.args = tuple(args)
    return error
