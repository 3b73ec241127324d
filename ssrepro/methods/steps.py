"""The two steps of the paper, sample (eq. 6) and sort (eq. 5).

A lane is one sampler of one run: lane = sampler * runs + run, coldest sampler first. These functions
are parts of kernels, in which a number stands for several lanes at once. So they choose with `where`,
not `if`. Callers supply the random numbers `u`.
"""

import math
from typing import NamedTuple

from ssrepro.kernels.arrays import Array, Number
from ssrepro.kernels.flow import across, copy, loop, when
from ssrepro.kernels.maths import clamp, is_below_exp, larger, smaller
from ssrepro.kernels.memory import Variable
from ssrepro.kernels.values import floor, where
from ssrepro.model.settings import Settings


class Samplers(NamedTuple):
    x: Array  # [dimension, lane]
    f: Array
    beta: Array  # 1/T


class Moves(NamedTuple):
    step: Number
    boundary: str
    variables: str  # "one" or "all"
    in_a_cube: bool = False  # All variables have the same bounds, so there is no need to look them up.


class Sorting(NamedTuple):
    rule: str
    hops: Number
    direction: str = "hot_to_cold"


def moves_of(settings: Settings) -> Moves:
    return Moves(float(settings.step), settings.boundary, settings.move)


def propose(x: Array, f: Number, u: Array, trial: Array, low: Array, high: Array, moves: Moves) -> None:
    """Set `trial` to a move from the state `x`, which costs `f`. Each variable that moves takes a `u`."""
    dimension = x.shape[0]
    # Where the function has no value there is no slope to follow, so leap.
    step = where(f < math.inf, moves.step, 1.0)
    if moves.variables == "all":
        for d in loop(dimension):
            trial[d] = _moved(x[d], u[d], step, low[d], high[d], moves.boundary)
    else:
        # The variable in whose share of [0, 1) u falls is chosen. Where in that share says how far.
        chosen = floor(u[0] * dimension)
        ends = (low[0], high[0]) if moves.in_a_cube else (_pick(chosen, low), _pick(chosen, high))
        new = _moved(_pick(chosen, x), u[0] * dimension - chosen, step, *ends, moves.boundary)
        for d in loop(dimension):
            trial[d] = where(chosen == d, new, x[d])
    if moves.boundary == "reject":
        _undo_escapes(x, trial, low, high)


def _pick(chosen: Number, column: Array) -> Number:
    """`column[chosen]`, though every lane has chosen for itself."""
    picked = Variable(column[0], like=chosen)
    for d in loop(column.shape[0], start=1):
        picked.value = where(chosen == d, column[d], picked.value)
    return picked.value


def _moved(x: Number, u: Number, step: Number, low: Number, high: Number, boundary: str) -> Number:
    x = x + (2 * u - 1) * (step * (high - low))
    if boundary == "clip":
        return clamp(x, low, high)
    if boundary == "reflect":
        inside = clamp(x, low, high)
        return clamp(inside + (inside - x), low, high)
    if boundary == "wrap":
        turns = where(x < low, 1.0, where(x > high, -1.0, 0.0))
        return clamp(x + (high - low) * turns, low, high)
    return x


def _undo_escapes(x: Array, trial: Array, low: Array, high: Array) -> None:
    is_inside = Variable(True, like=x[0])
    for d in loop(x.shape[0]):
        is_inside.value &= (low[d] <= trial[d]) & (trial[d] <= high[d])
    for d in loop(x.shape[0]):
        trial[d] = where(is_inside.value, trial[d], x[d])


def accept(s: Samplers, lanes: Number, trial: Array, cost: Number, u: Number) -> Number:
    """Each sampler takes its trial, or stays. Gives which."""
    takes = metropolis(s.f[lanes], cost, s.beta[lanes], u)
    s.f[lanes] = where(takes, cost, s.f[lanes])
    for d in loop(s.x.shape[0]):
        s.x[d, lanes] = where(takes, trial[d], s.x[d, lanes])
    return takes


def metropolis(old: Number, new: Number, beta: Number, u: Number) -> Number:
    """True with probability min(1, exp(-(f_new - f_old) / T))."""
    return (new <= old) | is_below_exp(u, (old - new) * beta)


def sort(s: Samplers, runs: Number, u: Array, sorting: Sorting, width: int) -> None:
    """Fig. 2: each sampler i considers the state of each neighbour j. `u` has a row per neighbour."""
    m = s.f.shape[0] // runs
    hops = sorting.hops
    for turn in loop(m):
        i = m - 1 - turn if sorting.direction == "hot_to_cold" else turn
        first = i + 1 if sorting.rule == "greedy" else larger(i - hops, 0)
        for j in loop(smaller(i + hops + 1, m), start=first):
            with when(j != i):
                row = where(j < i, hops + j - i, hops + j - i - 1)  # There is no row for i itself.
                for some in across(runs, width):
                    mine = some + i * runs
                    _consider(s, mine, some + j * runs, u[row, mine], sorting.rule)


def _consider(s: Samplers, i: Number, j: Number, u: Number, rule: str) -> None:
    if rule == "greedy":  # Azencott's: the colder sampler always takes a cheaper state.
        takes = s.f[j] < s.f[i]
    else:  # Eq. 5
        takes = is_below_exp(u, (s.f[i] - s.f[j]) * (s.beta[i] - s.beta[j]))
    _pass_on(takes, s.f, i, j, rule)
    for d in loop(s.x.shape[0]):
        _pass_on(takes, s.x[d], i, j, rule)


def _pass_on(takes: Number, row: Array, i: Number, j: Number, rule: str) -> None:
    mine, theirs = row[i], row[j]
    row[i] = where(takes, theirs, mine)
    if rule == "swap":
        row[j] = where(takes, mine, theirs)


def adopt_best(s: Samplers, runs: Number, width: int) -> None:
    """Every sampler of a run takes a copy of that run's cheapest state."""
    m = s.f.shape[0] // runs
    for first in across(runs, width):
        for sampler in loop(m, start=1):
            _consider(s, first, first + sampler * runs, None, "greedy")
        for sampler in loop(m, start=1):
            s.f[first + sampler * runs] = s.f[first]
            copy(s.x[:, first], s.x[:, first + sampler * runs])
