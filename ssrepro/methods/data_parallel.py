"""Class 1: each processor moves its own piece of one state, and all accepted moves are made together.

A piece is every p-th variable. Each move is judged as if the other pieces stood still, which is right
only if they do not interact. The cost of the moves together is not known until it is evaluated, so one
of the m processors does that, beside the next round's moves.
"""

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import allocating, helper
from ssrepro.methods import steps
from ssrepro.methods.record import Record
from ssrepro.methods.rounds import Run, cool, each_run, evaluate, luck
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings


def search(task: Task, settings: Settings) -> Record:
    return each_run(task, settings, 1, _anneal)


@allocating
def _anneal(objective: Objective, run: Run) -> None:
    c = run.c
    dimension = len(c.x)
    pieces = min(run.m - 1, dimension)
    charge = run.m if run.in_rounds else pieces + 1
    for k in range(1, run.budget // charge + 1):
        if run.halt[0]:
            return
        points = _moves(run, pieces)
        costs = evaluate(objective, run, points)
        c.f[0] = costs[pieces]
        c.trial_f[0] = costs[0]
        if k == run.budget // charge:  # No round is left to evaluate what these would make.
            return
        u = luck(run, 1, pieces)[0]
        for piece in range(pieces):
            if steps.metropolis(c.f[0], costs[piece], c.beta[0], u[piece]):
                for d in range(piece, dimension, pieces):
                    c.x[d, 0] = points[d, piece]
        cool(run, k, charge)


@helper
def _moves(run: Run, pieces: int) -> Floats:
    """The state with each piece moved in turn, and last the state itself."""
    c = run.c
    points = np.empty((len(c.x), pieces + 1))
    for d in range(len(c.x)):
        points[d] = c.x[d, 0]
    for piece in range(pieces):
        x = c.x[piece::pieces].copy()
        moved = np.empty_like(x)
        u = luck(run, 1 if len(c.u_sample) == 2 else len(x), 1)
        steps.propose(x, c.f, u, moved, c.box[piece::pieces].copy(), run.rules.step, run.rules.boundary)
        for index in range(len(x)):
            points[piece + index * pieces, piece] = moved[index, 0]
    return points
