"""What a search remembers of its evaluations."""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints
from ssrepro.kernels.jit import inline, kernel

NEVER = -1
MOST_IMPROVEMENTS = 1_000_000


class Record(NamedTuple):
    """One entry for each run. Each method fills it, and it becomes the rows of the results."""

    best_f: Floats
    best_x: Floats  # [run, dimension]
    first_hit: Ints  # The evaluation that first reached the target: 0 for a start, or NEVER.
    evaluations: Ints
    final_f: Floats
    cold_f: Floats
    t_high: Floats
    t_low: Floats
    last_f: Floats
    rounds: Ints
    history: Floats  # [run, improvement, (evaluation, cost)]. It has no room if none is kept.
    improvements: Ints  # How much of the history is filled.


def new_record(runs: int, dimension: int, room: int = 0) -> Record:
    return Record(
        best_f=np.full(runs, np.inf),
        best_x=np.full((runs, dimension), np.nan),
        first_hit=np.full(runs, NEVER, np.int64),
        evaluations=np.zeros(runs, np.int64),
        final_f=np.full(runs, np.nan),
        cold_f=np.full(runs, np.nan),
        t_high=np.full(runs, np.nan),
        t_low=np.full(runs, np.nan),
        last_f=np.full(runs, np.nan),
        rounds=np.zeros(runs, np.int64),
        history=np.empty((runs, room, 2)),
        improvements=np.zeros(runs, np.int64),
    )


def joined(records: list[Record]) -> Record:
    """One after another, with no more room for history than is filled."""
    room = max(record.improvements.max() for record in records)
    trimmed = [record._replace(history=_with_room(record, room)) for record in records]
    return Record(*map(np.concatenate, zip(*trimmed, strict=True)))


def _with_room(record: Record, room: int) -> Floats:
    history = np.zeros((len(record.history), room, 2))
    filled = record.improvements.max()
    history[:, :filled] = record.history[:, :filled]
    return history


def end_at_the_best(record: Record) -> Record:
    """For a method whose answer is its best point, under any score."""
    record.final_f[:] = record.best_f
    record.last_f[:] = record.best_f
    return record


@kernel
def note(record: Record, x: Floats, f: Floats, target: float, counted: bool) -> None:
    """Take in one evaluation of every lane."""
    runs = len(record.best_f)
    for sampler in range(len(f) // runs):
        costs = f[sampler * runs : (sampler + 1) * runs]
        improved = False
        for run in range(runs):
            improved |= costs[run] < record.best_f[run]
        if not improved:  # The usual case, and quick to see.
            continue
        for run in range(runs):
            if costs[run] < record.best_f[run]:
                record.best_f[run] = costs[run]
                for d in range(len(x)):
                    record.best_x[run, d] = x[d, sampler * runs + run]
                evaluation = record.evaluations[run] + sampler + 1 if counted else 0
                if costs[run] <= target and record.first_hit[run] == NEVER:
                    record.first_hit[run] = evaluation
                if record.history.shape[1]:
                    _remember(record, run, evaluation)
    if counted:
        for run in range(runs):
            record.evaluations[run] += len(f) // runs
            record.rounds[run] += 1


@inline
def _remember(record: Record, run: int, evaluation: int) -> None:
    """The starts share one entry. When there is no more room, the last entry gives way."""
    filled = record.improvements[run]
    if filled == 0 or (evaluation > 0 and filled < record.history.shape[1]):
        filled += 1
    record.improvements[run] = filled
    record.history[run, filled - 1, 0] = evaluation
    record.history[run, filled - 1, 1] = record.best_f[run]
