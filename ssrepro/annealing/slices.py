"""Advance the samplers with the inner loop, for a short time at once so that Ctrl-C and limits are seen.

Neither the length of a slice nor the number of workers has any effect on the search.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing import chains
from ssrepro.annealing.anneal_state import AnnealState
from ssrepro.annealing.inner_loops import InnerLoop
from ssrepro.annealing.meetings import Meetings
from ssrepro.annealing.metropolis import NOBODY, Best, Chains, Outcome, Plan
from ssrepro.annealing.moves import DeltaMoves

SLICE_SECONDS = 0.03
MOST_MOVES = 2**20  # In a slice, which holds a random number for each.


class Task(NamedTuple):
    """A slice, for one group of samplers."""

    chains: Chains  # Its `draws` may still be the generators to draw from.
    plan: Plan
    best: Best
    sorting: np.random.Generator


class Done(NamedTuple):
    chains: Chains
    outcome: Outcome
    changes: list[float]


class Workers(NamedTuple):
    size: int
    run: Callable[[list[Task]], list[Done]]
    share_memory: bool


def perform(loop: InnerLoop, task: Task) -> Done:
    c = task.chains
    if isinstance(c.draws, list):
        c = c._replace(draws=_draws(c.draws, task.plan.rounds))
    return Done(c._replace(draws=None), *loop(c, task.plan, task.best, task.sorting))


def _draws(generators: list[np.random.Generator], rounds: int) -> np.ndarray:
    """[sampler, step]. A generator that the samplers share serves them in turn, round after round."""
    if generators[0] is generators[-1]:
        return np.ascontiguousarray(generators[0].standard_exponential((rounds, len(generators))).T)
    draws = np.empty((len(generators), rounds))
    for generator, row in zip(generators, draws, strict=True):
        generator.standard_exponential(out=row)
    return draws


class Slices:
    def __init__(self, state: AnnealState, loop: InnerLoop, is_compiled: bool, is_timed: bool = True) -> None:
        """Unless it `is_timed`, slices are as long as can be, so that even global generators repeat."""
        self.state = state
        self.loop = loop
        self.is_compiled = is_compiled
        self.is_timed = is_timed
        self.is_incremental = isinstance(state.moves, DeltaMoves)
        self.size = 1 if is_timed else max(MOST_MOVES // len(state.samplers), 1)  # In rounds.

    def workers(self) -> Workers | None:
        """Those to use for the next slice."""
        return None

    def note_time(self, rounds: int, seconds: float) -> None:
        if seconds > 2 * SLICE_SECONDS:
            self.size = max(rounds // 2, 1)
        elif seconds < SLICE_SECONDS and rounds == self.size:
            self.size = max(min(2 * rounds, MOST_MOVES // len(self.state.samplers)), 1)

    def advance(self, most_rounds: int) -> None:
        state = self.state
        rounds = min(self.size, most_rounds)
        workers = self.workers()
        if workers:
            rounds = min(rounds, state.meetings.period - state.rounds % state.meetings.period)
        started = time.perf_counter()
        # Python keeps to the order of the paper, one step for each sampler in turn. That costs it little,
        # and matters to a move that draws from a global generator.
        in_turn = len(state.samplers) > 1 and not (workers or self.is_compiled)
        if state.moves.tally.target == -math.inf:
            self._count(self._run(rounds, in_turn, workers))
        else:
            self._count(self._run_to_the_target(rounds, in_turn, workers))
        if workers:
            chains.adopt_if_due(state)
        if self.is_timed:
            self.note_time(rounds, time.perf_counter() - started)

    def _run_to_the_target(self, rounds: int, in_turn: bool, workers: Workers | None) -> list[Done]:
        """Leave everything as if the slice had been planned to end where the target is reached."""
        state, tally = self.state, self.state.moves.tally
        may_overshoot = len(state.samplers) > 1 and not in_turn
        generators = [each.bit_generator.state for each in state.generators()]
        kept = [(state.moves.share(each.state), each.f) for each in state.samplers] if may_overshoot else []
        holder = self._holder()
        done = self._run(rounds, in_turn, workers)
        made = min(each.outcome.rounds for each in done)
        if min(each.outcome.best.f for each in done) > tally.target:
            return done
        accepting = [each.accepting for each in state.samplers]
        for generator, stored in zip(state.generators(), generators, strict=True):
            if may_overshoot or generator in accepting:
                generator.bit_generator.state = stored
        if not may_overshoot:
            _draws(accepting, made)
            return done
        for sampler, (held, cost) in zip(state.samplers, kept, strict=True):
            sampler.state, sampler.f = held, cost
        if holder != NOBODY:
            tally.best_x = state.samplers[holder].state
        if workers:
            chains.sort_if_due(state)
        return self._run(made, True, None, meets=not workers)

    def _holder(self) -> int:
        best = self.state.moves.tally.best_x
        return next((i for i, each in enumerate(self.state.samplers) if each.state is best), NOBODY)

    def _run(self, rounds: int, in_turn: bool, workers: Workers | None, meets: bool = True) -> list[Done]:
        """The chains meet within the loop, unless workers have a part of them each."""
        state, moves = self.state, self.state.moves
        if workers:
            chains.sort_if_due(state)
        m = len(state.samplers)
        holder = self._holder() if self.is_incremental else NOBODY
        if holder != NOBODY:  # If the user's code raises, the best state must still have the best cost.
            moves.tally.best_x = moves.copier.copy(moves.tally.best_x)
        plan = Plan(
            state.rounds,
            rounds,
            1 if in_turn else rounds,
            state.meetings if meets and not workers else Meetings(),
            moves.tally.target,
            state.temperatures.cutoff if state.spent >= state.recording_start else -math.inf,
        )
        draws: Any = [each.accepting for each in state.samplers]
        if workers and (draws[0] is draws[-1] or not workers.share_memory):
            draws = _draws(draws, rounds)
        count = min(workers.size, m) if workers else 1
        groups = [slice(m * i // count, m * (i + 1) // count) for i in range(count)]
        tasks = [self._task(group, draws[group], plan, holder) for group in groups]
        return workers.run(tasks) if workers else [perform(self.loop, tasks[0])]

    def _task(self, group: slice, draws: Any, plan: Plan, holder: int) -> Task:
        state = self.state
        samplers = state.samplers[group]
        states = [each.state if self.is_incremental else state.moves.release(each.state) for each in samplers]
        costs = [float(each.f) for each in samplers]
        c = Chains(states, costs, [each.rng for each in samplers], state.stage_temperatures[group], draws)
        holder = holder - group.start if group.start <= holder < group.stop else NOBODY
        return Task(c, plan, Best(None, float(state.moves.tally.best_f), holder), state.sorting)

    def _count(self, done: list[Done]) -> None:
        state, moves = self.state, self.state.moves
        results = [each for group in done for each in zip(*group.chains[:3], strict=True)]
        for sampler, (new, cost, rng) in zip(state.samplers, results, strict=True):
            sampler.state, sampler.f, sampler.rng = (
                new if self.is_incremental else moves.hold(new),
                cost,
                rng,
            )
        rounds = done[0].outcome.rounds
        count = rounds * len(state.samplers)
        if state.spent >= state.recording_start:
            changes = [change for each in done for change in each.changes]
            state.changes += changes
            state.large_changes += count - len(changes)
        if isinstance(moves, DeltaMoves):
            moves.checks.travel += sum(each.outcome.travel for each in done)
        self._keep_the_best(done)
        moves.tally.nfev += count
        state.spent += count
        state.rounds += rounds

    def _keep_the_best(self, done: list[Done]) -> None:
        moves, m = self.state.moves, len(self.state.samplers)
        tally = moves.tally
        # A group knows a best state if it found one, or held the one from before.
        knowing = [each for each in done if each.outcome.best.state is not None]
        if not knowing:
            return
        group = min(knowing, key=lambda each: (each.outcome.best.f, each.outcome.best.step))
        best = group.outcome.best
        if tally.improvements is not None:  # Only experiments keep these, and they have one group.
            for step, chain, cost in sorted(group.outcome.lows):
                if cost < (tally.improvements[-1][1] if tally.improvements else math.inf):
                    number = step * m + (m if self.is_incremental else chain + 1)
                    tally.improvements.append((tally.nfev + number, cost))
        tally.set_best(best.state, best.f, is_recorded=False)
        if isinstance(moves, DeltaMoves):
            moves.best_is_a_running_sum = True
