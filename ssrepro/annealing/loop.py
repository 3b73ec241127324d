"""Run a method on a user's states, in stages of temperature, as a generator of the states to evaluate.

Plain moves in Python yield each round's states. Incremental moves bring their own costs, and the inner
loop calls `cost` itself, so those yield only an empty batch now and then.
"""

import math
from collections.abc import Callable, Generator, Iterable
from typing import Any

from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.moves import DeltaMoves
from ssrepro.annealing.slices import Slices

Proposals = Generator[list[Any], Any, None]


def anneal(
    state: AnnealState,
    method: Annealer,
    budgets: Iterable[int],
    counts_starts: bool,
    slices: Slices | None,
    after_stage: Callable[[], None] = lambda: None,
) -> Proposals:
    """Each budget that is above the state's own gets a further search, from the best state so far."""
    tally = state.moves.tally
    for budget in budgets:
        if budget < state.budget:  # It was spent before the snapshot that this search resumed from.
            continue
        if budget > state.budget:
            _restart_from_the_best(state, budget)
        if counts_starts:
            tally.maxfev = budget
        if math.isnan(state.samplers[0].f):
            yield from _evaluate_the_starts(state, counts_starts)
        while not tally.stop_reason and state.spent < _last(state):
            if state.spent >= state.stage_end:
                _begin_stage(state)
            yield from _stage(state, method, slices)
            if state.spent >= state.stage_end:
                _end_stage(state)
                after_stage()
        if tally.stop_reason:
            return


def _evaluate_the_starts(state: AnnealState, counts_starts: bool) -> Proposals:
    moves = state.moves
    held = [sampler.state for sampler in state.samplers]
    if counts_starts:
        state.spent = state.schedule_start = len(held)
        state.is_waiting = True
        costs = yield held
        state.is_waiting = False
    else:
        costs = [moves.true_cost(moves.release(each)) for each in held]
        if (lowest := min(costs)) < math.inf:
            moves.tally.set_best(moves.release(held[costs.index(lowest)]), lowest)
    for sampler, cost in zip(state.samplers, costs, strict=True):
        sampler.f = cost


def _restart_from_the_best(state: AnnealState, budget: int) -> None:
    tally = state.moves.tally
    for sampler in state.samplers:
        sampler.state, sampler.f = state.moves.hold(tally.best_x), tally.best_f
    state.budget = budget
    state.schedule_start = state.stage_end = state.spent
    state.temperatures.restart()


def _last(state: AnnealState) -> int:
    """The budget, less what is too little for a whole round."""
    return state.budget - (state.budget - state.schedule_start) % len(state.samplers)


def _begin_stage(state: AnnealState) -> None:
    m = len(state.samplers)
    step = state.rounds + state.extra_steps + 1
    total = _last(state) - state.schedule_start
    stage = state.temperatures.next_stage(state.budget, state.spent - state.schedule_start, total, step, m)
    state.stage_temperatures = stage.temperatures
    state.stage_end = min(state.spent + stage.length, _last(state))
    state.recording_start = max(state.stage_end - stage.recorded, state.spent)


def _end_stage(state: AnnealState) -> None:
    lowest = min(sampler.f for sampler in state.samplers)
    state.temperatures.observe(state.changes, len(state.changes) + state.large_changes, lowest)
    if state.moves.idle_moves and any(state.changes):  # The state changed in a way that we could not see.
        state.moves.idle_moves = None
    state.changes.clear()
    state.large_changes = 0
    state.moves.audit(state.samplers)


def _stage(state: AnnealState, method: Annealer, slices: Slices | None) -> Proposals:
    moves = state.moves
    tally = moves.tally
    is_incremental = isinstance(moves, DeltaMoves)
    ask, tell = method.ask, method.tell
    while state.spent < state.stage_end and not tally.stop_reason:
        if slices and moves.is_checked and (rounds := _rounds_for_the_inner_loop(state)):
            slices.advance(rounds)
        else:
            recorded = len(state.changes) if state.spent < state.recording_start else None
            trials = ask(state)
            state.rounds += 1
            if is_incremental:
                tally.nfev += len(trials)
            else:
                state.is_waiting = True
                costs = yield [trial.proposal for trial in trials]
                state.is_waiting = False
                for trial, cost in zip(trials, costs, strict=True):
                    trial.f = cost
            state.last_f = trials[0].f
            tell(state, trials)
            if recorded is not None:
                del state.changes[recorded:]
            if not is_incremental:
                continue
        if tally.stop_reason:  # A running sum has reached the target. The true cost must too.
            moves.audit(state.samplers)
        if state.spent < state.stage_end:
            yield []


def _rounds_for_the_inner_loop(state: AnnealState) -> int:
    """It leaves out a search's last round, whose trial `last_f` must keep."""
    m = len(state.samplers)
    tally = state.moves.tally
    end = state.recording_start if state.spent < state.recording_start else state.stage_end
    return max(min(min(end, _last(state) - m) - state.spent, tally.maxfev - tally.nfev) // m, 0)
