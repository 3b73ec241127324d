"""A call from Python refuses a temperature of 0 in the same words as an experiment file."""

import pytest

import ssrepro


def test_a_temperature_must_be_above_zero():
    with pytest.raises(ssrepro.InputError, match="t_low=0: A temperature must be above 0"):
        ssrepro.minimize(sum, [(0, 1)], method="SA", t_low=0)
