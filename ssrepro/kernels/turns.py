"""A search and its objective take turns: the search asks for some points, and is then told their costs.

No kernel calls Python. So an exception in a user's function, or Ctrl-C, only ever passes through Python.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Array, Floats, Ints, Number, Objective, aligned
from ssrepro.kernels.compiler import Kernel, call
from ssrepro.kernels.flow import VECTOR, across, as_long_as, when

# A formula is a long chain of steps that each wait for the last. Three vectors at once fill the waits.
ABREAST = 3 * VECTOR


class Trials(NamedTuple):
    """The points that a search asks for. There is room to round their count up to whole vectors."""

    x: Array  # [dimension, lane]
    f: Array
    size: Array  # One number: how many lanes are in use.


def new_trials(dimension: int, most: int) -> Trials:
    room = most + -most % ABREAST
    return Trials(aligned(dimension, room), aligned(room), np.zeros(1, np.int64))


class Formula:
    """An objective that is compiled, from a function of one argument for each variable."""

    def __init__(self, function: Callable[..., Number], dimension: int) -> None:
        self.function = function
        self.dimension = dimension

    def __call__(self, x: Floats, cost: Floats) -> None:
        trials = new_trials(self.dimension, len(cost))
        trials.x[:, : len(cost)] = x
        evaluation(self, trials, len(cost))()
        cost[:] = trials.f[: len(cost)]


@Kernel
def evaluate(formula: Formula, trials: Trials) -> None:
    for lanes in across(trials.size[0], ABREAST):
        trials.f[lanes] = formula.function(*(trials.x[d, lanes] for d in range(formula.dimension)))


def evaluation(objective: Objective, trials: Trials, count: int) -> Callable[[], object]:
    """Gives a function that evaluates this many of the trials."""
    trials.size[0] = count
    if isinstance(objective, Formula):
        return evaluate.bind(objective, trials).run
    return functools.partial(objective, trials.x[:, :count], trials.f[:count])


def alternation(
    objective: Objective,
    ask: Callable[[Any], Number],
    tell: Callable[[Any, Number], None],
    state: Any,
    trials: Trials,
    halt: Ints,
) -> Callable[[], object]:
    """Gives a function that takes turns, until `halt` is set or the search asks for nothing.

    Both halves become a kernel. `ask(state)` sets points in `trials` and returns how many, and
    `tell(state, count)` reads their costs there.
    """
    if isinstance(objective, Formula):
        costs = evaluate.bind(objective, trials)  # By itself, so that all formulas share the rest.
        return lambda: _all_turns(costs.handle(), ask, tell, state, trials, halt)
    turn = _turn.bind(ask, tell, state, trials, halt)

    def take_turns() -> None:
        shown = 0
        while count := turn.run():
            if count != shown:
                x, f = trials.x[:, :count], trials.f[:count]
                shown = count
            objective(x, f)

    return take_turns


@Kernel
def _turn(
    ask: Callable[[Any], Number], tell: Callable[[Any, Number], None], state: Any, trials: Trials, halt: Array
) -> Number:
    with when(trials.size[0] > 0):
        tell(state, trials.size[0])
    trials.size[0] = 0
    with when(halt[0] == 0):
        trials.size[0] = ask(state)
    return trials.size[0]


@functools.partial(Kernel, releases_the_gil=True)
def _all_turns(costs: tuple[Number, Number], *search: Any) -> None:
    with as_long_as(lambda: _turn(*search) > 0):
        call(costs)
