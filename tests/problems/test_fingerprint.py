"""A fingerprint depends on values alone."""

from fractions import Fraction

import pytest

from ssrepro.problems.fingerprint import digest, fingerprint


@pytest.mark.parametrize("wrap", [int, lambda n: [n, 1], lambda n: {n: [n]}, Fraction])
def test_the_fingerprint_of_a_long_integer(wrap):
    long = 2**20_000
    assert fingerprint(wrap(long)) == fingerprint(wrap(long)) != fingerprint(wrap(long + 1))


def test_an_integers_fingerprint_is_its_digits():
    assert fingerprint(-12) == "-12"
    assert fingerprint([10**5000, 3]) == digest(f"[1{'0' * 5000}, 3]".encode())
