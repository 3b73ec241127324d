"""`anneal` with a checkpoint, a time limit and a progress display."""

import json
import pickle
import re
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import wait_for, write

import ssrepro
from ssrepro import InputError
from ssrepro.annealing import checkpoint, checkpoint_file
from ssrepro.annealing.stored_states import Catalogue
from ssrepro.methods.table import METHODS
from ssrepro.search.plain_data import decode, encode

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*(swapped in only|from one start)")


class Row(list):
    """It is not plain data."""


class Problem:
    """Many states share a cost, so a resumed search must also break its ties as an unbroken one does."""

    def __init__(self, lasts=np.inf):
        self.lasts = lasts
        self.calls = self.costs = 0

    def count(self):
        self.calls += 1
        if self.calls > self.lasts:
            raise KeyboardInterrupt

    def cost(self, cells):
        self.costs += 1
        return sum(cell // 4 for cell in cells)

    def propose(self, cells, rng):
        self.count()
        place, value = rng.integers(20, size=2).tolist()
        return (place, value), value // 4 - cells[place] // 4

    def move(self, cells, rng):
        self.apply(cells, self.propose(cells, rng)[0])

    def apply(self, cells, change):
        cells[change[0]] = change[1]

    def anneal(self, kind="plain", **options):
        start = (Row if "object" in kind else list)([19] * 20)
        moves = {"move": self.propose, "apply": self.apply} if "difference" in kind else {"move": self.move}
        options = (
            {"start": start, "maxfev": 600, "m": 4, "seed": 0, "checkpoint": "run.log"} | moves | options
        )
        return ssrepro.anneal(self.cost, **options)


def outcome(result):
    tables = result.stages.tobytes(), result.population, result.population_energies.tolist()
    return result.x, result.fun, result.nfev, result.nit, result.message, tables


@pytest.mark.parametrize("kind", ["plain", "object", "by difference", "object by difference"])
@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if each.on_states])
def test_an_exception_saves_first_and_the_search_resumes_to_the_unbroken_result(method, kind, monkeypatch):
    """Each exception loses at most the job in hand, which has up to 32 moves."""
    monkeypatch.setattr(checkpoint, "ALLOWANCE", 1000)  # The machine's load must not decide what is saved.
    unbroken, rest = Problem(), Problem()
    whole = unbroken.anneal(kind, method=method, checkpoint=None)
    for lasts in 3, 90, 111:
        with pytest.raises(KeyboardInterrupt):
            Problem(lasts).anneal(kind, method=method)
    assert outcome(rest.anneal(kind, method=method)) == outcome(whole)
    assert rest.calls <= unbroken.calls - 201 + 2 * 32


@pytest.mark.parametrize("kind", ["plain", "by difference"])
def test_ctrl_c_saves_even_if_no_snapshot_was_due(kind, monkeypatch):
    class Interrupted(Problem):
        def count(self):
            self.calls += 1
            if self.calls == 300:
                signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(checkpoint, "ALLOWANCE", -1000)
    with pytest.raises(KeyboardInterrupt) as caught:
        Interrupted().anneal(kind)
    table = ssrepro.load("run.log")
    assert (table.fun.tolist(), table.x.tolist()) == ([caught.value.result.fun], [caught.value.result.x])
    assert abs(table.index[0] - 300) < 32
    assert outcome(Problem().anneal(kind)) == outcome(Problem().anneal(kind, checkpoint=None))


def test_a_second_ctrl_c_ends_an_incremental_move_that_hangs():
    def move(cells, rng):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        pytest.fail("The move went on.")

    with pytest.raises(KeyboardInterrupt):
        Problem().anneal("by difference", move=move)


@pytest.mark.parametrize("method", ["SA", "SS", "independent"])
def test_with_a_slow_cost_the_file_is_never_more_than_one_evaluation_behind(method, monkeypatch):
    """A kill leaves the file as it is. The clock here advances only in `cost`."""
    behind = []

    def slow(n):
        stored = ssrepro.load("run.log").index
        behind.append(len(behind) - (stored[-1] + 1 if len(stored) else 0))
        return abs(n)

    for name in "monotonic", "perf_counter":
        monkeypatch.setattr(time, name, lambda: float(len(behind)))
    ssrepro.anneal(slow, 50, lambda n, rng: n - 1, method=method, maxfev=45, seed=0, checkpoint="run.log")
    assert behind == [0] * len(behind) and len(behind) > 40


