"""The two ways in which a user can write a move, behind one interface."""

import dataclasses
import functools
import math
import pickle
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing import mistakes
from ssrepro.annealing.chain import TRAVEL, Chain, Statistics
from ssrepro.annealing.copies import Copier, is_immutable
from ssrepro.annealing.metropolis import CANCELLATION
from ssrepro.annealing.signals import uninterrupted
from ssrepro.model.errors import warn
from ssrepro.problems.costs import as_cost
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.tally import Tally

Function = Callable[..., Any]
FEWEST_USELESS_MOVES = (
    30  # So many moves that all change nothing, or are all illegal, are taken for a mistake.
)
MOST_ILLEGAL_MOVES = 1000  # After so many, the search no longer waits for a legal move to check.
ROLES = ("cost", "move", "apply", "bias")


class Functions(NamedTuple):
    """What the user wrote."""

    cost: Function
    start: Any
    move: Function
    apply: Function | None = None
    bias: Function | None = None
    args: tuple[Any, ...] = ()  # For `cost`.

    @property
    def jitted(self) -> list[str]:
        """The roles of those that numba compiles."""
        functions = {role: getattr(self, role) for role in ROLES}
        return [role for role, each in functions.items() if hasattr(getattr(each, "func", each), "py_func")]


@dataclass(slots=True)
class Proposal:
    move: Any  # The new state, or the change.
    bias: float | None  # None if the user gave no `bias`.
    delta: float | None = None  # As an incremental move returned it.
    f: float = math.nan

    @property
    def is_a_move(self) -> bool:
        """A delta of infinity is the way to say that there is no move to make."""
        return self.delta != math.inf


def global_generators() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))


class Moves:
    """What the two ways share."""

    is_incremental = False

    def __init__(self, functions: Functions, copier: Copier, tally: Tally, generators: bytes) -> None:
        """`generators` is the state of the global ones before the user's code was first called."""
        self.functions = functions
        guarded: dict[str, Any] = {
            role: functools.partial(uninterrupted, getattr(functions, role)) for role in functions.jitted
        }
        self.calls = functions._replace(**guarded)  # The ones to call from Python.
        self.copier = copier
        self.tally = tally
        self.idle_moves: int | None = 0  # None once a move has changed a state.
        self.illegal_moves: int | None = 0  # None once a move has had a finite cost.
        self.checks = mistakes.DeltaChecks()
        self.best_is_a_running_sum = True
        self._generators = generators

    @property
    def is_checked(self) -> bool:
        """Whether the first moves, which are each checked for mistakes, are over."""
        raise NotImplementedError

    @property
    def mistake(self) -> str:
        """Why the search as a whole was worth nothing, if it was."""
        if (self.idle_moves or 0) >= FEWEST_USELESS_MOVES:
            return mistakes.NEVER_MOVED
        return mistakes.NEVER_LEGAL if (self.illegal_moves or 0) >= FEWEST_USELESS_MOVES else ""

    @functools.cached_property
    def draws_from_a_global_generator(self) -> bool:
        """It is decided when it is first asked, after some moves."""
        return global_generators() != self._generators

    def observe(self, stage: Statistics) -> None:
        if stage.uphill or stage.downhill or stage.accepted < stage.steps:
            self.idle_moves = None  # The state may have changed in a way that we could not see.
        if stage.accepted:
            self.illegal_moves = None

    def true_cost(self, state: Any) -> float:
        """`cost` gets a copy, since it may change its argument."""
        return as_cost(self.calls.cost(self.copier.copy(state), *self.functions.args))

    def lend(self, chain: Chain) -> Chain:
        """The chain as the inner loop takes it, with the user's own kind of state."""
        return chain

    def take_back(self, chain: Chain) -> Chain:
        return chain

    def hold(self, state: Any) -> Any:
        """A copy of the state, in the form in which a chain holds it."""
        raise NotImplementedError

    def release(self, held: Any) -> Any:
        """A copy of what a chain holds, as the user's own kind of state."""
        raise NotImplementedError

    def share(self, held: Any) -> Any:
        """What a second chain must hold, to be in the same state."""
        raise NotImplementedError

    def propose(self, chain: Chain) -> Proposal:
        raise NotImplementedError

    def take(self, chain: Chain, proposal: Proposal) -> None:
        raise NotImplementedError

    def outcome(self, held: Any, proposal: Proposal) -> Any:
        """The state that the proposal leads to, with this one left as it is."""
        raise NotImplementedError

    def audit(self, chains: list[Chain]) -> None:
        """Make sure that the costs in hand are the true ones."""
        self.copier.require_no_changes()


