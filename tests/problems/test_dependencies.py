"""A checkpoint notices a change to whatever the function can reach, or says that it cannot tell."""

import importlib
import json
import os
import re
import sys
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import write

import ssrepro
from ssrepro.problems.fingerprint import digest, fingerprint

HELPER = """
import functools
LOAD = 1
def unused(): return 5
def sim(): return 2 * inner()
def inner(): return 3
@functools.cache
def cached(): return 4
class Beam:
    depth = 6
    def bend(self): return 7 * self.depth
    @property
    def mass(self): return 8
"""


def search(fun, *args):
    return ssrepro.minimize(fun, [(0, 1)], args, maxfev=4, seed=0, checkpoint="run.log")


def silently(fun, *args):
    with warnings.catch_warnings(action="error"):
        search(fun, *args)


@pytest.fixture
def cost(monkeypatch, tmp_path):
    """Gives the function with this body, as a new process would import it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in "fit", "rig", "rig.parts":
            sys.modules.pop(name, None)

    def cost(head, body, helper=HELPER):
        forget()
        write("", "rig/__init__.py")
        write(helper, "rig/parts.py")
        write(f"{head}\ndef cost(x):\n    {body}", "fit.py")
        importlib.invalidate_caches()
        return importlib.import_module("fit").cost

    yield cost
    forget()


@pytest.mark.parametrize(
    ("head", "body", "edited", "named"),
    [
        ("import rig.parts", "return rig.parts.sim()", "3", "rig.parts.inner"),
        ("from rig import parts", "return parts.LOAD", "1", "rig.parts.LOAD"),
        ("from rig import parts", "return getattr(parts, 'sim')()", "2", "rig.parts.sim"),
        ("from rig import parts", "return parts.cached()", "4", "rig.parts.cached"),
        ("from rig.parts import Beam", "return Beam().bend()", "6", "Beam.depth"),
        ("from rig.parts import Beam\nbeam = Beam()", "return beam.bend()", "7", "Beam.bend"),
        ("from rig.parts import Beam\nbeam = Beam()", "return beam.mass", "8", "Beam.mass"),
        ("", "from rig import parts; return parts.sim()", "3", "the module rig"),
        ("import importlib", "return importlib.import_module('rig.parts').LOAD", "1", "the module rig.parts"),
    ],
)
def test_an_edit_to_another_module_is_named(head, body, edited, named, cost):
    search(cost(head, body))
    silently(cost(head, body))
    with pytest.warns(UserWarning, match=f"{named}.* has changed since run.log"):
        search(cost(head, body, HELPER.replace(edited, "9")))


def test_an_edit_to_code_that_is_not_reached_draws_no_warning(cost):
    search(cost("from rig import parts", "return parts.sim()"))
    silently(cost("from rig import parts", "return parts.sim()", HELPER.replace("5", "9")))


def first(x, *_):
    return x[0]


def test_other_data_in_a_list_of_numbas_is_refused():
    from numba.typed import List

    search(first, {"loads": List([1.0])})
    silently(first, {"loads": List([1.0])})
    with pytest.raises(ssrepro.InputError, match="differs in args"):
        search(first, {"loads": List([2.0])})


def test_an_object_that_cannot_be_looked_into_draws_a_warning():
    silently(first, memoryview(b"a"))
    with pytest.warns(UserWarning, match="memoryview in args.*cannot tell"):
        search(first, memoryview(b"b"))
    os.remove("run.log")
    for _ in range(2):
        silently(first, re.compile("a"), np.sum, Path("data"), np.random.default_rng(0))


def as_an_early_version_wrote_it():
    header, *rest = Path("run.log").read_text().splitlines(keepends=True)
    kept = {
        key: each for key, each in json.loads(header).items() if key not in ("reach", "indirect", "python")
    }
    write("".join([json.dumps(kept), "\n", *rest]), "run.log")


def test_an_early_checkpoint_resumes_and_says_what_it_did_not_record(cost):
    search(cost("from rig import parts", "return parts.sim()"))
    as_an_early_version_wrote_it()
    with pytest.warns(UserWarning, match="no record of the module rig.parts"):
        assert search(cost("from rig import parts", "return parts.sim()")).fun == 6


def test_a_lambda_under_another_python(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ssrepro.search.identity.PYTHON", "cpython 3.99")
        stored = search(lambda x, *_: x[0], 1, lambda: 1)
        with pytest.raises(ssrepro.InputError, match="differs in fun"):
            search(lambda x, *_: 1 * x[0], 1, lambda: 1)
    with pytest.warns(UserWarning, match="cpython 3.99.*cannot tell"):
        assert search(lambda x, *_: 1 * x[0], 1, lambda: 2 - True).fun == stored.fun
    with pytest.raises(ssrepro.InputError, match="differs in args"):
        search(lambda x, *_: x[0], 2, lambda: 1)


@pytest.mark.parametrize("wrap", [int, lambda n: [n, 1], lambda n: {n: [n]}, Fraction])
def test_the_fingerprint_of_a_long_integer(wrap):
    long = 2**20_000
    assert fingerprint(wrap(long)) == fingerprint(wrap(long)) != fingerprint(wrap(long + 1))


def test_an_integers_fingerprint_is_its_digits():
    assert fingerprint(-12) == "-12"
    assert fingerprint([10**5000, 3]) == digest(f"[1{'0' * 5000}, 3]".encode())
