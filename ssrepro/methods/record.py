"""The record of a search: its best point, its counts and the history of its improvements."""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints
from ssrepro.kernels.ask_tell import Trials
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import copy, loop, vector_loop, when
from ssrepro.kernels.values import Integer, Number, any_lane, where

NEVER = -1
MAX_IMPROVEMENTS = 1_000_000


class Record(NamedTuple):
    """One entry for each run. Each method fills it, and it becomes the rows of the results."""

    best_f: Floats
    best_x: Floats  # [run, dimension]
    first_hit: Ints  # The evaluation that first reached the target: 0 for a start, or NEVER.
    evaluations: Ints
    final_f: Floats  # The lowest cost among the final states.
    cold_f: Floats  # The final cost of the first sampler, which on a ladder is the coldest.
    t_high: Floats
    t_low: Floats
    last_f: Floats  # The cost of that sampler's last trial, whether or not it was accepted.
    rounds: Ints
    history: Floats  # [run, improvement, (evaluation, cost)]. Its second axis is empty if none is kept.
    improvements: Ints  # How many entries of the history are filled.


def new_record(runs: int, dimension: int, history_capacity: int = 0) -> Record:
    """`history_capacity` is the number of improvements that each run's history can hold."""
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
        history=np.empty((runs, history_capacity, 2)),
        improvements=np.zeros(runs, np.int64),
    )


def rows_of(record: Record, runs: slice) -> Record:
    """A view of these runs. Writing to it changes `record`."""
    return Record._make(column[runs] for column in record)


def joined(records: list[Record]) -> Record:
    """Concatenate the records, and trim the history to the longest one."""
    capacity = max(record.improvements.max() for record in records)
    trimmed = [record._replace(history=_resized_history(record, capacity)) for record in records]
    return Record(*map(np.concatenate, zip(*trimmed, strict=True)))


def _resized_history(record: Record, capacity: int) -> Floats:
    history = np.zeros((len(record.history), capacity, 2))
    filled = record.improvements.max()
    history[:, :filled] = record.history[:, :filled]
    return history


def with_best_as_final(record: Record) -> Record:
    """Make every score use the best point, for a method that has no final state of its own."""
    record.final_f[:] = record.best_f
    record.last_f[:] = record.best_f
    return record


@Kernel
def record_round(record: Record, trials: Trials, count: Integer, target: Number) -> None:
    """Record one round of evaluations, for a record of a single run."""
    update_best(record, trials, count, target, record.evaluations[0])
    record.evaluations[0] += count
    record.rounds[0] += 1


@Kernel
def record_calls(record: Record, trials: Trials, target: Number) -> None:
    """Record the trials in use as a round each, for a record of a single run."""
    update_best(record, trials, trials.size[0], target, record.evaluations[0])
    record.evaluations[0] += trials.size[0]
    record.rounds[0] += trials.size[0]


@Kernel
def update_best(
    record: Record, trials: Trials, samplers: Integer, target: Number, before: Integer | None, width: int = 1
) -> None:
    """Update each run's best point from one trial per sampler.

    `before` is the number of evaluations that each run has made so far, or None for the starting points.
    """
    runs = record.best_f.shape[0]
    for sampler in loop(samplers):
        evaluation = 0 if before is None else before + sampler + 1
        for group in vector_loop(runs, width):
            with when(any_lane(trials.f[group + sampler * runs] < record.best_f[group]), unlikely=True):
                for run in loop(group.first + width, start=group.first):
                    _update_if_lower(record, run, trials, sampler * runs + run, evaluation, target)


def _update_if_lower(
    record: Record, run: Integer, trials: Trials, lane: Integer, evaluation: Integer, target: Number
) -> None:
    cost = trials.f[lane]
    with when(cost < record.best_f[run]):
        record.best_f[run] = cost
        copy(trials.x[:, lane], record.best_x[run])
        with when((cost <= target) & (record.first_hit[run] == NEVER)):
            record.first_hit[run] = evaluation
        with when(record.history.shape[1] > 0):
            _append_to_history(record, run, evaluation)


def _append_to_history(record: Record, run: Integer, evaluation: Integer) -> None:
    """The starting points share one entry. When the history is full, its last entry is overwritten."""
    filled = record.improvements[run]
    is_new = (filled == 0) | ((evaluation > 0) & (filled < record.history.shape[1]))
    filled = where(is_new, filled + 1, filled)
    record.improvements[run] = filled
    record.history[run, filled - 1, 0] = evaluation
    record.history[run, filled - 1, 1] = record.best_f[run]
