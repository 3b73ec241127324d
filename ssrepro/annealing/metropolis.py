"""The Metropolis step, and the exchange of states. The same code runs as Python, and compiled.

It therefore keeps to what numba accepts. Its result does not depend on how the rounds are cut into calls, or
on how the chains are shared among workers.
"""

import math
from typing import Any, NamedTuple

from ssrepro.annealing.chain import (
    ACCEPTED,
    COST,
    DOWNHILL,
    FALL,
    LAST_COST,
    LEAST_RISE,
    LEGAL,
    RISE,
    SHED,
    TRAVEL,
    UPHILL,
)
from ssrepro.annealing.exchanges import Ensemble

HOPELESS = 20.0  # A rise of this many times T would be accepted twice in a billion tries, so it is not tried.
CANCELLATION = 2.0**24  # A running cost that falls by this factor has lost digits, and is computed afresh.
NOBODY = -1
CONSTANT, INVERSE, LOGARITHMIC = range(3)  # How the temperature changes from step to step within a stage.


class Terms(NamedTuple):
    """What holds for every step of one call."""

    m: int  # The number of chains in the whole search.
    target: float  # A chain stops when it finds a cost this low.
    reference: float  # It is taken off each cost that is summed.
    negligible: float  # A change this small is rounding, and counts as neither uphill nor downhill.
    cooling: int
    cooling_start: int  # The step from which the temperature falls,
    cooling_hold: int  # and the steps for which it holds each value.
    surveys: bool  # Whether to gather statistics of all proposals, and not only of the accepted ones.
    keeps_lows: bool


class Numbers(NamedTuple):
    """What a call changes. Each is a list, or an array when compiled, with an item for each chain."""

    f: Any
    temperatures: Any
    betas: Any
    earlier_f: Any  # `sources` and the three `earlier_` fields are room for an exchange to work in.
    indices: Any
    families: Any
    places: Any  # Where in the list of states the chain's own is. Chains that took one state share a place.
    users: Any  # How many chains use each place.
    sources: Any
    earlier_places: Any
    earlier_families: Any
    sums: Any


class Primitives(NamedTuple):
    """What differs between Python and compiled code."""

    jit: Any
    copy: Any  # It gives a state that a chain may change.
    keep: Any  # It gives a copy that is kept as the best state.
    borrow: Any  # It gives a reference that is not counted, and so is quick to pass. Its owner must stay.


def divisor(cooling: int, falls: int) -> float:
    """Return the factor by which the temperature has dropped after falling so many times."""
    return 1.0 if cooling == CONSTANT else falls + 1.0 if cooling == INVERSE else math.log2(falls + 2.0)


