import contextlib
import os
import random
import signal
import time
from pathlib import Path

import pytest
from hypothesis import settings

from ssrepro.problems import loading

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A background job of a script starts with SIGINT ignored, and its children inherit that. The tests of Ctrl-C
# need the signal, both here and in the processes that they start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def with_seeded_entropy(monkeypatch):
    """A call that gives no seed gets one from a fixed sequence. Set SSREPRO_TEST_SEED to try other luck."""
    source = random.Random(os.environ.get("SSREPRO_TEST_SEED", "0"))
    monkeypatch.setattr("numpy.random.bit_generator.randbits", source.getrandbits)


@pytest.fixture(autouse=True)
def without_waiting_for_the_disk(monkeypatch):
    """No test cuts the power. `fstat` also refuses a closed file, and other processes still call `fsync`."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture(autouse=True)
def with_index_checks_in_kernels(request, monkeypatch):
    """The tests of kernels and methods run with the checks on. The others run the code as users get it."""
    if request.path.parent.name in ("kernels", "methods"):
        monkeypatch.setattr("ssrepro.kernels.bounds_checks.ENABLED", True)
        monkeypatch.setenv("SSREPRO_CHECK_INDICES", "1")  # For the processes that a test starts.


@pytest.fixture(scope="session")
def quick(tmp_path_factory) -> Path:
    """The results of the bundled `quick`. Copy them before changing them."""
    import ssrepro

    folder = tmp_path_factory.mktemp("shared") / "quick"
    ssrepro.run("quick", folder)
    return folder


@pytest.fixture(autouse=True)
def without_an_earlier_tests_objective(in_an_empty_folder):
    """Some tests load one in this process, as a worker would."""
    yield
    loading.unload()


@pytest.fixture
def a_file_a_batch(monkeypatch):
    """How many batches share a file depends on the clock. This fixes it."""
    monkeypatch.setattr("ssrepro.store.write.SAVE_SECONDS", 0)


@pytest.fixture
def without_worker_processes(monkeypatch):
    """Run users' code in a thread. For many short experiments, starting workers takes most of the time."""
    from ssrepro.runs import pools

    @contextlib.contextmanager
    def one_thread(jobs):
        loading.forget()
        time.sleep(0.02)  # Starting a worker takes time, so the files that a test wrote are older than it.
        with pools.threads(1) as pool:
            yield pool._replace(try_loading=loading.load)

    monkeypatch.setattr(pools, "processes", one_thread)


@pytest.fixture
def limit_runs_to(monkeypatch, without_worker_processes):
    """Give a function that cuts every run in a box to some evaluations, whatever its experiment asks for."""
    from ssrepro.runs import batch, probe

    search = batch.search

    def limit(evaluations):
        def shortened(task, *rest):
            return search(task._replace(budget=min(task.budget, evaluations)), *rest)

        monkeypatch.setattr(batch, "search", shortened)
        monkeypatch.setattr(probe, "_probe", lambda *_: "shortened")

    return limit
