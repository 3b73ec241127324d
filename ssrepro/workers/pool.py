"""Worker processes that each evaluate one point at a time."""

import functools
import io
import itertools
import multiprocessing
import pickle
import sys
import time
import types
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, cast

import cloudpickle

from ssrepro.model.errors import InputError, RunError
from ssrepro.problems.costs import Failure
from ssrepro.workers.guardian import kill_marked, new_marker
from ssrepro.workers.module_values import digests_of, pack_differing
from ssrepro.workers.serving import PING, Clock, Imported, Raised

CRASHED = "a worker process died: it was killed, ran out of memory, or fun crashed."
FIRST_CALL = "It was its worker's first call, which pays for any set-up."
LONGEST_WAIT = 3600  # In seconds. The system's call refuses a very long one.


class _Job(NamedTuple):
    number: int
    message: bytes
    is_resent: bool = False  # Only once, since workers may be dying as they start.


class WorkerPool:
    def __init__(
        self,
        function: Callable[[bytes], Any],
        spawn: Callable[..., Sequence[Connection]],
        size: int,
        survives_crashes: bool,
        timeout: float | None = None,
    ) -> None:
        """A worker that takes more than `timeout` seconds over a message is killed, and replaced."""
        self.packed = _pack_for_a_worker(function)
        self.spawn = spawn
        self.survives_crashes = survives_crashes
        self.timeout = timeout
        self.idle: list[Connection] = []
        # If the pool outlasts a worker, its processes have their own marker.
        self._markers: dict[Connection, str] = {}
        self._deadlines: dict[Connection, float] = {}
        self._seconds_left: dict[Connection, float] = {}  # Of the calls whose clocks are stopped.
        self._used: set[Connection] = set()  # The workers that have finished a call.
        self._digests_of = functools.cache(digests_of)
        self._started = 0
        self._add_workers(size)

    def _add_workers(self, count: int) -> None:
        markers = [new_marker() for _ in range(count)] if self.timeout or self.survives_crashes else []
        pipes = self.spawn(count, markers)
        self._markers.update(zip(pipes, markers, strict=False))
        for pipe in pipes:
            _send(pipe, self.packed)
            _send(pipe, pickle.dumps((bool(self.timeout), not self._started)))
            self._started += 1
            self.idle.append(pipe)

    def wait_until_ready(self) -> None:
        """Return when every worker has started and has loaded the function."""
        self.evaluate(enumerate([PING] * len(self.idle)), lambda number, answer: None)

    def evaluate(
        self,
        messages: Iterator[tuple[int, bytes]],
        tell: Callable[[int, Any], Any],
        waits_after: str = "",
    ) -> None:
        """Take the next message whenever a worker is free, until `tell` returns a reason to stop.

        If that reason is `waits_after`, the calls that are running are awaited and told too.
        """
        busy: dict[Connection, _Job] = {}
        while True:
            for index, message in itertools.islice(messages, len(self.idle)):
                self._begin(_Job(index, message), busy)
            if not busy:
                return
            for job, answer in self._answers(busy):
                if reason := tell(job.number, answer):
                    if reason != waits_after:
                        return
                    messages = iter(())

    def _begin(self, job: _Job, busy: dict[Connection, _Job]) -> None:
        pipe = self.idle.pop()
        busy[pipe] = job
        if not _send(pipe, job.message) and not job.is_resent:
            self._resend(pipe, busy)

    def _resend(self, pipe: Connection, busy: dict[Connection, _Job]) -> None:
        """The worker died before it had the message, which is therefore not to blame."""
        self._replace(pipe)
        self._begin(busy.pop(pipe)._replace(is_resent=True), busy)

    def _answers(self, busy: dict[Connection, _Job]) -> Iterator[tuple[_Job, Any]]:
        seconds = None
        if self._deadlines:
            seconds = min(min(self._deadlines.values()) - time.monotonic(), LONGEST_WAIT)
        for pipe in cast(list[Connection], wait(list(busy), seconds)):
            try:
                answer = pipe.recv()
            except (EOFError, OSError) as error:
                # A socket is reset only if its other end closes with a message unread.
                if isinstance(error, ConnectionResetError) and not busy[pipe].is_resent:
                    self._resend(pipe, busy)
                    continue
                if not self.survives_crashes:
                    raise RunError(CRASHED) from error
                self._replace(pipe)
                yield busy.pop(pipe), Failure(CRASHED)
                continue
            if self._is_final(pipe, answer):
                self._deadlines.pop(pipe, None)
                self._used.add(pipe)
                self.idle.append(pipe)
                yield busy.pop(pipe), answer
        for pipe, deadline in list(self._deadlines.items()):
            if time.monotonic() >= deadline and not pipe.poll():
                self._replace(pipe)
                reason = f"it ran for longer than the timeout of {self.timeout:g} s."
                yield busy.pop(pipe), Failure(reason if pipe in self._used else f"{reason} {FIRST_CALL}")

    def _is_final(self, pipe: Connection, answer: Any) -> bool:
        """Act on what a worker sends beside its results."""
        if isinstance(answer, Raised):
            answer.error.add_note(f"In a worker process:\n{answer.trace}")
            raise answer.error
        if isinstance(answer, Clock) and answer.is_running:
            self._deadlines[pipe] = time.monotonic() + self._seconds_left.pop(pipe, self.timeout or 0)
        elif isinstance(answer, Clock):
            self._seconds_left[pipe] = self._deadlines.pop(pipe) - time.monotonic()
        elif isinstance(answer, Imported):
            ours = {key: each for name in answer.modules for key, each in self._digests_of(name).items()}
            _send(pipe, pickle.dumps(pack_differing(ours, answer.digests)))
        return not isinstance(answer, Clock | Imported)

    def _replace(self, pipe: Connection) -> None:
        self._deadlines.pop(pipe, None)
        if pipe in self._markers:
            kill_marked(self._markers.pop(pipe))
        pipe.close()
        self._add_workers(1)


def _send(pipe: Connection, message: bytes) -> bool:
    """False if the worker is dead. Reading its answer will show that too."""
    try:
        pipe.send_bytes(message)
    except OSError:
        return False
    return True


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    note: Callable[[Any], None]

    def reducer_override(self, thing: Any) -> Any:
        self.note(thing)
        return super().reducer_override(thing)


def pack(value: Any, note: Callable[[Any], None] = lambda thing: None) -> bytes:
    """Pickle it for another process. `note` is shown each object in it that is not built-in data."""
    pickler = _Pickler(file := io.BytesIO())
    pickler.note = note
    try:
        pickler.dump(value)
    except Exception as error:
        advice = "Use threads instead: workers=ThreadPoolExecutor(8).map."
        raise InputError(f"fun and args cannot be sent to another process ({error}). {advice}") from error
    return file.getvalue()


def _pack_for_a_worker(function: Callable[[bytes], Any]) -> bytes:
    """A pool that the function starts will look for the script's functions in the worker's `__main__`."""
    main = vars(sys.modules["__main__"])
    spec = main.get("__spec__") and ModuleSpec(main["__spec__"].name, None)
    script = {"__file__": main.get("__file__"), "__spec__": spec}

    def note(thing: Any) -> None:
        if isinstance(thing, type | types.FunctionType) and main.get(name := thing.__qualname__) is thing:
            script.setdefault(name, thing)

    # Pickling the function fills `script`, which is pickled after it.
    return pack((function, script, multiprocessing.get_start_method(allow_none=True)), note)
