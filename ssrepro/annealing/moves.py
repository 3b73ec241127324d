"""The two ways in which a user can write a move, behind one interface."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing import mistakes
from ssrepro.annealing.copies import Copier, is_immutable
from ssrepro.annealing.metropolis import CANCELLATION
from ssrepro.problems.costs import as_cost
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.tally import Tally

Function = Callable[..., Any]
FEWEST_IDLE_MOVES = 30  # So many moves that all change nothing are taken for a mistake.


class Functions(NamedTuple):
    """What the user wrote."""

    cost: Function
    start: Any
    move: Function
    apply: Function | None = None
    bias: Function | None = None
    args: tuple[Any, ...] = ()  # For `cost`.


@dataclass(slots=True)
class Sampler:
    state: Any  # Under plain moves it is `Frozen`. Under incremental moves it is the state itself.
    f: float
    rng: np.random.Generator  # The user's moves draw from this, and nothing else does.
    accepting: np.random.Generator


@dataclass(slots=True)
class Trial:
    proposal: Any  # The new state, or the change.
    bias: float
    f: float = math.nan


class Moves:
    """What the two ways share."""

    def __init__(self, functions: Functions, copier: Copier, tally: Tally) -> None:
        self.functions = functions
        self.copier = copier
        self.tally = tally
        self.idle_moves: int | None = 0  # None once a move has changed a state.

    @property
    def has_never_moved(self) -> bool:
        return (self.idle_moves or 0) >= FEWEST_IDLE_MOVES

    @property
    def is_checked(self) -> bool:
        """Whether the first moves, which are each checked for mistakes, are over."""
        raise NotImplementedError

    def true_cost(self, state: Any) -> float:
        """`cost` gets a copy, since it may change its argument."""
        return as_cost(self.functions.cost(self.copier.copy(state), *self.functions.args))

    def hold(self, state: Any) -> Any:
        """A copy of the state, in the form in which a sampler holds it."""
        raise NotImplementedError

    def release(self, held: Any) -> Any:
        """A copy of what a sampler holds, as the user's own kind of state."""
        raise NotImplementedError

    def share(self, held: Any) -> Any:
        """What a second sampler must hold, to be in the same state."""
        raise NotImplementedError

    def propose(self, sampler: Sampler) -> Trial:
        raise NotImplementedError

    def take(self, sampler: Sampler, trial: Trial) -> None:
        raise NotImplementedError

    def outcome(self, held: Any, trial: Trial) -> Any:
        """The state that the trial leads to, with this one left as it is."""
        raise NotImplementedError

    def audit(self, samplers: list[Sampler]) -> None:
        """Make sure that the costs in hand are the true ones."""
        self.copier.require_no_changes()


class PlainMoves(Moves):
    """`move` gives a new state. The user's functions see only copies, so a held state never changes."""

    @property
    def is_checked(self) -> bool:
        return self.idle_moves is None

    def hold(self, state: Any) -> Any:
        return self.copier.freeze(state)

    def release(self, held: Any) -> Any:
        return held.copy()

    def share(self, held: Any) -> Any:
        return held

    def propose(self, sampler: Sampler) -> Trial:
        given = sampler.state.copy()
        new = mistakes.checked_state(self.functions.move(given, sampler.rng), given)
        if self.idle_moves is not None:
            self.copier.require_no_changes()
            is_idle = fingerprint(new) == fingerprint(sampler.state.copy())
            self.idle_moves = self.idle_moves + 1 if is_idle else None
        proposal = self.copier.freeze(new, new is given)  # Any other object, the user may fill again.
        if self.functions.bias is None:
            return Trial(proposal, 0.0)
        return Trial(
            proposal, mistakes.checked_bias(self.functions.bias(sampler.state.copy(), proposal.copy()))
        )

    def take(self, sampler: Sampler, trial: Trial) -> None:
        sampler.state = trial.proposal
        sampler.f = trial.f

    def outcome(self, held: Any, trial: Trial) -> Any:
        return trial.proposal


class DeltaMoves(Moves):
    """`move` gives a change and its effect on the cost, and `apply` makes it in place.

    The best state is a sampler's own, and is copied only when that sampler is about to move uphill.
    """

    def __init__(self, functions: Functions, copier: Copier, tally: Tally) -> None:
        super().__init__(functions, copier, tally)
        self.apply: Function = functions.apply  # type: ignore[assignment]
        self.checks = mistakes.DeltaChecks()
        self.best_is_a_running_sum = True

    @property
    def is_checked(self) -> bool:
        return not self.checks.wants_more

    def hold(self, state: Any) -> Any:
        return self.copier.copy(state)

    def release(self, held: Any) -> Any:
        return self.copier.copy(held)

    share = release

    def propose(self, sampler: Sampler) -> Trial:
        change, delta = mistakes.checked_pair(self.functions.move(sampler.state, sampler.rng))
        bias = self.functions.bias
        trial = Trial(change, 0.0 if bias is None else mistakes.checked_bias(bias(sampler.state, change)))
        trial.f = sampler.f + delta
        if sampler.f == math.inf:  # No difference leads back from there.
            trial.f = self.true_cost(self.outcome(sampler.state, trial))
        elif self.checks.wants_more and delta < math.inf:
            after = self.outcome(sampler.state, trial)
            self.copier.require_no_changes()
            self.checks.add(sampler.f, self.true_cost(sampler.state), self.true_cost(after), delta)
        return trial

    def take(self, sampler: Sampler, trial: Trial) -> None:
        tally = self.tally
        old, new = sampler.f, trial.f
        if new > old and sampler.state is tally.best_x:
            tally.best_x = self.copier.copy(sampler.state)
        self.apply(sampler.state, trial.proposal)
        if old > CANCELLATION and old > CANCELLATION * abs(new):  # As on leaving a penalty.
            new = self.true_cost(sampler.state)
        else:
            self.checks.travel += abs(new - old)
        sampler.f = new
        if new < tally.best_f:
            tally.set_best(sampler.state, new)
        if sampler.state is tally.best_x:  # A move that keeps the cost changes the best state too.
            self.best_is_a_running_sum = True

    def outcome(self, held: Any, trial: Trial) -> Any:
        if is_immutable(trial.proposal):
            new, change = self.copier.copy(held), trial.proposal
        else:  # Together, since the change may refer to parts of the state.
            new, change = self.copier.copy((held, trial.proposal))
        self.apply(new, change)
        return new

    def audit(self, samplers: list[Sampler]) -> None:
        super().audit(samplers)
        self.checks.judge()
        for sampler in samplers:
            true = self.true_cost(sampler.state)
            self.checks.require_no_drift(sampler.f, true)
            sampler.f = true
        self.checks.travel = 0.0
        if self.best_is_a_running_sum and self.tally.best_f < math.inf:
            self.best_is_a_running_sum = False
            self.tally.correct_best(self.true_cost(self.tally.best_x))
