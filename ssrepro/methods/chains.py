"""SA, Sample-Sort and their relatives: Metropolis chains that differ in temperatures and contact."""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.jit import Floats, Ints, Objective, Words, kernel, launch
from ssrepro.kernels.maths import exp, log
from ssrepro.kernels.streams import draw, new_streams
from ssrepro.methods import steps
from ssrepro.methods.calibration import calibrate, random_points
from ssrepro.methods.record import Record, new_record, note
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

LADDER, GEOMETRIC, LOGARITHMIC, INVERSE = range(4)
SCHEDULES = {"geometric": GEOMETRIC, "logarithmic": LOGARITHMIC, "inverse": INVERSE}


class Rules(NamedTuple):
    """A method and its settings, as numbers that a kernel can read."""

    m: int
    hops: int
    sort: int
    hot_first: bool
    schedule: int
    period: int  # Iterations between adoptions of the best state; 0 for never.
    step: float
    boundary: int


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


def rules_for(method: str, s: Settings) -> Rules:
    m = 1 if method in ("SA", "Hajek") else s.m
    sort = steps.SORTS[{"SS": s.sort, "Azencott": "greedy"}.get(method, "none")]
    return Rules(
        m=m,
        hops=0 if sort == steps.NO_SORT else min(s.N, m - 1),
        sort=sort,
        hot_first=s.direction == "hot_to_cold",
        schedule={"SS": LADDER, "Azencott": LADDER, "Hajek": LOGARITHMIC}.get(method, SCHEDULES[s.schedule]),
        period=s.period if method == "interacting" else 0,
        step=float(s.step),
        boundary=steps.BOUNDARIES[s.boundary],
    )


def anneal(task: Task, method: str, settings: Settings) -> Record:
    rules = rules_for(method, settings)
    chains, record = begin(task, rules, settings)
    launch(advance, task.objective, rules, chains, record, 0, task.budget // rules.m, task.target, task.halt)
    costs = chains.f.reshape(rules.m, -1)
    record.final_f[:] = costs.min(axis=0)
    record.cold_f[:] = costs[0]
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
            _cool(c.beta, c.cooling, rules.schedule, k)


@kernel
def _cool(beta: Floats, cooling: Floats, schedule: int, k: int) -> None:
    """Go from the temperature of step k to that of step k + 1."""
    common = log(k + 2.0) / log(k + 1.0) if schedule == LOGARITHMIC else (k + 1) / k
    for lane in range(len(beta)):
        beta[lane] *= cooling[lane] if schedule == GEOMETRIC else common


def begin(task: Task, rules: Rules, settings: Settings) -> tuple[Chains, Record]:
    """Calibrate, and place and evaluate the samplers."""
    record = new_record(len(task.runs), len(task.box))
    record.t_high[:], record.t_low[:], best = calibrate(task, settings)
    streams = new_streams(task.key, task.runs, range(rules.m))
    x = _starts(task, settings.start, random_points(streams, task.box), best)
    lanes = x.shape[1]
    f, beta, cooling, trial_f, take = np.zeros((5, lanes))
    task.objective(x, f)
    note(record, x, f, task.target, False)
    _set_temperatures(
        record.t_high, record.t_low, rules.schedule == LADDER, task.budget // rules.m, beta, cooling
    )
    u_sort = np.empty((2 * rules.hops, lanes))
    u_sample = np.empty((1 + (len(x) if settings.move == "all" else 1), lanes))
    return Chains(task.box, streams, x, f, beta, cooling, x.copy(), trial_f, take, u_sort, u_sample), record


def _starts(task: Task, start: str, x: Floats, best: Floats) -> Floats:
    runs = len(task.runs)
    by_sampler = x.reshape(len(x), -1, runs)
    if start != "independent":
        points = {"shared": x[:, :runs], "centre": task.box.mean(axis=1, keepdims=True), "best": best}
        by_sampler[:] = points[start][:, np.newaxis]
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
