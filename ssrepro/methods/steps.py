"""The two steps of the paper, sample (eq. 6) and sort (eq. 5), for many runs at once.

A lane is one sampler of one run: lane = sampler * runs + run, coldest sampler first. States are
`x[dimension, lane]`, costs `f[lane]`, and `beta[lane]` is 1/T. Inner loops go over lanes and choose
with `a if c else b`, which compiles to vector instructions. Callers supply the random numbers `u`.
"""

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.jit import inline, kernel
from ssrepro.kernels.maths import clamp, exp

COPY, SWAP, GREEDY, NO_SORT = range(4)
SORTS = {"copy": COPY, "swap": SWAP, "greedy": GREEDY, "none": NO_SORT}

REFLECT, CLIP, REJECT, WRAP, UNBOUNDED = range(5)
BOUNDARIES = {"reflect": REFLECT, "clip": CLIP, "reject": REJECT, "wrap": WRAP, "none": UNBOUNDED}


@kernel
def propose(x: Floats, f: Floats, u: Floats, trial: Floats, box: Floats, step: float, boundary: int) -> None:
    """Move one variable at random if `u` has one row, or every variable if it has a row for each."""
    dimension, lanes = x.shape
    moves_one_variable = len(u) == 1
    for d in range(dimension):
        low, high = box[d, 0], box[d, 1]
        luck = u[0] if moves_one_variable else u[d]
        for lane in range(lanes):
            # One variable moves: the one in whose share of [0, 1) u falls. Where in it says how far.
            share = luck[lane] * dimension - d if moves_one_variable else luck[lane]
            # Where the function has no value there is no slope to follow, so leap.
            reach = (step if f[lane] < np.inf else 1.0) * (high - low)
            moved = confine(x[d, lane] + (2 * share - 1) * reach, low, high, boundary)
            trial[d, lane] = moved if (share >= 0) & (share < 1) else x[d, lane]
    if boundary == REJECT:
        _undo_escapes(x, trial, box)


@inline
def confine(x: float, low: float, high: float, boundary: int) -> float:
    inside = clamp(x, low, high)
    if boundary == REFLECT:
        return clamp(inside + (inside - x), low, high)
    if boundary == WRAP:
        return clamp(x + (high - low) * (int(x < low) - int(x > high)), low, high)
    return inside if boundary == CLIP else x


@inline
def _undo_escapes(x: Floats, trial: Floats, box: Floats) -> None:
    for d in range(len(x)):
        for lane in range(x.shape[1]):
            if not box[d, 0] <= trial[d, lane] <= box[d, 1]:
                for each in range(len(x)):
                    trial[each, lane] = x[each, lane]


@kernel
def accept(
    x: Floats, f: Floats, beta: Floats, u: Floats, trial: Floats, trial_f: Floats, take: Floats
) -> None:
    """Each sampler takes its trial, or stays."""
    for lane in range(len(f)):
        take[lane] = metropolis(f[lane], trial_f[lane], beta[lane], u[lane])
    _copy_where(take, f, trial_f)
    for d in range(len(x)):
        _copy_where(take, x[d], trial[d])


@inline
def metropolis(old: float, new: float, beta: float, u: float) -> bool:
    """True with probability min(1, exp(-(f_new - f_old) / T))."""
    return (new <= old) | (u < exp(-(new - old) * beta))


@kernel
def sort(x: Floats, f: Floats, beta: Floats, u: Floats, take: Floats, rule: int, hot_first: bool) -> None:
    """Fig. 2: each sampler i considers the state of each neighbour j. `u` has a row per neighbour."""
    runs = len(take)
    hops = len(u) // 2
    m = len(f) // runs
    for turn in range(m):
        i = m - 1 - turn if hot_first else turn
        for j in range(max(0, i - hops), min(m, i + hops + 1)):
            if j == i or (rule == GREEDY and j < i):
                continue
            mine = slice(i * runs, (i + 1) * runs)
            theirs = slice(j * runs, (j + 1) * runs)
            row = hops + j - i if j < i else hops + j - i - 1  # There is no row for i itself.
            luck = u[row][mine]
            _consider(f[mine], f[theirs], beta[mine], beta[theirs], luck, take, rule)
            _pass_on(take, f[mine], f[theirs], rule)
            for d in range(len(x)):
                _pass_on(take, x[d][mine], x[d][theirs], rule)


@inline
def _consider(
    f_i: Floats, f_j: Floats, beta_i: Floats, beta_j: Floats, u: Floats, take: Floats, rule: int
) -> None:
    """Eq. 5, or Azencott's rule that the colder sampler always takes a cheaper state."""
    for run in range(len(take)):
        lucky = u[run] < exp(-(f_j[run] - f_i[run]) * (beta_i[run] - beta_j[run]))
        take[run] = f_j[run] < f_i[run] if rule == GREEDY else lucky


@inline
def _pass_on(take: Floats, mine: Floats, theirs: Floats, rule: int) -> None:
    if rule != SWAP:
        _copy_where(take, mine, theirs)
        return
    for run in range(len(take)):
        a, b = mine[run], theirs[run]
        mine[run], theirs[run] = (b, a) if take[run] else (a, b)


@inline
def _copy_where(take: Floats, target: Floats, source: Floats) -> None:
    for lane in range(len(take)):
        new, old = source[lane], target[lane]
        target[lane] = new if take[lane] else old


@kernel
def adopt_best(x: Floats, f: Floats, runs: int) -> None:
    """Every sampler of a run takes a copy of that run's cheapest state."""
    for run in range(runs):
        best = run
        for lane in range(run, len(f), runs):
            best = lane if f[lane] < f[best] else best
        for lane in range(run, len(f), runs):
            f[lane] = f[best]
            for d in range(len(x)):
                x[d, lane] = x[d, best]
