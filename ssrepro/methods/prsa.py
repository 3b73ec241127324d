"""Parallel recombinative simulated annealing, after Mahfoud and Goldberg (1995).

The population is paired off at random. Each pair makes two children by one-point crossover and one of
the paper's moves each. A child then meets the parent that gave it its first variables, in a Boltzmann
trial. If m is odd, the one left over only mutates.
"""

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import allocating, helper
from ssrepro.kernels.maths import exp
from ssrepro.methods.record import Record
from ssrepro.methods.rounds import Run, cool, each_run, evaluate, luck, moves_from
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings


def search(task: Task, settings: Settings) -> Record:
    return each_run(task, settings, settings.m, _anneal)


@allocating
def _anneal(objective: Objective, run: Run) -> None:
    c = run.c
    for generation in range(1, run.budget // run.m + 1):
        if run.halt[0]:
            return
        children = moves_from(run, _crossed(run), c.f)
        costs = evaluate(objective, run, children)
        u = luck(run, 1, run.m)[0]
        for i in range(run.m):
            if c.f[i] == np.inf or u[i] < 1 / (1 + exp((costs[i] - c.f[i]) * c.beta[i])):
                c.f[i] = costs[i]
                for d in range(len(c.x)):
                    c.x[d, i] = children[d, i]
        c.trial_f[0] = costs[0]
        cool(run, generation, 1)


@helper
def _crossed(run: Run) -> Floats:
    x = run.c.x
    order = np.arange(run.m)
    shuffle, cuts = luck(run, 1, run.m)[0], luck(run, 1, run.m // 2)[0]
    for i in range(run.m):
        j = int(shuffle[i] * (i + 1))
        order[i], order[j] = order[j], order[i]
    children = x.copy()
    for pair in range(run.m // 2):
        a, b = order[2 * pair], order[2 * pair + 1]
        for d in range(1 + int(cuts[pair] * (len(x) - 1)), len(x)):
            children[d, a] = x[d, b]
            children[d, b] = x[d, a]
    return children
