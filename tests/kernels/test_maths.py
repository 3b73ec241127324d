import numba
import numpy as np
import pytest

from ssrepro.kernels import maths
from ssrepro.kernels.streams import draw, key_from, new_streams

RNG = np.random.default_rng(0)


def over(function, values):
    return numba.vectorize(lambda x: function(x))(values)


def test_exp():
    x = np.concatenate([RNG.uniform(-700, 700, 10**5), RNG.normal(0, 1, 10**5), [-700, 0, 700]])
    np.testing.assert_allclose(over(maths.exp, x), np.exp(x), rtol=1e-15)


def test_exp_clamps_what_would_overflow():
    with np.errstate(invalid="ignore"):
        ours = over(maths.exp, np.array([-np.inf, -1e9, np.nan, 1e9, np.inf]))
    np.testing.assert_allclose(ours, np.exp([-700, -700, -700, 700, 700]))


def test_log():
    x = np.concatenate([np.exp(RNG.uniform(-700, 700, 10**5)), RNG.uniform(0.5, 2, 10**5), [1]])
    np.testing.assert_allclose(over(maths.log, x), np.log(x), rtol=1e-15)


@pytest.mark.parametrize("reach", [1, 100, 10_000])
def test_sine_and_cosine(reach):
    x = RNG.uniform(-reach, reach, 10**5)
    np.testing.assert_allclose(over(maths.cos, x), np.cos(x), rtol=0, atol=1e-15 * reach)
    np.testing.assert_allclose(over(maths.sin_pi, x), np.sin(np.pi * x), rtol=0, atol=1e-15 * reach)


def test_each_lane_is_numpys_sfc64_and_no_two_are_alike():
    streams = new_streams(key_from("any"), np.arange(7), range(3))
    states, ours = streams.T.copy(), np.empty((50, 21))
    draw(streams, ours)
    for lane, state in enumerate(states):
        bits = np.random.SFC64()
        bits.state = bits.state | {"state": {"state": state}}
        assert np.random.Generator(bits).random(50).tolist() == ours[:, lane].tolist()
    assert len(np.unique(ours)) == ours.size
