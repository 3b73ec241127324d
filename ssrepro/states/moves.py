"""The two ways in which a user can write a move, behind one set of verbs.

Either counts its evaluations, and keeps the best state where no later move can reach it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ssrepro.problems.costs import as_cost
from ssrepro.states import mistakes
from ssrepro.states.copies import copy_of

Function = Callable[..., Any]
CHECKED_SINGLY = 10  # The first moves by difference, each against `cost`.


class Functions(NamedTuple):
    """What the user wrote."""

    cost: Function
    start: Any
    move: Function
    apply: Function | None = None
    bias: Function | None = None


@dataclass(slots=True)
class Sampler:
    state: Any
    f: float
    rng: np.random.Generator  # The user's moves draw from this, and nothing else does.


@dataclass(slots=True)
class Trial:
    proposal: Any  # The new state, or the change.
    bias: float
    f: float = math.nan


class Moves:
    """What the two ways share."""

    def __init__(
        self, functions: Functions, costs_of: Callable[[list[Any]], list[float]], target: float
    ) -> None:
        self.functions = functions
        self.costs_of = costs_of
        self.target = target
        self.count = 0  # Against the budget.
        self.best_f = math.inf
        self.best_state: Any = None
        self.history: list[tuple[int, float]] = []

    def place(self, rngs: Sequence[np.random.Generator]) -> list[Sampler]:
        start = self.functions.start
        states = [copy_of(start(rng) if callable(start) else start) for rng in rngs]
        self.best_state = states[0]
        samplers = list(map(Sampler, states, self.costs_of(states), rngs))
        for sampler in samplers:
            self._note(sampler.state, sampler.f)
        return samplers

    def _note(self, state: Any, f: float) -> None:
        if f < self.best_f:
            self.best_f = f
            self.best_state = state
            self.history.append((self.count, f))

    def _bias(self, state: Any, proposal: Any) -> float:
        return (
            0.0
            if self.functions.bias is None
            else mistakes.checked_bias(self.functions.bias(state, proposal))
        )

    def propose(self, sampler: Sampler) -> Trial:
        raise NotImplementedError

    def evaluate(self, trials: list[Trial]) -> None:
        """All at once, if there are workers."""
        raise NotImplementedError

    def take(self, sampler: Sampler, trial: Trial) -> None:
        raise NotImplementedError

    def outcome(self, state: Any, trial: Trial) -> Any:
        """The state that the trial leads to, with this one left as it is."""
        raise NotImplementedError

    def share(self, state: Any) -> Any:
        """A state for a second sampler to hold."""
        raise NotImplementedError

    def audit(self, samplers: list[Sampler]) -> None:
        """Make sure that the costs in hand are the true ones."""


class Plain(Moves):
    """`move` gives a new state. It sees only copies, so a state that we hold never changes."""

    def propose(self, sampler: Sampler) -> Trial:
        given = copy_of(sampler.state)
        returned = self.functions.move(given, sampler.rng)
        if returned is None or returned is given:
            return Trial(given, self._bias(sampler.state, given))
        mistakes.require_a_state(returned, given)
        new = copy_of(returned)  # The user may fill the same object again.
        return Trial(new, self._bias(sampler.state, new))

    def evaluate(self, trials: list[Trial]) -> None:
        for trial, f in zip(trials, self.costs_of([trial.proposal for trial in trials]), strict=True):
            trial.f = f
            self.count += 1
            self._note(trial.proposal, f)

    def take(self, sampler: Sampler, trial: Trial) -> None:
        sampler.state = trial.proposal
        sampler.f = trial.f

    def outcome(self, state: Any, trial: Trial) -> Any:
        return trial.proposal

    def share(self, state: Any) -> Any:
        return state


class ByDifference(Moves):
    """`move` gives a change and its effect on the cost, and `apply` makes it in place.

    The best state is a sampler's own, and is copied only when that is about to move uphill.
    """

    def __init__(
        self, functions: Functions, costs_of: Callable[[list[Any]], list[float]], target: float
    ) -> None:
        super().__init__(functions, costs_of, target)
        self.apply: Function = functions.apply  # type: ignore[assignment]
        self.unchecked = CHECKED_SINGLY
        self.travel = 0.0  # The sizes of the changes taken since the last audit. Rounding grows with it.

    def propose(self, sampler: Sampler) -> Trial:
        change, delta = mistakes.checked_pair(self.functions.move(sampler.state, sampler.rng))
        trial = Trial(change, self._bias(sampler.state, change), sampler.f + delta)
        if sampler.f == math.inf:  # No difference leads back from there.
            trial.f = self._true_cost(self.outcome(sampler.state, trial))
        elif self.unchecked and delta < math.inf:
            self.unchecked -= 1
            self._check(sampler, trial, delta)
        return trial

    def _check(self, sampler: Sampler, trial: Trial, delta: float) -> None:
        before = self._true_cost(sampler.state)
        after = self._true_cost(self.outcome(sampler.state, trial))
        mistakes.require_a_true_difference(sampler.f, before, after, delta)

    def evaluate(self, trials: list[Trial]) -> None:
        self.count += len(trials)

    def take(self, sampler: Sampler, trial: Trial) -> None:
        if trial.f > sampler.f and sampler.state is self.best_state:
            self.best_state = copy_of(sampler.state)
        self.apply(sampler.state, trial.proposal)
        self.travel += abs(trial.f - sampler.f) if sampler.f < math.inf else 0.0
        sampler.f = trial.f
        self._note(sampler.state, sampler.f)

    def outcome(self, state: Any, trial: Trial) -> Any:
        new = copy_of(state)
        self.apply(new, copy_of(trial.proposal))
        return new

    def share(self, state: Any) -> Any:
        return copy_of(state)

    def audit(self, samplers: list[Sampler]) -> None:
        for sampler in samplers:
            true = self._true_cost(sampler.state)
            mistakes.require_no_drift(sampler.f, true, self.travel)
            sampler.f = true
        if self.history:
            self.best_f = self._true_cost(self.best_state)
            self.history[-1] = self.history[-1][0], self.best_f
        self.travel = 0.0

    def _true_cost(self, state: Any) -> float:
        return as_cost(self.functions.cost(state))

    def walk(self, sampler: Sampler, allowances: list[float], changes: list[float]) -> None:
        """`propose`, `evaluate` and `take` in one loop, for a lone chain with no bias, up to the target.

        A move is taken if it raises the cost by no more than its allowance. One that is not, which is
        most, costs no call but the user's.
        """
        move = self.functions.move
        state = sampler.state
        rng = sampler.rng
        for allowance in allowances:
            change, delta = move(state, rng)
            changes.append(delta)
            self.count += 1
            if -math.inf < delta <= allowance:
                self.take(sampler, Trial(change, 0.0, sampler.f + float(delta)))
                if sampler.f <= self.target:
                    return


def moves_for(functions: Functions, costs_of: Callable[[list[Any]], list[float]], target: float) -> Moves:
    kind = Plain if functions.apply is None else ByDifference
    return kind(functions, costs_of, target)
