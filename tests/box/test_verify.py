"""A checkpoint resumes only if its best point still has its cost, and its constraints are the same."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import ssrepro
from ssrepro import InputError

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize("method", ["adaptive", "surrogate"])


def bowl(x):
    return 1 + x[0] ** 2 + x[1] ** 2


def search(fun=bowl, **options):
    return ssrepro.minimize(fun, [(-1, 3)] * 2, **{"maxfev": 10, "seed": 4, "checkpoint": "a.log"} | options)


def refused(words, *arguments, **options):
    before = Path("a.log").read_bytes()
    with pytest.raises(InputError, match=words):
        search(*arguments, maxfev=20, **options)
    assert Path("a.log").read_bytes() == before


@pytest.mark.parametrize("method", ["adaptive", "surrogate", "SA", "differential_evolution"])
def test_a_harmless_edit_resumes_after_one_evaluation_of_the_best_point(method):
    first, calls = search(method=method), []
    again = search(lambda x: calls.append(x) or bowl(x) * (1 + 1e-13), method=method)
    assert np.array_equal(calls, [first.x])
    assert (again.fun, again.nfev) == (first.fun, 10)


@both_methods
@pytest.mark.parametrize("unit", [1e-30, 1, -1e200])
@pytest.mark.parametrize("factor", [1 + 1e-7, math.nan])
def test_another_cost_is_refused_in_any_unit(method, unit, factor):
    search(lambda x: unit * bowl(x), method=method)
    refused("resume with verify=False. noisy=True", lambda x: unit * bowl(x) * factor, method=method)


def test_rounding_is_allowed_for_where_the_best_cost_is_zero():
    search(lambda x: bowl(x) - 1, x0=[0, 0])
    assert search(lambda x: bowl(x) - 1 + 1e-15, x0=[0, 0]).fun == 0


@pytest.mark.parametrize("skip", [{"noisy": True}, {"verify": False}], ids=str)
def test_the_check_can_be_skipped(skip):
    first = search(**skip)
    assert search(lambda x: pytest.fail("called"), **skip).fun == first.fun


def test_the_check_calls_the_function_as_the_search_does():
    shapes = []
    for _ in range(2):
        search(lambda x: shapes.append(x.shape) or bowl(x), vectorized=True)
    assert shapes[-1] == (2, 1)


@both_methods
def test_other_returned_constraints_are_refused(method):
    options = {"method": method, "constraints": "returned"}
    search(lambda x: (bowl(x), [1 - x[0]]), **options)
    search(lambda x: (bowl(x), [-(x[0] - 1)]), **options)
    refused("constraints", lambda x: (bowl(x), [0.5 - x[0]]), **options)
    refused("constraints", lambda x: (bowl(x), []), **options)


@both_methods
def test_other_constraints_are_refused_and_rewritten_ones_are_not(method):
    search(method=method, constraints=LinearConstraint([[1, 2]], 1, np.inf))
    search(method=method, constraints=NonlinearConstraint(lambda x: 1 - x[0] - 2 * x[1], -np.inf, 0))
    looser = (
        LinearConstraint([[1, 2]], 0.999, np.inf),
        NonlinearConstraint(lambda x: x @ [1, 2] + 1, 1, np.inf),
    )
    for constraints in (), *looser:
        refused("differs in constraints", method=method, constraints=constraints)


def test_a_function_in_args_may_be_edited_but_the_data_beside_it_may_not():
    def fun(x, inner, data):
        return inner(x)

    search(fun, args=(lambda x: bowl(x), [1]))
    search(fun, args=(lambda x: 0 + bowl(x), [1]))
    refused("differs in args", fun, args=(lambda x: bowl(x), [2]), verify=False)


def test_the_refusal_of_a_random_cost_is_true_about_both_ways_out():
    noise = np.random.default_rng(1)

    def fun(x):
        return bowl(x) + noise.normal()

    search(fun)
    refused("resume with verify=False. noisy=True .* needs another path", fun)
    refused("differs in noisy", fun, noisy=True)
    assert search(fun, maxfev=20, verify=False).nfev == 20
    for maxfev in 10, 20:
        assert search(fun, maxfev=maxfev, noisy=True, checkpoint="b.log").nfev == maxfev


@pytest.mark.parametrize("method", ["adaptive", "surrogate", "SA", "differential_evolution"])
def test_the_advice_to_give_known_keeps_true_costs_and_refuses_stale_ones(method):
    first = search(method=method, constraints=LinearConstraint([[1, 0]], 0, 2))
    wider = {"method": method, "constraints": LinearConstraint([[1, 0]], -1, 3)}
    refused(r"unchanged, known=ssrepro.load\(", **wider)
    wider |= {"known": ssrepro.load("a.log"), "checkpoint": "b.log", "history": True}
    for factor in 0.5, 1.001, math.nan:
        with pytest.raises(InputError, match=r"known: its best point.* has changed"):
            search(lambda x, factor=factor: factor * bowl(x), **wider)
    calls = []
    checked = search(lambda x: calls.append(x) or bowl(x), **wider)
    assert checked.fun == bowl(checked.x) <= first.fun
    assert np.array_equal(calls, [first.x, *checked.history.x])
    unchecked = search(**wider | {"verify": False, "checkpoint": None})
    for other in unchecked, search(**wider):
        assert np.array_equal(other.history.x, checked.history.x) and other.nfev == checked.nfev


def test_a_known_cost_may_have_six_digits_and_one_with_fewer_needs_verify_false():
    point = [0.01 / 3, 0.01 / 7]
    assert search(known=([point], [float(f"{bowl(point):.6g}")]), checkpoint=None).success
    with pytest.raises(InputError, match="rounded or random, give verify=False"):
        search(known=([point], [1.0]))
    assert search(known=([point], [1.0]), verify=False).fun == 1


def test_known_constraints_that_have_changed_are_refused():
    with pytest.raises(InputError, match=r"g\[0\] = -1.0, but fun gives 1.0"):
        search(lambda x: (bowl(x), [1 - x[0]]), constraints="returned", known=([[0, 0]], [(1, [-1])]))


def test_the_check_calls_fun_at_no_known_point_that_is_infeasible_or_failed():
    def fun(x):
        assert x[0] >= 1 and x.tolist() != [2, 2]
        return bowl(x)

    known = [[0, 0], [2, 2]], [1, math.nan]
    assert search(fun, known=known, constraints=LinearConstraint([[1, 0]], 1, 3)).success


@pytest.mark.parametrize(("kind", "ub"), [("ineq", "np.inf"), ("eq", "0")])
def test_the_refusal_of_a_dict_constraint_gives_its_translation(kind, ub):
    with pytest.raises(InputError, match=rf'"{kind}"[^(]* NonlinearConstraint\(f, 0, {ub}\)'):
        search(constraints=[{"type": kind, "fun": sum}])
