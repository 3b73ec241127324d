"""Divide the missing runs into batches of about half a second, so that a kill loses little work."""

import itertools
import math
from collections.abc import Callable, Iterator

from ssrepro.model.cells import Cell, Entry
from ssrepro.model.groups import grouped
from ssrepro.model.method import Method
from ssrepro.runs.batch import Batch, runs_abreast
from ssrepro.runs.pools import is_native
from ssrepro.spec.experiment import Experiment

BATCH_SECONDS = 0.5
# The runs of a vectorised method share the overhead of each step. With a user's fast objective that
# overhead is most of the time, so a batch may last longer in order to hold several runs.
FAST_EVALUATION_SECONDS = 1e-5
WIDE_BATCH_RUNS = 32
WIDE_BATCH_SECONDS = 5.0
MOST_RUNS = 8192
MOST_COORDINATES = 1_000_000

Work = list[tuple[Entry, range]]


class Timings:
    """The measured speed of each method on each problem. Batch sizes never change a run's outcome."""

    def __init__(self) -> None:
        self._seconds_per_evaluation: dict[tuple[str, Method], float] = {}

    def observe(self, batch: Batch, seconds: float) -> None:
        cell = batch.entry.cell
        self._seconds_per_evaluation[cell.problem.name, cell.method] = seconds / len(batch.runs) / cell.effort

    def runs_per_batch(self, cell: Cell) -> int:
        # A user's function may be very slow, so its first batch is a single run.
        guess = 1e-8 if is_vectorised(cell) else BATCH_SECONDS
        rate = self._seconds_per_evaluation.get((cell.problem.name, cell.method), guess)
        seconds_per_run = max(rate, 1e-10) * cell.total_budget
        runs = BATCH_SECONDS / seconds_per_run
        if cell.method.engine == "lanes" and not is_native(cell) and rate < FAST_EVALUATION_SECONDS:
            runs = max(runs, min(WIDE_BATCH_RUNS, WIDE_BATCH_SECONDS / seconds_per_run))
        return int(runs)


def is_vectorised(cell: Cell) -> bool:
    return is_native(cell) and cell.method.engine == "lanes"


def batch_of(experiment: Experiment, entry: Entry, runs: range) -> Batch:
    instance = experiment.instances.get(entry.cell.problem.name)
    return Batch(entry, experiment.seed, runs, experiment.code_for(entry.cell), experiment.history, instance)


def _timed(experiment: Experiment, work: Work) -> Iterator[Batch]:
    """On each problem the cells take turns, so that a drift in the machine's speed affects all alike."""
    for own in grouped(work, lambda item: item[0].cell.problem).values():
        for turn in itertools.zip_longest(*(runs for _, runs in own)):
            for (entry, _), run in zip(own, turn, strict=True):
                if run is not None:
                    yield batch_of(experiment, entry, range(run, run + 1))


def batches(
    experiment: Experiment, work: Work, timings: Timings, workers: Callable[[], int]
) -> Iterator[Batch]:
    """The longest runs come first, so that the workers finish at about the same time."""
    if experiment.is_timed:
        yield from _timed(experiment, work)
        return
    left = sum(len(runs) * entry.cell.total_budget for entry, runs in work)
    for entry, runs in sorted(work, key=lambda item: -item[0].cell.total_budget):
        cell = entry.cell
        width = runs_abreast(cell) if is_vectorised(cell) else 1
        most = min(MOST_RUNS, MOST_COORDINATES // cell.problem.dimension)
        while runs:
            size = max(width, min(most, timings.runs_per_batch(cell)) // width * width)
            fair_share = math.ceil(left / cell.total_budget / max(1, workers()))
            size = min(size, max(fair_share, width // 2, 1))
            yield batch_of(experiment, entry, runs[:size])
            left -= len(runs[:size]) * cell.total_budget
            runs = runs[size:]
