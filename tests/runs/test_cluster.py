"""Dask, with a real scheduler and real workers on the loopback interface."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import distributed
import pytest
from helpers import (
    ROOT,
    SMALL,
    assert_same_rows,
    cli,
    own,
    parts,
    rows,
    start,
    stored_runs,
    wait_for,
    write,
)

import ssrepro

pytestmark = pytest.mark.slow

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
IMPATIENT_MAIN = """
from ssrepro.cli import main
from ssrepro.runs import pools
pools.CONNECT_SECONDS = 0.5
main()
"""


class Cluster:
    def __init__(self, stack):
        self.stack, self.processes = stack, []
        self._start("scheduler", "--port", "0", "--scheduler-file", Path("scheduler.json").resolve())
        wait_for(
            lambda: os.path.exists("scheduler.json") and Path("scheduler.json").read_text().endswith("}")
        )
        self.address = json.loads(Path("scheduler.json").read_text())["address"]

    def _start(self, role, *arguments, **environment):
        os.makedirs("elsewhere", exist_ok=True)
        command = [sys.executable, "-m", "dask", role, *arguments, *LOCAL]
        process = subprocess.Popen(
            command, cwd="elsewhere", env=os.environ | environment, stderr=subprocess.DEVNULL
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        self.processes.append(process)
        return process

    def add_worker(self, **environment):
        worker = self._start("worker", self.address, "--nthreads", "1", "--no-nanny", **environment)
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(self.processes) - 1, timeout=120)
        return worker


@pytest.fixture
def cluster():
    with contextlib.ExitStack() as stack:
        yield Cluster(stack)


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    """The address of a cluster that several tests share, because they do it no harm."""
    with contextlib.ExitStack() as stack:
        with contextlib.chdir(tmp_path_factory.mktemp("cluster")):
            cluster = Cluster(stack)
            cluster.add_worker()
        yield cluster.address


def test_a_worker_killed_part_way_changes_no_row(cluster):
    experiment = write(f"functions: all\niterations_per_dimension: {list(range(3000, 3012))}\nruns: 40\n")
    cli("run", experiment, "--out", "whole")
    victim, _ = cluster.add_worker(), cluster.add_worker()
    with start("run", experiment, "--scheduler", cluster.address) as process:
        wait_for(lambda: stored_runs() >= 5 * 40)
        victim.kill()
        assert stored_runs() < stored_runs("whole")
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert_same_rows(rows(), rows("whole"))


@pytest.mark.usefixtures("without_worker_processes")
def test_an_objective_reaches_workers_that_cannot_see_its_files(cluster):
    write("SHIFT = 0.25", "helper.py")
    experiment = own("import helper\ndef f(x): return x @ x + helper.SHIFT")
    cli("run", experiment, "--out", "whole", "--jobs", 1)
    with start("run", experiment, "--scheduler", cluster.address) as process:
        wait_for(lambda: "no workers yet" in process.stderr.readline())
        os.remove("mine.py")
        os.remove("helper.py")
        cluster.add_worker()
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert_same_rows(rows(), rows("whole"))


def test_a_worker_that_outlives_a_command_reads_changed_data_again(one_worker):
    code = "import numpy\nLEVEL = numpy.loadtxt(__file__ + '.txt')\ndef f(x): return LEVEL"
    for level in 1, 2:
        write(str(level), "mine.py.txt")
        assert set(ssrepro.run(own(code), scheduler=one_worker, update=True).best_f) == {level}


def test_an_objective_that_raises_on_a_worker(one_worker):
    message = cli("run", own("def f(x): return 1 / 0"), "--scheduler", one_worker, status=1).stderr
    assert all(words in message for words in ("ZeroDivisionError", "cell:", "point:"))


@pytest.fixture
def impatient():
    """A cluster that replaces its worker, and gives a task up at the first death instead of the fourth."""
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings, scheduler_kwargs=scheduler) as cluster:
        yield cluster.scheduler_address


def test_a_batch_that_dask_gives_up_through_no_fault_of_its_own(impatient):
    code = "import os\ndef f(x):\n    if jobs := os.listdir(EXPIRING):\n"
    code += "        os.remove(os.path.join(EXPIRING, jobs[0]))\n        os._exit(1)\n    return x @ x\n"
    os.mkdir("expiring")
    experiment = own(code.replace("EXPIRING", repr(os.path.abspath("expiring"))))
    cli("run", experiment, "--out", "whole", "--jobs", 1)
    write("", "expiring/1")
    write("", "expiring/2")
    assert "Trying it again" in cli("run", experiment, "--scheduler", impatient).stderr
    assert_same_rows(rows(), rows("whole"))


def test_a_batch_that_kills_every_worker_is_named_and_not_its_neighbour(impatient):
    write("import os\ndef crash(x): os._exit(1)\ndef sound(x): return x[0]", "mine.py")
    functions = [
        f"{{name: {name}, objective: 'mine.py:{name}', bounds: [[0, 1]]}}" for name in ("crash", "sound")
    ]
    text = f"functions: [{', '.join(functions)}]\nmethods: SA\niterations_per_dimension: 10\nruns: 1"
    message = cli("run", write(text), "--scheduler", impatient, status=1).stderr
    assert "every worker that takes run 0 of crash SA at 10 dies" in message
    assert "time limit" in message


def test_a_worker_on_another_version(cluster):
    shutil.copytree(ROOT / "ssrepro", "old/ssrepro")
    write(Path("old/ssrepro/__init__.py").read_text() + '__version__ = "0.0.0"', "old/ssrepro/__init__.py")
    cluster.add_worker(PYTHONPATH=str(Path("old").resolve()))
    assert "has ssrepro 0.0.0" in cli("run", write(SMALL), "--scheduler", cluster.address, status=2).stderr


def test_a_scheduler_that_dies_part_way(cluster):
    cluster.add_worker()
    experiment = write(f"functions: all\niterations_per_dimension: {list(range(9000, 9030))}\n")
    with start("run", experiment, "--scheduler", cluster.address) as process:
        wait_for(parts)
        cluster.processes[0].kill()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "lost the Dask scheduler" in errors
    assert "Traceback" not in errors


def test_the_manuals_commands():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    page = (ROOT / "docs" / "experiments.md").read_text(encoding="utf-8")
    page = page.replace("8786", port).replace("8787", "0").replace("table1", "quick")
    *servers, run = (line[2:].rstrip("&").split() for line in page.splitlines() if line.startswith("$ "))
    with contextlib.ExitStack() as stack:
        for command in servers:
            process = subprocess.Popen([sys.executable, "-m", *command], start_new_session=True)
            stack.enter_context(process)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
        distributed.Client(run[-1], timeout=120, set_as_default=False).close()
        assert "Average Score" in cli(*run[1:]).stdout


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_or_silent_scheduler(listens):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        command = [sys.executable, "-c", IMPATIENT_MAIN, "run", "quick", "--scheduler", address]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert done.stderr == f"Error: no Dask scheduler answers at {address}: no reply in 0.5 seconds.\n"
    assert not Path("results").exists()


@pytest.mark.parametrize("address", ["", "nothing://127.0.0.1:0", "127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_address(address):
    assert "tcp://HOST:8786" in cli("run", "quick", "--scheduler", address, status=2).stderr


def test_a_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "ssrepro[dask]" in cli("run", "quick", "--scheduler", "unused", status=2).stderr


@pytest.mark.usefixtures("without_worker_processes")
def test_a_solver_gives_the_same_rows_on_a_cluster(one_worker):
    write(
        "def search(fun, bounds, budget, rng, n):\n    for _ in range(n): fun(rng.uniform(*bounds.T))", "s.py"
    )
    methods = "methods: [A: {solver: s.py:search, options: {n: [5, 9]}}]"
    experiment = own("def f(x): return x @ x", f"{methods}\niterations_per_dimension: 50\nruns: 4")
    there = ssrepro.run(experiment, "there", scheduler=one_worker)
    assert_same_rows(there, ssrepro.run(experiment, "here"))
    assert there.best_f.nunique() == 8
