"""`Optimizer.load` needs only the file, and what a file cannot hold."""

import json
import math
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from checkpoint_samples import CASES, PENDING_CASES, Alloy
from helpers import ROOT, write
from scipy.optimize import LinearConstraint

import ssrepro
from ssrepro import Choice, InputError, Optimizer

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = ROOT / "tests" / "data" / "checkpoints"
BOX = [(1, 5)] * 2
VALUES = ["oak", "(1, 2)", (1, 2), None, 2.5, {"a": [1]}, {3}]


def trials_of(open_search):
    seen = []
    while not open_search().done:
        for trial in open_search().ask():
            seen.append((trial.x.tolist(), trial.params))
        search = open_search()
        for trial in search.pending:
            search.tell(trial, trial.x.sum())
    return seen


@pytest.mark.parametrize(
    "options",
    [
        {"x0": [2, 3], "integrality": [True, False], "log": [False, True], "noisy": True, "m": 4},
        {"method": "SS", "m": 4, "N": 2, "sort": "swap", "t_high": 2, "t_low": 0.1},
        {"method": "SA", "t_high": 2, "schedule": "logarithmic", "maxfev": 5},
        {"method": "surrogate", "m": 3, "maxfev": 9},
        {"target": 9},
        {"bounds": {"kind": Choice(VALUES), 7: (0, 1)}, "x0": {"kind": 2.5, 7: 0}},
    ],
    ids=lambda options: " ".join(options),
)
def test_a_loaded_search_is_the_one_that_was_begun(options):
    options = {"bounds": BOX, "maxfev": 24, "seed": 1} | options
    Optimizer(checkpoint="a.log", **options)
    whole = Optimizer(**options)
    assert trials_of(lambda: Optimizer.load("a.log")) == trials_of(lambda: whole)


@pytest.mark.parametrize(
    "given",
    [
        {"constraints": LinearConstraint([[1, 1]], 3, 9), "known": ([[2, 2]], [4])},
        {"bounds": {"alloy": Choice([Alloy(1), Alloy(2)])}},
        {"bounds": {"wave": Choice([math.sin, math.cos])}},
        {"bounds": {("wing", 1): (0, 1)}},
    ],
    ids=lambda given: " ".join(given),
)
def test_what_a_file_cannot_hold_is_named(given):
    [trial] = Optimizer(**{"bounds": BOX} | given, seed=1, checkpoint="a.log").ask(1)
    with pytest.raises(InputError, match=" and ".join(f"{key}=" for key in given)):
        Optimizer.load("a.log")
    assert Optimizer.load("a.log", **given).pending[0].params == trial.params


@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize("case", ["adaptive", "integers", "SS"])
def test_a_released_file_opens_and_admits_that_it_may_have_had_constraints(format, case):
    shutil.copy(SAMPLES / f"format-{format}" / f"{case}.log", "a.log")
    with pytest.warns(UserWarning, match="whether its search had constraints"):
        assert Optimizer.load("a.log").result.nfev == len(Path("a.log").read_text().splitlines()) - 1
    assert not Optimizer.load("a.log", constraints=(), maxfev=CASES[case]["maxfev"]).done


def test_a_released_file_with_a_choice_of_objects():
    shutil.copy(SAMPLES / "format-2" / "surrogate-returned.log", "a.log")
    with pytest.raises(InputError, match="bounds="):
        Optimizer.load("a.log")
    with pytest.warns(UserWarning, match="cannot tell"):
        search = Optimizer.load("a.log", bounds=PENDING_CASES["surrogate-returned"][1]["bounds"])
    search.tell(9, (0.0, [0.0]))
    assert (search.result.fun, search.result.nfev) == (0, 11)


def test_other_files_are_refused_and_none_is_made():
    ssrepro.anneal(abs, 3, lambda n, rng: n - 1, maxfev=5, seed=1, checkpoint="anneal.log")
    write("notes", "notes.log")
    Path("empty.log").touch()
    for name, words in {
        "absent": "cannot read",
        "anneal": "of anneal",
        "notes": "other kind",
        "empty": "no search",
    }.items():
        with pytest.raises(InputError, match=words):
            Optimizer.load(f"{name}.log")
    assert not Path("absent.log").exists()


