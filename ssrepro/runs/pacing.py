"""Cut missing runs into batches that are worth a file each, yet cheap to lose."""

import math
from collections.abc import Callable, Iterator

from ssrepro.model.cells import Cell, Entry
from ssrepro.model.method import Method
from ssrepro.runs.batch import Batch, runs_abreast
from ssrepro.runs.pools import is_native
from ssrepro.spec.experiment import Experiment

BATCH_SECONDS = 0.5
MOST_RUNS = 8192
MOST_COORDINATES = 1_000_000

Work = list[tuple[Entry, range]]


def evaluations(cell: Cell) -> int:
    """About what one run costs, with its calibration and starts."""
    return cell.budget + cell.samplers + 100


class Pace:
    """Learns how long runs take. How runs are batched never changes their outcomes."""

    def __init__(self) -> None:
        self._seconds_per_evaluation: dict[tuple[str, Method], float] = {}

    def observe(self, batch: Batch, seconds: float) -> None:
        cell = batch.entry.cell
        self._seconds_per_evaluation[cell.problem.name, cell.method] = (
            seconds / len(batch.runs) / evaluations(cell)
        )

    def affordable_runs(self, cell: Cell) -> int:
        # Until it has been timed, a user's function may take any time at all.
        guess = 1e-8 if is_vectorised(cell) else BATCH_SECONDS
        rate = self._seconds_per_evaluation.get((cell.problem.name, cell.method), guess)
        return int(BATCH_SECONDS / max(rate, 1e-10) / evaluations(cell))


def is_vectorised(cell: Cell) -> bool:
    return is_native(cell) and cell.method.engine == "lanes"


def batches(experiment: Experiment, work: Work, pace: Pace, workers: Callable[[], int]) -> Iterator[Batch]:
    """Longest first, so that the workers finish together."""
    left = sum(len(runs) * evaluations(entry.cell) for entry, runs in work)
    for entry, runs in sorted(work, key=lambda item: -evaluations(item[0].cell)):
        cell = entry.cell
        width = runs_abreast(cell) if is_vectorised(cell) else 1
        most = min(MOST_RUNS, MOST_COORDINATES // cell.problem.dimension)
        while runs:
            size = max(width, min(most, pace.affordable_runs(cell)) // width * width)
            fair_share = math.ceil(left / evaluations(cell) / max(1, workers()))
            size = min(size, max(fair_share, width // 2, 1))
            yield Batch(entry, experiment.seed, runs[:size], experiment.code_for(cell), experiment.history)
            left -= len(runs[:size]) * evaluations(cell)
            runs = runs[size:]
