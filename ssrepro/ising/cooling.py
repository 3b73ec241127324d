"""Take the reads through a schedule, by sweeps or by the clock."""

import time
from collections.abc import Iterator

import numpy as np

from ssrepro.ising.reads import COLDEST, Reads
from ssrepro.kernels.arrays import Floats

STAGES = 100  # The most temperatures that a population has, and about as often as the clock is read.
MOST_SWEEPS = 100_000  # In one piece of a stage, so that no schedule is ever held whole.


def by_sweeps(temperatures: int, per_temperature: int, is_a_population: bool) -> Iterator[Floats]:
    """The share of the search at each sweep, in pieces. A population has one temperature in each piece."""
    stages = min(temperatures, STAGES if is_a_population else 1)
    for stage in range(stages):
        begin, end = (temperatures * each // stages * per_temperature for each in (stage, stage + 1))
        for first in range(begin, end, MOST_SWEEPS):
            sweeps = np.arange(first, min(first + MOST_SWEEPS, end))
            index, count = (
                (0 * sweeps + stage, stages) if is_a_population else (sweeps // per_temperature, temperatures)
            )
            yield index / (count - 1) if count > 1 else np.ones(len(sweeps))


def by_the_clock(deadline: float, is_a_population: bool) -> Iterator[Floats]:
    """The same, with each piece sized by the speed of the last. It always ends with a sweep at the end."""
    start, sweeps, seconds = time.perf_counter(), 1, 0.0
    whole = deadline - start
    while (now := time.perf_counter()) + 2 * seconds < deadline:
        shares = np.linspace(now, now + seconds * (not is_a_population), sweeps) - start
        yield shares / whole
        each = (time.perf_counter() - now) / sweeps
        sweeps = int(min(max(whole / STAGES / each, 1), 8 * sweeps, MOST_SWEEPS))
        seconds = each * sweeps
    yield np.ones(sweeps)


def cool(reads: Reads, pieces: Iterator[Floats], is_a_population: bool) -> int:
    """`pieces` has the betas, in the unit of the integer weights. It returns the number of sweeps."""
    sweeps, earlier = 0, None
    for betas in pieces:
        beta = min(float(betas[0]), COLDEST)
        if is_a_population and earlier not in (None, beta):
            reads.resample(beta - earlier)
        reads.sweep(betas)
        sweeps, earlier = sweeps + len(betas), beta
    return sweeps
