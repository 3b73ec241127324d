"""Make some rounds of moves with some chains, in Python. `compiled.py` has the same for numba."""

import functools
import time
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing import metropolis, mistakes
from ssrepro.annealing.chain import MOVES, Chain
from ssrepro.annealing.copies import Copier, Frozen
from ssrepro.annealing.exchanges import Exchange, beta_of
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.metropolis import NOBODY, Numbers, Primitives, Terms
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import as_cost


class Best(NamedTuple):
    f: float
    when: int = -1  # The number of the move that found it.
    holder: int = NOBODY  # The index of the chain that is still in this state, under incremental moves.
    state: Frozen | None = None


class Job(NamedTuple):
    """What one call of an inner loop is to do."""

    chains: list[Chain]
    rounds: int
    terms: Terms
    best: Best  # It comes without its state.
    period: int  # It is `ENDLESS` unless the job has all the chains, and is to make their exchanges.
    exchanging: np.random.Generator
    left_in_stage: int  # These two count moves.
    left_in_budget: int


class Done(NamedTuple):
    chains: list[Chain]
    best: Best  # It has a state only if one of these chains found or held the best.
    lows: list[tuple[int, float]]  # Each cost that may have been a new best, after the moves made until then.
    evaluations: int
    spent: int  # What the schedule is charged. Only `single_chain.py` charges other than the evaluations.
    seconds: float


class InnerLoop:
    """It can be sent to another process."""

    is_compiled = False

    def __init__(self, functions: Functions, exchange: Exchange | None, copier: Copier) -> None:
        """`exchange` is given if the loop is to make exchanges between its rounds."""
        self.functions, self.exchange, self.copier = functions._replace(start=None), exchange, copier
        # The paper's order is one move for each chain in turn. It matters only to moves that draw from a
        # generator of their own, whose results would otherwise depend on the length of a job.
        self.moves_in_turn = True
        self.interrupted_best: Best | None = None  # What plain moves had found when an exception came.

    def __reduce__(self) -> tuple[Any, ...]:
        return InnerLoop, (self.functions, None, self.copier), {"moves_in_turn": False}

    def cost(self, state: Frozen) -> float:
        return self.functions.cost_of(state.copy())

    def __call__(self, job: Job) -> Done:
        began, chains = time.perf_counter(), job.chains
        first, m = chains[0].steps, job.terms.m
        end, (f, when, holder), kept, lows = self._run(job, first, self._best_within(job))
        for chain in chains:
            chain.rounds += end - first
            chain.steps = end
            chain.sums[MOVES] += end - first
        lows = [(number - first * m + 1, cost) for number, cost in sorted(lows)]
        moves, best = (end - first) * len(chains), self._best_found(job, f, when, holder, kept)
        return Done(chains, best, lows, moves, moves, time.perf_counter() - began)

    def _best_within(self, job: Job) -> tuple[float, int, int]:
        """Return the best as `metropolis.py` takes it, with its holder as a place among the job's chains."""
        places = (i for i, chain in enumerate(job.chains) if chain.index == job.best.holder)
        return job.best.f, job.best.when, next(places, NOBODY)

    def _best_found(self, job: Job, f: float, when: int, holder: int, kept: Frozen | None) -> Best:
        if holder == NOBODY:
            return Best(f, when, NOBODY, kept)
        return Best(f, when, job.chains[holder].index, self.copier.freeze(job.chains[holder].state))

    def _run(self, job: Job, first: int, best: tuple[float, int, int]) -> Any:
        """Update the chains. Return the last step, the new `best`, the state that was kept, and the lows."""
        chains, kept, lows = job.chains, [None], list[Any]()
        states, n = [each.state for each in chains], numbers_of(chains)
        turn = 1 if self.moves_in_turn and len(chains) > 1 else job.rounds
        span, options = (first, first + job.rounds, turn, job.period), self.exchange and self.exchange.options
        try:
            end, best = self._rounds(
                span, job.terms, best, n, self.functions.args, options, states, states, generators_of(job),
                kept, lows,
            )  # fmt: skip
        except BaseException as error:
            self._on_error(error, kept[0], lows)
            raise
        take_numbers(chains, states, n.f, n.families, n.places)
        return end, best, kept[0], lows

    def _on_error(self, error: BaseException, kept: Frozen | None, lows: list[tuple[int, float]]) -> None:
        """Keep what was found, and name a move that returned the wrong thing, which nothing checks."""
        if self.functions.is_plain and lows:
            self.interrupted_best = Best(min(cost for _, cost in lows), state=kept)
        trace = error.__traceback__
        while trace and trace.tb_next:
            trace = trace.tb_next
        is_ours = trace and trace.tb_frame.f_globals is vars(metropolis)
        if is_ours and isinstance(error, TypeError | ValueError) and not self.functions.is_plain:
            raise InputError(f"with apply, move must return (change, delta) every time: {error}.") from error

    @functools.cached_property
    def _primitives(self) -> Primitives:
        return Primitives(jit=_unchanged, copy=self.copier.copy, keep=self.copier.freeze, borrow=_unchanged)

    @functools.cached_property
    def _rounds(self) -> Any:
        steps = metropolis.build_steps(*self._calls, self.exchange is not None, self._primitives)
        exchange = self.exchange and metropolis.build_exchange(self.exchange.rule)
        return metropolis.build_rounds(steps, exchange, self._primitives)

    @functools.cached_property
    def _calls(self) -> tuple[Any, Any, Any, Any]:
        """Return `cost`, `move`, `apply` and `bias` as the Metropolis step calls them."""
        cost, _, move, apply, bias, _ = self.functions.guarded()
        copy, freeze = self.copier.copy, self.copier.freeze

        def plain_cost(state: Frozen, args: Any) -> float:
            return as_cost(cost(state.copy(), *args))

        def plain_move(state: Frozen, rng: np.random.Generator) -> Frozen:
            given = state.copy()
            new = mistakes.checked_state(move(given, rng), given)
            return freeze(new, new is given)  # The user may fill any other object again.

        def checked_bias(state: Any, proposal: Any) -> float:
            assert bias
            return mistakes.checked_bias(
                bias(state, proposal) if apply else bias(state.copy(), proposal.copy())
            )

        if apply is None:
            return plain_cost, plain_move, None, bias and checked_bias
        return lambda state, args: as_cost(cost(copy(state), *args)), move, apply, bias and checked_bias


def numbers_of(chains: list[Chain]) -> Numbers:
    """Return the chains' numbers as lists. Chains whose states are one object share a place."""
    m, first_place = len(chains), dict[int, int]()
    places, users = [first_place.setdefault(id(each.state), i) for i, each in enumerate(chains)], [0] * m
    for place in places:
        users[place] += 1
    return Numbers(
        f=[each.f for each in chains],
        temperatures=[each.temperature for each in chains],
        betas=[beta_of(each.temperature) for each in chains],
        earlier_f=[0.0] * m,
        indices=[each.index for each in chains],
        families=[each.family for each in chains],
        places=places,
        users=users,
        sources=[0] * m,
        earlier_places=[0] * m,
        earlier_families=[0] * m,
        sums=[each.sums for each in chains],
    )


def take_numbers(chains: list[Chain], states: list[Any], f: Any, families: Any, places: Any) -> None:
    for chain, cost, family, place in zip(chains, f, families, places, strict=True):
        chain.state, chain.f, chain.family = states[place], cost, family


def generators_of(job: Job) -> list[np.random.Generator]:
    return [*(rng for each in job.chains for rng in (each.rng, each.accepting)), job.exchanging]


def _unchanged(thing: Any) -> Any:
    return thing
