"""What the methods share that go one run at a time, in rounds of evaluations made at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints, Objective
from ssrepro.kernels.jit import helper, launch
from ssrepro.kernels.streams import draw
from ssrepro.methods import chains, steps
from ssrepro.methods.record import Record, joined, note
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings


class Run(NamedTuple):
    c: chains.Chains  # With a lane for each state that the method keeps.
    rules: chains.Rules
    record: Record
    m: int
    budget: int
    in_rounds: bool  # Whether a round costs m of the budget, however few of the processors it used.
    target: float
    halt: Ints


def each_run(task: Task, settings: Settings, states: int, search: Callable[..., None], *more: Any) -> Record:
    """`search` is a kernel that takes the objective, a Run and `more`."""
    rules = chains.cooling_together(settings, states)
    if task.counts_everything:
        task = chains.less_the_setting_up(task, rules, settings)
    records = []
    for index in range(len(task.runs)):
        c, record = chains.begin(task._replace(runs=task.runs[index : index + 1]), rules, settings)
        in_rounds = settings.clock == "rounds"
        run = Run(c, rules, record, settings.m, task.budget, in_rounds, task.target, task.halt)
        launch(search, task.objective, run, *more)
        record.final_f[0] = c.f.min()
        record.cold_f[0] = c.f[0]
        record.last_f[0] = c.trial_f[0]
        records.append(record)
    return joined(records)


@helper
def luck(run: Run, rows: int, lanes: int) -> Floats:
    """Uniform numbers, all from the run's first stream."""
    u = np.empty((rows, lanes))
    draw(run.c.streams, u.reshape(-1, 1))
    return u


@helper
def moves_from(run: Run, x: Floats, f: Floats) -> Floats:
    """One of the paper's moves from each of these states."""
    trial = np.empty_like(x)
    u = luck(run, len(run.c.u_sample) - 1, len(f))
    steps.propose(x, f, u, trial, run.c.box, run.rules.step, run.rules.boundary)
    return trial


@helper
def evaluate(objective: Objective, run: Run, points: Floats) -> Floats:
    """One round."""
    f = np.empty(points.shape[1])
    objective(points, f)
    note(run.record, points, f, run.target, True)
    return f


@helper
def cool(run: Run, step: int, spent: int) -> None:
    """After a step that took this much of the budget. A geometric schedule ends with the budget."""
    for _ in range(spent if run.rules.schedule == chains.GEOMETRIC else 1):
        chains.cool(run.c.beta, run.c.cooling, run.rules.schedule, step)
