"""The rules by which chains pass states to each other.

A rule is a function `rule(ensemble, rng)`. It sees only costs and temperatures, and says where each chain's
next state comes from. All but `resample` also run compiled, so they keep to what numba accepts.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing.chain import ATTEMPTS, EXCHANGES

ENDLESS = 2**62  # As a number of rounds or of moves.


class Ensemble(NamedTuple):
    """What a rule works on. The first four fields have an item for each chain, coldest first."""

    # The rule's answer. It starts as 0, 1, ... Set `sources[i] = j` to give chain i the state of chain j.
    sources: Any
    costs: Any  # The rule may use these as scratch space. What it writes there is discarded.
    betas: Any  # 1/T
    sums: Any  # A rule for a ladder counts its ATTEMPTS and EXCHANGES here.
    options: Any  # Those of its `Exchange`, or under `when_it_cools` the rise in 1/T.


class Exchange(NamedTuple):
    """A rule, and when it is used. One of `period`, `times` and `when_it_cools` says when."""

    rule: Callable[[Ensemble, np.random.Generator], None]
    period: int = ENDLESS  # It is used after every so many rounds.
    options: tuple[Any, ...] = ()
    can_compile: bool = False  # Whether numba accepts the rule.
    period_key: str = ""  # The setting that gives the period.
    times: int = 0  # It is used about this many times, however long the search is.
    when_it_cools: bool = False  # It is used whenever the common temperature falls.


def beta_of(temperature: float) -> float:
    """Return 1/T, which stays finite for a temperature of 0."""
    return 1 / max(temperature, 1e-300)


def sort(x: Ensemble, rng: np.random.Generator) -> None:
    """Fig. 2: each sampler i considers the state of each neighbour j, by eq. 5."""
    sources, f, betas, sums, (hops, hottest_first, swaps, is_greedy) = x
    m = len(f)
    for turn in range(m):
        i = m - 1 - turn if hottest_first else turn
        attempts = taken = 0
        for j in range(i + 1 if is_greedy else max(0, i - hops), min(m, i + hops + 1)):
            if j == i:
                continue
            if is_greedy:
                takes = f[j] < f[i]
            else:
                loss = (f[j] - f[i]) * (betas[i] - betas[j])
                takes = loss <= 0 or loss <= rng.standard_exponential()
            attempts += 1
            if takes:
                taken += 1
                source, cost = sources[j], f[j]
                if swaps:
                    sources[j], f[j] = sources[i], f[i]
                sources[i], f[i] = source, cost
        sums[i][ATTEMPTS] += attempts
        sums[i][EXCHANGES] += taken


def adopt_best(x: Ensemble, rng: np.random.Generator) -> None:
    """Every chain takes the best current state."""
    best = 0
    for i in range(len(x.costs)):
        if x.costs[i] < x.costs[best]:
            best = i
    for i in range(len(x.costs)):
        x.sources[i] = best


def swap_pairs(x: Ensemble, rng: np.random.Generator) -> None:
    """Parallel tempering: the even pairs of neighbours may swap by eq. 5, and then the odd pairs.

    In that order a state keeps its direction along the ladder until a swap is refused (Syed et al. 2022).
    """
    sources, f, betas, sums, _ = x
    for first in range(2):
        for i in range(first, len(f) - 1, 2):
            j = i + 1
            swaps = (f[j] - f[i]) * (betas[i] - betas[j]) <= rng.standard_exponential() or f[i] == f[j]
            for each in i, j:
                sums[each][ATTEMPTS] += 1
                sums[each][EXCHANGES] += swaps
            if swaps:
                sources[i], sources[j] = sources[j], sources[i]
                f[i], f[j] = f[j], f[i]


def resample(x: Ensemble, rng: np.random.Generator) -> None:
    """Population annealing: systematic resampling with the weights exp(-(1/T' - 1/T) f)."""
    lowest, m = min(x.costs), len(x.costs)
    ends = np.cumsum([math.exp(-x.options * (f - lowest)) if f > lowest else 1.0 for f in x.costs])
    copies = np.diff(np.minimum(np.floor(ends / ends[-1] * m + rng.random()), m), prepend=0).astype(int)
    spare = np.repeat(np.arange(m), np.maximum(copies - 1, 0))
    for i, source in zip(np.flatnonzero(copies == 0), spare.tolist(), strict=True):
        x.sources[i] = source  # A state that survives keeps its chain, so that few are copied.
