"""Locks between processes, which do not outlive a holder that is killed."""

import errno
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import filelock

LEASE_SECONDS = 15.0
# How cluster file systems, such as Lustre and some NFS, say that they have no `flock`.
# A Mac's network share gives ENOTSUP, which differs from EOPNOTSUPP there. Cray's DVS gives 524.
NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524)
RENEWER = """
import os, sys, time
while os.getppid() == int(sys.argv[1]):
    os.utime(0)
    time.sleep(float(sys.argv[2]))
"""


class _Lease(filelock.SoftFileLease):
    """A child process renews this lease, because filelock's thread stops while a C call holds the GIL."""

    renewer: subprocess.Popen[bytes] | None = None

    def keep_renewing(self) -> None:
        command = [sys.executable, "-ISc", RENEWER, str(os.getpid()), str(LEASE_SECONDS / 10)]
        with open(self.lock_file, "rb") as file:
            self.renewer = subprocess.Popen(
                command, stdin=file, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, process_group=0
            )

    def release(self, force: bool = False) -> None:
        if self.renewer:
            self.renewer.kill()
            self.renewer.wait()
        super().release(force)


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
    lease = _Lease(path.with_suffix(".lease"), lease_duration=LEASE_SECONDS)
    try:
        lease.acquire(timeout=0.5)
    except filelock.Timeout:
        before_waiting()
        lease.acquire(timeout=timeout if timeout < 0 else 1.5 * LEASE_SECONDS)
    lease.keep_renewing()
    return lease
