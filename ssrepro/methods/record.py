"""What a search remembers of its evaluations."""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.jit import Floats, Ints, kernel

NEVER = -1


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


def new_record(runs: int, dimension: int) -> Record:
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
    )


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
                if costs[run] <= target and record.first_hit[run] == NEVER:
                    record.first_hit[run] = record.evaluations[run] + sampler + 1 if counted else 0
    if counted:
        for run in range(runs):
            record.evaluations[run] += len(f) // runs
