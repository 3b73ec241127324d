"""Give each timed run cores of its own, and a process that is stopped if it hangs or fills the memory."""

import contextlib
import math
import os
import pickle
import platform
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import filelock
import psutil

from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError, RunError
from ssrepro.model.text import slug
from ssrepro.runs.batch import Batch, BatchResult, from_outcomes
from ssrepro.runs.machine import provenance
from ssrepro.runs.stopwatch import Outcome, no_solution
from ssrepro.runs.timed_process import Limit
from ssrepro.workers.guardian import kill_marked, new_marker
from ssrepro.workers.processes import THREAD_VARIABLES, WHY_WORKERS_DIE, usable_cores
from ssrepro.workers.serving import Clock

THREAD_OPTIONS = ("workers", "threads", "num_threads", "n_jobs")  # The options that ask for several cores.
POLL_SECONDS = 0.05
LEAST_FREE_MEMORY = 0.2  # As a share of the machine's.
SERVE = "import sys; sys.path[:] = sys.argv[1:]; from ssrepro.runs.timed_process import serve; serve()"


class _Process:
    """It is a plain subprocess, since a Dask worker may start no other kind. It ends with its stdin."""

    def __init__(self, threads: int, mark: dict[str, str]) -> None:
        self.threads, self.marker = threads, new_marker()
        self.popen: Any = subprocess.Popen(
            [sys.executable, "-c", SERVE, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | mark | {self.marker: "1"} | dict.fromkeys(THREAD_VARIABLES, str(threads)),
            process_group=0,  # Ctrl-C is for the parent.
        )
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self.popen.stdout, self.messages), daemon=True).start()

    def send(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # If it has died, its messages will say so.
            self.popen.stdin.write(pickle.dumps(message))
            self.popen.stdin.flush()

    def fills_the_memory(self) -> bool:
        memory = psutil.virtual_memory()
        if memory.available < LEAST_FREE_MEMORY * memory.total:
            with contextlib.suppress(psutil.Error):
                return psutil.Process(self.popen.pid).memory_info().rss > memory.total / usable_cores() / 2
        return False

    def kill(self) -> None:
        kill_marked(self.marker)
        self.popen.kill()
        with contextlib.suppress(OSError):
            self.popen.stdin.close()
        self.popen.wait()


def _listen(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(EOFError())


class TimedRuns:
    """Several threads may call `compute`. The processes are kept, with all that they have compiled."""

    def __init__(self, mark: dict[str, str]) -> None:
        self.mark = mark
        self.idle: dict[int, list[_Process]] = {}  # By their number of threads.
        self.stuck: set[Any] = set()  # Those whose warm-up had to be stopped. It is not tried again.
        self.is_cancelled = False

    def close(self) -> None:
        for process in (each for alike in self.idle.values() for each in alike):
            process.kill()

    def compute(self, batch: Batch) -> BatchResult:
        threads = _threads_for(batch.entry.cell)
        idle = self.idle.setdefault(threads, [])
        with self._cores(threads):
            while True:
                try:
                    process = idle.pop()
                except IndexError:
                    process = _Process(threads, self.mark)
                is_sound = False
                try:
                    result, is_sound = self._watch(process, batch)
                finally:
                    idle.append(process) if is_sound else process.kill()
                if result:
                    return result

    def _watch(self, process: _Process, batch: Batch) -> tuple[BatchResult | None, bool]:
        """Return the result, unless a warm-up was stopped, and whether the process can be used again."""
        cell = batch.entry.cell
        key = cell.problem, cell.method, cell.settings
        process.send((batch, key not in self.stuck))
        limit, best, began, paused, note = Limit(math.inf), no_solution(0.0), time.monotonic(), math.inf, ""
        while True:
            try:
                message = process.messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                message = MemoryError() if process.fills_the_memory() else None
            now = time.monotonic()
            self._require_no_cancelling()
            match message:
                case BatchResult():
                    return message, True
                case Limit():
                    limit, best, began = message, no_solution(0.0), now
                case Outcome():
                    best = message
                case Clock(is_running):
                    began, paused = (began + max(now - paused, 0), math.inf) if is_running else (began, now)
                case EOFError():
                    raise RunError(f"a worker died while {cell} was running. {WHY_WORKERS_DIE}")
                case MemoryError():
                    note = (
                        f"{cell.method.name} was stopped on {cell.problem.name}, as memory was running out."
                    )
                    break
                case Exception():
                    raise message
                case None if min(now, paused) - began > limit.seconds:
                    break
        if limit.is_warm_up:
            self.stuck.add(key)
            return None, False
        stopped = from_outcomes([best._replace(elapsed=now - began)], {})
        return stopped._replace(provenance=provenance(False), warning=note), False

    @contextlib.contextmanager
    def _cores(self, count: int) -> Iterator[None]:
        """Wait for free cores. Their locks are files, so all workers and commands on a machine take turns."""
        us = psutil.Process()
        numbers = us.cpu_affinity() if hasattr(us, "cpu_affinity") else range(usable_cores())
        stem = Path(tempfile.gettempdir(), f"ssrepro-{slug(platform.node())}-{slug(us.username())}")
        locks = [filelock.FileLock(f"{stem}-core-{number}.lock") for number in numbers[: usable_cores()]]
        while True:
            with contextlib.ExitStack() as stack:
                for lock in locks:
                    with contextlib.suppress(filelock.Timeout):
                        stack.enter_context(lock.acquire(blocking=False))
                    if sum(each.is_locked for each in locks) == count:
                        yield
                        return
            self._require_no_cancelling()
            time.sleep(POLL_SECONDS)

    def _require_no_cancelling(self) -> None:
        if self.is_cancelled:
            raise RunError("the run was cancelled.")


def _threads_for(cell: Cell) -> int:
    asked = [value for key, value in cell.method.option_values.items() if key in THREAD_OPTIONS]
    counts = [usable_cores() if each < 1 else each for each in asked if isinstance(each, int)]
    if (threads := max(counts, default=1)) > usable_cores():
        raise InputError(f"{cell} asks for {threads} threads, but has only {usable_cores()} cores to run on.")
    return threads
