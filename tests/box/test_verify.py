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
    refused("noisy=True or verify=False", lambda x: unit * bowl(x) * factor, method=method)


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
