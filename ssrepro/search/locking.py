"""Lock and open a checkpoint, or say why that is not possible."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import filelock

from ssrepro.model import locks
from ssrepro.model.errors import InputError


@contextlib.contextmanager
def locked(path: Path, kind: str) -> Iterator[None]:
    """Hold a lock, in a hidden file beside the checkpoint.

    The lock of a "call" is waited for. If the lock of a "search" is taken, the caller is refused.
    """
    real_path = Path(os.path.realpath(path))
    try:
        os.stat(real_path.parent)  # filelock would create a missing folder.
        lock = locks.acquire(
            real_path.with_name(f".{real_path.name}.{kind}.lock"), -1 if kind == "call" else 0
        )
    except filelock.Timeout:
        raise InputError(
            f"checkpoint: another search is using {path}. Wait for it to end, or choose another path."
        ) from None
    except OSError as error:
        raise InputError(f"checkpoint: cannot write {path}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def open_to_write(path: Path, must_exist: bool = False) -> BinaryIO:
    try:
        return path.open("r+b") if must_exist else path.open("a+b")
    except OSError as error:
        raise InputError(f"checkpoint: cannot write {path}: {error.strerror}.") from None