def test_saving_takes_under_a_tenth_of_the_time(monkeypatch):
    """The clock here advances by 1 ms for a move, and by 50 ms whenever states are stored."""
    seconds = {"moves": 0.0, "saving": 0.0}
    dumps = Catalogue.dumps

    def slow_dumps(catalogue, value):
        seconds["saving"] += 0.05
        return dumps(catalogue, value)

    def move(n, rng):
        seconds["moves"] += 0.001
        return n + 1

    monkeypatch.setattr(Catalogue, "dumps", slow_dumps)
    monkeypatch.setattr(time, "perf_counter", lambda: sum(seconds.values()))
    ssrepro.anneal(abs, -9000, move, maxfev=9000, seed=0, checkpoint="run.log")
    assert len(ssrepro.load("run.log")) > 3 and seconds["saving"] < seconds["moves"] / 10


def test_any_cut_of_the_file_resumes_to_the_unbroken_result():
    """That is what a kill leaves, since the file is only appended to, or else replaced in one step."""
    whole = outcome(Problem().anneal("by difference", method="SS", maxfev=200))
    data = Path("run.log").read_bytes()
    for length in np.random.default_rng(0).integers(len(data), size=100):
        Path("run.log").write_bytes(data[:length])
        assert outcome(Problem().anneal("by difference", method="SS", maxfev=200)) == whole


SCRIPT = """
import time, numpy, ssrepro
weights = numpy.random.default_rng(0).normal(size=200)
def move(spins, rng):
    time.sleep(PAUSE)
    i = rng.integers(200)
    return i, -2 * spins[i] * weights[i]
def flip(spins, i):
    spins[i] *= -1
result = ssrepro.anneal(weights.dot, numpy.ones(200), move, apply=flip, maxfev=900, seed=0, checkpoint=PATH)
"""


@pytest.mark.slow
def test_a_killed_search_resumes_to_the_unbroken_result():
    script = write(SCRIPT.replace("PAUSE", "0.01").replace("PATH", "'run.log'"), "script.py")
    with subprocess.Popen([sys.executable, script]) as process:
        wait_for(lambda: Path("run.log").exists() and Path("run.log").read_text().count("\n") > 3)
        process.kill()
    assert 0 < ssrepro.load("run.log").index[-1] < 800
    resumed, whole = ({"PAUSE": 0, "PATH": path} for path in ("run.log", None))
    exec(SCRIPT, resumed)
    exec(SCRIPT, whole)
    assert resumed["result"].stages.tobytes() == whole["result"].stages.tobytes()


@pytest.mark.parametrize("kind", ["plain", "by difference"])
def test_a_changed_cost_is_refused_unless_verify_is_false(kind):
    class Changed(Problem):
        def cost(self, cells):
            return super().cost(cells) + 1

    first = Problem().anneal(kind)
    before = Path("run.log").read_bytes()
    with pytest.raises(InputError, match=r"had the cost .* verify=False"):
        Changed().anneal(kind)
    assert Path("run.log").read_bytes() == before
    assert Changed().anneal(kind, verify=False).x == first.x


def test_a_finished_search_is_verified_with_one_evaluation_and_is_not_changed():
    whole, again, unverified = Problem().anneal(), Problem(0), Problem(0)
    before = Path("run.log").read_bytes()
    assert outcome(again.anneal()) == outcome(unverified.anneal(verify=False)) == outcome(whole)
    assert (again.costs, unverified.costs, Path("run.log").read_bytes()) == (1, 0, before)


