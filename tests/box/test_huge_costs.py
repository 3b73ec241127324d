"""Costs of any finite size are minimised."""

import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import ssrepro
from ssrepro.problems.costs import INFEASIBLE, LARGE, below_penalties

pytestmark = pytest.mark.filterwarnings("error")
LIMIT = LinearConstraint([[1, 0]], -np.inf, 1.5)
OPTIONS = {
    "plain": {},
    "constraints": {"constraints": LIMIT},
    "returned": {"constraints": "returned"},
    "noisy": {"noisy": True},
    "surrogate": {"method": "surrogate", "maxfev": 25},
    "surrogate, returned": {"method": "surrogate", "maxfev": 25, "constraints": "returned"},
    "SA": {"method": "SA", "step": 0.1},
    "differential_evolution": {"method": "differential_evolution", "constraints": LIMIT},
    "dual_annealing": {"method": "dual_annealing"},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize(("unit", "shift"), [(1e101, 1), (8e306, 1), (8e306, -21)])
def test_the_minimum_is_found(name, unit, shift):
    options = {"maxfev": 1000, "seed": 3} | OPTIONS[name]

    def fun(x):
        cost = unit * (shift + (x[0] - 1) ** 2 + (x[1] + 1) ** 2)
        return (cost, [x[0] - 1.5]) if options.get("constraints") == "returned" else cost

    result = ssrepro.minimize(fun, [(-2, 2)] * 2, **options)
    assert result.success and result.x == pytest.approx([1, -1], abs=0.06)
    assert result.fun == pytest.approx(unit * shift, rel=0.01)


def test_an_annealers_temperatures_scale_with_the_costs():
    def points(unit):
        options = {"method": "SS", "maxfev": 400, "seed": 1, "history": True}
        return ssrepro.minimize(lambda x: unit * (1 + x @ x), [(-2, 2)] * 2, **options).history.x

    assert np.array_equal(points(2.0**900), points(1))


@pytest.mark.parametrize("x0", [[-1, -1], [1.9, 1.9]], ids=str)
def test_surrogate_takes_a_huge_penalty_beside_small_costs_for_a_failure(x0):
    def fun(x):
        return sys.float_info.max if x[0] > -0.5 else (x[0] + 1) ** 2 + x[1] ** 2

    assert ssrepro.minimize(fun, [(-2, 2)] * 2, method="surrogate", x0=x0, maxfev=40, seed=1).fun < 1e-4


def test_compressed_costs_keep_their_order_and_stay_below_the_penalties():
    costs = [-1e308, 5.0, LARGE, *np.geomspace(1.001 * LARGE, 1e308, 3000), sys.float_info.max]
    compressed = list(map(below_penalties, costs))
    assert compressed[:3] == costs[:3] and (np.diff(compressed) > 0).all() and compressed[-1] < INFEASIBLE
