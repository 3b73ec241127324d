"""Keep compiled kernels on disk, so that only the first start pays for them.

numba's own files will not do. It trusts them blindly, so a damaged one fails or crashes every later
run. It numbers them through one index, so two processes can race and leave one CPU with another's
code. And it misses an edit to a callee in another file. So we keep numba's way of saving and
rebuilding a kernel, which is private, and give it our own files.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import caching, serialize


def enable(dispatcher: Any) -> None:
    dispatcher._cache = _KernelCache(dispatcher.py_func)


@functools.cache
def _folder() -> Path:
    """A new one for every edit of a kernel, and for every version of the compiler."""
    package = Path(__file__).parents[1]
    sources = sorted(
        [
            *package.glob("kernels/*.py"),
            *package.glob("methods/**/*.py"),
            package / "problems" / "formulas.py",
        ]
    )
    compiler = f"{sys.implementation.cache_tag} {numba.__version__} {llvmlite.__version__}"
    digest = _digest(compiler.encode() + b"".join(path.read_bytes() for path in sources))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ssrepro")
    return Path(root, digest).expanduser().absolute()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


class _KernelCache(caching.NullCache):
    """For each signature and CPU, the code (.nbc) and its checksum (.nbi). Any fault means: compile."""

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._bytecode = function.__code__.co_code
        self._folder = _folder()

    def _files(self, signature: Any, codegen: Any) -> tuple[Path, Path]:
        cpu = codegen.magic_tuple()  # Its architecture, model and every feature that it has.
        stem = f"{self._name}-{_digest(repr((signature, cpu, self._bytecode)).encode())}"
        return self._folder / f"{stem}.nbc", self._folder / f"{stem}.nbi"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        code_file, checksum_file = self._files(signature, context.codegen())
        try:
            code = code_file.read_bytes()
            if checksum_file.read_bytes() != _digest(code).encode():
                return None
        except OSError:
            return None
        return caching.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # Addresses that mean nothing to another process.
            return
        code_file, checksum_file = self._files(signature, compiled.codegen)
        code = serialize.dumps(compiled._reduce())
        with contextlib.suppress(OSError):  # Nowhere to write: compile on every start.
            self._folder.mkdir(parents=True, exist_ok=True)
            _replace(code_file, code)
            _replace(checksum_file, _digest(code).encode())


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
