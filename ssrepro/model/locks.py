"""Locks between processes, which do not outlive a holder that is killed."""

import errno
from collections.abc import Callable
from pathlib import Path

import filelock

LEASE_SECONDS = 15.0
# How cluster file systems, such as Lustre and some NFS, say that they have no `flock`.
# A Mac's network share gives ENOTSUP, which differs from EOPNOTSUPP there. Cray's DVS gives 524.
NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524)


def acquire(
    path: Path, timeout: float, before_waiting: Callable[[], None] = lambda: None
) -> filelock.BaseFileLock:
    """Lock this file, or raise `filelock.Timeout`. A negative `timeout` waits without limit.

    Where the file system has no `flock`, the lock is a lease: a file that its holder keeps touching, and
    that is taken over once it lies still. filelock's own fallback would stay for good if its holder died
    on another machine.
    """
    lock: filelock.BaseFileLock = filelock.FileLock(path, fallback_to_soft=False)
    try:
        lock.acquire(timeout=timeout)
        return lock
    except OSError as error:
        if error.errno not in NO_FLOCK:
            raise
    lease = filelock.SoftFileLease(path.with_suffix(".lease"), lease_duration=LEASE_SECONDS)
    try:
        lease.acquire(timeout=0.5)
    except filelock.Timeout:
        before_waiting()
        lease.acquire(timeout=timeout if timeout < 0 else 1.5 * LEASE_SECONDS)
    return lease
