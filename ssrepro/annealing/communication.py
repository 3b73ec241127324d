"""How chains pass states to each other.

A rule is a function `rule(exchange, rng)`. It sees only costs and temperatures, and says where each chain's
next state comes from. The rules here also run compiled, so they keep to what numba accepts.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing.chain import ATTEMPTS, EXCHANGES

NEVER = 2**62
COLDEST = 1e-300  # It stands for a temperature of 0 where a rule needs 1/T.


class Exchange(NamedTuple):
    """What a rule works on. The first four fields have an item for each chain, coldest first."""

    # The rule's answer. It starts as 0, 1, ... Set `sources[i] = j` to give chain i the state that chain j
    # had. If several chains get one state, the first has the original and the others have copies.
    # `m + j` asks for a copy in any case, which leaves the original to a later chain.
    sources: Any
    costs: Any  # The rule may use these as scratch space. What it writes there is discarded.
    betas: Any  # 1/T
    sums: Any  # A rule for a ladder counts its ATTEMPTS and EXCHANGES here.
    options: Any  # Those of its `Communication`.


class Communication(NamedTuple):
    rule: Callable[[Exchange, np.random.Generator], None]
    period: int  # Each chain makes this many steps between two exchanges.
    options: tuple[Any, ...] = ()
    comes_first: bool = False  # Whether an exchange comes before a period's first step, or after its last.
    can_compile: bool = False  # Whether numba accepts the rule. If so, it runs within the inner loop.
    period_key: str = "period"  # The setting to name, if the period is too short for workers.


def sort(x: Exchange, rng: np.random.Generator) -> None:
    """Fig. 2: each sampler i considers the state of each neighbour j, by eq. 5."""
    sources, f, betas, sums, (hops, hottest_first, swaps, is_greedy) = x
    m = len(f)
    for turn in range(m):
        i = m - 1 - turn if hottest_first else turn
        for j in range(i + 1 if is_greedy else max(0, i - hops), min(m, i + hops + 1)):
            if j == i:
                continue
            if is_greedy:
                takes = f[j] < f[i]
            else:
                takes = (f[j] - f[i]) * (betas[i] - betas[j]) <= rng.standard_exponential()
            sums[i][ATTEMPTS] += 1
            sums[i][EXCHANGES] += takes
            if takes and swaps:
                sources[i], sources[j] = sources[j], sources[i]
                f[i], f[j] = f[j], f[i]
            elif takes:
                sources[i] = sources[j] if sources[j] >= m else m + sources[j]
                f[i] = f[j]


def adopt_best(x: Exchange, rng: np.random.Generator) -> None:
    """Every chain takes a copy of the best current state."""
    m = len(x.costs)
    best = 0
    for i in range(m):
        if x.costs[i] < x.costs[best]:
            best = i
    for i in range(m):
        x.sources[i] = i if i == best else m + best
