"""Make moves one round at a time, with the costs of plain moves evaluated by the caller of this generator.

It is slower than the inner loop in `metropolis.py`, and makes the same search. It is used where each
evaluation must be stored or sent to a worker, for the first moves, which are checked for mistakes, and by
the methods that have a round of their own.
"""

import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from ssrepro.annealing.chain import ACCEPTED, COST, DOWNHILL, FALL, RISE, STEPS, UPHILL, Chain
from ssrepro.annealing.metropolis import HOPELESS
from ssrepro.annealing.moves import Proposal
from ssrepro.annealing.state import AnnealState

# It yields states, and is sent their costs. An empty list only lets the caller look at the clock.
Evaluations = Generator[list[Any], Any, None]


class Round(NamedTuple):
    propose: Callable[[AnnealState], Any]  # It returns the proposals, and charges for them in `spent`.
    decide: Callable[[AnnealState, Any], None]  # It gets them back, with their costs.
    first_acceptance: float = 1.0


def make_rounds(state: AnnealState, kind: Round, most: int) -> Evaluations:
    """It ends sooner if the plateau does. Only plain moves make more than one round."""
    stage, tally = state.stage, state.tally
    assert stage is not None
    needs_costs = not state.moves.is_incremental
    for _ in range(most if needs_costs and not state.is_by_the_clock else 1):
        proposals = kind.propose(state)
        state.rounds += 1
        if needs_costs:
            state.is_waiting = True
            costs = yield [each.move for each in proposals]
            state.is_waiting = False
            for proposal, cost in zip(proposals, costs, strict=True):
                proposal.f = cost
        else:
            tally.add_moves(len(proposals))
        state.last_f = proposals[0].f
        kind.decide(state, proposals)
        if state.spent >= stage.plateau_end or tally.stop_reason:
            return


def metropolis(state: AnnealState, chain: Chain, proposal: Proposal) -> bool:
    """One step of one chain. The test is eq. 4 in logarithms: the cost may rise by up to T (bias − ln u)."""
    stage, plateau, sums = state.stage, state.plateau, chain.sums
    assert stage is not None
    delta = proposal.f - chain.f if proposal.delta is None else proposal.delta
    temperature = chain.temperature
    if plateau.cooling != "geometric":
        temperature /= float(plateau.divisors(state.steps - 1))
    if state.moves.illegal_moves is not None:
        state.moves.illegal_moves = None if proposal.f < math.inf else state.moves.illegal_moves + 1
    if plateau.records:
        stage.changes.append(delta)
    threshold = proposal.bias or 0.0
    if state.schedule.always_draws or proposal.bias is not None or 0 < delta < HOPELESS * temperature:
        threshold += chain.accepting.standard_exponential()
    if chain.f == math.inf:  # Any move may leave an illegal state, except one that says that it is no move.
        is_accepted = proposal.is_a_move
    else:
        is_accepted = delta <= temperature * threshold and -math.inf < delta < math.inf
        if is_accepted and delta > plateau.negligible:
            sums[UPHILL] += 1
            sums[RISE] += delta
        elif is_accepted and delta < -plateau.negligible:
            sums[DOWNHILL] += 1
            sums[FALL] -= delta
    if is_accepted:
        sums[ACCEPTED] += 1
        state.moves.take(chain, proposal)
    sums[STEPS] += 1
    sums[COST] += chain.f - stage.reference
    return is_accepted


def _one_move_each(state: AnnealState) -> list[Proposal]:
    """Eq. 6."""
    state.spent += len(state.chains)
    return list(map(state.moves.propose, state.chains))


def _test_each(state: AnnealState, proposals: list[Proposal]) -> None:
    for chain, proposal in zip(state.chains, proposals, strict=True):
        metropolis(state, chain, proposal)


ONE_STEP_EACH = Round(_one_move_each, _test_each)
