"""Call the user's function on a batch of points: in turn, all at once, or in other processes.

The function always gets a copy, so it may change or keep its argument. Worker processes import this
module, so it imports little.
"""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ssrepro.box.calling import Evaluate, Function, InTurn, Tell
from ssrepro.box.maps import tell_each, with_map
from ssrepro.problems.costs import Failure, Outcome, as_cost
from ssrepro.search.tally import OUT_OF_TIME
from ssrepro.workers.pool import WorkerPool
from ssrepro.workers.processes import piped_workers
from ssrepro.workers.serving import serve


@contextlib.contextmanager
def evaluator(
    call: Function,
    workers: int | Function,
    vectorized: bool = False,
    survives_crashes: bool = False,
    timeout: float | None = None,
) -> Iterator[Evaluate]:
    """Only another process can be ended, so a `timeout` needs a worker even if `workers` is 1."""
    if callable(workers):
        yield with_map(workers, call)
    elif workers > 1 or timeout:
        with piped_workers(workers, serve) as spawn:
            function = functools.partial(_on_message, call)
            pool = WorkerPool(function, spawn, workers, survives_crashes, timeout)
            yield functools.partial(_in_workers, pool)
    else:
        yield _at_once(call) if vectorized else InTurn(call)


def _in_workers(pool: WorkerPool, points: Any, indices: Iterable[int], tell: Tell) -> None:
    """`maxtime` interrupts no evaluation. After the target or the callback's stop, none is waited for."""
    pool.evaluate(((index, points[index].tobytes()) for index in indices), tell, waits_after=OUT_OF_TIME)


def _at_once(call: Function) -> Evaluate:
    def evaluate(points: Any, indices: Sequence[int], tell: Tell) -> None:
        is_whole = len(indices) == len(points) and isinstance(points, np.ndarray)
        costs = call((points.copy() if is_whole else np.array([points[index] for index in indices])).T)
        if np.ma.is_masked(costs):
            costs = costs.astype(float).filled(np.nan)
        values = [costs] * len(indices) if isinstance(costs, Failure) else np.ravel(costs).tolist()
        tell_each(values, indices, "with vectorized=True, fun", tell)

    return evaluate


def _on_message(call: Function, message: bytes) -> float:
    """A point comes as its bytes, which is several times quicker than pickling it."""
    cost = as_cost(call(np.frombuffer(message).copy()))
    return cost if isinstance(cost, Outcome) else float(cost)
