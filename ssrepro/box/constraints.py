"""The constraint handler: how far a point is from feasible, and the cost that a method is told for it."""

import functools
import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ssrepro.box.scaling import Scaling
from ssrepro.box.space import Space
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import INFEASIBLE, Penalty

GAVE_NONE = (
    "constraints: a function gave None. Did you leave out its `return`? For an infeasible point, give NaN."
)
GAVE_A_BOOL = (
    "constraints: a function gave True or False, which count as 1 and 0, and its limits allow both or "
    "neither. Return the quantity to limit instead, or give lb=1 and ub=1 to require True."
)
FROM_A_DICT = (
    ' For {"type": "ineq", "fun": f}, give NonlinearConstraint(f, 0, np.inf). For "eq", give '
    'NonlinearConstraint(f, 0, 0). If it has "args", give lambda x: f(x, *args) in place of f.'
)
USUAL_TOLERANCE = 1e-6  # Of an equality whose values are of ordinary size.
SAMPLES = 32  # Random points, at which the values of a constraint are measured.
THIN = 100  # Limits that are within this many tolerances of each other are as hard to meet as an equality.


class _NamedPoint(np.ndarray):
    """An array, as scipy's constraints expect, that can also be indexed by a variable's name."""

    space: Space | None = None  # An array that is computed from this one has no names.

    def __getitem__(self, key: Any) -> Any:
        space, x = self.space, np.asarray(self)
        if space is None or not isinstance(key, str | numbers.Real) or key not in space.names:
            if isinstance(key, str):
                raise KeyError(key)
            return x[key]
        index = space.names.index(key)
        choice = space.choices[index]
        if isinstance(key, numbers.Integral) and -len(x) <= int(key) < len(x) and (key != index or choice):
            raise InputError(
                f"constraints: x[{key}] could be the variable named {key}, or the one at that position. "
                "Give the variables names that are text."
            )
        if choice:
            return choice.values[int(x[index])]
        return int(x[index]) if space.integer[index] else x[index]

    def __iter__(self) -> Any:
        return iter(np.asarray(self))


def read_constraints(constraints: Any, variables: int) -> list[Any]:
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for each in listed:
        if not isinstance(each, Bounds | LinearConstraint | NonlinearConstraint):
            kinds = "NonlinearConstraint, LinearConstraint or Bounds"
            hint = FROM_A_DICT if isinstance(each, dict) else ""
            raise InputError(f"constraints must be 'returned', or scipy's {kinds}, not {each!r:.80}.{hint}")
        if isinstance(each, LinearConstraint) and each.A.shape[1] != variables:
            raise InputError(f"constraints: A has {each.A.shape[1]} columns, for {variables} variables.")
    return listed


class _Limits(NamedTuple):
    """A constraint's finite limits. An equality has one."""

    places: np.ndarray  # The index of the value that each applies to.
    values: Floats
    signs: Floats  # -1 for a lower limit.
    is_equality: np.ndarray


