"""Parallel moves and speculation, on a user's states. `methods/` has their compiled forms, and says more."""

import copy
from dataclasses import dataclass, field
from typing import Any

from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.moves import Sampler, Trial
from ssrepro.methods.tuning import ACCEPTANCE_WINDOW, SWITCH_RATE


def _propose_several(state: AnnealState) -> list[Trial]:
    s = state.settings
    is_serial = s.switch == "bevilacqua" and not state.has_gone_parallel
    width = 1 if is_serial else min(s.m, state.budget - state.spent)
    trials = [state.moves.propose(state.samplers[0]) for _ in range(width)]
    state.spent += s.m if s.clock == "rounds" else width
    return trials


def _offer_the_best(state: AnnealState, trials: list[Trial]) -> None:
    [sampler] = state.samplers
    best = min(trials, key=lambda trial: trial.f)
    # The temperatures must follow all the moves. The best of many is seldom a typical one.
    state.changes += [trial.f - sampler.f for trial in trials if trial is not best]
    is_accepted = state.metropolis(sampler, best, state.stage_temperatures[0])
    state.acceptance += (is_accepted - state.acceptance) / ACCEPTANCE_WINDOW
    state.has_gone_parallel |= state.acceptance <= SWITCH_RATE


@dataclass(slots=True)
class Node(Trial):
    """A move that the chain will make if the moves before it are accepted or rejected in a certain way."""

    base: Any = None  # The sampler that it moves from, with its generator as it would be after the move.
    probability: float = 1.0
    children: dict[bool, "Node"] = field(default_factory=dict)  # By whether this move is accepted.


def _speculate(state: AnnealState) -> list[Node]:
    """The moves that are most likely to be needed, with the certain one first."""
    s = state.settings

    def grow(base: Sampler, probability: float) -> Node:
        base.rng = copy.deepcopy(base.rng)
        trial = state.moves.propose(base)
        return Node(trial.proposal, trial.bias, trial.f, base, probability)

    nodes = [grow(copy.copy(state.samplers[0]), 1.0)]
    shares = {True: state.acceptance, False: 1 - state.acceptance}
    next_parent = {True: 0, False: 0}  # The likeliest node that lacks each kind of child.
    while len(nodes) < (s.m if s.discarded == "free" else min(s.m, state.budget - state.spent)):
        accepted = max(shares, key=lambda verdict: nodes[next_parent[verdict]].probability * shares[verdict])
        parent = nodes[next_parent[accepted]]
        next_parent[accepted] += 1
        base = copy.copy(parent.base)
        if accepted:
            base.state = state.moves.outcome(base.state, parent)
            base.f = parent.f
        parent.children[accepted] = grow(base, parent.probability * shares[accepted])
        nodes.append(parent.children[accepted])
    if s.discarded != "free":
        state.spent += s.m if s.clock == "rounds" else len(nodes)
    return nodes


def _follow_the_chain(state: AnnealState, nodes: list[Node]) -> None:
    [sampler] = state.samplers
    are_free = state.settings.discarded == "free"
    node: Node | None = nodes[0]
    state.extra_steps -= 1  # The round itself counts as one step.
    while node and not (are_free and state.spent == state.stage_end):
        is_accepted = state.metropolis(sampler, node, state.stage_temperatures[0])
        sampler.rng = node.base.rng
        state.last_f = node.f
        state.acceptance += (is_accepted - state.acceptance) / ACCEPTANCE_WINDOW
        state.extra_steps += 1
        state.spent += are_free
        node = node.children.get(is_accepted)


parallel_moves = Annealer(_propose_several, _offer_the_best)
speculative = Annealer(_speculate, _follow_the_chain, first_acceptance=0.5)
