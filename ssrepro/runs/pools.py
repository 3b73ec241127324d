"""Where batches are computed: threads or processes on this machine, or a Dask cluster."""

import asyncio
import contextlib
import functools
import hashlib
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ssrepro import __version__
from ssrepro.model.bundled import DATA, PACKAGE
from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError, RunError
from ssrepro.model.text import first_few
from ssrepro.problems.code import Code
from ssrepro.problems.loading import forget
from ssrepro.runs.batch import Batch, BatchResult, check_loads, compute
from ssrepro.runs.timed import TimedRuns
from ssrepro.workers.guardian import guarded
from ssrepro.workers.processes import call_in, in_a_worker, process_pool, usable_cores

CONNECT_SECONDS = 5


class Pool(NamedTuple):
    submit: Callable[[Batch], Future[BatchResult]]
    workers: Callable[[], int]  # A cluster grows and shrinks.
    # Raises if a user's code does not load on this machine.
    try_loading: Callable[[dict[str, Code]], object] = functools.partial(in_a_worker, check_loads)
    # How a batch ends if the pool gave it up, because workers kept dying while they held it.
    given_up: tuple[type[Exception], ...] = ()


def is_native(cell: Cell) -> bool:
    """Whether it runs wholly in our kernels, which release the GIL and stop when asked."""
    return cell.problem.is_built_in and cell.method.engine != "python"


@contextlib.contextmanager
def threads(jobs: int) -> Iterator[Pool]:
    halt = np.zeros(1, np.int64)
    executor = ThreadPoolExecutor(jobs)
    try:
        yield Pool(lambda batch: executor.submit(compute, batch, halt), lambda: jobs)
    finally:
        halt[0] = 1
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def processes(jobs: int) -> Iterator[Pool]:
    with process_pool(jobs) as executor:
        yield Pool(
            lambda batch: executor.submit(compute, batch),
            lambda: jobs,
            functools.partial(call_in, executor, check_loads),
        )


@contextlib.contextmanager
def timed(jobs: int) -> Iterator[Pool]:
    jobs = min(jobs, usable_cores())
    with guarded() as mark:
        runs, executor = TimedRuns(mark), ThreadPoolExecutor(jobs)
        try:
            yield Pool(lambda batch: executor.submit(runs.compute, batch), lambda: jobs)
        finally:
            runs.is_cancelled = True
            executor.shutdown(cancel_futures=True)
            runs.close()


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs the extra ssrepro[dask]. In a clone: pip install ".[dask]"'
        ) from None
    _require_scheduler(distributed, address)
    client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    try:
        _require_same_build(client)
        executor = client.get_executor(pure=False)
        ours, command = build(), uuid.uuid4().hex
        yield Pool(
            lambda batch: executor.submit(_compute_on_cluster, ours, command, batch),
            lambda: sum(client.nthreads().values()),
            given_up=(distributed.KilledWorker,),
        )
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError):
            raise
        raise RunError(f"lost the Dask scheduler at {address}: {error}") from error
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=1)


def _require_scheduler(distributed: ModuleType, address: str) -> None:
    """A client would hang on a malformed address, or on a server that accepts it and says nothing."""
    try:
        distributed.comm.get_address_host(address)
    except ValueError:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://HOST:8786.") from None

    async def greet() -> None:
        security = distributed.Security().get_connection_args("client")
        async with (
            asyncio.timeout(CONNECT_SECONDS),
            distributed.rpc(address, connection_args=security) as peer,
        ):
            if (await peer.identity())["type"] != "Scheduler":
                raise ValueError("that is a worker")

    with ThreadPoolExecutor(1) as thread:  # In a notebook, this thread's event loop is taken.
        if error := thread.submit(asyncio.run, greet()).exception():
            reason = str(error) or f"no reply in {CONNECT_SECONDS} seconds"
            raise InputError(f"no Dask scheduler answers at {address}: {reason}.")


@functools.cache
def build() -> str:
    """The version, and a digest of the source, since two checkouts can share a version."""
    sources = sorted(set(PACKAGE.rglob("*.py")) - set(DATA.rglob("*.py")), key=Path.as_posix)
    digest = hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources))
    return f"ssrepro {__version__} ({digest.hexdigest()[:8]})"


def _require_same_build(client: Any) -> None:
    def ask() -> str:  # Nested, so that it is sent whole, even to a worker without ssrepro.
        try:
            from ssrepro.runs import pools
        except ImportError as error:
            return f"no working ssrepro ({error})"
        return pools.build()

    ours = build()
    answers = client.run(ask, on_error="ignore")
    if wrong := [f"{worker} has {theirs}" for worker, theirs in answers.items() if theirs != ours]:
        raise InputError(f"every Dask worker needs {ours}, but:\n{first_few(wrong)}")


@functools.cache
def _begin_once(command: str) -> None:
    """Within one command a worker keeps the code that it has loaded, whatever is edited meanwhile."""
    forget()


def _compute_on_cluster(expected: str, command: str, batch: Batch) -> BatchResult:
    if build() != expected:  # This worker joined after the check.
        raise InputError(f"a Dask worker has {build()}, but every one needs {expected}.")
    _begin_once(command)
    return _timed_runs(command).compute(batch) if batch.entry.cell.seconds else compute(batch)


@functools.lru_cache(maxsize=1)  # An earlier command's processes end when they are dropped.
def _timed_runs(command: str) -> TimedRuns:
    return TimedRuns({})
