"""A checkpoint belongs to one problem, can be read and extended, and resumes whichever release wrote it."""

import functools
import json
import re
import shutil
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checkpoint_samples import CASES, CIRCLE, FULL_CASES, PENDING_CASES, PORTABLE_CASES, distance, tilt
from helpers import ROOT
from scipy.optimize import LinearConstraint

import ssrepro
from ssrepro import InputError
from ssrepro.box import scaling

SAMPLES = ROOT / "tests" / "data" / "checkpoints"
BOX = [(-2, 2)] * 2


def bowl(x, *_, **__):
    return x @ x


def search(fun=bowl, **options):
    options = {"bounds": BOX, "maxfev": 60, "seed": 0, "checkpoint": "run.log", "history": True} | options
    return ssrepro.minimize(fun, **{"verify": False} | options)


def counting(calls):
    """A value for `workers` that notes each point that is really evaluated."""
    return lambda fun, points: [calls.append(x) or fun(x) for x in points]


PLAIN = {name: (distance, options) for name, options in (CASES | PORTABLE_CASES).items()}
RELEASED = {("1", name): PLAIN[name] for name in CASES}
RELEASED |= {("2", name): case for name, case in PLAIN.items()}
RELEASED |= {("2-full", name): case for name, case in FULL_CASES.items()}
CARRIED = [key for key in RELEASED if re.match("(small-)?equality|huge", key[1])]


def resume_a_sample(folder, case, **changes):
    """Return the result, after checking that the stored lines stay and only the rest is evaluated."""
    fun, options = RELEASED[folder, case]
    stored = (SAMPLES / f"format-{folder}" / f"{case}.log").read_text()
    Path("run.log").write_text(stored)
    calls = []
    result = search(fun, workers=counting(calls), verify=True, **options | changes)
    assert Path("run.log").read_text().startswith(stored)
    assert len(calls) - (result.nfev - stored.count('""]\n')) in (0, 1)  # One call may verify the best.
    return result


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("folder", "case"), [key for key in RELEASED if key not in CARRIED])
def test_a_released_checkpoint_resumes_to_the_result_that_its_release_gave(folder, case):
    result = resume_a_sample(folder, case)
    x, *rest = json.loads((SAMPLES / f"format-{folder}" / "results.json").read_text())[case]
    if case.startswith("surrogate"):  # Its last bits are LAPACK's.
        x, rest = pytest.approx(x), pytest.approx(rest)
    assert (result.x.tolist(), [result.fun, result.nfev]) == (x, rest)


@pytest.mark.filterwarnings("ignore:.*not the points")
@pytest.mark.parametrize(("folder", "case"), CARRIED)
def test_a_released_checkpoint_that_cannot_be_replayed_keeps_its_evaluations_and_goes_on(folder, case):
    result = resume_a_sample(folder, case, maxfev=500)
    lowest = {"equality": -(5**0.5), "small-equality": 0.5}.get(case, 1e200)
    assert result.success and result.fun == pytest.approx(lowest, rel=2e-3)
    assert len(ssrepro.load("run.log")) == result.nfev
    fun, options = RELEASED[folder, case]
    again = search(fun, workers=lambda *_: pytest.fail("evaluated"), **options | {"maxfev": 500})
    assert (again.fun, again.nfev) == (result.fun, result.nfev)


def test_a_released_search_on_an_equality_that_spent_its_budget_is_no_success():
    stored = (SAMPLES / "format-2-full" / "equality.log").read_text()
    Path("run.log").write_text(stored.replace('"maxfev": 48', '"maxfev": 31'))
    result = search(tilt, constraints=CIRCLE, seed=1, maxfev=31)
    assert (result.fun, result.nfev, result.success) == (ssrepro.load("run.log").fun.min(), 31, False)
    assert "Raise maxfev" in result.message


