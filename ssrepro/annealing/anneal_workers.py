"""Where the work of `anneal` is done: its samplers side by side, or only its calls of `cost`."""

import contextlib
import functools
import pickle
import random
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.inner_loops import InnerLoop, compiled_loop, python_loop
from ssrepro.annealing.mistakes import not_compiled
from ssrepro.annealing.slices import SLICE_SECONDS, Done, Slices, Task, Workers, perform
from ssrepro.model.errors import InputError, warn
from ssrepro.problems.costs import as_cost
from ssrepro.search.calls import bind
from ssrepro.search.evaluation import evaluator
from ssrepro.search.ledger import Evaluate, InTurn, Tell
from ssrepro.search.plain_data import is_plain_data
from ssrepro.workers.pool import WorkerPool, pack, serve
from ssrepro.workers.processes import piped_workers

# Workers pay if the samplers make this many steps between two meetings, even with the quickest moves,
STEPS_FOR_THREADS = 2000
STEPS_FOR_PROCESSES = 100
SECONDS_FOR_WORKERS = 0.001  # or fewer steps that take each sampler this long.


class SharedSlices(Slices):
    """If the samplers meet often, it times some slices alone to see whether workers would pay."""

    def __init__(self, state: AnnealState, loop: InnerLoop, workers: Workers) -> None:
        super().__init__(state, loop, is_compiled=workers.share_memory)
        self.pool: Workers | None = workers
        self.steps = STEPS_FOR_THREADS if workers.share_memory else STEPS_FOR_PROCESSES
        self.pays = state.meetings.period >= self.steps
        self.rounds, self.seconds = 0, 0.0
        self.global_generators = None if workers.share_memory else _global_generators()

    def workers(self) -> Workers | None:
        if self.global_generators:  # The first moves, which are checked, have been made here by now.
            if self.global_generators != _global_generators():
                self._go_without("move draws from a global generator. It must use the rng that it is given")
            self.global_generators = None
        return self.pool if self.pays else None

    def note_time(self, rounds: int, seconds: float) -> None:
        super().note_time(rounds, seconds)
        self.rounds += rounds
        self.seconds += seconds
        if self.pays or not self.pool or (self.rounds < 100 and self.seconds < SLICE_SECONDS):
            return
        meetings = self.state.meetings
        a_step = self.seconds / self.rounds / len(self.state.samplers)
        self.pays = a_step * meetings.period >= SECONDS_FOR_WORKERS
        if not self.pays:
            key = "sort_period" if meetings.sorts else "period"
            self._go_without(
                f"with {key}={meetings.period}, the samplers exchange states too often for workers to "
                f"save time. Try {key}={10 * self.steps}"
            )

    def _go_without(self, reason: str) -> None:
        self.pool = None
        _warn_of_idle_workers(reason)


def _global_generators() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))


def _warn_of_idle_workers(reason: str) -> None:
    warn(f"workers is ignored: {reason}.")


@contextlib.contextmanager
def arranged(
    state: AnnealState, method: Annealer, workers: int | Callable[..., Any], has_checkpoint: bool
) -> Iterator[tuple[Evaluate, Slices | None]]:
    """Gives what evaluates plain moves round by round, and what runs the inner loop if that is to be used."""
    functions = state.moves.functions
    cost = bind(functions.cost, functions.args)
    is_plain = functions.apply is None
    compiled, reason = compiled_loop(state, method)
    if compiled and is_plain and has_checkpoint and not is_plain_data(state.moves.tally.best_x):
        compiled, reason = None, "a checkpoint cannot store this kind of state, and so needs every cost"
    if reason:
        warn(not_compiled(reason))
    obstacle = "" if workers == 1 else _obstacle(state, method, workers, in_processes=not compiled)
    is_side_by_side = workers != 1 and not obstacle
    if compiled:
        uses_the_inner_loop = not (is_plain and callable(workers))
    else:
        uses_the_inner_loop = not is_plain or (is_side_by_side and _suit_processes(state, has_checkpoint))
    if not uses_the_inner_loop:
        with evaluator(cost, workers) as evaluate:
            yield evaluate, None
        return
    loop = compiled or python_loop(functions, state.moves.copier)
    if not is_side_by_side:
        if obstacle:
            _warn_of_idle_workers(obstacle)
        yield InTurn(cost), Slices(state, loop, bool(compiled)) if method.meetings else None
        return
    assert isinstance(workers, int)
    count = min(workers, len(state.samplers))
    with _threads(loop, cost, count) if compiled else _processes(state, cost, count) as (evaluate, pool):
        yield evaluate, SharedSlices(state, loop, pool)


def _obstacle(state: AnnealState, method: Annealer, workers: Any, in_processes: bool) -> str:
    """Why the samplers cannot run side by side, if they cannot."""
    if not method.has_m_samplers:
        return "this method has a single chain. Try method='independent'"
    if callable(workers):
        return "with apply, it must be a number"
    if not in_processes:
        return ""
    moves = state.moves
    if moves.copier.shares_any or (not is_plain_data(moves.tally.best_x) and moves.copier.shared()):
        return "your functions know objects in the state by identity, which is lost in another process"
    try:
        pack((moves.functions._replace(start=None), moves.tally.best_x))
    except InputError as error:
        return f"your functions or states cannot be sent to another process ({error.__cause__})"
    return ""


def _suit_processes(state: AnnealState, has_checkpoint: bool) -> bool:
    """Of plain moves. Sharing out only `cost` is as good for a slow one, and repeats no evaluation."""
    has_target = state.moves.tally.target > -np.inf
    return state.meetings.period >= STEPS_FOR_PROCESSES and not (has_target or has_checkpoint)


@contextlib.contextmanager
def _threads(loop: InnerLoop, cost: Any, count: int) -> Iterator[tuple[Evaluate, Workers]]:
    with ThreadPoolExecutor(max(count - 1, 1)) as pool:

        def run(tasks: list[Task]) -> list[Done]:
            others = [pool.submit(perform, loop, task) for task in tasks[1:]]
            return [perform(loop, tasks[0]), *(each.result() for each in others)]

        yield InTurn(cost), Workers(count, run, share_memory=True)


@contextlib.contextmanager
def _processes(state: AnnealState, cost: Any, count: int) -> Iterator[tuple[Evaluate, Workers]]:
    serve_one = functools.partial(_on_message, cost, python_loop(state.moves.functions._replace(start=None)))
    with piped_workers(count, serve) as spawn:
        pool = functools.cache(lambda: WorkerPool(serve_one, spawn, count, False))  # It starts when needed.

        def evaluate(points: Any, indices: Sequence[int], tell: Tell) -> None:
            pool().evaluate(((i, pack(points[i].copy())) for i in indices), tell)

        def run(tasks: list[Task]) -> list[Done]:
            done: dict[int, bytes] = {}
            pool().evaluate(enumerate(map(pack, tasks)), lambda i, each: bool(done.update({i: each})))
            return [pickle.loads(done[i]) for i in range(len(tasks))]

        yield evaluate, Workers(count, run, share_memory=False)


def _on_message(cost: Any, loop: InnerLoop, message: bytes) -> Any:
    work = pickle.loads(message)
    return pack(perform(loop, work)) if isinstance(work, Task) else float(as_cost(cost(work)))
