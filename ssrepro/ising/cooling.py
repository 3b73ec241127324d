"""Take the reads through a schedule, by sweeps or by the clock."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ssrepro.ising.reads import LARGEST_BETA, Reads
from ssrepro.kernels.arrays import Floats

STAGES = 100  # The most temperatures that a population has, and about as often as the clock is read.
MOST_SWEEPS = 100_000  # In one piece of a stage, so that no schedule is ever held whole.
FEWEST_SWEEPS = 10  # With fewer, the reads have hardly cooled.
LEAST_RISE = 0.05  # Each step towards a population's first beta raises beta by at least this share.


class Plan(NamedTuple):
    betas_at: Callable[[Floats], Floats]  # For shares of the search, in the unit of the integer weights.
    temperatures: int
    per_temperature: int  # The number of sweeps.
    is_a_population: bool
    deadline: float = math.inf  # If there is one, the clock takes the place of those two numbers.


def _by_sweeps(plan: Plan) -> Iterator[Floats]:
    """Yield the share of the search at each sweep, in pieces. A population has one temperature in each."""
    _, temperatures, per_temperature, is_a_population, _ = plan
    stages = min(temperatures, STAGES if is_a_population else 1)
    for stage in range(stages):
        begin, end = (temperatures * each // stages * per_temperature for each in (stage, stage + 1))
        for first in range(begin, end, MOST_SWEEPS):
            sweeps = np.arange(first, min(first + MOST_SWEEPS, end))
            index, count = (
                (0 * sweeps + stage, stages) if is_a_population else (sweeps // per_temperature, temperatures)
            )
            yield index / (count - 1) if count > 1 else np.ones(len(sweeps))


def _by_the_clock(deadline: float, is_a_population: bool) -> Iterator[Floats]:
    """Yield the same, with each piece sized by the speed of the last. The final piece is at the end."""
    start, sweeps, seconds = time.perf_counter(), 1, 0.0
    whole = deadline - start
    while (now := time.perf_counter()) + 2 * seconds < deadline:
        shares = np.linspace(now, now + seconds * (not is_a_population), sweeps) - start
        yield shares / whole
        each = (time.perf_counter() - now) / sweeps
        sweeps = int(min(max(whole / STAGES / each, 1), 8 * sweeps, MOST_SWEEPS))
        seconds = each * sweeps
    yield np.ones(sweeps)


def _approach(reads: Reads, plan: Plan) -> Iterator[Floats]:
    """Yield betas that lead a random population, which is a Boltzmann sample at beta = 0, up to the first.

    One long step would give all the weight to one read. These give the best about e times a typical weight.
    """
    beta, first = 0.0, min(plan.betas_at(np.zeros(1))[0], LARGEST_BETA)
    deadline = 0.9 * time.perf_counter() + 0.1 * plan.deadline
    while time.perf_counter() < deadline and (lead := (each := reads.energies()).mean() - each.min()) > 0:
        beta += max(1 / lead, LEAST_RISE * beta)
        if beta >= first:
            return
        yield np.array([beta])


def cool(reads: Reads, plan: Plan, is_interrupted: Callable[[], bool] = lambda: False) -> int:
    """Take all the reads through the plan, and count the sweeps. An interruption skips to its last beta."""
    if plan.deadline < math.inf:  # Otherwise the first sweep would seem slow.
        reads.compile(plan.betas_at(np.array([0.0, 1.0])))
    shares = (
        _by_sweeps(plan) if plan.deadline == math.inf else _by_the_clock(plan.deadline, plan.is_a_population)
    )
    pieces: Iterator[Floats] = map(plan.betas_at, _until(is_interrupted, shares))
    earlier, sweeps = None, 0
    if plan.is_a_population and plan.temperatures and reads.starts_at_random:
        pieces, earlier = itertools.chain(_approach(reads, plan), pieces), 0.0
    for betas in pieces:
        beta = min(float(betas[0]), LARGEST_BETA)
        if plan.is_a_population and earlier is not None and earlier != beta:
            reads.resample(beta - earlier)
        reads.sweep(betas)
        sweeps, earlier = sweeps + len(betas), beta
    return sweeps


def cool_in_batches(reads: Reads, plan: Plan, is_interrupted: Callable[[], bool]) -> int:
    """Ask after each finished read whether to stop, as dwave-samplers does, and then drop the later reads."""
    for batch in reads.batches():
        sweeps = cool(reads, plan)
        for read in batch:
            if is_interrupted():
                reads.count = read + 1
                return sweeps
    return sweeps


def _until(is_interrupted: Callable[[], bool], pieces: Iterator[Floats]) -> Iterator[Floats]:
    for shares in pieces:
        yield shares
        if is_interrupted():
            yield np.ones(FEWEST_SWEEPS)
            return
