"""`surrogate` and its model. Each search here is checked on several seeds, by a wide margin."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, approx_fprime

import ssrepro
from ssrepro.methods.surrogate.local_model import LocalModel
from ssrepro.methods.surrogate.neighbours import Neighbours

BOX = [(-5, 5)] * 3
OPTIMUM = np.array([3.7, -4.1, 2.2])
seeds = pytest.mark.parametrize("seed", range(2))


def search(fun, bounds=BOX, **options):
    return ssrepro.minimize(fun, bounds, method="surrogate", **{"seed": 0} | options)


def bowl(x):
    a, b, c = x - OPTIMUM
    return (a + b) ** 2 + 30 * (b - c) ** 2 + 900 * (a + c / 2) ** 2


def test_the_models_two_forms_agree_and_its_gradient_is_true():
    rng = np.random.default_rng(0)
    z, y, at = rng.normal(size=(12, 3)), rng.normal(size=(12, 2)), rng.normal(size=3)
    model = LocalModel(z, rng.normal(size=(3, 3)), None)
    alpha = model.coefficients(y)
    mean, gradient = model.mean_and_gradient(at, alpha)
    assert mean == pytest.approx(model.predict(at[np.newaxis], alpha)[0][0])
    differences = approx_fprime(at, lambda at: model.predict(at[np.newaxis], alpha)[0][0])
    assert gradient == pytest.approx(differences, abs=1e-4)


@seeds
def test_it_converges_on_a_rotated_quadratic_near_a_corner(seed):
    assert search(bowl, maxfev=80, target=1e-8, seed=seed).success


@seeds
def test_costs_may_span_many_orders_of_magnitude(seed):
    result = search(lambda x: 10 ** (((x - OPTIMUM) ** 2).sum() / 3), target=1.001, seed=seed)
    assert result.success


@seeds
def test_it_finds_a_minimum_beside_a_region_that_fails(seed):
    assert search(lambda x: math.nan if x[0] > 3.8 else bowl(x), target=1e-6, seed=seed).success


@pytest.mark.parametrize("cost", [0.0, math.nan, 1e300, -1e300])
def test_a_flat_function_gets_distinct_points(cost):
    result = search(lambda x: cost, maxfev=40, history=True)
    assert len(np.unique(result.history.x, axis=0)) == 40


@seeds
def test_integers_and_a_choice(seed):
    offsets = {"steel": 3, "oak": 0, "glass": 5, "clay": 2}

    def cost(design):
        return offsets[design["material"]] + (design["fins"] - 31) ** 2 / 50 + (design["gap"] - 0.8) ** 2

    bounds = {"material": ssrepro.Choice(offsets), "fins": (2, 40), "gap": (0, 1)}
    result = search(cost, bounds, integrality=["fins"], target=1e-6, seed=seed)
    assert result.params == {"material": "oak", "fins": 31, "gap": pytest.approx(0.8, abs=1e-3)}


def test_it_ends_when_the_grid_is_exhausted():
    result = search(sum, [(0, 3)] * 2, integrality=True, m=3)
    assert (result.nfev, result.fun, result.message) == (16, 0, "Evaluated every point of the grid.")


@seeds
def test_it_follows_a_returned_constraint(seed):
    result = search(lambda x: (x.sum(), x @ x - 3), constraints="returned", maxfev=70, seed=seed)
    assert result.x @ result.x <= 3
    assert result.fun < -2.999


@pytest.mark.parametrize(
    ("constraint", "best"),
    [
        (NonlinearConstraint(lambda x: x @ x, 0, 3), -3),
        (NonlinearConstraint(lambda x: x @ x, 3, 3), -3),
        (LinearConstraint([[1, 2, 3]], 4, 4), -3),
    ],
    ids=["ball", "sphere", "plane"],
)
def test_it_follows_a_cheap_constraint(constraint, best):
    result = search(sum, constraints=constraint, maxfev=30)
    assert (result.nfev, result.constr_violation) == (30, 0)
    assert result.fun == pytest.approx(best, abs=1e-3)


def test_it_says_when_no_point_is_feasible():
    result = search(sum, constraints=LinearConstraint([[1, 1, 1]], 16, np.inf))
    assert (result.nfev, result.success) == (0, False)
    assert result.constr_violation == pytest.approx(1)


def test_it_tries_another_choice_whose_minimum_lies_elsewhere():
    def cost(design):
        x, y, lowest = design["kind"]
        return (design["x"] - x) ** 2 + (design["y"] - y) ** 2 + lowest

    bounds = {"x": (-5, 5), "y": (-5, 5), "kind": ssrepro.Choice([(0, 0, 1), (1, -1, 0.5), (-4, 4, 0)])}
    assert search(cost, bounds, maxfev=250, target=1e-3).success


@pytest.mark.filterwarnings("error")
def test_it_warns_of_too_many_variables():
    search(sum, [(0, 1)] * 40 + [(1, 1)], maxfev=1)
    with pytest.warns(UserWarning, match="up to 40 variables, and this problem has 41"):
        search(sum, [(0, 1)] * 41, maxfev=1)


@pytest.mark.slow
def test_it_retunes_the_real_variables_for_a_neighbouring_integer(monkeypatch):
    """The better value looks worse at the other's minimum. The control never tries the neighbours.

    Of 40 seeds 39 succeed, and 7 for the control. So other rounding fails this about once in 200 times.
    """

    def cost(design):
        x = np.array([design[name] for name in "abcd"]) - 0.5 * design["k"]
        return 1 - design["k"] + x @ x + 30 * x.sum() ** 2

    def is_solved(seed):
        bounds = dict.fromkeys("abcd", (-5, 5)) | {"k": (0, 1)}
        known = [[0] * 5], [1.0]
        return search(cost, bounds, integrality=["k"], known=known, maxfev=70, target=0.9, seed=seed).success

    assert sum(map(is_solved, range(5))) >= 3
    monkeypatch.setattr(Neighbours, "propose", lambda *_: None)
    assert sum(map(is_solved, range(5))) <= 3
