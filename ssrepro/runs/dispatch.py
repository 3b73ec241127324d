"""Submit batches to a pool, and yield their results as they finish."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent import futures

from ssrepro.model.errors import InputError, RunError
from ssrepro.runs.batch import Batch, BatchResult
from ssrepro.runs.batching import Timings, Work, batches
from ssrepro.runs.pools import Pool
from ssrepro.spec.experiment import Experiment
from ssrepro.workers.processes import WHY_WORKERS_DIE

# Dask gives a batch up after four deaths of its worker, so this many tries take eight more.
TRIES_ALONE = 2
TICK_SECONDS = 0.25

Running = dict[futures.Future[BatchResult], Batch]


def compute_batches(
    experiment: Experiment, work: Work, pool: Pool, warn: Callable[[str], None], tick: Callable[[], None]
) -> Iterator[tuple[Batch, BatchResult]]:
    """Only a few batches are submitted at a time, which limits memory. `tick` is called while waiting."""
    timings = Timings()
    workers = pool.workers()
    waiting = batches(experiment, work, timings, lambda: workers)
    running: Running = {}
    abandoned: list[Batch] = []
    while True:
        while not abandoned and len(running) < max(2, 2 * workers) and (batch := next(waiting, None)):
            with _as_run_error(batch):
                running[pool.submit(batch)] = batch
        if not running and not abandoned:
            return
        if not running:
            batch = abandoned.pop()
            warn(f"Workers kept dying while they held {batch.entry.cell}. Trying it again, alone.")
            yield batch, _compute_alone(batch, pool, tick)
        for future in _finished(running):
            batch = running.pop(future)
            if not future.cancelled() and isinstance(future.exception(), pool.given_up):
                abandoned.append(batch)
                continue
            with _as_run_error(batch):
                result = future.result()
            timings.observe(batch, result.seconds)
            yield batch, result
        tick()
        workers = pool.workers()


def _finished(running: Running) -> list[futures.Future[BatchResult]]:
    """The finished futures, with successes first, so that they are saved before a failure is reported."""
    finished, _ = futures.wait(running, timeout=TICK_SECONDS, return_when=futures.FIRST_COMPLETED)
    return sorted(finished, key=lambda future: future.cancelled() or future.exception() is not None)


def _compute_alone(batch: Batch, pool: Pool, tick: Callable[[], None]) -> BatchResult:
    """Dask counts a worker's death against every batch that it held. Run alone, only the cause fails."""
    for _ in range(TRIES_ALONE):
        with _as_run_error(batch), contextlib.suppress(*pool.given_up):
            future = pool.submit(batch)
            while futures.wait([future], TICK_SECONDS).not_done:
                tick()
            return future.result()
    raise RunError(
        f"every worker that takes run {batch.runs.start} of {batch.entry.cell} dies, even with no other "
        "work. Either the objective crashes or runs out of memory, or one run outlasts a job's time limit."
    )


@contextlib.contextmanager
def _as_run_error(batch: Batch) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError):
        raise
    except futures.BrokenExecutor as error:
        raise RunError(
            f"a worker died while {batch.entry.cell} was waiting or running. {WHY_WORKERS_DIE}"
        ) from error
    except Exception as error:
        raise RunError(f"{batch.entry.cell} failed: {type(error).__name__}: {error}") from error
