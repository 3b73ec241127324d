"""The process in which timed runs are made, one at a time. It tells its parent when to stop it."""

import contextlib
import os
import pickle
import sys
import warnings
from typing import Any, NamedTuple

from llvmlite.binding import ffi

from ssrepro.model.errors import InputError, RunError
from ssrepro.problems.loading import loaded
from ssrepro.runs.batch import Batch, BatchResult, from_outcomes, run_on_states
from ssrepro.runs.machine import provenance
from ssrepro.runs.stopwatch import LATEST, Outcome, Stopwatch
from ssrepro.workers.serving import stop_the_clock_while_compiling

WARM_UP_SECONDS = 0.1
PATIENCE = 10.0  # Seconds that a warm-up may take beyond the run's budget, apart from numba's compiling.
GRACE = 1.0  # Seconds that a late run may go on. Stopping it costs a new process, and its compiling.
MOST_TRIES = 3


class Limit(NamedTuple):
    """A clock has started, and the process is to be stopped if it runs for this long."""

    seconds: float
    is_warm_up: bool = False


class _Parent:
    """It has the pipes to itself. What the user's code prints goes to stderr."""

    closed = False

    def __init__(self) -> None:
        self.requests, self._answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        self.compiler_calls = 0  # Both numba and our own compiler work through llvmlite.
        ffi.register_lock_callback(self._count, lambda: None)

    def _count(self) -> None:
        self.compiler_calls += 1

    def send(self, message: Any) -> None:
        self._answers.write(pickle.dumps(message))
        self._answers.flush()


class _Watched(Stopwatch):
    def __init__(self, seconds: float, limit: Limit, parent: _Parent) -> None:
        super().__init__(seconds)
        self.limit, self.parent = limit, parent

    def start(self) -> None:
        self.parent.send(self.limit)
        self.compiler_calls = self.parent.compiler_calls
        super().start()

    def keep(self, outcome: Outcome) -> None:
        if not self.limit.is_warm_up:
            self.parent.send(outcome)


def serve() -> None:
    parent, warm = _Parent(), set[Any]()
    stop_the_clock_while_compiling(parent)
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            batch, may_warm_up = pickle.load(parent.requests)
            cell = batch.entry.cell
            answer: BatchResult | Exception
            key = cell.problem, cell.method, cell.settings
            try:
                answer = _compute(batch, parent, key in warm, may_warm_up)
                warm.add(key)
            except (InputError, RunError) as error:
                answer = error
            except MemoryError:
                answer = MemoryError()
            parent.send(answer)


def _compute(batch: Batch, parent: _Parent, is_warm: bool, may_warm_up: bool) -> BatchResult:
    """A first call, and a run that compiled something, are not counted."""
    seconds, [run] = batch.entry.cell.seconds, batch.runs
    with loaded(batch.code) as (functions, sources):
        if not is_warm and may_warm_up:
            watch = _Watched(min(seconds, WARM_UP_SECONDS), Limit(seconds + PATIENCE, True), parent)
            # A solver may complain of so short a time. A true error will come again.
            with contextlib.suppress(InputError, RunError), warnings.catch_warnings(action="ignore"):
                run_on_states(batch, functions, run, watch)
            is_warm = True
        for _ in range(MOST_TRIES):
            watch = _Watched(seconds, Limit(LATEST * seconds + GRACE), parent)
            outcome = run_on_states(batch, functions, run, watch)
            if is_warm and watch.compiler_calls == parent.compiler_calls:
                break
            is_warm = True
        parent.send(Limit(float("inf")))
    return from_outcomes([outcome], sources)._replace(provenance=provenance(True))
