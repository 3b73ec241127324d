"""SA, Sample-Sort and their relatives: Metropolis chains that differ in temperatures and interaction."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats, Unrolled, aligned
from ssrepro.kernels.ask_tell import Formula, Phase, Trials, new_trials
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import loop, vector_loop, when
from ssrepro.kernels.maths import exp, log, maximum
from ssrepro.kernels.memory import Array1D, Array2D
from ssrepro.kernels.simd import Width, round_up_to_vectors, widest_dividing
from ssrepro.kernels.streams import fill_uniform, new_streams
from ssrepro.kernels.values import Integer, Number, Value, where
from ssrepro.methods import calibration, steps
from ssrepro.methods.record import Record, rows_of, update_best
from ssrepro.methods.resampling import resample
from ssrepro.methods.task import Task
from ssrepro.model.cells import CALIBRATION_POINTS
from ssrepro.model.settings import Settings

LONG_RUN = 10_000  # From this many evaluations on, specialised code repays its compile time.


class Variant(NamedTuple):
    """What distinguishes one of these methods from another."""

    m: Integer
    schedule: str  # A cooling schedule, or "ladder" for a fixed temperature for each sampler.
    sorting: steps.Sorting | None = None
    period: Integer | None = None  # Iterations between adoptions of the best state.
    sort_period: Integer | None = None  # Iterations between sorts, unless there is one before each.
    exchange: str = ""  # "swap_pairs" or "resample", in place of the sort.
    per_temperature: Integer | None = None  # Fig. 1's iterations(T), unless it is 1.


class Chains(NamedTuple):
    """The state of a group of runs that advance together, and the work arrays of one iteration."""

    variant: Variant
    moves: steps.MoveRule
    box: Array2D
    target: Number
    samplers: steps.Samplers
    cooling: Array1D  # 1/α, the factor on beta in each step of a geometric schedule.
    cooling_steps: Array1D  # One element: the calls of `cool` so far. Only `per_temperature` needs it.
    copies: Array1D  # Room for resampling.
    streams: Array2D
    u: Array2D  # [row, lane]: uniform numbers for the sort, then for the move, then one for acceptance.
    trials: Trials
    record: Record
    iteration: Array1D  # One element: the number of iterations so far.
    last_iteration: Integer
    vector_width: Width  # How many runs one SIMD vector holds.

    @property
    def width(self) -> int:
        return self.vector_width.lanes


class ChainMethod(NamedTuple):
    """A method of this file. Calling it begins a search."""

    variant: Callable[[Settings], Variant]

    def __call__(self, task: Task, settings: Settings) -> AskTell[Record]:
        return anneal(task, self.variant(settings), settings)


sample_sort = ChainMethod(lambda s: temperature_ladder(s, s.sort))
azencott = ChainMethod(lambda s: temperature_ladder(s, "greedy"))
serial = ChainMethod(lambda s: common_schedule(s, 1))
hajek = ChainMethod(lambda s: common_schedule(s, 1)._replace(schedule="logarithmic"))
independent = ChainMethod(lambda s: common_schedule(s, s.m))
interacting = ChainMethod(lambda s: common_schedule(s, s.m)._replace(period=s.period))
parallel_tempering = ChainMethod(lambda s: Variant(s.m, "ladder", exchange="swap_pairs"))
population_annealing = ChainMethod(lambda s: common_schedule(s, s.m)._replace(exchange="resample"))


def common_schedule(settings: Settings, m: int) -> Variant:
    """m chains that follow one cooling schedule and do not interact."""
    held = settings.iterations_per_temperature
    return Variant(m, settings.schedule, per_temperature=held if held > 1 else None)


def temperature_ladder(settings: Settings, sort: str) -> Variant:
    hops = 0 if sort == "none" else min(settings.N, settings.m - 1)
    period = settings.sort_period if settings.sort_period > 1 else None
    return Variant(settings.m, "ladder", steps.Sorting(sort, hops, settings.direction), sort_period=period)


def anneal(task: Task, variant: Variant, settings: Settings) -> AskTell[Record]:
    runs = len(task.runs)
    if task.counts_everything:
        task = yield from deduct_setup_evaluations(task, variant, settings)
    if isinstance(task.objective, Formula):  # Pad the last vector with repeated runs, at no extra cost.
        task = task._replace(runs=np.resize(task.runs, round_up_to_vectors(runs)))
    c = yield from begin(task, variant, settings)
    if isinstance(task.objective, Formula) and task.budget >= LONG_RUN:
        c = specialised(c)
    yield from advance(task, c)
    costs = np.asarray(c.samplers.f).reshape(-1, len(task.runs))
    c.record.final_f[:] = costs.min(axis=0)
    c.record.cold_f[:] = costs[0]
    c.record.last_f[:] = c.trials.f[: len(task.runs)]
    return rows_of(c.record, slice(runs))


def specialised(c: Chains) -> Chains:
    """Unroll the loops over the variables. That is faster, but is compiled again for each dimension."""
    box = np.asarray(c.box)
    return c._replace(
        moves=c.moves._replace(has_equal_bounds=bool((box == box[0]).all())),
        box=box.view(Unrolled),
        samplers=c.samplers._replace(x=np.asarray(c.samplers.x).view(Unrolled)),
        u=np.asarray(c.u).view(Unrolled),
    )


def advance(task: Task, c: Chains) -> AskTell[None]:
    """Run until `c.last_iteration`."""
    yield from Phase(task.objective, _sort_and_propose, _accept_and_cool, c, c.trials, task.halt)
    c.record.rounds[:] = c.iteration[0]
    c.record.evaluations[:] = c.iteration[0] * c.variant.m


def _sort_and_propose(c: Chains) -> Value:
    is_running = c.iteration[0] < c.last_iteration
    with when(is_running):
        fill_uniform(c.streams, c.u, c.width)
        sort(c)
        propose(c)
    return where(is_running, c.samplers.f.shape[0], 0)


def sort(c: Chains) -> None:
    """Pass states among the samplers, before they move."""
    runs = c.record.best_f.shape[0]
    if c.variant.exchange == "swap_pairs":
        steps.swap_pairs(c.samplers, runs, c.u[0], c.width)
    elif c.variant.exchange == "resample":
        with when(c.iteration[0] > 0), _every(c.variant.per_temperature, c.iteration[0]):
            resample(c.samplers, runs, c.cooling, c.u[0], c.copies, c.width)
    elif c.variant.sorting and c.variant.sorting.rule != "none":
        with _every(c.variant.sort_period, c.iteration[0]):
            steps.sort(c.samplers, runs, c.u, c.variant.sorting, c.width)


def _every(period: Integer | None, count: Value) -> contextlib.AbstractContextManager[None]:
    return contextlib.nullcontext() if period is None else when(count % period == 0)


def propose(c: Chains) -> None:
    s = c.samplers
    low, high = c.box[:, 0], c.box[:, 1]
    for lanes in vector_loop(s.f.shape[0], c.width):
        u = c.u[_rows_for_the_sort(c.variant) :, lanes]
        steps.propose(s.x[:, lanes], s.f[lanes], u, c.trials.x[:, lanes], low, high, c.moves)


def accept(c: Chains) -> None:
    update_best(c.record, c.trials, c.variant.m, c.target, c.iteration[0] * c.variant.m, c.width)
    for lanes in vector_loop(c.samplers.f.shape[0], c.width):
        u = c.u[c.u.shape[0] - 1, lanes]
        steps.accept(c.samplers, lanes, c.trials.x[:, lanes], c.trials.f[lanes], u)


def _accept_and_cool(c: Chains, _: Value) -> None:
    accept(c)
    c.iteration[0] += 1
    if c.variant.period is not None:
        with when(c.iteration[0] % c.variant.period == 0):
            steps.adopt_best(c.samplers, c.record.best_f.shape[0], c.width)
    if c.variant.schedule != "ladder":
        cool(c, c.iteration[0])


def _rows_for_the_sort(variant: Variant) -> Integer:
    return 2 * variant.sorting.hops if variant.sorting else int(bool(variant.exchange))


def cool(c: Chains, k: Integer) -> None:
    """Go from the temperature of step k to that of step k + 1."""
    schedule, held = c.variant.schedule, c.variant.per_temperature
    if held is not None:
        c.cooling_steps[0] += 1
        k = c.cooling_steps[0] // held
    with _every(held, c.cooling_steps[0]):
        factor = log(k + 2.0) / log(k + 1.0) if schedule == "logarithmic" else (k + 1) / k
        for lanes in vector_loop(c.cooling.shape[0], c.width):
            c.samplers.beta[lanes] *= c.cooling[lanes] if schedule == "geometric" else factor


def deduct_setup_evaluations(task: Task, variant: Variant, settings: Settings) -> AskTell[Task]:
    """Return the task with its budget reduced by the evaluations of the starting points and calibration."""
    setup = int(variant.m)
    if settings.needs_calibration:
        setup += CALIBRATION_POINTS
        if task.x0 is not None:  # `minimize` promises that x0 is the first point to be evaluated.
            yield task.x0[np.newaxis]
            setup += 1
    return task._replace(budget=max(0, task.budget - setup))


def begin(task: Task, variant: Variant, settings: Settings) -> AskTell[Chains]:
    """Calibrate, and place and evaluate the samplers."""
    record = task.new_record()
    record.t_high[:], record.t_low[:], best = yield from calibration.calibrate(task, settings)
    m = int(variant.m)
    streams = new_streams(task.key, task.runs, range(m))
    dimension, lanes = len(task.box), streams.shape[1]
    x = aligned(dimension, lanes)
    x[:] = _starts(task, settings.start, calibration.random_points(streams, task.box), best)
    f = aligned(lanes)
    f[:] = yield x.T
    trials = new_trials(dimension, lanes)
    trials.x[:, :lanes] = x
    trials.f[:lanes] = f
    update_best(record, trials, m, task.target, None)
    beta, cooling = aligned(2, lanes)
    iterations = task.budget // m
    temperatures = -(-iterations // int(variant.per_temperature or 1))
    _set_temperatures(record.t_high, record.t_low, variant.schedule == "ladder", temperatures, beta, cooling)
    moved_at_once = dimension if settings.move == "all" else 1
    return Chains(
        variant=variant,
        moves=steps.moves_of(settings),
        box=task.box,
        target=float(task.target),
        samplers=steps.Samplers(x, f, beta),
        cooling=cooling,
        cooling_steps=np.zeros(1, np.int64),
        copies=aligned(lanes if variant.exchange == "resample" else 0),
        streams=streams,
        u=aligned(int(_rows_for_the_sort(variant)) + moved_at_once + 1, lanes),
        trials=trials,
        record=record,
        iteration=np.zeros(1, np.int64),
        last_iteration=iterations,
        vector_width=widest_dividing(len(task.runs)),
    )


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


@Kernel
def _set_temperatures(
    t_high: Array1D, t_low: Array1D, is_ladder: bool, count: Integer, beta: Array1D, cooling: Array1D
) -> None:
    runs = t_high.shape[0]
    m = beta.shape[0] // runs
    for run in loop(runs):
        log_ratio = log(t_high[run] / t_low[run])
        for sampler in loop(m):
            lane = sampler * runs + run
            if is_ladder:  # Eq. 28
                beta[lane] = exp(-log_ratio * sampler / (m - 1)) / t_low[run]
            else:
                beta[lane] = 1 / t_high[run]
                cooling[lane] = exp(log_ratio / maximum(count - 1, 1))
