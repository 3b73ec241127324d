"""Set up a search on a user's states: its generators, its starts, and how its states are copied."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ssrepro.annealing import sharing
from ssrepro.annealing.chain import Chain
from ssrepro.annealing.copies import Copier
from ssrepro.annealing.deltas import DeltaChecks
from ssrepro.annealing.exchanges import ENDLESS
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.memory import as_many_as_fit
from ssrepro.annealing.methods import Annealer
from ssrepro.annealing.schedules.base import Schedule
from ssrepro.annealing.schedules.given import Given, are_given
from ssrepro.annealing.state import Search
from ssrepro.model.errors import InputError
from ssrepro.model.settings import Settings
from ssrepro.search.tally import Tally

FEWEST_FOR_PROBING = 20  # With fewer evaluations to spare, none is spent on finding the shared objects.


def new_search(
    functions: Functions,
    method: Annealer,
    settings: Settings,
    budget: int,
    seed: np.random.SeedSequence,
    tally: Tally,
    counts_every_call: bool,
    target: float = -math.inf,
    ladder: list[float] | None = None,
) -> Search:
    """Return a search whose chains are at their starts, which are not yet evaluated."""
    settings = replace(settings, **method.fixed_settings)
    m = settings.m if method.has_m_chains else 1
    m = min(m, budget) if counts_every_call else m
    schedule = _schedule(method, settings, m, budget, ladder)
    moving, accepting, exchanging = seed.spawn(3)
    rngs, acceptings = (list(map(np.random.default_rng, each.spawn(m))) for each in (moving, accepting))
    starts = (functions.start(rng) if callable(functions.start) else functions.start for rng in rngs)
    first = next(starts)

    def counted_cost(state: Any) -> float:
        tally.nfev += counts_every_call
        return functions.cost_of(state)

    may_probe = not counts_every_call or budget - m >= FEWEST_FOR_PROBING
    copier = _copier_for(functions, first, counted_cost if may_probe else None)
    tally.best_x = copier.freeze(first)
    search = Search(
        functions,
        copier,
        DeltaChecks(functions, copier),
        method,
        settings,
        method.exchange(settings),
        target,
        counts_every_call,
        tally=tally,
        schedule=schedule,
        chains=[],
        exchanging=np.random.default_rng(exchanging),
        budget=budget,
    )
    search.spent = search.schedule_start = tally.nfev + m * counts_every_call
    # They are copied one by one, as `start` may fill one object again. A plain move adds a proposal to each.
    states = [search.copy_for_a_chain(first)]
    states += as_many_as_fit(map(search.copy_for_a_chain, starts), m, 2 if functions.is_plain else 1)
    acceptance = method.own_loop.first_acceptance if method.own_loop else 1.0
    search.chains = [Chain(states[i], rngs[i], acceptings[i], i, i, acceptance=acceptance) for i in range(m)]
    return search


def _schedule(
    method: Annealer, settings: Settings, m: int, budget: int, ladder: list[float] | None
) -> Schedule:
    is_given, hold = are_given(settings, method.is_a_ladder), settings.iterations_per_temperature
    if hold > 1 and not (is_given and budget < ENDLESS):
        raise InputError("iterations_per_temperature needs t_high, t_low and a number for maxfev.")
    if hold > 1 and hold >= budget // m:
        raise InputError(
            f"iterations_per_temperature is {hold:,}, but each chain has only {budget // m:,} steps, so it "
            "would never cool."
        )
    schedule = (Given if is_given else method.self_set)(settings, m, method.is_a_ladder)
    schedule.ladder = ladder[:m] if ladder else schedule.ladder
    return schedule


def _copier_for(functions: Functions, start: Any, cost: Callable[[Any], float] | None) -> Copier:
    in_start = sharing.objects_in(start)

    def find_shared() -> sharing.Objects:
        users = [each for each in functions if each is not functions.start]
        shared = sharing.held_by(users, type(start), in_start)
        if cost and sharing.unshared_classes(start, in_start, shared):
            kinds = sharing.classes_that_the_cost_tells_apart(cost, start, in_start, shared)
            shared |= {key: each for key, each in in_start.items() if type(each) in kinds}
        return shared

    copier = Copier(find_shared)
    if in_start:  # Otherwise it waits until a move brings in an object, which most searches never do.
        copier.shared()
    return copier
