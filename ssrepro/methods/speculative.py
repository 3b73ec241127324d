"""Class 3: evaluate the likely future moves of one chain at once, and discard the branches not taken.

After Witte, Chamberlain and Franklin (1991). Every node at depth k of the tree uses the random numbers of
the chain's k-th next step, so the path that is taken is serial SA's own.
"""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints, Objective
from ssrepro.kernels.jit import allocating, helper
from ssrepro.kernels.streams import draw
from ssrepro.methods import chains, steps
from ssrepro.methods.record import Record
from ssrepro.methods.rounds import Run, cool, each_run, evaluate
from ssrepro.methods.task import Task
from ssrepro.methods.tuning import MEMORY
from ssrepro.model.settings import Settings

REJECTED, ACCEPTED = 0, 1
NONE = -1


class Tree(NamedTuple):
    """Node 0 is the next move, which is certain to be needed."""

    children: Ints  # [node, verdict]
    depth: Ints
    source: Ints  # The node whose trial this one moves from, or NONE for the chain's present state.


def search(task: Task, settings: Settings) -> Record:
    return each_run(task, settings, 1, _anneal, settings.discarded == "free")


@allocating
def _anneal(objective: Objective, run: Run, are_free: bool) -> None:
    c = run.c
    u = np.empty((run.m, len(c.u_sample), 1))  # For each of the next m steps.
    draw(c.streams, u.reshape(-1, 1))
    rate = 0.5
    spent = 0
    step = 0
    while spent < run.budget and not run.halt[0]:
        # From a state with no value the length of later moves is unknown, so there is no guessing.
        size = min(run.m, run.budget - spent) if c.f[0] < np.inf else 1
        tree = likeliest(size, rate)
        trials = _trials(run, tree, u)
        costs = evaluate(objective, run, trials)
        node = 0
        made = 0
        while node != NONE:
            c.trial_f[0] = costs[node]
            for d in range(len(c.x)):
                c.trial[d, 0] = trials[d, node]
            steps.accept(c.x, c.f, c.beta, u[made, -1], c.trial, c.trial_f, c.take)
            made += 1
            cool(run, step + made, 1)
            rate += (c.take[0] - rate) / MEMORY
            node = tree.children[node, int(c.take[0])]
        step += made
        charge = made if are_free else (run.m if run.in_rounds else size)
        spent += charge
        if run.rules.schedule == chains.GEOMETRIC:
            cool(run, step, charge - made)
        _shift(run, u.reshape(-1, 1), made * u.shape[1])


@helper
def likeliest(size: int, rate: float) -> Tree:
    """The nodes that are most likely to be needed, if moves are accepted at this rate."""
    tree = Tree(np.full((size, 2), NONE), np.zeros(size, np.int64), np.full(size, NONE))
    chance = np.ones(size)
    share = (1 - rate, rate)
    # Nodes come in falling order of chance, so each kind of child goes to the first node that lacks one.
    lacking = np.zeros(2, np.int64)
    for node in range(1, size):
        if_accepted = chance[lacking[ACCEPTED]] * share[ACCEPTED]
        verdict = ACCEPTED if if_accepted >= chance[lacking[REJECTED]] * share[REJECTED] else REJECTED
        parent = lacking[verdict]
        lacking[verdict] += 1
        tree.children[parent, verdict] = node
        tree.depth[node] = tree.depth[parent] + 1
        tree.source[node] = parent if verdict == ACCEPTED else tree.source[parent]
        chance[node] = chance[parent] * share[verdict]
    return tree


@helper
def _trials(run: Run, tree: Tree, u: Floats) -> Floats:
    c = run.c
    points = np.empty((len(tree.depth), len(c.x), 1))
    trials = np.empty((len(c.x), len(points)))
    for node in range(len(points)):
        x = c.x if tree.source[node] == NONE else points[tree.source[node]]
        steps.propose(
            x, c.f, u[tree.depth[node]][:-1], points[node], c.box, run.rules.step, run.rules.boundary
        )
        for d in range(len(x)):
            trials[d, node] = points[node, d, 0]
    return trials


@helper
def _shift(run: Run, u: Floats, used: int) -> None:
    """Drop the numbers that the chain has used, and draw as many more."""
    kept = len(u) - used
    for row in range(kept):
        u[row, 0] = u[row + used, 0]
    draw(run.c.streams, u[kept:])
