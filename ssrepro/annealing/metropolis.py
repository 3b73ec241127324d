"""The inner loop: rounds of Metropolis steps for some chains. The same code runs as Python, and compiled.

So it keeps to what numba accepts. It is one long function because a call for each step would double its
time in Python. It is given its random thresholds, and returns all that it finds, so that its result does
not depend on how the rounds are cut into calls or the chains are shared among workers.
"""

import math
from typing import Any, NamedTuple

from ssrepro.annealing.meetings import Meetings, adopt_best, sort

CANCELLATION = 2.0**24  # A running cost that falls by this factor has lost digits, and is computed afresh.
NOBODY = -1


class Chains(NamedTuple):
    """Each field has an item for each chain. The loop updates the first three."""

    states: Any
    f: Any
    rngs: Any
    temperatures: Any
    draws: Any  # For each step, −ln u.


class Plan(NamedTuple):
    first_round: int
    rounds: int
    stride: int  # A chain makes up to this many steps before the next chain has its turn.
    meetings: Meetings
    target: float
    cutoff: float  # Changes in cost below this are recorded.


class Best(NamedTuple):
    state: Any  # The loop does not read this, and leaves it as it is unless it finds or holds a best state.
    f: float
    holder: int  # The chain that is in the best state. That is copied only when the chain leaves it.
    step: int = -1  # When it was found, if that was in this call.


class Outcome(NamedTuple):
    rounds: int  # Fewer than planned if the target was reached.
    best: Best
    lows: list[tuple[int, int, float]]  # Step, chain and cost of every state that may have been a new best.
    changes: int  # How many were recorded.
    travel: float  # The total size of the deltas that were added up.


def build(cost: Any, move: Any, apply: Any, bias: Any, copy: Any, has_meetings: bool, jit: Any) -> Any:
    """`cost(state, args)` must leave its state as it is, and so must a plain `move` and its `bias`."""
    is_plain, has_bias = apply is None, bias is not None  # numba drops the branches that these rule out.

    @jit
    def hand_over(states: Any, sources: list[int], best_state: Any, holder: int) -> tuple[Any, int]:
        m = len(states)
        old = list(states)
        for i in range(m):
            if sources[i] != i:
                states[i] = old[sources[i]] if sources[i] < m else copy(old[sources[i] - m])
        if holder == NOBODY:
            return best_state, holder
        return old[holder], sources.index(holder) if holder in sources else NOBODY

    @jit
    def loop(
        plan: Plan, best: Best, changes: Any, args: Any, sorting: Any, states: Any, rngs: Any, arrays: Any
    ) -> Outcome:
        """`changes` is room for those to record, and `sorting` a list that holds the sort's generator.

        The lists come apart from the arrays, because numba is slow to find the type of a tuple with lists.
        """
        c = Chains(states, arrays[0], rngs, arrays[1], arrays[2])
        first_round, rounds, stride, meetings, target, cutoff = plan
        best_state, best_f, holder, best_step = best
        lows = [(0, 0, 0.0)][:0]  # numba infers the type of a list from an item.
        done, recorded, travel = 0, 0, 0.0
        while done < rounds:
            phase = (first_round + done) % meetings.period
            if has_meetings and meetings.sorts and phase == 0:
                sources = sort(c.f, c.temperatures, meetings, sorting[0])
                best_state, holder = hand_over(c.states, sources, best_state, holder)
            end = min(rounds, done + min(stride, meetings.period - phase))
            best_before = best_f
            for i in range(len(c.f)):
                state, f, rng, draws = c.states[i], c.f[i], c.rngs[i], c.draws[i]
                temperature, low = c.temperatures[i], best_before
                for step in range(done, end):
                    if is_plain:
                        proposal = move(state, rng)
                        new = cost(proposal, args)
                        delta = new - f
                    else:
                        proposal, delta = move(state, rng)
                    if delta < cutoff:
                        changes[recorded] = delta
                        recorded += 1
                    # Eq. 4, in logarithms: the rise in cost may be up to T (bias − ln u).
                    limit = temperature * (draws[step] + bias(state, proposal) if has_bias else draws[step])
                    is_accepted = (delta <= limit and -math.inf < delta < math.inf) or f == math.inf
                    if is_plain:
                        if is_accepted:
                            state, f = proposal, new
                    elif is_accepted:
                        new = f + float(delta)
                        if new > f and holder == i:
                            best_state, holder = copy(state), NOBODY
                        apply(state, proposal)
                        if f == math.inf or (f > CANCELLATION and f > CANCELLATION * abs(new)):
                            new = cost(state, args)
                        else:
                            travel += abs(new - f)
                        f = new
                    else:
                        continue
                    if new < low:
                        low = new
                        lows.append((step, i, new))
                        if new < best_f or (new == best_f and step < best_step):
                            best_f, best_step = new, step
                            if is_plain:
                                best_state = proposal
                            else:
                                holder = i
                        if new <= target:
                            rounds = end = step + 1
                            break
                c.states[i], c.f[i] = state, f
            done = end
            if has_meetings and meetings.adopts_best and (first_round + done) % meetings.period == 0:
                best_state, holder = hand_over(c.states, adopt_best(c.f), best_state, holder)
        best_state = best_state if holder == NOBODY else c.states[holder]
        return Outcome(done, Best(best_state, best_f, holder, best_step), lows, recorded, travel)

    return loop
