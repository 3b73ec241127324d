"""Class 2: m moves from one state are evaluated at once, and the best of them faces Metropolis.

Under Bevilacqua's switch the chain is serial while most moves are accepted, and parallel from then on.
"""

import numpy as np

from ssrepro.kernels.arrays import Objective
from ssrepro.kernels.jit import allocating
from ssrepro.methods import steps
from ssrepro.methods.record import Record
from ssrepro.methods.rounds import Run, cool, each_run, evaluate, luck, moves_from
from ssrepro.methods.task import Task
from ssrepro.methods.tuning import MEMORY, MOST_ACCEPTED
from ssrepro.model.settings import Settings


def search(task: Task, settings: Settings) -> Record:
    return each_run(task, settings, 1, _anneal, settings.switch == "bevilacqua")


@allocating
def _anneal(objective: Objective, run: Run, is_serial: bool) -> None:
    c = run.c
    rate = 1.0
    spent = 0
    while spent < run.budget and not run.halt[0]:
        width = 1 if is_serial else min(run.m, run.budget - spent)
        copies = np.empty((len(c.x), width))
        for d in range(len(c.x)):
            copies[d] = c.x[d, 0]
        trials = moves_from(run, copies, np.full(width, c.f[0]))
        costs = evaluate(objective, run, trials)
        best = costs.argmin()
        c.trial_f[0] = costs[best]
        for d in range(len(c.x)):
            c.trial[d, 0] = trials[d, best]
        steps.accept(c.x, c.f, c.beta, luck(run, 1, 1)[0], c.trial, c.trial_f, c.take)
        rate += (c.take[0] - rate) / MEMORY
        is_serial = is_serial and rate > MOST_ACCEPTED
        charge = run.m if run.in_rounds else width
        spent += charge
        cool(run, run.record.rounds[0], charge)
