"""Locking on a file system that has no `flock`."""

import ctypes
import errno
import fcntl
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SMALL, cli, rows, wait_for, write

import ssrepro
from ssrepro.store import lock

FOLDER = Path("results/study")
KILLED_HOLDER = """
import errno, fcntl, os, pathlib, socket
def flock(*_): raise OSError(errno.ENOSYS, "no flock")
fcntl.flock = flock
socket.gethostname = lambda: {host!r}
from ssrepro.model import locks
from ssrepro.store import lock
locks.LEASE_SECONDS = 1.0
with lock.locked(pathlib.Path("results/study"), print):
    os._exit(0)
"""


@pytest.fixture(autouse=True)
def without_flock(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "no flock")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr("ssrepro.model.locks.LEASE_SECONDS", 1.0)


@pytest.mark.slow
@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_killed_run_does_not_lock_the_folder_for_good(elsewhere):
    host = "another-node" if elsewhere else os.uname().nodename
    subprocess.run([sys.executable, "-c", KILLED_HOLDER.format(host=host)], check=True)
    assert host in (FOLDER / ".ssrepro.lease").read_text()
    cli("run", write(SMALL))
    assert len(rows()) == 24


@pytest.mark.slow
def test_a_living_run_keeps_it_even_while_c_code_holds_the_gil():
    rival = KILLED_HOLDER.format(host="another-node")
    with lock.locked(FOLDER, print):
        ctypes.PyDLL(None).system(f"{shlex.join([sys.executable, '-c', rival])} 2> said".encode())
    assert "another run is writing" in Path("said").read_text()


@pytest.mark.slow
def test_a_run_that_has_lost_its_lease_stops():
    with lock.locked(FOLDER, print) as require_lock, pytest.raises(ssrepro.RunError, match="took over"):
        (FOLDER / ".ssrepro.lease").unlink()
        wait_for(require_lock, 60)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524])
def test_other_ways_to_say_that_there_is_no_flock(number, monkeypatch):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    with lock.locked(FOLDER, print):
        assert (FOLDER / ".ssrepro.lease").exists()
