"""A function with names, integers, logarithms or constraints, as one on the plain box that methods search."""

from typing import Any

import numpy as np

from ssrepro.box.constraints import ConstraintHandler, read_constraints
from ssrepro.box.projection import guiding_costs, projection_for
from ssrepro.box.scaling import Scaling
from ssrepro.box.space import Space
from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.ask_tell import new_trials
from ssrepro.methods.record import Record, joined, record_round, with_best_as_final
from ssrepro.methods.task import Task, search
from ssrepro.model.cells import Cell
from ssrepro.model.problem import Problem
from ssrepro.problems.costs import Penalty, as_cost
from ssrepro.runs.user_errors import user_error


def _space_of(problem: Problem) -> Space:
    bounds = dict(zip(problem.names, problem.bounds, strict=True)) if problem.names else problem.bounds
    places = np.arange(problem.dimension)
    return Space(bounds, None, np.isin(places, problem.integers), np.isin(places, problem.logarithms), False)


class MappedObjective:
    """This objective maps a method's points to the user's variables, and projects them onto equalities."""

    def __init__(self, cell: Cell, functions: dict[str, Any]) -> None:
        self.cell = cell
        self.function = functions["objective"]
        self.scaling = Scaling(_space_of(cell.problem))
        # Infeasible points get finite costs, unless an annealer would take its temperatures from them.
        self.has_penalties = cell.problem.has_constraints and not cell.method.is_annealer
        given = read_constraints(functions.get("constraints", ()), cell.problem.dimension)
        self.constraints = ConstraintHandler(given, self.scaling.space, self.has_penalties)
        self.project = projection_for(self.constraints, self.scaling)

    def __call__(self, x: Floats, cost: Floats) -> None:
        cost[:] = [self._cost(self._point(each)) for each in x.T.copy()]

    def search(self, task: Task) -> Record:
        """Make the task's runs, and record them with the user's own points and costs."""
        if self.has_penalties:
            runs = task.runs.reshape(-1, 1)
            return joined([joined([self._guided_run(task._replace(runs=run))]) for run in runs])
        record = search(task, self.cell.method, self.cell.settings)
        return record._replace(best_x=np.array([self._point(each) for each in record.best_x]))

    def _guided_run(self, task: Task) -> Record:
        """The method is told other costs than the real ones, so those get a record of their own."""
        real = task._replace(box=self.scaling.space.bounds).new_record()
        trial = new_trials(self.cell.problem.dimension, 1)
        record_trial = record_round.bind(real, trial, 1, float(task.target)).run
        project = projection_for(self.constraints, self.scaling)  # Each run sets the scale of its own pull.

        def objective(x: Floats, told: Floats) -> None:
            points = np.array([self._point(each) for each in x.T.copy()])
            costs = [self._cost(point) for point in points]
            for point, cost in zip(points, costs, strict=True):
                trial.x[:, 0], trial.f[0] = point, np.inf if isinstance(cost, Penalty) else cost
                record_trial()
            told[:] = guiding_costs(x.T, points, costs, project)

        guided = task._replace(objective=objective, keeps_history=False, takes_nan=True)
        rounds = search(guided, self.cell.method, self.cell.settings).rounds
        return with_best_as_final(real._replace(rounds=rounds))

    def _point(self, x: Floats) -> Floats:
        rows = x[np.newaxis]
        try:
            if self.project and not np.isnan(x).any():
                rows = self.project(rows)
        except (Exception, SystemExit) as error:
            raise user_error("a constraint", error, self.cell) from error
        return self.scaling.to_points(rows)[0]

    def _cost(self, point: Floats) -> float:
        if np.isnan(point).any():
            return np.inf
        naming = self.scaling.space.naming
        try:
            penalty = self.constraints.penalty(point)
            return penalty or as_cost(self.function(naming(point) if naming else point.copy()))
        except (Exception, SystemExit) as error:
            raise user_error(self.cell.problem.objective, error, self.cell, point.tolist()) from error