class PlainMoves(Moves):
    """`move` gives a new state. The user's functions see only copies, so a held state never changes."""

    @property
    def is_checked(self) -> bool:
        return self.idle_moves is None and (
            self.illegal_moves is None or self.illegal_moves >= MOST_ILLEGAL_MOVES
        )

    def lend(self, chain: Chain) -> Chain:
        return dataclasses.replace(chain, state=chain.state.copy())

    def take_back(self, chain: Chain) -> Chain:
        chain.state = self.hold(chain.state)
        return chain

    def hold(self, state: Any) -> Any:
        return self.copier.freeze(state)

    def release(self, held: Any) -> Any:
        return held.copy()

    def share(self, held: Any) -> Any:
        return held

    def propose(self, chain: Chain) -> Proposal:
        given = chain.state.copy()
        new = self._moved(given, chain) if self.idle_moves is None else self._moved_and_checked(given, chain)
        frozen = self.copier.freeze(new, new is given)  # Any other object, the user may fill again.
        bias = self.calls.bias
        return Proposal(frozen, bias and mistakes.checked_bias(bias(chain.state.copy(), frozen.copy())))

    def _moved(self, given: Any, chain: Chain) -> Any:
        return mistakes.checked_state(self.calls.move(given, chain.rng), given)

    def _moved_and_checked(self, given: Any, chain: Chain) -> Any:
        before = fingerprint(chain.state.copy())
        new = self._moved(given, chain)
        self.copier.require_no_changes()
        if fingerprint(chain.state.copy()) != before:
            warn(mistakes.COPIES_ARE_NOT_SEPARATE)
        self.idle_moves = (self.idle_moves or 0) + 1 if fingerprint(new) == before else None
        return new

    def take(self, chain: Chain, proposal: Proposal) -> None:
        chain.state = proposal.move
        chain.f = proposal.f

    def outcome(self, held: Any, proposal: Proposal) -> Any:
        return proposal.move


class DeltaMoves(Moves):
    """`move` gives a change and its effect on the cost, and `apply` makes it in place.

    The best state is a chain's own, and is copied only when that chain is about to move uphill.
    """

    is_incremental = True

    @property
    def is_checked(self) -> bool:
        return not self.checks.wants_more or (self.illegal_moves or 0) >= MOST_ILLEGAL_MOVES

    def hold(self, state: Any) -> Any:
        return self.copier.copy(state)

    def release(self, held: Any) -> Any:
        return self.copier.copy(held)

    share = release

    def propose(self, chain: Chain) -> Proposal:
        change, delta = mistakes.checked_pair(self.calls.move(chain.state, chain.rng))
        bias = self.calls.bias
        proposal = Proposal(change, bias and mistakes.checked_bias(bias(chain.state, change)), delta)
        proposal.f = chain.f + delta if math.isfinite(delta) else math.inf
        if chain.f == math.inf and proposal.is_a_move:  # No difference leads back from there.
            proposal.f = self.true_cost(self.outcome(chain.state, proposal))
        elif self.checks.wants_more and math.isfinite(delta):
            after = self.outcome(chain.state, proposal)
            self.copier.require_no_changes()
            self.checks.add(chain.f, self.true_cost(chain.state), self.true_cost(after), delta)
        return proposal

    def take(self, chain: Chain, proposal: Proposal) -> None:
        tally = self.tally
        old, new = chain.f, proposal.f
        if new > old and chain.state is tally.best_x:
            tally.replace_best_state(self.copier.copy(chain.state))
        self._apply(chain.state, proposal.move)
        if old > CANCELLATION and old > CANCELLATION * abs(new):  # As on leaving a penalty.
            new = self.true_cost(chain.state)
        elif old < math.inf:
            chain.sums[TRAVEL] += abs(new - old)
        chain.f = new
        if new < tally.best_f:
            tally.set_best(chain.state, new)
        if chain.state is tally.best_x:  # A move that keeps the cost changes the best state too.
            self.best_is_a_running_sum = True

    def _apply(self, state: Any, change: Any) -> None:
        assert self.calls.apply is not None
        self.calls.apply(state, change)

    def outcome(self, held: Any, proposal: Proposal) -> Any:
        if is_immutable(proposal.move):
            new, change = self.copier.copy(held), proposal.move
        else:  # Together, since the change may refer to parts of the state.
            new, change = self.copier.copy((held, proposal.move))
        self._apply(new, change)
        return new

    def audit(self, chains: list[Chain]) -> None:
        super().audit(chains)
        self.checks.judge()
        travel = sum(each.sums[TRAVEL] for each in chains)
        for chain in chains:
            true = self.true_cost(chain.state)
            self.checks.require_no_drift(chain.f, true, travel)
            chain.f, chain.sums[TRAVEL] = true, 0.0
        if self.best_is_a_running_sum and self.tally.best_f < math.inf:
            self.best_is_a_running_sum = False
            self.tally.correct_best(self.true_cost(self.tally.best_x))
