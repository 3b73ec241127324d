"""A search on equality constraints finds their minimum, and calls the function only where they hold."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import ssrepro

ELLIPSE = NonlinearConstraint(lambda x: x[0] ** 2 / 4 + x[1] ** 2, 1, 1)
LOWEST = -(5**0.5)  # Of the sum on the ellipse.
PROBLEMS = {
    "two curved equalities": (
        lambda x: x[0] + 2 * x[1] - x[2] * x[3],
        [(-3, 3)] * 4,
        [NonlinearConstraint(lambda x: [x @ x, 1e6 * (x[0] * x[1] - x[2])], [4, 0], [4, 0])],
    ),
    "an active inequality": (
        np.sum,
        [(-4, 4)] * 3,
        [NonlinearConstraint(lambda x: x @ x, 9, 9), LinearConstraint([[1, -1, 0]], 1, np.inf)],
    ),
    "a projection with plateaus": (
        lambda x: x @ x,
        [(-40, 40)] * 3,
        [NonlinearConstraint(lambda x: np.exp(x).sum(), 12, 12)],
    ),
    "active bounds": (lambda x: x @ x + x @ [0, 1, 2, 3], [(0, 1)] * 4, [LinearConstraint([[1] * 4], 1, 1)]),
}


def search(fun=np.sum, bounds=((-3, 3),) * 2, **options):
    return ssrepro.minimize(fun, bounds, **{"constraints": ELLIPSE, "maxfev": 150, "seed": 2} | options)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_adaptive_does_as_well_as_the_best_of_several_runs_of_slsqp(name):
    fun, bounds, constraints = PROBLEMS[name]
    starts = np.random.default_rng(0).uniform(*np.transpose(bounds), (10, len(bounds)))
    runs = [minimize(fun, x, method="SLSQP", bounds=bounds, constraints=constraints) for x in starts]
    result = search(fun, bounds, constraints=constraints, maxfev=500)
    assert result.success
    assert result.fun == pytest.approx(min(run.fun for run in runs if run.success), rel=1e-4)


@pytest.mark.parametrize("units", [(1e-8, 1e-8), (1e-6, 1e7)], ids=str)
def test_the_units_of_the_variables_do_not_matter(units):
    ellipse = NonlinearConstraint(lambda x: ELLIPSE.fun(x / units), 1, 1)
    result = search(lambda x: sum(x / units), np.outer(units, [-3, 3]), constraints=ellipse)
    assert result.fun == pytest.approx(LOWEST)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "SA", "step": 0.2, "maxfev": 300},
        {"method": "differential_evolution"},
        {"noisy": True},
        {"constraints": [ELLIPSE, ELLIPSE]},
        {"constraints": NonlinearConstraint(ELLIPSE.fun, 1 - 1e-7, 1 + 1e-7)},
        {"x0": [0, 1 + 1e-9]},
    ],
    ids=["SA", "scipy", "noisy", "repeated", "thin band", "x0"],
)
def test_every_point_is_on_the_curve(options):
    result = search(history=True, **options)
    assert abs(ELLIPSE.fun(np.vstack([result.history.x, result.x]).T) - 1).max() < 1e-6
    assert result.success and result.fun == pytest.approx(LOWEST, rel=1e-3)
    assert "x0" not in options or result.history.x[0].tolist() == options["x0"]


@pytest.mark.slow
def test_with_an_integer_a_logarithm_and_a_fixed_variable():
    volume = NonlinearConstraint(lambda p: p["cans"] * p["r"] ** 2 * p["h"] * p["pi"], 6, 6)
    bounds = {"cans": (2, 5), "r": (1e-3, 1e3), "h": (0.1, 10), "pi": (3, 3)}
    options = {"constraints": volume, "integrality": ["cans"], "log": ["r"], "maxfev": 400}
    result = search(lambda p: p["cans"] * (p["r"] ** 2 + 2 * p["r"] * p["h"]), bounds, **options)
    assert result.params == pytest.approx({"cans": 2, "r": 1, "h": 1, "pi": 3}, rel=0.01)


def test_an_equality_that_cannot_hold_is_no_success():
    result = search(constraints=NonlinearConstraint(ELLIPSE.fun, -1, -1), maxfev=20)
    assert (result.success, result.nfev) == (False, 0)


def test_a_resumed_search_follows_the_file_if_its_projections_round_otherwise():
    first = search(checkpoint="a.log", history=True)
    rounded = NonlinearConstraint(lambda x: (x[0] ** 2 + 4 * x[1] ** 2 + 3) / 4 - 0.75, 1, 1)
    assert np.array_equal(
        search(checkpoint="a.log", constraints=rounded, history=True).history.x, first.history.x
    )


def test_it_resumes_to_the_result_of_an_unbroken_search():
    search(checkpoint="a.log", callback=lambda intermediate_result: intermediate_result.nfev > 40)
    assert np.array_equal(search(checkpoint="a.log", history=True).history.x, search(history=True).history.x)
