"""A cheap constraint must return numbers."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import ssrepro


def search(function, lb=1, ub=2):
    return ssrepro.minimize(
        sum, [(0, 1)], maxfev=20, seed=1, constraints=NonlinearConstraint(function, lb, ub)
    )


@pytest.mark.parametrize("value", [None, [1.0, None]], ids=str)
def test_none_is_refused(value):
    with pytest.raises(ssrepro.InputError, match="gave None"):
        search(lambda x: value)


@pytest.mark.parametrize(("lb", "ub"), [(1, 1), (0.5, np.inf), (-np.inf, 0), (0, 0)])
def test_a_bool_counts_as_a_number_if_its_limits_tell_true_from_false(lb, ub):
    result = search(lambda x: x[0] > 0.5, lb, ub)
    assert result.success and (result.x[0] > 0.5) == (lb > 0)


@pytest.mark.parametrize(("lb", "ub"), [(0, 1), (-np.inf, 1), (-1, np.inf), (2, 3)])
@pytest.mark.parametrize("make", [bool, np.bool_, lambda b: np.array([b, b]), lambda b: [0.5, b]])
def test_a_bool_is_refused_if_its_limits_do_not(make, lb, ub):
    with pytest.raises(ssrepro.InputError, match="True or False"):
        search(lambda x: make(x[0] > 0.5), lb, ub)
