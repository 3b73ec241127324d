"""Set up a search on a user's states: its generators, its starts, and how its states are copied."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ssrepro.annealing import sharing
from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.copies import Copier
from ssrepro.annealing.meetings import Meetings
from ssrepro.annealing.moves import DeltaMoves, Functions, PlainMoves, Sampler
from ssrepro.annealing.temperatures import Temperatures
from ssrepro.model.errors import InputError
from ssrepro.model.settings import Settings
from ssrepro.problems.costs import as_cost
from ssrepro.search.tally import Tally

FEWEST_FOR_PROBING = 20  # With fewer evaluations to spare, none is spent on finding the shared objects.


def new_state(
    functions: Functions,
    method: Annealer,
    settings: Settings,
    budget: int,
    seed: np.random.SeedSequence,
    tally: Tally,
    counts_starts: bool,
    in_one_process: bool = True,
) -> AnnealState:
    """Its samplers are at their starts, which are not yet evaluated."""
    settings = replace(settings, **method.fixed_settings)
    moving, accepting, sorting = seed.spawn(3)
    m = settings.m if method.has_m_samplers else 1
    rngs = list(map(np.random.default_rng, moving.spawn(min(m, budget) if counts_starts else m)))
    starts = (functions.start(rng) if callable(functions.start) else functions.start for rng in rngs)
    first = next(starts)

    def counted_cost(state: Any) -> float:
        tally.nfev += counts_starts
        return as_cost(functions.cost(state, *functions.args))

    may_probe = not counts_starts or budget - m >= FEWEST_FOR_PROBING
    copier = _copier_for(functions, first, counted_cost if may_probe else None, in_one_process)
    moves = (PlainMoves if functions.apply is None else DeltaMoves)(functions, copier, tally)
    held = [moves.hold(first), *map(moves.hold, starts)]  # One by one, as `start` may fill one object again.
    tally.best_x = moves.release(held[0])
    temperatures = Temperatures(settings, method.is_a_ladder)
    # With a generator each, workers can draw their own thresholds. A seed's results under fixed temperatures
    # are promised to stay, and those come from one generator for all.
    if temperatures.are_fixed and settings.sort_period == 1:
        acceptings = [np.random.default_rng(accepting)] * len(rngs)
    else:
        acceptings = list(map(np.random.default_rng, accepting.spawn(len(rngs))))
    return AnnealState(
        moves,
        settings,
        temperatures,
        [Sampler(state, math.nan, *pair) for state, *pair in zip(held, rngs, acceptings, strict=True)],
        method.meetings(settings) if method.meetings else Meetings(),
        np.random.default_rng(sorting),
        budget,
        acceptance=method.first_acceptance,
    )


def _copier_for(functions: Functions, start: Any, cost: Any, in_one_process: bool) -> Copier:
    in_start = sharing.objects_in(start)

    def find_shared() -> sharing.Objects:
        users = [each for each in functions if each is not functions.start]
        keys, pooled = sharing.held_by(users, type(start), in_start)
        if cost and sharing.unshared_classes(start, in_start, keys | pooled):
            kinds = sharing.classes_that_the_cost_tells_apart(cost, start, in_start, keys | pooled)
            keys |= {key: each for key, each in in_start.items() if type(each) in kinds}
        in_states = [each for key, each in keys.items() if key in in_start or not in_start]
        if in_states and not in_one_process:
            raise InputError(
                f"your functions know the {type(in_states[0]).__name__} objects in the state by identity, "
                "which is lost in another process. Look them up by a name or a number, or use "
                "workers=1, or threads: workers=ThreadPoolExecutor(8).map."
            )
        return keys | pooled

    copier = Copier(find_shared)
    if in_start:  # Otherwise it waits until a move brings in an object, which most searches never do.
        copier.shared()
    return copier
