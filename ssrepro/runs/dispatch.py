"""Hand batches to a pool, and take their outcomes as they arrive."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent import futures

from ssrepro.model.errors import InputError, RunError
from ssrepro.runs.batch import Batch, Outcome
from ssrepro.runs.pacing import Pace, Work, batches
from ssrepro.runs.pools import Pool
from ssrepro.spec.experiment import Experiment
from ssrepro.workers.processes import WHY_WORKERS_DIE

# Dask gives a batch up after four deaths of its worker, so this many tries take eight more.
TRIES_ALONE = 2
TICK_SECONDS = 0.25

Running = dict[futures.Future[Outcome], Batch]


def computed(
    experiment: Experiment, work: Work, pool: Pool, warn: Callable[[str], None], tick: Callable[[], None]
) -> Iterator[tuple[Batch, Outcome]]:
    """Few batches are out at a time, so memory does not grow with the work. `tick` is called as it waits."""
    pace = Pace()
    workers = pool.workers()
    waiting = batches(experiment, work, pace, lambda: workers)
    running: Running = {}
    suspects: list[Batch] = []
    while True:
        while not suspects and len(running) < max(2, 2 * workers) and (batch := next(waiting, None)):
            with _explained(batch):
                running[pool.submit(batch)] = batch
        if not running and not suspects:
            return
        if not running:
            batch = suspects.pop()
            warn(f"Workers kept dying while they held {batch.entry.cell}. Trying it again, alone.")
            yield batch, _computed_alone(batch, pool, tick)
        for future in _finished(running):
            batch = running.pop(future)
            if not future.cancelled() and isinstance(future.exception(), pool.given_up):
                suspects.append(batch)
                continue
            with _explained(batch):
                outcome = future.result()
            pace.observe(batch, outcome.seconds)
            yield batch, outcome
        tick()
        workers = pool.workers()


def _finished(running: Running) -> list[futures.Future[Outcome]]:
    """Successes first, so that they are saved before a failure is reported."""
    finished, _ = futures.wait(running, timeout=TICK_SECONDS, return_when=futures.FIRST_COMPLETED)
    return sorted(finished, key=lambda future: future.cancelled() or future.exception() is not None)


def _computed_alone(batch: Batch, pool: Pool, tick: Callable[[], None]) -> Outcome:
    """A worker's death counts against every batch that it held. Alone, only the guilty one fails again."""
    for _ in range(TRIES_ALONE):
        with _explained(batch), contextlib.suppress(*pool.given_up):
            future = pool.submit(batch)
            while futures.wait([future], TICK_SECONDS).not_done:
                tick()
            return future.result()
    raise RunError(
        f"every worker that takes run {batch.runs.start} of {batch.entry.cell} dies, even with no other "
        "work. Either the objective crashes or runs out of memory, or one run outlasts a job's time limit."
    )


@contextlib.contextmanager
def _explained(batch: Batch) -> Iterator[None]:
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
