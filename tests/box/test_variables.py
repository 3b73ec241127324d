"""Integers, logarithms, names, constraints, noise, and scipy's habits."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import ssrepro
from ssrepro import InputError

BOX = [(-2, 2)] * 2
every_kind = pytest.mark.parametrize("method", ["adaptive", "SS", "SA", "dual_annealing"])


def bowl(x):
    return (x[0] - 1.2) ** 2 + (x[1] + 0.7) ** 2


def search(fun=bowl, bounds=BOX, **options):
    return ssrepro.minimize(fun, bounds, **{"seed": 0, "maxfev": 1500, "history": True} | options)


@every_kind
def test_no_point_of_an_integer_grid_is_paid_for_twice(method):
    step = {"step": 0.3} if method in ("SS", "SA") else {}
    result = search(bounds=[(-2.5, 2.5)] * 2, integrality=[True, True], method=method, **step)
    seen = result.history.x
    assert len(np.unique(seen, axis=0)) == len(seen) == result.nfev <= 25
    assert set(seen.ravel()) <= {-2, -1, 0, 1, 2}
    assert result.x.tolist() == [1, -1]
    assert result.success


@pytest.mark.parametrize("method", ["SA", "SS", "parallel_tempering", "PRSA"])
def test_an_annealer_whose_step_is_too_short_for_an_integer_says_which_step_would_do(method):
    options = {"bounds": {"gap": (0, 1), "fins": (1, 30)}, "integrality": ["fins"], "method": method}
    stuck = search(lambda p: abs(p["fins"] - 9) + p["gap"], **options)
    assert not stuck.success and "integer fins" in stuck.message
    step = float(re.search(r"step of about ([\d.]+)", stuck.message)[1])
    result = search(lambda p: abs(p["fins"] - 9) + p["gap"], step=step, **options)
    assert result.success and result.params["fins"] == 9


def test_names_integers_and_logarithms_together():
    def fun(p, shift):
        assert (type(p["teeth"]), type(p["rate"])) == (int, float)
        return (p["teeth"] - shift) ** 2 + np.log(p["rate"] / 3e-7) ** 2

    bounds = {"teeth": (1, 50), "rate": (1e-9, 1), "fixed": (2, 2)}
    x0 = {"rate": 0.1, "fixed": 2, "teeth": 5}
    result = search(fun, bounds, args=(17,), integrality=["teeth"], log=["rate"], x0=x0)
    assert result.params == {"teeth": 17, "rate": pytest.approx(3e-7, rel=0.01), "fixed": 2}
    assert result.x.tolist() == list(result.params.values())
    assert result.history.x[0].tolist() == [5, 0.1, 2]
    assert 1e-9 <= result.history.x[:, 1].min() < result.history.x[:, 1].max() <= 1


@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(lambda x: x[0] - x[1], -np.inf, 0),
        [LinearConstraint([[-1, 1]], 0, np.inf), Bounds(-1, 1)],
    ],
)
def test_fun_sees_only_feasible_points_and_the_best_lies_on_the_constraint(constraint):
    result = search(constraints=constraint)
    assert (result.history.x[:, 0] <= result.history.x[:, 1]).all()
    assert result.x == pytest.approx([0.25, 0.25], abs=0.01)
    assert (result.success, result.constr_violation, result.nfev) == (True, 0, 1500)


def test_a_tiny_feasible_region_is_found_and_a_constraint_may_use_names():
    near = NonlinearConstraint(lambda p: abs(p["a"] + 1.5) + abs(p[1] - 1), 0, 1e-5)
    result = search(lambda p: p["a"], {"a": (-2, 2), "b": (-2, 2)}, constraints=near, maxfev=300)
    assert result.x == pytest.approx([-1.5, 1], abs=1e-5)


@every_kind
def test_with_no_feasible_point_there_is_no_success(method):
    result = search(
        lambda x: pytest.fail("called"),
        constraints=LinearConstraint([[1, 0]], 3, 4),
        method=method,
        maxfev=200,
    )
    assert (result.success, result.nfev) == (False, 0)
    assert "constraints" in result.message
    assert result.constr_violation == pytest.approx(3 - result.x[0])


@pytest.mark.slow
def test_under_noise_the_result_is_good_on_average_and_its_cost_honest():
    """Each gap between the means is over five standard errors: under 1 seed in a million fails."""

    def errors(seed, noisy):
        rng = np.random.default_rng(seed)
        result = search(lambda x: bowl(x) + rng.normal(), noisy=noisy, seed=seed, maxfev=2000)
        assert result.nfev <= 2000
        return bowl(result.x), abs(result.fun - bowl(result.x))

    lucky, careful = (
        np.mean([errors(seed, noisy) for seed in range(120)], axis=0) for noisy in (False, True)
    )
    assert careful[0] < lucky[0]
    assert careful[1] < lucky[1] / 10


@pytest.mark.parametrize(
    "wrong",
    [
        {"integrality": [True] * 3},
        {"integrality": ["a"]},
        {"integrality": True, "bounds": [(0.2, 0.8)]},
        {"log": True},
        {"constraints": {"type": "ineq"}},
        {"constraints": LinearConstraint([[1, 2, 3]])},
        {"rng": 1},
        {"maxtime": 0},
        {"on_error": "ignore"},
        {"checkpoint": "absent/file"},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_bad_arguments_are_named_before_any_call(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        search(lambda x: pytest.fail("called"), **wrong)


def test_scipys_habits_give_the_same_search():
    usual = search().history.x.tolist()
    told = []
    assert search(seed=None, rng=0).history.x.tolist() == usual
    assert search(bounds=pd.DataFrame({"low": [-2, -2], "high": [2, 2]})).history.x.tolist() == usual
    search(callback=lambda xk, convergence: told.append(convergence))
    assert told[-1] == 1
    search(callback=lambda x, f, context: told.append(f == bowl(x)))
    assert told[-1] is np.True_


def test_bounds_that_stand_for_none():
    wide = [(-1e20, 1e20)] * 2
    assert search(bounds=wide, maxfev=4000).x == pytest.approx([1.2, -0.7], abs=1e-4)
    assert "too wide" in search(bounds=wide, method="SA").message


@pytest.mark.parametrize(("maxfev", "success"), [(60, False), (115, False), (200, True)])
def test_calibration_alone_is_no_success(maxfev, success):
    assert search(method="SS", maxfev=maxfev).success == success


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1, 1e12])
def test_an_equality_holds_in_any_units(unit):
    line = LinearConstraint([[1, 1]], 5 * unit, 5 * unit)
    result = ssrepro.minimize(lambda x: x[0], [(0, 5 * unit)] * 2, constraints=line, maxfev=50, seed=0)
    assert result.success and result.x.sum() == pytest.approx(5 * unit, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (NonlinearConstraint(lambda x: x[0], [0, 1], np.inf), "2 limits in lb and ub, but 1 values"),
        (NonlinearConstraint(lambda x: [1, 2, 3], 0, [1, 2]), "2 limits in lb and ub, but 3 values"),
        (NonlinearConstraint(lambda x: x[0], 1, 0), "at most ub"),
        (NonlinearConstraint(lambda x: x[0], None, 0), "Use np.inf"),
        (LinearConstraint([[1, 1, 1]], 0, 1), "3 columns, for 2 variables"),
    ],
)
def test_a_constraint_whose_limits_do_not_fit_is_refused(constraint, words):
    with pytest.raises(ssrepro.InputError, match=words):
        ssrepro.minimize(sum, [(0, 1)] * 2, constraints=constraint, seed=0)


def test_a_constraint_gets_an_array_whose_integers_are_integers_by_name():
    kinds = set()

    def limit(point):
        kinds.add((type(point["k"]), isinstance(point["y"], float), (point @ point).shape, type(point[:1])))
        return 0

    options = {"integrality": ["k"], "constraints": NonlinearConstraint(limit, 0, 1), "maxfev": 9, "seed": 0}
    ssrepro.minimize(lambda point: 0, {"k": (0, 4), "y": (0, 1)}, **options)
    assert kinds == {(int, True, (), np.ndarray)}


@pytest.mark.parametrize(
    "bounds", [{"a": (1, 9), "b": (1, 9)}, pd.DataFrame({"low": 1, "high": 9}, index=["a", "b"])], ids=type
)
def test_a_series_is_read_by_name(bounds):
    options = {"integrality": pd.Series({"b": True, "a": False}), "maxfev": 1, "history": True, "seed": 0}
    result = ssrepro.minimize(lambda x: 0, bounds, x0=pd.Series({"b": 7.2, "a": 1.5}), **options)
    assert result.history.x.tolist() == [[1.5, 7]]
    with pytest.raises(ssrepro.InputError, match="x0 names"):
        ssrepro.minimize(lambda x: 0, bounds, x0=pd.Series({"b": 7, "c": 1}), seed=0)


def test_only_the_default_of_convergence_is_filled_in():
    seen = []
    callbacks = [
        lambda x, convergence=None: seen.append(convergence),
        lambda x, label="mine", *, convergence=None: seen.append((label, convergence)),
        lambda x, label="mine": seen.append(label),
    ]
    for callback in callbacks:
        ssrepro.minimize(sum, [(0, 1)], maxfev=1, callback=callback, seed=0)
    assert seen == [1.0, ("mine", 1.0), "mine"]
