"""A worker computes what its parent would, and neither its death nor the clock loses an evaluation."""

import functools
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import is_gone, wait_for, write

import ssrepro
from ssrepro.problems.costs import Failure
from ssrepro.workers import guardian
from ssrepro.workers.pool import WorkerPool
from ssrepro.workers.processes import piped_workers
from ssrepro.workers.serving import serve

BOX = [(0, 1)]


def answers(pool, *messages):
    told = {}
    pool.evaluate(enumerate(messages), lambda index, answer: bool(told.update({index: answer})))
    return [told[index] for index in range(len(messages))]


@pytest.mark.slow
@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_scripts_function_may_have_a_pool_of_its_own(start_method):
    script = f"""
import concurrent.futures, multiprocessing, ssrepro
class Case:
    def load(self): return 3.0
def solve(case): return case.load()
def cost(x):
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        return pool.submit(solve, Case()).result()
if __name__ == "__main__":
    multiprocessing.set_start_method({start_method!r})
    print(ssrepro.minimize(cost, [(0, 1)], maxfev=1, timeout=100, seed=0).fun)
"""
    command = [sys.executable, "-W", "error::UserWarning", write(script, "script.py")]
    assert subprocess.check_output(command, text=True) == "3.0\n"


@pytest.mark.slow
def test_compiling_is_not_charged_to_the_timeout_but_what_follows_is():
    from numba.core.compiler_lock import global_compiler_lock

    def call(_, message):
        from numba.core.compiler_lock import global_compiler_lock

        if message == b"compile":
            with global_compiler_lock, global_compiler_lock:
                time.sleep(1.2)
            return 1
        with global_compiler_lock:
            pass
        time.sleep(1000)

    with piped_workers(1, serve) as spawn:
        pool = WorkerPool(functools.partial(call, type(global_compiler_lock)), spawn, 1, False, timeout=1)
        compiled, hung = answers(pool, b"compile", b"hang")
    assert compiled == 1
    assert "timeout" in hung.reason


def test_a_dead_worker_is_noticed_and_its_children_are_killed():
    def call(message):
        if message == b"crash":
            if not (child := os.fork()):
                time.sleep(1000)
            os.system(f"sleep 1000 & echo $! {child} > pids")
            os.kill(os.getpid(), signal.SIGKILL)
        return 1

    with piped_workers(1, serve) as spawn:
        crashed, after = answers(WorkerPool(call, spawn, 1, True), b"crash", b"")
        assert isinstance(crashed, Failure) and after == 1
        for pid in map(int, Path("pids").read_text().split()):
            wait_for(lambda pid=pid: not psutil.pid_exists(pid) or is_gone(psutil.Process(pid)), 60)


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems do not say that a message went unread.")
def test_a_worker_that_dies_before_it_reads_a_point_does_not_fail_it():
    with piped_workers(1, serve) as spawn:
        pool = WorkerPool(lambda _: os.getpid(), spawn, 1, False)
        first = psutil.Process(*answers(pool, b""))
        first.kill()
        wait_for(lambda: is_gone(first))
        second = psutil.Process(*answers(pool, b""))
        second.suspend()
        wait_for(lambda: second.status() == psutil.STATUS_STOPPED)

        def killing_it_after_the_send():
            yield 0, b""
            second.kill()

        told = []
        pool.idle.append(None)  # So that a second message is asked for before the wait.
        pool.idle.reverse()
        pool.evaluate(killing_it_after_the_send(), lambda index, answer: bool(told.append(answer)))
    assert len({first.pid, second.pid, *told}) == 3


@pytest.mark.parametrize("asynchronous", [False, True])
def test_maxtime_awaits_the_running_evaluations_and_starts_no_other(asynchronous):
    def cost(x):
        while x[0] == 0.5 and Path("run.log").read_text().count('""]') < 1:  # Until the other is stored.
            time.sleep(0.01)
        return abs(x[0] - 0.5)

    options = {"method": "surrogate", "asynchronous": asynchronous, "checkpoint": "run.log", "seed": 0}
    with warnings.catch_warnings(action="error"):
        result = ssrepro.minimize(cost, BOX, x0=[0.5], workers=2, m=2, maxtime=0.05, **options)
    assert result.fun == 0
    assert result.nfev == len(ssrepro.load("run.log"))


@pytest.mark.slow
def test_a_reached_target_awaits_nothing():
    def cost(x):
        time.sleep(0 if x[0] == 0.5 else 60)
        return 0

    options = {"method": "surrogate", "asynchronous": True, "seed": 0}
    assert ssrepro.minimize(cost, BOX, x0=np.array([0.5]), workers=2, target=0, **options).nfev == 1


def test_a_marker_is_found_where_names_come_in_capitals():
    marker = guardian.new_marker()
    with subprocess.Popen(["/bin/sleep", "60"], env={marker.upper(): "1"}) as process:
        guardian.kill_marked(marker)
        assert process.wait() == -signal.SIGKILL
