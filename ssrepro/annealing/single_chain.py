"""Parallel moves and speculation, in which m evaluations serve one chain. `ssrepro/methods/` says more.

Each is an inner loop that makes its own proposals, and offers them to the usual Metropolis step.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ssrepro.annealing import metropolis
from ssrepro.annealing.chain import ACCEPTED, MOVES
from ssrepro.annealing.copies import Copier, Frozen
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.inner_loop import Done, InnerLoop, Job, generators_of, numbers_of, take_numbers
from ssrepro.annealing.metropolis import NOBODY
from ssrepro.methods.tuning import ACCEPTANCE_WINDOW, SWITCH_RATE
from ssrepro.model.settings import Settings


class SingleChainLoop(InnerLoop):
    first_acceptance = 1.0

    def __init__(self, functions: Functions, settings: Settings, copier: Copier) -> None:
        super().__init__(functions, None, copier)
        self.settings = settings
        self.costs: Callable[[list[Frozen]], list[float]] = lambda states: list(map(self.cost, states))
        cost, self.move, apply, bias = self._calls
        self._offered: tuple[Any, float] = None, math.nan
        # The step's move is the proposal on offer, whose cost under plain moves is already known.
        move = (lambda *_: self._offered[0]) if functions.is_plain else lambda *_: self._offered
        cost = (lambda *_: self._offered[1]) if functions.is_plain else cost
        self._steps = metropolis.build_steps(cost, move, apply, bias, False, self._primitives)

    def __call__(self, job: Job) -> Done:
        began, [self.chain] = time.perf_counter(), job.chains
        self.job, self.best, self.evaluations, self.spent = job, self._best_within(job), 0, 0
        states, n = [self.chain.state], numbers_of(job.chains)
        self.states, self.kept, self.lows = states, list[Any]([None]), list[tuple[int, float]]()
        self._arguments: Any = n, self.functions.args, states, states, generators_of(job), self.kept, []
        for _ in range(job.rounds):
            try:
                self.make_a_round()
            except BaseException as error:
                self._on_error(error, self.kept[0], self.lows)
                raise
            self.chain.rounds += 1
            if self.spent >= job.left_in_stage or self.best[0] <= job.terms.target:
                break
        take_numbers(job.chains, states, n.f, n.families, n.places)
        best = self._best_found(job, *self.best, self.kept[0])
        return Done(job.chains, best, self.lows, self.evaluations, self.spent, time.perf_counter() - began)

    def make_a_round(self) -> None:
        raise NotImplementedError

    def evaluate(self, states: list[Frozen]) -> list[float]:
        """Return the costs of plain proposals. Even one that is never offered may be the best state."""
        costs = self.costs(states)
        for number, (state, cost) in enumerate(zip(states, costs, strict=True), self.evaluations + 1):
            if cost < self.best[0]:
                self.best, self.kept[0] = (cost, self.chain.steps, NOBODY), state
                self.lows.append((number, cost))
        return costs

    def offer(self, proposal: tuple[Any, float], width: int) -> bool:
        """Test a new state with its cost, or a change with its delta, and say whether it was accepted."""
        chain, self._offered = self.chain, proposal
        accepted, lowest = chain.sums[ACCEPTED], self.best[0]
        _, self.best = self._steps(chain.steps, chain.steps + 1, self.job.terms, self.best, *self._arguments)
        if self.best[0] < lowest:
            self.lows.append((self.evaluations + width, self.best[0]))
        is_accepted = chain.sums[ACCEPTED] > accepted
        chain.steps += 1
        chain.sums[MOVES] += 1
        chain.acceptance += (is_accepted - chain.acceptance) / ACCEPTANCE_WINDOW
        return is_accepted

    @property
    def widest(self) -> int:
        return min(self.settings.m, self.job.left_in_budget - self.spent)

    def charge(self, width: int) -> int:
        return self.settings.m if self.settings.clock == "rounds" else width


class ParallelMoves(SingleChainLoop):
    def make_a_round(self) -> None:
        chain = self.chain
        width = 1 if self.settings.switch == "bevilacqua" and not chain.has_gone_parallel else self.widest
        proposals = [self.move(self.states[0], chain.rng) for _ in range(width)]
        if self.functions.is_plain:
            proposals = list(zip(proposals, self.evaluate(proposals), strict=True))
        self.offer(min(proposals, key=_rank), width)
        chain.has_gone_parallel |= chain.acceptance <= SWITCH_RATE
        self.evaluations += width
        self.spent += self.charge(width)


def _rank(proposal: tuple[Any, float]) -> tuple[int, float]:
    """Legal proposals come first, and last comes a delta of infinity, which says that it is no move."""
    _, value = proposal
    return (0, value) if math.isfinite(value) else (1, value == math.inf)


@dataclass(slots=True)
class Branch:
    """A move that the chain will make if the moves before it are accepted or rejected in a certain way."""

    probability: float
    children: dict[bool, "Branch"] = field(default_factory=dict)  # By whether this move is accepted.
    # Plain moves fill in the rest.
    base: Any = None  # The state that it moves from.
    position: Any = None  # Of the chain's generator: before the move is made, and then after it.
    proposal: Any = None


class Speculative(SingleChainLoop):
    first_acceptance = 0.5

    def make_a_round(self) -> None:
        """Follow the tree. Incremental moves have no cost to evaluate, so other branches are only counted."""
        chain, is_plain, are_free = self.chain, self.functions.is_plain, self.settings.discarded == "free"
        tree = self._likeliest_branches(self.settings.m if are_free else self.widest)
        if is_plain:
            self._propose_and_evaluate(tree)
        branch: Branch | None = tree[0]
        while branch and self.spent < self.job.left_in_stage:
            if is_plain:
                chain.rng.bit_generator.state = branch.position
            proposal = branch.proposal if is_plain else self.move(self.states[0], chain.rng)
            branch = branch.children.get(self.offer(proposal, len(tree)))
            self.spent += are_free
        self.evaluations += len(tree)
        self.spent += 0 if are_free else self.charge(len(tree))

    def _likeliest_branches(self, count: int) -> list[Branch]:
        """Return them with the certain one first, and each after its parent."""
        tree, shares = [Branch(1.0)], {True: self.chain.acceptance, False: 1 - self.chain.acceptance}
        parents = {True: 0, False: 0}  # The likeliest branch that lacks each kind of child.
        while len(tree) < count:
            chances = {verdict: tree[parents[verdict]].probability * shares[verdict] for verdict in shares}
            verdict = chances[True] >= chances[False]
            tree.append(Branch(chances[verdict]))
            tree[parents[verdict]].children[verdict] = tree[-1]
            parents[verdict] += 1
        return tree

    def _propose_and_evaluate(self, tree: list[Branch]) -> None:
        rng, states = self.chain.rng, []
        tree[0].base, tree[0].position = self.states[0], rng.bit_generator.state
        for branch in tree:
            rng.bit_generator.state = branch.position
            states.append(self.move(branch.base, rng))
            branch.position = rng.bit_generator.state
            for is_accepted, child in branch.children.items():
                child.base, child.position = states[-1] if is_accepted else branch.base, branch.position
        for branch, state, cost in zip(tree, states, self.evaluate(states), strict=True):
            branch.proposal = state, cost
