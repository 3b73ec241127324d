"""How chains pass states to each other: the sort, and the adoption of the best.

Both work on the costs alone, and say where each sampler's next state comes from. `sources[i] = j` means that
sampler i now has the state that j had, and `sources[i] = m + j` that it has a copy of it. This code also runs
compiled, so it keeps to what numba accepts.
"""

from typing import Any, NamedTuple

import numpy as np

NEVER = 2**62


class Meetings(NamedTuple):
    period: int = NEVER  # Each sampler makes this many steps between two meetings.
    sorts: bool = False  # A sort comes before a period's first step,
    adopts_best: bool = False  # and an adoption after its last.
    swaps: bool = False
    is_greedy: bool = False
    hops: int = 0
    hottest_first: bool = False


def sort(f: Any, temperatures: Any, rule: Meetings, rng: np.random.Generator) -> list[int]:
    """Fig. 2: each sampler i considers the state of each neighbour j, by eq. 5. It updates `f`."""
    m = len(f)
    sources = list(range(m))
    for turn in range(m):
        i = m - 1 - turn if rule.hottest_first else turn
        for j in range(max(0, i - rule.hops), min(m, i + rule.hops + 1)):
            if j == i:
                continue
            if rule.is_greedy:
                takes = j > i and f[j] < f[i]
            else:
                exponent = (f[j] - f[i]) * (1 / temperatures[i] - 1 / temperatures[j])
                takes = exponent <= rng.standard_exponential()
            if takes and rule.swaps:
                sources[i], sources[j] = sources[j], sources[i]
                f[i], f[j] = f[j], f[i]
            elif takes:
                sources[i] = m + sources[j] % m
                f[i] = f[j]
    return sources


def adopt_best(f: Any) -> list[int]:
    """Every sampler takes a copy of the best current state. It updates `f`."""
    m = len(f)
    best = 0
    for i in range(m):
        if f[i] < f[best]:
            best = i
    for i in range(m):
        f[i] = f[best]
    return [i if i == best else m + best for i in range(m)]
