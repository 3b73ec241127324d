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
from ssrepro.problems.costs import INFEASIBLE, LARGE, as_cost, below_penalties


def space_of(problem: Problem) -> Scaling:
    bounds = dict(zip(problem.names, problem.bounds, strict=True)) if problem.names else problem.bounds
    places = np.arange(problem.dimension)
    return Scaling(
        Space(bounds, None, np.isin(places, problem.integers), np.isin(places, problem.logarithms), False)
    )


def _has_penalties(cell: Cell) -> bool:
    """Whether infeasible points get finite costs. An annealer's temperatures could not bear them."""
    return cell.problem.has_constraints and not cell.method.is_annealer


def on_the_searched_box(cell: Cell, scaling: Scaling, functions: dict[str, Any]) -> Callable[[Floats], Any]:
    space = scaling.space
    given = read_constraints(functions.get("constraints", ()), cell.problem.dimension)
    has_penalties = _has_penalties(cell)
    constraints = ConstraintHandler(given, space, ranks_violations=has_penalties)
    naming = space.naming

    def cost(x: Floats) -> Any:
        [point] = scaling.to_points(x[np.newaxis])
        if penalty := constraints.penalty(point):
            return penalty
        value = functions["objective"](naming(point) if naming else point)
        return below_penalties(as_cost(value)) if has_penalties else value

    return cost


def in_the_users_terms(record: Record, cell: Cell) -> Record:
    """With real points and costs, and with infinity where the search saw only a penalty."""
    if _has_penalties(cell):
        for run, history in enumerate(record.history):
            feasible = history[: record.improvements[run]]
            feasible = feasible[feasible[:, 1] < INFEASIBLE]
            history[: len(feasible)] = feasible
            record.improvements[run] = len(feasible)
        for costs in record.best_f, record.final_f, record.cold_f, record.last_f, record.history[..., 1]:
            costs[costs >= INFEASIBLE] = np.inf
            is_compressed = (costs > LARGE) & (costs < np.inf)
            fraction, exponent = np.modf((costs[is_compressed] / LARGE - 1) * 100)  # Undo `below_penalties`.
            costs[is_compressed] = np.ldexp(LARGE * (1 + fraction), exponent.astype(int))
    return record._replace(best_x=space_of(cell.problem).to_points(record.best_x))
