"""Run jobs and evaluate costs: in turn, in threads, in processes, or through the user's own map."""

import contextlib
import copy
import functools
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from ssrepro.annealing import mistakes, sharing
from ssrepro.annealing.inner_loop import InnerLoop, Job
from ssrepro.annealing.state import Search
from ssrepro.model.errors import InputError
from ssrepro.search.maps import Portable, stays_in_this_process
from ssrepro.search.plain_data import holds_a_set
from ssrepro.search.tally import OUT_OF_TIME
from ssrepro.workers.pool import WorkerPool, pack
from ssrepro.workers.processes import piped_workers
from ssrepro.workers.serving import serve

# It takes a task's number and its result. If no more tasks should be started, it returns the reason.
Tell = Callable[[int, Any], str | None]
BY_IDENTITY = "your functions know objects in the state by identity, which is lost in another process"


class Workers(NamedTuple):
    loop: InnerLoop
    count: int  # type: ignore[assignment]
    run: Callable[[list[Any], Tell], None]  # A task is a `Job`, or a state whose cost is wanted.
    start: Callable[[], Any] = lambda: None
    is_safe: Callable[[], bool] = lambda: True
    is_always_used: bool = False


def perform(loop: InnerLoop, task: Any) -> Any:
    return loop(task) if isinstance(task, Job) else loop.cost(task)


def in_turn(loop: InnerLoop) -> Workers:
    return Workers(loop, 1, lambda tasks, tell: _tell_each((perform(loop, each) for each in tasks), tell))


@contextlib.contextmanager
def opened(
    asked: int | Callable[..., Any], search: Search, loop: InnerLoop, warn: Callable[[str], None]
) -> Iterator[Workers | None]:
    """Give the workers, which start when they are first needed, or None if there can be none."""
    is_plain = search.functions.is_plain
    width = search.settings.m if search.method.own_loop and is_plain else len(search.chains)
    leaves = not stays_in_this_process(asked) if callable(asked) else not loop.is_compiled
    if asked == 1:
        yield None
    elif obstacle := _obstacle(
        search, loop, leaves, is_alone=width == 1 and not (callable(asked) and is_plain)
    ):
        warn(mistakes.idle_workers(obstacle))
        yield None
    elif callable(asked) and not leaves:
        yield Workers(loop, width, functools.partial(_with_map, asked, loop), is_always_used=is_plain)
    elif leaves:
        if holds_a_set(search.tally.best_x.copy()):
            warn(mistakes.ORDER_OF_SETS)
        with _elsewhere(asked if callable(asked) else min(asked, width), search, loop) as (run, start):
            count, is_always_used = (width, is_plain) if callable(asked) else (min(asked, width), False)
            yield Workers(loop, count, run, start, lambda: not search.copier.shares_any, is_always_used)
    else:
        assert isinstance(asked, int)
        with ThreadPoolExecutor(count := min(asked, width)) as pool:
            yield Workers(loop, count, functools.partial(_in_threads, pool, count, loop))


def _obstacle(search: Search, loop: InnerLoop, leaves: bool, is_alone: bool) -> str:
    """Say why the workers cannot be used, if they cannot. `leaves` is whether they are other processes."""
    if is_alone:
        return "this method has a single chain. Try method='population_annealing'"
    if not leaves:
        return sys.modules["ssrepro.annealing.compiled"].why_not_in_threads() if loop.is_compiled else ""
    if search.copier.shares_any:
        return f"{BY_IDENTITY}. Look them up by a name or a number, or use workers=ThreadPoolExecutor(8).map"
    try:
        pack((loop, search.tally.best_x))
    except InputError as error:
        return f"your functions or states cannot be sent to another process ({error.__cause__})"
    return ""


def _tell_each(results: Iterable[Any], tell: Tell) -> None:
    """Stop when told to, unless the results are all there already."""
    for number, result in enumerate(results):
        if tell(number, result) and not isinstance(results, list):
            return


def _with_map(given: Callable[..., Any], loop: InnerLoop, tasks: list[Any], tell: Tell) -> None:
    """The jobs get copies of their chains, so that the search can be saved while some are running."""
    tasks = [
        each._replace(chains=list(map(copy.copy, each.chains))) if isinstance(each, Job) else each
        for each in tasks
    ]
    _tell_each(given(functools.partial(perform, loop), tasks), tell)


def _in_threads(pool: ThreadPoolExecutor, count: int, loop: InnerLoop, tasks: list[Any], tell: Tell) -> None:
    if len(tasks) > count:
        _with_map(pool.map, loop, tasks, tell)
        return
    others = [pool.submit(perform, loop, each) for each in tasks[:-1]]
    own = perform(loop, tasks[-1])  # This thread starts soonest, so it takes the hottest chain.
    _tell_each([*(each.result() for each in others), own], tell)


@contextlib.contextmanager
def _elsewhere(asked: int | Callable[..., Any], search: Search, loop: InnerLoop) -> Iterator[tuple[Any, Any]]:
    """Give `run` and `start` for our own processes, or for a map that may lead to others."""
    in_start = set(map(type, sharing.objects_in(search.tally.best_x.copy()).values()))
    unsendable = set(map(type, search.copier.shared().values())) - in_start
    answer = functools.partial(_on_message, loop, unsendable)
    if callable(asked):
        portable = Portable(answer)
        yield (
            lambda tasks, tell: _tell_each(map(pickle.loads, asked(portable, list(map(pack, tasks)))), tell),
            int,
        )
        return
    with piped_workers(asked, serve) as spawn:
        pool = functools.cache(lambda: WorkerPool(answer, spawn, asked, False))

        def run(tasks: list[Any], tell: Tell) -> None:
            messages = enumerate(map(pack, tasks))
            pool().evaluate(messages, lambda number, result: tell(number, pickle.loads(result)), OUT_OF_TIME)

        yield run, lambda: pool().wait_until_ready()


def _on_message(loop: InnerLoop, unsendable: set[type], message: bytes) -> bytes:
    """Do a task in another process. A move may there be the first to bring a shared object into a state."""
    task = pickle.loads(message)
    result = perform(loop, task)
    if unsendable and isinstance(task, Job):
        states = [each.state.copy() if loop.functions.is_plain else each.state for each in task.chains]
        if not unsendable.isdisjoint(map(type, sharing.objects_in(states).values())):
            raise InputError(f"{BY_IDENTITY}. Look them up by a name or a number, or use workers=1.")
    return pack(result)
