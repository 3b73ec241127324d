"""Parallel moves and speculation, in which m evaluations serve one chain. `ssrepro/methods/` says more."""

import copy
from dataclasses import dataclass, field
from typing import Any

from ssrepro.annealing.chain import Chain
from ssrepro.annealing.moves import Proposal
from ssrepro.annealing.rounds import Round, metropolis
from ssrepro.annealing.state import AnnealState
from ssrepro.methods.tuning import ACCEPTANCE_WINDOW, SWITCH_RATE


def _propose_several(state: AnnealState) -> list[Proposal]:
    s = state.settings
    is_serial = s.switch == "bevilacqua" and not state.has_gone_parallel
    width = 1 if is_serial else min(s.m, state.budget - state.spent)
    proposals = [state.moves.propose(state.chains[0]) for _ in range(width)]
    state.spent += s.m if s.clock == "rounds" else width
    return proposals


def _offer_the_best(state: AnnealState, proposals: list[Proposal]) -> None:
    [chain] = state.chains
    best = min(proposals, key=lambda each: each.f)
    if state.stage and state.plateau.records:  # The best of many moves is seldom a typical one.
        state.stage.changes += [each.f - chain.f for each in proposals if each is not best]
    is_accepted = metropolis(state, chain, best)
    state.acceptance += (is_accepted - state.acceptance) / ACCEPTANCE_WINDOW
    state.has_gone_parallel |= state.acceptance <= SWITCH_RATE


@dataclass(slots=True)
class Branch(Proposal):
    """A move that the chain will make if the moves before it are accepted or rejected in a certain way."""

    base: Any = None  # The chain that it moves from, with its generator as it would be after the move.
    probability: float = 1.0
    children: dict[bool, "Branch"] = field(default_factory=dict)  # By whether this move is accepted.


def _speculate(state: AnnealState) -> list[Branch]:
    """The moves that are most likely to be needed, with the certain one first."""
    s = state.settings

    def grow(base: Chain, probability: float) -> Branch:
        base.rng = copy.deepcopy(base.rng)
        new = state.moves.propose(base)
        return Branch(new.move, new.bias, new.delta, new.f, base, probability)

    tree = [grow(copy.copy(state.chains[0]), 1.0)]
    shares = {True: state.acceptance, False: 1 - state.acceptance}
    next_parent = {True: 0, False: 0}  # The likeliest branch that lacks each kind of child.
    while len(tree) < (s.m if s.discarded == "free" else min(s.m, state.budget - state.spent)):
        accepted = max(shares, key=lambda verdict: tree[next_parent[verdict]].probability * shares[verdict])
        parent = tree[next_parent[accepted]]
        next_parent[accepted] += 1
        base = copy.copy(parent.base)
        if accepted and parent.is_a_move:
            base.state = state.moves.outcome(base.state, parent)
            base.f = parent.f
        parent.children[accepted] = grow(base, parent.probability * shares[accepted])
        tree.append(parent.children[accepted])
    if s.discarded != "free":
        state.spent += s.m if s.clock == "rounds" else len(tree)
    return tree


def _follow_the_chain(state: AnnealState, tree: list[Branch]) -> None:
    [chain] = state.chains
    assert state.stage is not None
    are_free = state.settings.discarded == "free"
    branch: Branch | None = tree[0]
    state.extra_steps -= 1  # The round itself counts as one step.
    while branch and not (are_free and state.spent == state.stage.plateau_end):
        state.extra_steps += 1
        is_accepted = metropolis(state, chain, branch)
        chain.rng = branch.base.rng
        state.last_f = branch.f
        state.acceptance += (is_accepted - state.acceptance) / ACCEPTANCE_WINDOW
        state.spent += are_free
        branch = branch.children.get(is_accepted)


PARALLEL_MOVES = Round(_propose_several, _offer_the_best)
SPECULATIVE = Round(_speculate, _follow_the_chain, first_acceptance=0.5)
