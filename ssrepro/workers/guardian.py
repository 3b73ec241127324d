"""Kill workers, and the simulators that they started, however their parent ends.

A parent that is killed cannot do this, and nor can a worker that has crashed or is deep in C. So a
small process stands by. It knows its charges by a variable in their environment, which unlike their
place in the tree of processes survives the death of whatever started them.
"""

import contextlib
import os
import time
import uuid
from collections.abc import Iterator

import psutil
from loky.backend.context import get_context

POLL_SECONDS = 0.2


@contextlib.contextmanager
def guarded() -> Iterator[dict[str, str]]:
    """Gives the variable that marks a process, and all that it starts, to be killed if this block fails."""
    name = f"SSREPRO_POOL_{uuid.uuid4().hex}"  # In the name, so that a pool within a pool has both marks.
    guardian = get_context("loky").Process(target=_stand_by, args=(os.getpid(), name), daemon=True)
    guardian.start()
    try:
        yield {name: "1"}
    except BaseException:
        _kill_marked(name)
        raise
    finally:
        with contextlib.suppress(psutil.Error):
            psutil.Process(guardian.pid).kill()
        guardian.join()


def _stand_by(parent: int, name: str) -> None:
    if os.name == "posix":
        os.setsid()  # Out of reach of a signal to the parent's whole group.
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_SECONDS)
    _kill_marked(name)


def _kill_marked(name: str) -> None:
    """Freeze them all first: a worker whose simulator died would start the next."""
    frozen: set[psutil.Process] = set()
    try:
        while found := _marked(name) - frozen:
            frozen |= found
            for process in found:
                with contextlib.suppress(psutil.Error):
                    process.suspend()
    finally:
        for process in frozen:
            with contextlib.suppress(psutil.Error):
                process.kill()


def _marked(name: str) -> set[psutil.Process]:
    """With their children, which may have been given an environment of their own."""
    found = set()
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if process not in found and name in process.environ():
                found |= {process, *process.children(recursive=True)}
    return found