def build_steps(cost: Any, move: Any, apply: Any, bias: Any, exchanges: bool, primitives: Primitives) -> Any:
    """Return the function that makes Metropolis steps. `exchanges` says whether its loop has any.

    `cost(state, args)` must leave its state as it is, and so must a plain `move` and its `bias`.
    """
    jit, copy, keep, borrow = primitives
    is_plain, has_bias = apply is None, bias is not None  # numba drops the branches that these rule out.
    shares, fallen = exchanges or is_plain, jit(divisor)  # Plain moves may always share a state.

    @jit
    def unshare(i: int, places: Any, users: Any, states: Any, views: Any) -> None:
        """Give a copy to the others that share chain i's state. The change may refer to the original."""
        own, free = places[i], 0
        while users[free]:
            free += 1
        states[free] = states[own] if is_plain else copy(states[own])
        views[free] = borrow(states[free])
        users[free], users[own] = users[own] - 1, 1
        for other in range(len(places)):
            if other != i and places[other] == own:
                places[other] = free

    # It is one long function, because a call for each step would double its time in Python.
    def steps(
        first: int, end: int, terms: Any, best: Any, n: Numbers, args: Any, states: Any, views: Any,
        rngs: Any, kept: Any, lows: Any,
    ) -> Any:  # fmt: skip
        """Make the steps from `first` to `end` with each chain in turn. Return the new `end` and `best`.

        `best` is the lowest cost, when it was found, and the chain that is in that state, if one is.
        Otherwise the state is `kept[0]`. `views` has the states, borrowed, and `rngs` two for each chain.
        """
        m, target, reference, negligible, cooling, cooling_start, cooling_hold, surveys, keeps_lows = terms
        best_f, best_when, holder = best
        places, users, best_before, inf = n.places, n.users, best_f, math.inf
        for i in range(len(places)):
            state = states[places[i]] if is_plain else views[places[i]]
            rng, accepting, sums = rngs[2 * i], rngs[2 * i + 1], n.sums[i]
            f, temperature, total, low, new = n.f[i], n.temperatures[i], sums[COST], best_before, math.nan
            # Most moves of a cold search are hopeless, and nothing more need be done for those.
            hopeless = (
                inf if is_plain or has_bias or surveys or cooling or f == inf else HOPELESS * temperature
            )
            for step in range(first, end):
                if is_plain:
                    proposal = move(state, rng)
                    new = cost(proposal, args)
                    delta = new - f
                else:
                    proposal, delta = move(state, rng)
                    delta = float(delta)
                    new = f + delta
                if delta > hopeless:
                    total += f - reference
                    continue
                if surveys and -inf < new < inf:
                    sums[LEGAL] += 1
                    if delta > negligible:
                        sums[LEAST_RISE] = min(sums[LEAST_RISE], delta)
                if cooling:
                    temperature = n.temperatures[i] / fallen(cooling, (step - cooling_start) // cooling_hold)

                # The Metropolis test. It is eq. 4 in logarithms: the cost may rise by T (bias − ln u).
                if has_bias:
                    allowed = temperature * (bias(state, proposal) + accepting.standard_exponential())
                elif 0 < delta < HOPELESS * temperature:
                    allowed = temperature * accepting.standard_exponential()
                else:
                    allowed = 0.0
                if f == inf:  # Any move may leave an illegal state, unless it says that it is no move.
                    is_accepted = is_plain or delta != inf
                else:
                    is_accepted = delta <= allowed and -inf < delta < inf

                if is_accepted:
                    sums[ACCEPTED] += 1
                    if delta > negligible and f < inf:
                        sums[UPHILL] += 1
                        sums[RISE] += delta
                    elif delta < -negligible and f < inf:
                        sums[DOWNHILL] += 1
                        sums[FALL] -= delta
                        if delta < -HOPELESS * temperature:
                            sums[SHED] -= delta
                    if shares and users[places[i]] > 1:
                        unshare(i, places, users, states, views)
                    if is_plain:
                        state = states[places[i]] = proposal
                    else:
                        if new > f and holder == i:  # The best state is copied only when its chain leaves it.
                            kept[0], holder = keep(state), NOBODY
                        apply(state, proposal)
                        if f == inf or (f > CANCELLATION and f > CANCELLATION * abs(new)):
                            new = cost(state, args)
                        else:
                            sums[TRAVEL] += abs(delta)
                    f = new
                total += f - reference

                if (is_accepted or is_plain) and new <= low:
                    when = step * m + n.indices[i]  # Of equal costs, the earliest stays the best.
                    if keeps_lows and new < low:
                        lows.append((when, new))
                    low = new
                    if new < best_f or (new == best_f and when < best_when):
                        best_f, best_when = new, when
                        if is_plain:
                            kept[0] = proposal
                        else:
                            holder = i
                        if new <= target:
                            end = step + 1
                            break
            n.f[i], sums[COST], sums[LAST_COST] = f, total, new
        return end, (best_f, best_when, holder)

    return steps


def build_exchange(rule: Any) -> Any:
    """Return the function that lets a rule pass states among the chains. It copies no state."""

    def exchange(n: Numbers, options: Any, rng: Any) -> None:
        m = len(n.f)
        for i in range(m):
            n.sources[i], n.users[i] = i, 0
            n.earlier_f[i], n.earlier_places[i], n.earlier_families[i] = n.f[i], n.places[i], n.families[i]
        rule(Ensemble(n.sources, n.f, n.betas, n.sums, options), rng)
        for i in range(m):
            j = n.sources[i]
            n.f[i], n.places[i], n.families[i] = n.earlier_f[j], n.earlier_places[j], n.earlier_families[j]
            n.users[n.places[i]] += 1

    return exchange


def build_rounds(steps: Any, exchange: Any, primitives: Primitives) -> Any:
    """Return the inner loop. It makes the exchanges that fall between its rounds, but none after the last."""
    keep, exchanges = primitives.keep, exchange is not None

    def rounds(
        span: Any, terms: Any, best: Any, n: Numbers, args: Any, options: Any, states: Any, views: Any,
        rngs: Any, kept: Any, lows: Any,
    ) -> Any:  # fmt: skip
        """Return the step at which it ended, and the new `best`. The last of `rngs` is for the exchanges."""
        step, end, turn, period = span  # In a turn, a chain makes up to so many steps before the next does.
        next_exchange = (step // period + 1) * period
        while step < end:
            if exchanges and step == next_exchange:
                if best[2] != NOBODY:
                    kept[0], best = keep(states[n.places[best[2]]]), (best[0], best[1], NOBODY)
                exchange(n, options, rngs[len(rngs) - 1])
                next_exchange += period
            planned = min(end, step + turn, next_exchange)
            step, best = steps(step, planned, terms, best, n, args, states, views, rngs, kept, lows)
            if best[0] <= terms[1]:  # That is the target.
                break
        return step, best

    return rounds
