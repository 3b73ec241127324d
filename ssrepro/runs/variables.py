"""A function with names, integers, logarithms or constraints, as one on the plain box that methods search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.box.constraints import ConstraintHandler, read_constraints
from ssrepro.box.scaling import Scaling
from ssrepro.box.space import Space
from ssrepro.kernels.arrays import Floats
from ssrepro.methods.record import Record
from ssrepro.model.cells import Cell
from ssrepro.model.problem import Problem
from ssrepro.problems.costs import INFEASIBLE


def space_of(problem: Problem) -> Scaling:
    bounds = dict(zip(problem.names, problem.bounds, strict=True)) if problem.names else problem.bounds
    places = np.arange(problem.dimension)
    return Scaling(
        Space(bounds, None, np.isin(places, problem.integers), np.isin(places, problem.logarithms), False)
    )


def on_the_searched_box(cell: Cell, scaling: Scaling, functions: dict[str, Any]) -> Callable[[Floats], Any]:
    space = scaling.space
    given = read_constraints(functions.get("constraints", ()), cell.problem.dimension)
    constraints = ConstraintHandler(given, space, ranks_violations=not cell.method.is_annealer)
    naming = space.naming

    def cost(x: Floats) -> Any:
        [point] = scaling.to_points(x[np.newaxis])
        if penalty := constraints.penalty(point):
            return penalty
        return functions["objective"](naming(point) if naming else point)

    return cost


def in_the_users_terms(record: Record, scaling: Scaling) -> Record:
    """With real points, and with infinity where the search saw only a penalty."""
    for costs in record.best_f, record.final_f, record.cold_f, record.last_f:
        costs[costs >= INFEASIBLE] = np.inf
    for run, history in enumerate(record.history):
        feasible = history[: record.improvements[run]]
        feasible = feasible[feasible[:, 1] < INFEASIBLE]
        history[: len(feasible)] = feasible
        record.improvements[run] = len(feasible)
    return record._replace(best_x=scaling.to_points(record.best_x))
