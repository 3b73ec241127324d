"""A function with names, integers, logarithms or constraints, as one on the plain box that methods search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.methods.record import Record
from ssrepro.model.cells import Cell
from ssrepro.model.problem import Problem
from ssrepro.optimize.calls import named
from ssrepro.optimize.screen import INFEASIBLE, Screen, read_constraints
from ssrepro.optimize.space import Space


def space_of(problem: Problem) -> Space:
    bounds = dict(zip(problem.names, problem.bounds, strict=True)) if problem.names else problem.bounds
    places = np.arange(problem.dimension)
    return Space(bounds, None, np.isin(places, problem.integers), np.isin(places, problem.logarithms), False)


def on_the_searched_box(cell: Cell, space: Space, functions: dict[str, Any]) -> Callable[[Floats], Any]:
    constraints = read_constraints(functions.get("constraints", ()), cell.problem.dimension)
    screen = Screen(space, constraints, remembers=False, grades=not cell.method.is_annealer)

    def cost(x: Floats) -> Any:
        [point] = space.points(x[:, np.newaxis])
        if violation := screen.violation(point):
            return screen.penalty(violation)
        return functions["objective"](
            named(space.names, space.integer.tolist(), point) if space.names else point
        )

    return cost


def in_the_users_terms(record: Record, space: Space) -> Record:
    """With real points, and with no value where the search saw only a penalty."""
    for costs in record.best_f, record.final_f, record.cold_f, record.last_f:
        costs[costs >= INFEASIBLE] = np.inf
    for run, history in enumerate(record.history):
        feasible = history[: record.improvements[run]]
        feasible = feasible[feasible[:, 1] < INFEASIBLE]
        history[: len(feasible)] = feasible
        record.improvements[run] = len(feasible)
    return record._replace(best_x=space.points(record.best_x.T))
