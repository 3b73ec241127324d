"""Evaluate a batch with a map-like `workers`, and keep every evaluation that finishes."""

import contextlib
import functools
import multiprocessing.pool
import threading
from collections.abc import Callable, Iterable, Sequence, Sized
from concurrent.futures import Executor, Future, as_completed
from typing import Any

from ssrepro.box.calling import Evaluate, Function, Tell
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import as_cost
from ssrepro.search.maps import Portable
from ssrepro.search.tally import OUT_OF_TIME


def with_map(workers: Function, call: Function) -> Evaluate:
    """A map gives its results in order, and none after an error. So a pool is given the points one by one."""
    pool: Any = getattr(workers, "__self__", None)
    portable = Portable(call)
    if isinstance(pool, Executor) and workers == pool.map:
        return functools.partial(_as_they_finish, lambda point: pool.submit(portable, point))
    if isinstance(pool, multiprocessing.pool.Pool) and workers in (pool.map, pool.imap):
        return functools.partial(_as_they_finish, functools.partial(_submit, pool, portable))
    return functools.partial(_in_order, workers, portable)


def _submit(pool: multiprocessing.pool.Pool, call: Function, point: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()  # This kind of pool cannot cancel a task.
    pool.apply_async(call, (point,), callback=future.set_result, error_callback=future.set_exception)
    return future


def _as_they_finish(
    submit: Callable[[Any], Future[Any]], points: Any, indices: Sequence[int], tell: Tell
) -> None:
    """After `maxtime` or an exception in the function, the evaluations that have begun are awaited."""
    futures = {submit(points[index].copy()): index for index in indices}
    errors = []
    try:
        for future in as_completed(futures):
            if future.cancelled():
                continue
            if error := future.exception():
                errors.append(error)
            if error or tell(futures[future], as_cost(future.result())):
                for each in futures:
                    each.cancel()
    finally:
        for each in futures:
            each.cancel()
    if errors:
        raise errors[0]


def _in_order(workers: Function, call: Portable, points: Any, indices: Sequence[int], tell: Tell) -> None:
    copies = {index: points[index].copy() for index in indices}
    call.finished.clear()

    def tell_once(index: int, cost: float) -> bool:
        """Return whether to stop reading the results. Unless the map is lazy, their evaluations go on."""
        del copies[index]
        reason = tell(index, cost)
        return bool(reason) and (reason != OUT_OF_TIME or call.last_thread == threading.get_ident())

    given = list(copies.values())
    try:
        tell_each(workers(call, given), indices, "workers", tell_once)
    finally:
        for index, point in copies.items():
            with contextlib.suppress(KeyError, TypeError):  # It did not finish, or gave no cost.
                tell(index, as_cost(call.finished[id(point)]))


def tell_each(values: Iterable[Any], indices: Sequence[int], source: str, tell: Function) -> None:
    """A list of the wrong length is refused whole. An iterator's costs are told as they come."""
    count = len(values) if isinstance(values, Sized) else len(indices)
    if count == len(indices):
        count = 0
        for count, value in enumerate(values, 1):
            is_over = count <= len(indices) and tell(indices[count - 1], as_cost(value))
            if is_over and not isinstance(values, Sized):  # Costs that are already computed are all kept.
                return
    if count != len(indices):
        raise InputError(f"{source} must return a cost for each of {len(indices)} points, but gave {count}.")