class _Constraint:
    def __init__(self, given: Any, space: Space) -> None:
        self.given = given
        self.gives_bools = False
        self.space = space
        try:
            self.lb, self.ub = np.broadcast_arrays(
                *(np.ravel(end).astype(float) for end in (given.lb, given.ub))
            )
        except (TypeError, ValueError):
            raise InputError("constraints: lb and ub must be numbers, and equally many.") from None
        if not (self.lb <= self.ub).all():
            raise InputError(
                f"constraints: lb, {given.lb}, must be at most ub, {given.ub}. Use np.inf for none."
            )
        is_equality = self.lb == self.ub
        has_two_limits = np.isfinite([self.lb, self.ub]).all(axis=0)
        tolerance = self._tolerance() if has_two_limits.any() else USUAL_TOLERANCE
        self.is_thin = (
            not self.gives_bools and (has_two_limits & (self.ub <= self.lb + THIN * tolerance)).any()
        )
        self.tolerance = np.where(is_equality, tolerance, 0.0)
        self.weight = np.where(is_equality, USUAL_TOLERANCE / tolerance, 1.0)  # It undoes the units.

    def values(self, point: Floats) -> Floats:
        if not hasattr(self.given, "fun"):
            values = np.ravel(self.given.A @ point) if hasattr(self.given, "A") else point
        else:
            argument: Any = point.copy()
            if self.space.names:
                argument = argument.view(_NamedPoint)
                argument.space = self.space
            values = self._as_numbers(self.given.fun(argument))
        if len(self.lb) not in (1, len(values)):
            raise InputError(
                f"constraints: one has {len(self.lb)} limits in lb and ub, but {len(values)} values to limit."
            )
        return values

    def _as_numbers(self, given: Any) -> Floats:
        values = np.ravel(given)
        if values.dtype.kind in "bO" or isinstance(given, list | tuple):  # A list may mix bools and numbers.
            parts = given if isinstance(given, list | tuple) else values
            if any(each is None for each in parts):
                raise InputError(GAVE_NONE)
            is_bool = np.array([isinstance(each, bool | np.bool_) for each in parts])
            if is_bool.any() and len(self.lb) in (1, len(parts)):
                self.gives_bools = True
                allows_false, allows_true = ((self.lb <= each) & (each <= self.ub) for each in (0, 1))
                if (is_bool & (allows_false == allows_true)).any():
                    raise InputError(GAVE_A_BOOL)
        return values.astype(float)

    def excess(self, point: Floats) -> Floats:
        values = self.values(point)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.maximum(np.fmax(self.lb - values, values - self.ub) - self.tolerance, 0)

    def signed_excess(self, point: Floats) -> Floats:
        """For each finite limit. It is negative where there is room."""
        values = self.values(point)
        with np.errstate(invalid="ignore", over="ignore"):
            both = (np.array([self.lb - values, values - self.ub]) - self.tolerance) * self.weight
        is_limited = np.broadcast_to(np.isfinite([self.lb, self.ub]), both.shape)
        return np.clip(np.nan_to_num(both[is_limited], nan=INFEASIBLE), -INFEASIBLE, INFEASIBLE)

    def residuals(self, point: Floats) -> Floats:
        """Return `c - lb` for each equality, and otherwise the excess over each finite limit."""
        limits = self.limits
        return (self.values(point)[limits.places] - limits.values) * limits.signs

    @functools.cached_property
    def limits(self) -> _Limits:
        size = len(self.values(_random_points(self.space)[0]))
        lb, ub = np.broadcast_to(self.lb, size), np.broadcast_to(self.ub, size)
        sides, places = np.nonzero([np.isfinite(lb) & (lb < ub), np.isfinite(ub)])
        return _Limits(places, np.where(sides, ub[places], lb[places]), 2.0 * sides - 1, (lb == ub)[places])

    def _tolerance(self) -> Floats:
        """1e-6, but less in small units, and more if rounding would exceed it. It is a power of ten."""
        values = np.array([self.values(point) for point in _random_points(self.space)])
        with np.errstate(over="ignore"):
            spread = np.ma.masked_invalid(values).ptp(axis=0).filled(0)
        spread = np.where(spread > 0, spread, 1.0)
        size = np.where(np.isfinite(self.lb), abs(self.lb), 0.0)
        fine = np.minimum(USUAL_TOLERANCE * spread, np.where(size > 0, 1e-4 * size, np.inf))
        tolerance = np.maximum(np.clip(fine, np.minimum(1e-13 * spread, 1e-6), USUAL_TOLERANCE), 1e-12 * size)
        return np.array([float(f"1e{round(math.log10(max(each, 1e-200)))}") for each in tolerance])


def _random_points(space: Space) -> Floats:
    points = np.random.default_rng(0).uniform(space.low, space.high, (SAMPLES, len(space.low)))
    return np.where(space.integer, points.round(), points)


def sampled_values(constraints: list[Any], space: Space) -> list[float]:
    """Return one number at each of some fixed points. They change if a constraint or a limit does."""
    if not constraints:
        return []
    handler, scaling = ConstraintHandler(constraints, space, False), Scaling(space)
    low, high = scaling.box.T
    x = np.random.default_rng(0).uniform(low, high, (SAMPLES, len(low)))
    return [float(np.arcsinh(handler.signed_excess(point)).sum()) for point in scaling.to_points(x)]


class ConstraintHandler:
    def __init__(self, constraints: list[Any], space: Space, ranks_violations: bool) -> None:
        """Unless it `ranks_violations`, every infeasible point costs infinity."""
        self.constraints = [_Constraint(each, space) for each in constraints]
        self.has_an_equality = any(each.is_thin for each in self.constraints)
        self.ranks_violations = ranks_violations
        self.least_violation = math.inf
        self.nearest = space.low  # The point that has the least violation.

    def penalty(self, point: Floats) -> float:
        """0 for a feasible point."""
        total = sum(float((each.excess(point) * each.weight).sum()) for each in self.constraints)
        total = total if total < INFEASIBLE else INFEASIBLE  # NaN too.
        if total < self.least_violation:
            self.least_violation = total
            self.nearest = point.copy()
        if not total:
            return 0.0
        return Penalty(INFEASIBLE * (1 + total) if self.ranks_violations else math.inf)

    def residuals(self, point: Floats) -> Floats:
        return np.concatenate([each.residuals(point) for each in self.constraints])

    @property
    def is_equality(self) -> np.ndarray:
        return np.concatenate([each.limits.is_equality for each in self.constraints])

    def signed_excess(self, point: Floats) -> Floats:
        """Smooth, for a solver to follow. Every value is at most 0 at a feasible point."""
        excess = np.concatenate([each.signed_excess(point) for each in self.constraints])
        if (total := float(np.maximum(excess, 0).sum())) and total < self.least_violation:
            self.penalty(point)  # It may be the nearest.
        return excess

    def violation(self, point: Floats) -> float:
        """The sum of the amounts by which the point breaks the constraints, in their own units."""
        total = sum(float(each.excess(point).sum()) for each in self.constraints)
        return total if total < INFEASIBLE else INFEASIBLE
