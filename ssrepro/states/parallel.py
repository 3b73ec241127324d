"""Parallel moves and speculation, on a user's states. `methods/` has their compiled forms, and says more."""

import copy
from dataclasses import dataclass, field

from ssrepro.methods.tuning import MEMORY, MOST_ACCEPTED
from ssrepro.states.course import Course
from ssrepro.states.moves import Sampler, Trial


def parallel_moves(course: Course) -> None:
    [sampler] = course.place(1)
    m = course.settings.m
    is_serial = course.settings.switch == "bevilacqua"
    rate = 1.0
    for stage in course.stages(1):
        temperature = course.cooling(stage)
        while course.is_within(stage):
            width = 1 if is_serial else min(m, course.budget - course.spent)
            trials = [course.moves.propose(sampler) for _ in range(width)]
            course.evaluate(trials, m if course.settings.clock == "rounds" else width)
            best = min(trials, key=lambda trial: trial.f)
            # The thermostat must see all the moves. The best of many is seldom a typical one.
            course.changes += [trial.f - sampler.f for trial in trials if trial is not best]
            rate += (course.metropolis(sampler, best, temperature) - rate) / MEMORY
            is_serial = is_serial and rate > MOST_ACCEPTED


@dataclass
class Node:
    """A move that the chain will make if the verdicts before it go a certain way."""

    base: Sampler  # Its generator is as it would be after the move.
    trial: Trial
    chance: float
    children: dict[bool, "Node"] = field(default_factory=dict)  # By this move's verdict.


def speculative(course: Course) -> None:
    [sampler] = course.place(1)
    s = course.settings
    are_free = s.discarded == "free"
    rate = 0.5
    steps = 0
    for stage in course.stages(1):
        temperature = course.thermostat.cooling(stage.progress, steps + 1)
        while course.is_within(stage):
            nodes = _tree(course, sampler, rate, s.m if are_free else min(s.m, course.budget - course.spent))
            charge = s.m if s.clock == "rounds" else len(nodes)
            course.evaluate([node.trial for node in nodes], 0 if are_free else charge)
            node: Node | None = nodes[0]
            while node and not (are_free and course.spent == stage.end):
                accepted = course.metropolis(sampler, node.trial, temperature)
                sampler.rng = node.base.rng
                course.last_f = node.trial.f
                rate += (accepted - rate) / MEMORY
                steps += 1
                if are_free:
                    course.spent += 1
                node = node.children.get(accepted)


def _tree(course: Course, sampler: Sampler, rate: float, size: int) -> list[Node]:
    """The moves most likely to be needed, the certain one first."""

    def grow(base: Sampler, chance: float) -> Node:
        base.rng = copy.deepcopy(base.rng)
        return Node(base, course.moves.propose(base), chance)

    nodes = [grow(copy.copy(sampler), 1.0)]
    shares = {True: rate, False: 1 - rate}
    next_parent = {True: 0, False: 0}  # The likeliest node that lacks each kind of child.
    while len(nodes) < size:
        accepted = max(shares, key=lambda verdict: nodes[next_parent[verdict]].chance * shares[verdict])
        parent = nodes[next_parent[accepted]]
        next_parent[accepted] += 1
        base = copy.copy(parent.base)
        if accepted:
            base.state = course.moves.outcome(base.state, parent.trial)
            base.f = parent.trial.f
        parent.children[accepted] = grow(base, parent.chance * shares[accepted])
        nodes.append(parent.children[accepted])
    return nodes
