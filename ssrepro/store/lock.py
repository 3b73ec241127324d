"""One writer at a time for a results folder, and no lock that outlives a killed one."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from ssrepro.model.errors import InputError, RunError

LOCK = ".ssrepro.lock"
LEASE = ".ssrepro.lease"
LEASE_SECONDS = 15.0
# How cluster file systems, such as Lustre and some NFS, say that they have no `flock`.
NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextlib.contextmanager
def locked(folder: Path, warn: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """Be the folder's only writer. Gives a function that raises if that is no longer so."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _system_lock(folder) or _lease(folder, warn)
    except filelock.Timeout:
        raise RunError(f"another run is writing to {folder}. Wait for it, or choose another --out.") from None
    except OSError as error:
        raise InputError(
            f"cannot keep results in {folder}: {error.strerror}. Choose another --out."
        ) from None

    def require_lock() -> None:
        if isinstance(lock, filelock.SoftFileLease) and lock.compromise:
            raise RunError(f"another run took over {folder} while this one was suspended.")

    try:
        yield require_lock
    finally:
        lock.release()


def _system_lock(folder: Path) -> filelock.BaseFileLock | None:
    """The system drops this one however the process ends. None if the file system has no such locks."""
    # filelock's own fallback is a marker file, which stays for good if its holder dies on another machine.
    lock = filelock.FileLock(folder / LOCK, fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
    except OSError as error:
        if error.errno in NO_FLOCK:
            return None
        raise
    return lock


def _lease(folder: Path, warn: Callable[[str], None]) -> filelock.BaseFileLock:
    """A marker file that its holder keeps touching. One that lies still is taken over."""
    lease = filelock.SoftFileLease(folder / LEASE, lease_duration=LEASE_SECONDS)
    try:
        lease.acquire(timeout=0.5)
    except filelock.Timeout:
        warn(f"{folder} is claimed by another run. Watching for a moment to see whether that is alive.")
        lease.acquire(timeout=1.5 * LEASE_SECONDS)
    return lease