def test_a_snapshot_under_another_rule_for_the_temperatures_goes_on_from_its_best_state(monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("ssrepro.annealing.snapshots.REVISION", 0)
        first = Problem().anneal("object", callback=lambda x: sum(x) < 200)
    rest = Problem()
    result = rest.anneal("object")
    assert (result.nfev, rest.calls) == (600, 600 - first.nfev) and result.fun < first.fun


@pytest.mark.parametrize("kind", ["plain", "object", "by difference"])
def test_a_larger_maxfev_goes_on_and_another_problem_is_refused(kind):
    first = Problem().anneal(kind, maxfev=100)
    more = Problem().anneal(kind, maxfev=600)
    assert more.nfev == 600 and more.fun < first.fun
    assert outcome(Problem().anneal(kind, maxfev=100)) == outcome(first)
    assert outcome(Problem().anneal(kind, maxfev=600)) == outcome(more)
    with pytest.raises(InputError, match="raised but not lowered"):
        Problem().anneal(kind, maxfev=300)
    with pytest.raises(InputError, match="differs in start"):
        Problem().anneal(kind, start=[18] * 20)


def test_load_unpickles_nothing(monkeypatch):
    whole = Problem().anneal()
    Problem().anneal("object", checkpoint="object.log")
    for name in "load", "loads", "Unpickler":
        monkeypatch.setattr(pickle, name, None)
    table, of_objects = ssrepro.load("run.log"), ssrepro.load("object.log")
    assert table.x[table.fun.idxmin()] is not None and table.x.iloc[-1] == whole.x
    assert of_objects.fun.min() == whole.fun and set(of_objects.x) == {None}
    for hostile in {"eval": "1"}, {"array": ["O", [1], [{"os.system": "true"}]]}:
        with pytest.raises(KeyError):
            decode(hostile)


def test_plain_data_comes_back_exactly():
    state = {
        (1, "a"): [{2}, frozenset(), b"\x00", -np.inf, 2**70],
        3: (np.float32(0.1), np.eye(2, dtype="i1")),
    }
    assert repr(decode(json.loads(json.dumps(encode(state))))) == repr(state)


@pytest.mark.parametrize("kind", ["plain", "by difference"])
def test_maxtime_stops_the_search_and_the_next_call_goes_on(kind, monkeypatch):
    whole = Problem().anneal(kind, checkpoint=None)
    ticks = iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    stopped = Problem().anneal(kind, maxtime=20)
    assert 0 < stopped.nfev < 600 and (stopped.success, stopped.message) == (False, "Ran out of time.")
    assert outcome(Problem().anneal(kind)) == outcome(whole)


@pytest.mark.parametrize("kind", ["plain", "by difference"])
def test_disp_shows_progress(kind, capsys):
    result = Problem().anneal(kind, disp=True)
    last = capsys.readouterr().err.splitlines()[-1]
    assert re.fullmatch(
        rf"600 of 600 evaluations, best {result.fun:.6g}, temperature \S+, acceptance \S+%", last
    )


def test_records_dates_and_long_integers_come_back_exactly():
    table = np.zeros(2, [("slot", "i2"), ("rooms", "f4", (2,)), ("day", "M8[D]")])
    table["rooms"][1] = 0.1
    back, number = decode(json.loads(json.dumps(encode((table, -(2**20_000))))))
    assert (back.dtype, back.tobytes(), back.flags.writeable) == (table.dtype, table.tobytes(), True)
    assert number == -(2**20_000)
    with pytest.raises(ValueError, match="OBJECT"):
        decode({"raw array": ["|O", [1], "00" * 8]})


def test_a_state_that_is_a_long_integer_resumes():
    def search(**options):
        flip = lambda bits, rng: bits ^ 1 << int(rng.integers(20_000))  # noqa: E731
        return ssrepro.anneal(int.bit_count, 2**20_000 - 1, flip, maxfev=60, seed=0, **options).x

    search(checkpoint="run.log", callback=lambda x: True)
    assert search(checkpoint="run.log") == search()


def test_the_file_drops_superseded_snapshots_but_keeps_the_last_of_each_budget(monkeypatch):
    monkeypatch.setattr(checkpoint_file, "ROOM", 10_000)
    first, more = Problem().anneal(maxfev=100), Problem().anneal(maxfev=2000)
    assert len(ssrepro.load("run.log")) < 8
    assert outcome(Problem(0).anneal(maxfev=100)) == outcome(first)
    assert outcome(Problem(0).anneal(maxfev=2000)) == outcome(more)


def test_a_second_search_on_one_file_and_a_file_of_minimize_are_refused():
    with pytest.raises(InputError, match="another search is using"):
        Problem().anneal(callback=lambda x: Problem().anneal())
    ssrepro.minimize(sum, [(0, 1)], method="SA", maxfev=200, seed=0, checkpoint="box.log")
    with pytest.raises(InputError, match="of minimize"):
        Problem().anneal(checkpoint="box.log")


@pytest.mark.parametrize("start", [{1, 2}, {"team": [frozenset({1})]}], ids=["set", "nested"])
def test_resuming_a_state_that_holds_a_set_says_that_it_may_differ(start):
    def search(**options):
        level = lambda state, rng: (0, 0.0)  # noqa: E731
        return ssrepro.anneal(
            len, start, level, apply=lambda *_: 0, maxfev=200, seed=0, checkpoint="run.log", **options
        )

    search(callback=lambda x: True)
    with pytest.warns(UserWarning, match="holds a set"):
        search()
    with warnings.catch_warnings(action="error"):
        search()  # Nothing is left to differ.
