"""Record the files that a user's code reads and never writes, through Python's audit events.

There is no event for a file that a C library or another program opens by itself. So a file that is named on a
program's command line counts as read, and one that has just changed when it is first read counts as written.
"""

import contextlib
import functools
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Container, Iterator
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from ssrepro.model.errors import RunError
from ssrepro.problems.sources import file_digest, is_module, is_users_file

WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
SECOND = 10**9
EVENTS = ("open", "import", "os.", "ctypes.dlopen", "sqlite3.connect", "subprocess.Popen")


class Reads:
    """The inputs of one set of a user's functions. `on_input` gets the digest of each new one."""

    def __init__(self, declared: Container[Path], on_input: Callable[[str], None]) -> None:
        self.digests: dict[Path, str] = {}  # Of each input, as it was when it was first read.
        self.listed: set[Path] = set()  # Folders.
        self._declared = declared  # These are inputs, whoever writes them.
        self._on_input = on_input
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._outputs: set[Path] = set()
        self._opened: set[Path] = set()  # During this recording.
        self._writable: set[Path] = set()  # A change to one of these shows that it is an output.

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Record during the block, and then raise if someone else has changed an input that is in use."""
        global _active
        _add_hook()
        with tempfile.TemporaryFile() as file:  # Files are dated by a coarser clock than `time`.
            self._began = os.fstat(file.fileno()).st_mtime_ns
        self.thread = threading.current_thread()
        self._opened.clear()
        _active = self
        try:
            yield
        finally:
            _active = None
        for path, stamp in list(self._stamps.items()):
            # A loaded module no longer needs its file, but a data file may be open or mapped.
            if (path in self._opened or not is_module(path)) and _stamp(path) != stamp:
                if path not in self._writable:
                    raise RunError(f"{path} changed while runs were reading it, so those are not stored.")
                self.wrote(path)

    def read(self, path: Path, may_write: bool = False) -> None:
        """Take the file for an input, unless it is an output or is not the user's."""
        if path in self._outputs or not os.path.isfile(path) or not is_users_file(path):
            return
        self._opened.add(path)
        if may_write:
            self._writable.add(path)
        if path in self._stamps:
            return
        # This comes before the digest, which opens the file again.
        written, _ = self._stamps[path] = _stamp(path)
        written += 0 if written % SECOND else SECOND  # Lustre keeps only whole seconds.
        if self._began <= written <= time.time_ns() + 60 * SECOND and path not in self._declared:
            return self.wrote(path)  # Something has just written it for us, such as a simulator.
        # Code that has listed the folder would probably also read a new data file of the same kind.
        for each in [path, _its_kind(path)] if path.parent in self.listed and not is_module(path) else [path]:
            if each not in self._outputs and each not in self.digests and (digest := file_digest(each)):
                self.digests[each] = digest
                self._on_input(digest)

    def wrote(self, path: Path) -> None:
        for each in {path, _its_kind(path)} if path not in self._declared else ():
            self.forget(each)
            self._outputs.add(each)

    def forget(self, path: Path) -> None:
        self._outputs.discard(path)
        self.digests.pop(path, None)
        self._stamps.pop(path, None)


_active: Reads | None = None


@functools.cache
def _add_hook() -> None:
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if (reads := _active) is None or not event.startswith(EVENTS):
        return
    # On a Dask worker the main thread is Dask's. Any other thread may be one of the user's.
    if threading.main_thread().ident == threading.get_ident() != reads.thread.ident:
        return
    caller = sys._getframe().f_back
    is_importing = caller is not None and "importlib" in caller.f_code.co_filename
    match event, arguments:
        case "open", (str() | bytes() | os.PathLike() as name, _, flags) if flags & WRITING:
            reads.wrote(_path(name))
        case "open", (str(name), *_) if is_importing and _is_users_bytecode(name):
            raise FileNotFoundError(name)  # It could hide a quick edit. The importer now reads the source.
        case "open", (str() | bytes() | os.PathLike() as name, _, flags):
            reads.read(_path(name), may_write=bool(flags & os.O_RDWR))
        case "os.listdir" | "os.scandir", (str() | os.PathLike() | None as name,) if not is_importing:
            reads.listed.add(_path(name or "."))
        case ("import", (_, str(name), *_)) | ("ctypes.dlopen", (str(name),)):  # Compiled code.
            reads.read(_path(name))
        case "sqlite3.connect", (name,):
            reads.read(_path(name), may_write=True)
        case "subprocess.Popen", (_, list(words), directory, _):
            for word in words:
                reads.read(_path(directory or ".", word), may_write=True)
        case "os.remove", (name, _):
            reads.forget(_path(name))
        case "os.rename", (old, new, *_):
            reads.forget(_path(old))
            reads.wrote(_path(new))


def _is_users_bytecode(name: str) -> bool:
    try:
        return name.endswith(".pyc") and is_users_file(source_from_cache(name))
    except ValueError:  # It is a module that has no source.
        return False


def _its_kind(path: Path) -> Path:
    return path.parent / f"*{path.suffix}"


def _path(*parts: Any) -> Path:
    return Path(os.path.abspath(os.path.join(*map(os.fsdecode, parts))))


def _stamp(path: Path) -> tuple[int, int]:
    with contextlib.suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return 0, 0