def test_a_released_search_on_an_equality_takes_its_pending_trial():
    shutil.copy(SAMPLES / "format-2-full" / "equality-pending.log", "run.log")
    [trial] = ssrepro.Optimizer.load("run.log", constraints=CIRCLE).pending
    ssrepro.Optimizer.load("run.log", constraints=CIRCLE).tell(trial.number, tilt(trial.x))
    result = search(tilt, constraints=CIRCLE, seed=1, maxfev=200)
    assert result.success and result.fun == pytest.approx(-(5**0.5))
    assert np.array_equal(result.history.x[trial.number], trial.x)


@pytest.mark.parametrize("case", ["inequality", "surrogate-inequality", "equality"])
@pytest.mark.parametrize("constraints", [(), LinearConstraint([[1, 0]], 0.5, 0.5)], ids=["none", "others"])
def test_a_released_checkpoint_is_refused_to_other_constraints(case, constraints):
    shutil.copy(SAMPLES / "format-2-full" / f"{case}.log", "run.log")
    with pytest.raises(InputError, match="constraints"):
        search(tilt, **FULL_CASES[case][1] | {"constraints": constraints})


@pytest.mark.parametrize("folder", ["1", "2"])
def test_a_released_checkpoint_is_refused_to_a_changed_function(folder):
    shutil.copy(SAMPLES / f"format-{folder}" / "SS.log", "run.log")
    with pytest.raises(InputError, match="has changed"):
        search(lambda x: distance(x) + 1, verify=True, **CASES["SS"])


@pytest.mark.filterwarnings("ignore:.*failed", "ignore:.*cannot tell")
@pytest.mark.parametrize("case", PENDING_CASES)
def test_a_released_checkpoint_with_pending_trials_resumes_whole(case):
    fun, options = PENDING_CASES[case]
    shutil.copy(SAMPLES / "format-2" / f"{case}.log", "run.log")
    stored = ssrepro.load("run.log")
    optimizer = ssrepro.Optimizer(checkpoint="run.log", **options)
    pending = optimizer.pending
    assert ([trial.number for trial in pending], optimizer.result.nfev) == ([9, 11], 10)
    calls = []
    result = search(fun, workers=counting(calls), **options)
    assert np.array_equal(calls[:2], [trial.x for trial in pending])
    assert len(calls) == result.nfev - 10 == options["maxfev"] - 10
    assert ssrepro.load("run.log").fun[stored.index].equals(stored.fun)
    assert set(stored.fun) <= set(result.history.fun)


def test_format_1_gives_its_costs_and_can_be_extended():
    shutil.copy(SAMPLES / "format-1" / "adaptive.log", "run.log")
    with pytest.warns(UserWarning, match="not the points"):
        stored = ssrepro.load("run.log").fun
    with warnings.catch_warnings(action="ignore"):
        result = search(distance, **CASES["adaptive"] | {"maxfev": 200})
    assert result.nfev == 200 and result.history.fun[: len(stored)].tolist() == stored.tolist()


def test_the_log_and_asinh_scales_do_not_use_numpys_functions(monkeypatch):
    """NumPy's last bit depends on the CPU. The samples of format 2 hold the bits that every CPU must give."""
    x = np.array([1e-300, 0.3, 1.0, 7.5, 1e18])
    for name in "exp", "log", "sinh", "arcsinh":
        monkeypatch.setattr(np, name, None)
    assert scaling._exp(scaling._log(x)) == pytest.approx(x, rel=1e-12)
    assert scaling._sinh(scaling._asinh(-x)) == pytest.approx(-x, rel=1e-12, abs=1e-15)


def test_load_gives_every_point_with_its_cost():
    def fragile(point):
        return point["gap"] if point["fins"] < 7 else 1 / 0

    with pytest.warns(UserWarning, match="failed"):
        result = search(
            fragile, bounds={"fins": (1, 9), "gap": (0, 1)}, integrality=["fins"], on_error="skip"
        )
    table = ssrepro.load("run.log")
    assert np.array_equal(np.stack(table.x), result.history.x)
    assert np.array_equal(table[["fins", "gap"]], result.history.x) and table.fins.dtype.kind == "i"
    assert table.fun.tolist() == result.history.fun.tolist()
    assert table.error.str.startswith("ZeroDivisionError").tolist() == (table.fins >= 7).tolist()