@pytest.mark.parametrize("options", [{}, {"method": "surrogate", "constraints": "returned"}], ids=str)
def test_tell_records_why_a_trial_failed(options):
    search = Optimizer(BOX, seed=1, checkpoint="a.log", **options)
    search.ask(3)
    with pytest.raises(InputError, match="must be NaN"):
        search.tell(0, (1.0, [0.0]) if options else 1.0, error="slow")
    with pytest.raises(InputError, match="text or an exception"):
        search.tell(0, np.nan, error=137)
    for number, error in enumerate(["out of\nmemory", KeyError("gap"), None]):
        search.tell(number, np.nan, error=error)
    assert ssrepro.load("a.log").error.tolist() == ["out of\nmemory", "KeyError: 'gap'", ""]
    result = Optimizer.load("a.log").result
    assert result.nfail == 3 and "out of\nmemory" in result.message


@pytest.mark.parametrize("none", [(), [], None], ids=str)
def test_constraints_are_not_dropped_silently(none):
    options = {"method": "surrogate", "seed": 1, "checkpoint": "a.log"}
    Optimizer(BOX, constraints=LinearConstraint([[1, 1]], 3, 5), **options).ask(1)
    before = Path("a.log").read_bytes()
    with pytest.raises(InputError, match="same constraints="):
        Optimizer.load("a.log", constraints=none)
    assert Path("a.log").read_bytes() == before
    with pytest.raises(InputError, match="differs in constraints"):
        Optimizer(BOX, constraints=none, **options)


def test_nan_in_g_is_stored_as_the_reason_for_a_failure():
    search = Optimizer(BOX, seed=1, constraints="returned", checkpoint="a.log")
    search.ask(2)
    search.tell(0, (0, [math.nan]))
    search.tell(1, (0, [math.nan]), error="no mesh")
    assert ssrepro.load("a.log").error.tolist() == ["a value in g is NaN.", "no mesh"]


def test_a_refusal_does_not_advise_removing_a_shared_file():
    Optimizer(BOX, seed=1, known=([[2, 2], [3, 3]], [4, 6]), checkpoint="a.log").ask(1)
    with pytest.raises(InputError, match=r"differs in known\. To resume it, give what it began") as caught:
        Optimizer.load("a.log", known=([[2, 2]], [4]))
    assert "remove" not in str(caught.value)


@pytest.mark.parametrize("method", ["adaptive", "surrogate"])
def test_early_failures_from_the_file_are_said_to_be_stored(method):
    options = {"method": method, "maxfev": 4, "seed": 1, "on_error": "skip", "checkpoint": "a.log"}
    for words in "stop it now", "read from a.log":
        with pytest.warns(UserWarning) as caught:
            ssrepro.minimize(lambda x: x[7], BOX, **options)
        [early] = [str(each.message) for each in caught if "same way" in str(each.message)]
        assert words in early


def test_a_choice_among_file_names_that_are_not_text_loads_and_serves_as_known():
    bounds = {"mesh": Choice(["caf\udce9.msh", "plain.msh"])}
    ssrepro.minimize(lambda design: len(design["mesh"]), bounds, seed=1, checkpoint="a.log")
    assert Optimizer(bounds, known=ssrepro.load("a.log")).result.params == {"mesh": "caf\udce9.msh"}


def test_an_error_that_holds_half_a_character_is_escaped():
    search = Optimizer(BOX, seed=1, checkpoint="a.log")
    search.ask(2)
    search.tell(0, math.nan, error=OSError("温度".encode()[:4].decode(errors="surrogateescape")))
    assert "温\\udce5" in search.result.message
    entry = json.dumps([1, search.pending[0].x.tolist(), None, "\udca9 as released"]).encode()
    with open("a.log", "ab") as file:
        file.write(b"%08x %s\n" % (zlib.crc32(entry), entry))
    assert ssrepro.load("a.log").error.tolist() == ["OSError: 温\\udce5", "\\udca9 as released"]
