"""SA, Sample-Sort and their relatives: Metropolis chains that differ in temperatures and contact."""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints, Objective, Words
from ssrepro.kernels.jit import kernel, launch
from ssrepro.kernels.maths import exp, log
from ssrepro.kernels.streams import draw, new_streams
from ssrepro.methods import calibration, steps
from ssrepro.methods.record import Record, note
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

LADDER, GEOMETRIC, LOGARITHMIC, INVERSE = range(4)
SCHEDULES = {"geometric": GEOMETRIC, "logarithmic": LOGARITHMIC, "inverse": INVERSE}


class Rules(NamedTuple):
    """A method and its settings, as numbers that a kernel can read."""

    m: int
    schedule: int
    step: float
    boundary: int
    sort: int = steps.NO_SORT
    hops: int = 0
    hot_first: bool = True
    period: int = 0  # Iterations between adoptions of the best state; 0 for never.


class Chains(NamedTuple):
    """The samplers of a group of runs, and room for one iteration's work."""

    box: Floats
    streams: Words
    x: Floats
    f: Floats
    beta: Floats
    cooling: Floats  # 1/α
    trial: Floats
    trial_f: Floats
    take: Floats
    u_sort: Floats
    u_sample: Floats  # Rows for the move, then one for its acceptance.


def sample_sort(task: Task, settings: Settings) -> Record:
    return anneal(task, on_a_ladder(settings, settings.sort), settings)


def azencott(task: Task, settings: Settings) -> Record:
    return anneal(task, on_a_ladder(settings, "greedy"), settings)


def serial(task: Task, settings: Settings) -> Record:
    return anneal(task, cooling_together(settings, m=1), settings)


def hajek(task: Task, settings: Settings) -> Record:
    return anneal(task, cooling_together(settings, m=1)._replace(schedule=LOGARITHMIC), settings)


def independent(task: Task, settings: Settings) -> Record:
    return anneal(task, cooling_together(settings, settings.m), settings)


def interacting(task: Task, settings: Settings) -> Record:
    return anneal(task, cooling_together(settings, settings.m)._replace(period=settings.period), settings)


def cooling_together(settings: Settings, m: int) -> Rules:
    """m chains on one schedule, which never meet."""
    return Rules(m, SCHEDULES[settings.schedule], float(settings.step), steps.BOUNDARIES[settings.boundary])


def on_a_ladder(settings: Settings, sort: str) -> Rules:
    return cooling_together(settings, settings.m)._replace(
        schedule=LADDER,
        sort=steps.SORTS[sort],
        hops=0 if sort == "none" else min(settings.N, settings.m - 1),
        hot_first=settings.direction == "hot_to_cold",
    )


def anneal(task: Task, rules: Rules, settings: Settings) -> Record:
    if task.counts_everything:
        task = less_the_setting_up(task, rules, settings)
    chains, record = begin(task, rules, settings)
    launch(advance, task.objective, rules, chains, record, 0, task.budget // rules.m, task.target, task.halt)
    costs = chains.f.reshape(rules.m, -1)
    record.final_f[:] = costs.min(axis=0)
    record.cold_f[:] = costs[0]
    record.last_f[:] = chains.trial_f[: len(task.runs)]
    return record


@kernel
def advance(
    objective: Objective,
    rules: Rules,
    c: Chains,
    record: Record,
    done: int,
    until: int,
    target: float,
    halt: Ints,
) -> None:
    """Run iterations `done + 1` to `until`."""
    runs = len(record.best_f)
    for k in range(done + 1, until + 1):
        if halt[0]:
            return
        if rules.sort != steps.NO_SORT:
            draw(c.streams, c.u_sort)
            steps.sort(c.x, c.f, c.beta, c.u_sort, c.take[:runs], rules.sort, rules.hot_first)
        draw(c.streams, c.u_sample)
        steps.propose(c.x, c.f, c.u_sample[:-1], c.trial, c.box, rules.step, rules.boundary)
        objective(c.trial, c.trial_f)
        note(record, c.trial, c.trial_f, target, True)
        steps.accept(c.x, c.f, c.beta, c.u_sample[-1], c.trial, c.trial_f, c.take)
        if rules.period and k % rules.period == 0:
            steps.adopt_best(c.x, c.f, runs)
        if rules.schedule != LADDER:
            cool(c.beta, c.cooling, rules.schedule, k)


@kernel
def cool(beta: Floats, cooling: Floats, schedule: int, k: int) -> None:
    """Go from the temperature of step k to that of step k + 1."""
    common = log(k + 2.0) / log(k + 1.0) if schedule == LOGARITHMIC else (k + 1) / k
    for lane in range(len(beta)):
        beta[lane] *= cooling[lane] if schedule == GEOMETRIC else common


def less_the_setting_up(task: Task, rules: Rules, settings: Settings) -> Task:
    overhead = rules.m
    if calibration.is_needed(settings):
        overhead += calibration.POINTS
        if task.x0 is not None:  # It is promised the first evaluation.
            task.objective(task.x0[:, np.newaxis].copy(), np.empty(1))
            overhead += 1
    return task._replace(budget=max(0, task.budget - overhead))


def begin(task: Task, rules: Rules, settings: Settings) -> tuple[Chains, Record]:
    """Calibrate, and place and evaluate the samplers."""
    record = task.new_record()
    record.t_high[:], record.t_low[:], best = calibration.calibrate(task, settings)
    streams = new_streams(task.key, task.runs, range(rules.m))
    x = _starts(task, settings.start, calibration.random_points(streams, task.box), best)
    dimension, lanes = x.shape
    moved_at_once = dimension if settings.move == "all" else 1
    c = Chains(
        box=task.box,
        streams=streams,
        x=x,
        f=np.zeros(lanes),
        beta=np.zeros(lanes),
        cooling=np.zeros(lanes),
        trial=x.copy(),
        trial_f=np.zeros(lanes),
        take=np.zeros(lanes),
        u_sort=np.empty((2 * rules.hops, lanes)),
        u_sample=np.empty((moved_at_once + 1, lanes)),
    )
    task.objective(c.x, c.f)
    note(record, c.x, c.f, task.target, False)
    iterations = task.budget // rules.m
    _set_temperatures(record.t_high, record.t_low, rules.schedule == LADDER, iterations, c.beta, c.cooling)
    return c, record


def _starts(task: Task, start: str, x: Floats, best: Floats) -> Floats:
    """`x` holds a random point for each lane, and `best` the best calibration point of each run."""
    by_sampler = x.reshape(len(x), -1, len(task.runs))
    if start == "shared":
        by_sampler[:] = by_sampler[:, :1]
    elif start == "centre":
        by_sampler[:] = task.box.mean(axis=1).reshape(-1, 1, 1)
    elif start == "best":
        by_sampler[:] = best[:, np.newaxis]
    if task.x0 is not None:
        by_sampler[:, 0] = task.x0[:, np.newaxis]
    return x


@kernel
def _set_temperatures(
    t_high: Floats, t_low: Floats, ladder: bool, iterations: int, beta: Floats, cooling: Floats
) -> None:
    runs = len(t_high)
    for lane in range(len(beta)):
        sampler, run = divmod(lane, runs)
        span = log(t_high[run] / t_low[run])
        if ladder:  # Eq. 28
            beta[lane] = exp(-span * sampler / (len(beta) // runs - 1)) / t_low[run]
        else:
            beta[lane] = 1 / t_high[run]
            cooling[lane] = exp(span / max(iterations - 1, 1))
