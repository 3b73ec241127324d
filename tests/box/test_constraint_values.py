"""A cheap constraint must return numbers."""

import pytest
from scipy.optimize import NonlinearConstraint

import ssrepro


def search(function):
    return ssrepro.minimize(sum, [(0, 1)], maxfev=20, seed=1, constraints=NonlinearConstraint(function, 1, 2))


@pytest.mark.parametrize("value", [None, [1.0, None]], ids=str)
def test_none_counts_as_infeasible_with_a_warning(value):
    with pytest.warns(UserWarning, match="gave None"):
        assert not search(lambda x: value).success


def test_a_bool_counts_as_a_number_with_one_warning():
    with pytest.warns(UserWarning, match="True or False") as caught:
        result = search(lambda x: x[0] > 0.5)
    assert len(caught) == 1
    assert result.fun == search(lambda x: float(x[0] > 0.5)).fun
