"""One Markov chain, and the statistics that it gathers in a stage."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

# The places in `Chain.sums`, which is a list of numbers so that compiled code can add to it.
MOVES = 0
ACCEPTED = 1
COST = 2  # The cost after each move, less the stage's reference, so that a large constant loses no digits.
UPHILL, RISE = 3, 4  # The accepted moves that raised the cost, and their total size.
DOWNHILL, FALL = 5, 6  # Those that lowered it.
ATTEMPTS, EXCHANGES = 7, 8  # The tries to take a neighbour's state, and those that succeeded.
TRAVEL = 9  # The total size of the deltas that were added up since the cost was last computed in full.
LAST_COST = 10  # Of the last proposal.
SHED = 11  # The total size of the falls that are too large for T ever to undo, as of a penalty.
# The last two are gathered only while the inner loop is asked to survey the proposals, accepted or not.
LEGAL = 12  # Those with a finite cost.
LEAST_RISE = 13

_ANY_SEED = np.random.SeedSequence(0)


def no_sums() -> list[float]:
    return [0.0] * LEAST_RISE + [math.inf]


def generator_at(position: Any) -> np.random.Generator:
    """Return a generator whose `bit_generator.state` is `position`. It is many times quicker than pickle."""
    bits = np.random.PCG64(_ANY_SEED)
    bits.state = position
    return np.random.Generator(bits)


@dataclass(slots=True)
class Chain:
    """The paper calls it a sampler. It keeps its generators and its temperature when it takes a new state."""

    state: Any  # Under plain moves it is `Frozen`. Under incremental moves it is the state itself.
    rng: np.random.Generator  # The user's moves draw from this, and nothing else does.
    accepting: np.random.Generator  # The Metropolis test draws from this.
    index: int
    family: int  # The index of the chain from whose start the state descends.
    f: float = math.nan  # It is NaN until the start has been evaluated.
    temperature: float = 0.0
    rounds: int = 0
    steps: int = 0  # Its Metropolis steps. Only `speculative` makes more than one in a round.
    sums: list[float] = field(default_factory=no_sums)
    # `parallel_moves` and `speculative` follow the recent share of moves that were accepted.
    acceptance: float = 1.0
    has_gone_parallel: bool = False

    def record(self) -> dict[str, Any]:
        """Return all but the state as plain data, which later moves do not change."""
        generators = {"rng": self.rng.bit_generator.state, "accepting": self.accepting.bit_generator.state}
        return {name: getattr(self, name) for name in _NUMBERS} | generators | {"sums": list(self.sums)}

    def __reduce__(self) -> tuple[Any, ...]:
        return chain_from, (self.state, self.record())


_NUMBERS = [each.name for each in dataclasses.fields(Chain)][3:]


def chain_from(state: Any, record: dict[str, Any]) -> Chain:
    generators: dict[str, Any] = {name: generator_at(record[name]) for name in ("rng", "accepting")}
    return Chain(state, **record | generators)


class Statistics(NamedTuple):
    """What some chains did in one stage, together. The counts are for an average chain."""

    moves: float
    mean_cost: float
    accepted: float
    uphill: float
    mean_rise: float  # It is 0 if no rise was accepted.
    downhill: float
    mean_fall: float
    shed: float
    exchange: float  # It is NaN if no exchange was tried.
    least_rise: float


def mean_cost(sums: Sequence[float], reference: float) -> float:
    return reference + sums[COST] / sums[MOVES] if sums[MOVES] else math.nan


def statistics_of(chains: list[Chain], reference: float) -> Statistics:
    m = len(chains)
    sums = chains[0].sums if m == 1 else list(map(sum, zip(*(each.sums for each in chains), strict=True)))
    return Statistics(
        moves=sums[MOVES] / m,
        mean_cost=mean_cost(sums, reference),
        accepted=sums[ACCEPTED] / m,
        uphill=sums[UPHILL] / m,
        mean_rise=sums[RISE] / (sums[UPHILL] or 1),
        downhill=sums[DOWNHILL] / m,
        mean_fall=sums[FALL] / (sums[DOWNHILL] or 1),
        shed=sums[SHED] / m,
        exchange=sums[EXCHANGES] / sums[ATTEMPTS] if sums[ATTEMPTS] else math.nan,
        least_rise=min(each.sums[LEAST_RISE] for each in chains),
    )


def swaps_by_pair(chains: list[Chain]) -> list[tuple[float, float]]:
    """Return the swaps and the attempts of each pair of neighbours. A chain counts both of its pairs."""
    pairs = [(0.0, 0.0)]
    for chain in chains[:-1]:
        pairs.append((chain.sums[EXCHANGES] - pairs[-1][0], chain.sums[ATTEMPTS] - pairs[-1][1]))
    return pairs[1:]


def relaxation_time(cold: Chain, hot: Chain) -> float:
    """Estimate how many moves the hot chain takes to forget its cost, or 0 if this stage does not show that.

    Its cost diffuses. The variance that it must cover is the slope of the mean cost against −1/T.
    """
    a, b = statistics_of([cold], 0.0), statistics_of([hot], 0.0)
    rise_in_beta = 1 / cold.temperature - 1 / hot.temperature
    if not (b.mean_rise and rise_in_beta > 0 and 0 < b.mean_cost - a.mean_cost < math.inf):
        return 0.0
    variance = (b.mean_cost - a.mean_cost) / rise_in_beta
    return max(variance / b.mean_rise / b.mean_rise * b.moves / b.uphill, 1.0)
