"""Kill workers, and the simulators that they started, however their parent ends.

A parent that is killed cannot do this, and nor can a worker that has crashed or is busy in C code. So a
small watchdog process waits for the parent to end. It finds the processes to kill by a marker variable in
their environment. The process tree would not do, since an orphan is given a new parent.
"""

import contextlib
import os
import time
import uuid
from collections.abc import Iterator

import psutil
from loky.backend.context import get_context

POLL_SECONDS = 0.2


def new_marker() -> str:
    """The unique part is in the variable's name, so that the workers of a nested pool carry both markers.

    It is in capitals, because on Windows psutil gives every name so.
    """
    return f"SSREPRO_POOL_{uuid.uuid4().hex.upper()}"


@contextlib.contextmanager
def guarded() -> Iterator[dict[str, str]]:
    """Yields the marker variable. Marked processes are killed if this block raises or this process dies."""
    name = new_marker()
    guardian = get_context("loky").Process(target=_watch_parent, args=(os.getpid(), name), daemon=True)
    guardian.start()
    try:
        yield {name: "1"}
    except BaseException:
        kill_marked(name)
        raise
    finally:
        with contextlib.suppress(psutil.Error):
            psutil.Process(guardian.pid).kill()
        guardian.join()


def _watch_parent(parent: int, name: str) -> None:
    if os.name == "posix":
        os.setsid()  # A signal to the parent's process group must not reach the watchdog.
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_SECONDS)
    kill_marked(name)


def kill_marked(name: str) -> None:
    """Suspend them all before killing any, since a worker whose simulator died would start another."""
    suspended: set[psutil.Process] = set()
    try:
        while found := _marked(name) - suspended:
            suspended |= found
            for process in found:
                with contextlib.suppress(psutil.Error):
                    process.suspend()
    finally:
        for process in suspended:
            with contextlib.suppress(psutil.Error):
                process.kill()


def _marked(name: str) -> set[psutil.Process]:
    """The marked processes and their descendants, which may have been given another environment."""
    found = set()
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if process not in found and name in process.environ():
                found |= {process, *process.children(recursive=True)}
    return found