@pytest.mark.parametrize("options", [{}, {"method": "SS"}, {"method": "SA"}, {"noisy": True}], ids=str)
def test_a_larger_maxfev_goes_on_from_what_is_stored(options):
    first = search(maxfev=200, **options)
    calls = []
    search(maxfev=500, workers=counting(calls), callback=lambda x: len(calls) > 50, **options)
    more = search(maxfev=500, workers=counting(calls), **options)
    assert np.array_equal(more.history.x[:200], first.history.x)
    assert len(calls) == more.nfev - 200 > 280
    assert more.fun <= first.fun or "noisy" in options
    assert search(maxfev=200, workers=counting(calls), **options).fun == first.fun
    assert search(maxfev=None, workers=counting(calls), **options).fun == more.fun
    assert len(calls) == more.nfev - 200


@pytest.mark.parametrize(
    "make",
    [
        lambda v: [1, v],
        lambda v: {"a": {"b": v}},
        lambda v: {v, 9},
        str,
        lambda v: Path(f"{v}.csv"),
        lambda v: pd.DataFrame({"a": [1.5, v]}),
        lambda v: pd.Series([1], index=[v]),
        lambda v: SimpleNamespace(weights=np.array([v])),
        lambda v: np.zeros((v, 2 // v)),
        lambda v: lambda: v,
    ],
)
def test_other_data_in_args_is_refused_and_equal_data_is_not(make):
    search(args=(make(1),))
    with warnings.catch_warnings(action="error"):
        search(args=(make(1),))
    with pytest.raises(InputError, match="differs in args"):
        search(args=(make(2),))


def test_other_data_in_a_partial_is_refused():
    search(functools.partial(bowl, data=[1]))
    with pytest.raises(InputError, match="differs in args"):
        search(functools.partial(bowl, data=[2]))


@pytest.mark.parametrize(
    "edit",
    [lambda data: data.replace(b"\n", b"\r\n"), lambda data: b"\xef\xbb\xbf" + data, bytes.strip],
    ids=["line ends", "byte order mark", "no last line end"],
)
def test_a_checkpoint_that_an_editor_has_saved(edit):
    calls = []
    search(workers=counting(calls), callback=lambda x: len(calls) > 20)
    Path("run.log").write_bytes(edit(Path("run.log").read_bytes()))
    search(workers=counting(calls))
    assert len(calls) == len(ssrepro.load("run.log")) == 60


def test_a_checkpoint_whose_lines_end_in_returns_is_not_taken_for_an_empty_one():
    search()
    Path("run.log").write_bytes(data := Path("run.log").read_bytes().replace(b"\n", b"\r"))
    with pytest.raises(InputError, match="damaged"):
        search()
    assert Path("run.log").read_bytes() == data


def test_a_second_caller_is_refused_while_a_search_runs():
    Path("link.log").symlink_to("run.log")

    def others_are_refused(x):
        with pytest.raises(InputError, match="another search is using"):
            search(checkpoint="link.log")
        with pytest.raises(InputError, match="another search is using"):
            ssrepro.Optimizer(BOX, maxfev=60, checkpoint="run.log", seed=0)

    search(callback=others_are_refused)
    assert len(ssrepro.load("run.log")) == search().nfev == 60


def test_a_replay_is_not_charged_to_maxtime(monkeypatch):
    first = search(maxfev=300, callback=lambda intermediate_result: intermediate_result.nfev >= 200)
    ticks = iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    assert first.nfev < search(maxfev=300, maxtime=10).nfev < 300


def test_a_call_that_failed_before_any_evaluation_does_not_bar_its_corrected_form():
    with pytest.raises(TypeError):
        search(lambda x, missing: 0)
    assert search().nfev == 60
