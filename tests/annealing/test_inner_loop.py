"""One search, however it runs: in Python or compiled, in jobs of any length, and with any workers."""

import functools
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_rows, cli, rows, write
from numba import njit

import ssrepro
from ssrepro.annealing import explorer
from ssrepro.annealing.inner_loop import InnerLoop

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("error", "ignore:.*(swapped in only|from one start)"),
]

# A ring of integers, so that ties between states are common.
COUPLINGS = np.random.default_rng(0).integers(-3, 4, 40)
START = np.zeros(40, np.int64)
METHODS = {
    "SA": {},
    "SS": {"m": 3},
    "SS swap": {"m": 5, "sort": "swap", "sort_period": 150, "N": 2},
    "Azencott": {"m": 3, "sort_period": 7},
    "independent": {"m": 3},
    "interacting": {"m": 4},
    "parallel_tempering": {"m": 8},
    "population_annealing": {"m": 5},
}


def cost(x):
    total = 0
    for i in range(len(x)):
        total += COUPLINGS[i] * abs(x[i] - x[i - 1]) + x[i] * x[i]
    return total


def move(x, rng):
    i, new = int(rng.random() * len(x)), int(rng.random() * 9) - 4
    j = (i + 1) % len(x)
    delta = COUPLINGS[i] * (abs(new - x[i - 1]) - abs(x[i] - x[i - 1])) + new * new - x[i] * x[i]
    return (i, new), delta + COUPLINGS[j] * (abs(x[j] - new) - abs(x[j] - x[i]))


def apply(x, change):
    x[change[0]] = change[1]


def plain_move(x, rng):
    x[int(rng.random() * len(x))] += 1 if rng.random() < 0.5 else -1


def bias(x, proposal):
    return 0.3 * (x[0] - proposal[1])


BY_DIFFERENCE = {"cost": cost, "move": move, "apply": apply}
PLAIN = {"cost": cost, "move": plain_move, "bias": bias}
jitted = functools.cache(njit)


def compiled(functions):
    return {role: jitted(each) for role, each in functions.items()}


def search(functions, method="SA", **options):
    options = {"start": START, "maxfev": 6000, "seed": 0} | METHODS[method] | options
    result = ssrepro.anneal(**functions, method=method.split()[0], **options)
    tables = (
        result.stages.tobytes(),
        np.array(result.population).tobytes(),
        result.population_energies.tobytes(),
    )
    return result.x.tolist(), result.fun, result.nfev, result.nit, tables, result.message


@pytest.fixture
def eager_workers(monkeypatch):
    """Workers are used however quick the moves are."""
    monkeypatch.setattr(explorer, "SECONDS_FOR_WORKERS", 0)


@pytest.mark.parametrize("options", [{}, {"t_high": 3, "t_low": 0.2}, {"target": -45}], ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_the_search_is_the_same_compiled_or_not(method, options):
    expected = search(BY_DIFFERENCE, method, **options)
    assert search(compiled(BY_DIFFERENCE), method, **options) == expected
    assert ("target" in expected[-1]) == ("target" in options)
    assert search(BY_DIFFERENCE, method, **options, seed=1)[0] != expected[0]


@pytest.mark.parametrize("target", [None, -25])
def test_plain_moves_with_a_bias_are_the_same_compiled(target):
    assert search(compiled(PLAIN), "SS", target=target) == search(PLAIN, "SS", target=target)


@pytest.mark.parametrize("functions", [BY_DIFFERENCE, PLAIN], ids=["incremental", "plain"])
@pytest.mark.parametrize("method", METHODS)
def test_the_search_is_the_same_with_a_job_for_each_move(method, functions, monkeypatch):
    """That is how slow moves are made."""
    expected = search(functions, method, maxfev=800, target=-30)
    monkeypatch.setattr(explorer, "JOB_SECONDS", 1e-12)
    monkeypatch.setattr(explorer, "LONGEST_JOB_SECONDS", 1e-12)
    assert search(functions, method, maxfev=800, target=-30) == expected


@pytest.mark.parametrize("options", [{"t_high": 9}, {}], ids=str)
@pytest.mark.parametrize("schedule", ["inverse", "logarithmic"])
def test_a_temperature_that_falls_at_every_step_is_the_same_compiled(schedule, options):
    options = options | {"schedule": schedule}
    expected = search(BY_DIFFERENCE, "interacting", **options)
    assert search(compiled(BY_DIFFERENCE), "interacting", **options) == expected


@pytest.mark.parametrize(
    ("method", "options"),
    [("interacting", {"period": 2500}), ("parallel_tempering", {}), ("population_annealing", {})],
)
def test_at_the_default_budget_every_way_of_running_gives_one_search(method, options, eager_workers):
    run = functools.partial(search, method=method, maxfev=100_000, **options)
    expected = run(BY_DIFFERENCE, workers=2)
    assert run(compiled(BY_DIFFERENCE)) == expected
    run(compiled(BY_DIFFERENCE), checkpoint="run.log", callback=past_half)
    assert run(compiled(BY_DIFFERENCE), checkpoint="run.log", workers=2) == expected


def test_plain_moves_at_the_default_budget_are_the_same_in_processes():
    functions = {"cost": lambda x: abs(x[0] - 3.0 * x[1]) + 0.3 * (x[1] % 5), "move": plain_move}
    run = functools.partial(search, functions, "independent", maxfev=100_000, start=np.array([400, 9]))
    assert run(workers=2) == run()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("independent", {"maxfev": 3_000_000, "m": 2}),
        ("parallel_tempering", {"maxfev": 3_000_000}),
        ("population_annealing", {"maxfev": 3_000_000}),
        ("SS swap", {"maxfev": 3_000_000, "sort_period": 3000}),
        ("independent", {"maxfev": 3_000_000, "t_high": 3, "t_low": 0.2}),
    ],
)
def test_a_long_compiled_search_is_the_same_with_workers_and_when_it_is_cut_anywhere(
    method, options, eager_workers
):
    """`maxtime` stops it within a stage."""
    functions = compiled(BY_DIFFERENCE)
    whole = search(functions, method, **options)
    cut = search(functions, method, checkpoint="run.log", maxtime=0.003, **options)
    assert cut[2] < whole[2]
    assert search(functions, method, checkpoint="run.log", workers=2, **options) == whole


def test_compiled_functions_are_not_called_from_python_for_each_move():
    calls = []
    sys.setprofile(lambda *event: calls.append(None))
    try:
        search(compiled(BY_DIFFERENCE), maxfev=100)  # So that compiling is not counted.
        calls.clear()
        search(compiled(BY_DIFFERENCE), maxfev=2_000_000)
    finally:
        sys.setprofile(None)
    assert len(calls) < 500_000


@pytest.mark.parametrize("options", [{}, {"t_high": 3, "t_low": 0.2}, {"target": -45}], ids=str)
@pytest.mark.parametrize("method", list(METHODS)[1:])
def test_threads_give_the_same_result(method, options, monkeypatch, eager_workers):
    threads = set()
    call = InnerLoop.__call__
    monkeypatch.setattr(
        InnerLoop, "__call__", lambda *work: threads.add(threading.get_ident()) or call(*work)
    )
    functions = compiled(BY_DIFFERENCE)
    options = options | {"maxfev": 1500 if method == "SS" else 6000}
    assert search(functions, method, workers=3, **options) == search(functions, method, **options)
    assert len(threads) > 1


@pytest.mark.parametrize(
    ("functions", "method", "options"),
    [
        (BY_DIFFERENCE, "SS swap", {"target": -45}),
        (BY_DIFFERENCE, "interacting", {}),
        (PLAIN, "independent", {}),
    ],
)
def test_processes_give_the_same_result(functions, method, options, eager_workers):
    given, parent = functions["move"], os.getpid()

    def noting(x, rng):
        if os.getpid() != parent:
            Path("elsewhere").touch()
        return given(x, rng)

    options = options | {"maxfev": 2000}
    assert search(functions | {"move": noting}, method, workers=2, **options) == search(
        functions, method, **options
    )
    assert Path("elsewhere").exists()


def test_workers_that_would_not_pay_are_left_out_with_the_reason(monkeypatch):
    monkeypatch.setattr(explorer, "SECONDS_FOR_WORKERS", 1000)
    for functions, method, words in (
        (BY_DIFFERENCE, "SS", "sort_period=1, the chains exchange states too often"),
        (BY_DIFFERENCE, "SA", "single chain"),
        (PLAIN, "SA", "single chain"),
    ):
        with pytest.warns(UserWarning, match=words):
            assert search(functions, method, workers=2) == search(functions, method)


@pytest.mark.parametrize(
    ("method", "m", "workers", "expected"),
    [("SS", 4, 3, 3), ("independent", 2, 10**9, 2), ("speculative", 4, 2, 2), ("parallel_moves", 3, 5, 3)],
)
def test_a_slow_cost_runs_in_as_many_workers_as_were_asked_for_up_to_m(method, m, workers, expected):
    def slow(x):
        time.sleep(0.005)
        Path(f"{os.getpid()}.pid").touch()
        return cost(x)

    options = {"start": START, "move": plain_move, "method": method, "m": m, "maxfev": 100, "seed": 0}
    shared, alone = ssrepro.anneal(slow, workers=workers, **options), ssrepro.anneal(cost, **options)
    assert len({each.stem for each in Path().glob("*.pid")} - {str(os.getpid())}) == expected
    assert (shared.x.tolist(), shared.stages.tobytes()) == (alone.x.tolist(), alone.stages.tobytes())


@pytest.mark.parametrize("method", ["SA", "SS"])
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_map_makes_every_evaluation_of_plain_moves(pool, method):
    def elsewhere(x):
        assert (os.getpid(), threading.get_ident()) != here
        return float(x @ x)

    here, options = (os.getpid(), threading.get_ident()), {"maxfev": 120, "start": START + 2}
    functions = {"cost": elsewhere, "move": lambda x, rng: x - (rng.random(40) < 0.1)}
    with pool(2) if pool is ThreadPoolExecutor else pool(2, multiprocessing.get_context("spawn")) as opened:
        found = search(functions, method, workers=opened.map, **options)
    assert found == search(functions | {"cost": lambda x: float(x @ x)}, method, **options)


def test_moves_that_draw_from_a_seeded_global_generator_repeat_in_jobs_of_any_length(monkeypatch):
    def run():
        random.seed(0)
        with pytest.warns(UserWarning, match="global generator"):
            return search(BY_DIFFERENCE | {"move": lambda x, _: move(x, random)}, "independent", maxfev=900)

    expected = run()
    monkeypatch.setattr(explorer, "JOB_SECONDS", 1e-12)
    assert run() == expected


@pytest.mark.parametrize("method", ["independent", "SS"])
def test_several_chains_stop_within_one_per_cent_of_reaching_the_target(method):
    costs = []
    result = ssrepro.anneal(
        lambda n: costs.append(n) or float(n), 3001, lambda n, rng: n - 1, method=method, m=3, target=0,
        t_high=1, t_low=1, seed=0,
    )  # fmt: skip
    assert result.success and costs.index(0) < result.nfev == len(costs) < 1.01 * costs.index(0)


def test_the_function_that_is_not_compiled_is_named():
    with pytest.warns(UserWarning, match="because apply is not compiled"):
        mixed = search(compiled(BY_DIFFERENCE) | {"apply": apply}, maxfev=300)
    assert mixed == search(BY_DIFFERENCE, maxfev=300)


def test_a_call_that_numba_lacks_points_to_the_manual():
    functions = compiled({"cost": cost, "move": lambda x, rng: ((rng.integers(9), 0), 0.0), "apply": apply})
    with pytest.raises(ssrepro.InputError, match="Compiled moves"):
        search(functions)


def test_a_forgotten_apply_is_named_for_a_tuple_of_arrays():
    with pytest.raises(ssrepro.InputError, match="give apply too"):
        ssrepro.anneal(lambda state: 0, (START, START), lambda state, rng: ((1, 2), 0.5), seed=0)


Pair = namedtuple("Pair", "x table")


def test_a_tuple_of_arrays_and_args():
    def run(decorate):
        @decorate
        def total(state, weight):
            return weight * state.table[0, 1] * state.x[0] ** 2

        @decorate
        def step(state, rng):
            state.x[0] += rng.random() - 0.5
            return state

        return ssrepro.anneal(total, start, step, args=(2.0,), maxfev=500, seed=0)

    start = Pair(np.array([9.0]), np.asfortranarray([[0, 1], [2, 3]]))
    ours, plain = run(njit), run(lambda each: each)
    assert (type(ours.x), ours.x.x[0], ours.fun) == (Pair, plain.x.x[0], plain.fun)
    assert ours.fun < 0.1 < start.x[0] == 9


def test_a_compiled_delta_that_is_seldom_wrong_is_caught():
    right = jitted(move)

    def wrong(x, rng):
        change, delta = right(x, rng)
        return change, delta - (rng.random() < 0.002) * 50

    with pytest.raises(ssrepro.InputError, match="deltas add up"):
        search(compiled(BY_DIFFERENCE) | {"move": njit(wrong)})


def past_half(intermediate_result):
    return intermediate_result.nfev > 3000


@pytest.mark.parametrize("functions", [BY_DIFFERENCE, PLAIN])
def test_a_compiled_search_stops_and_resumes(functions):
    functions = compiled(functions)
    whole = search(functions, "interacting")
    stopped = search(functions, "interacting", checkpoint="run.log", callback=past_half)
    assert 3000 < stopped[2] < 3300
    assert search(functions, "interacting", checkpoint="run.log") == whole
    assert ssrepro.load("run.log").fun.min() == whole[1]
    assert (
        "Ran out of time. It had not cooled"
        in search(functions, "interacting", maxfev=10**13, maxtime=0.05)[-1]
    )


def test_an_experiment_stores_the_same_rows_compiled_or_not():
    code = Path(__file__).read_text().split("# A ring")[1].split("def plain_move")[0]
    code = f"import numpy as np\nfrom numba import njit\n#{code}".replace("def cost(x)", "def cost(x, k)")
    experiment = """
functions:
  - {name: Ring, objective: ring.py:cost, start: ring.py:START, move: ring.py:move, apply: ring.py:apply,
     options: {k: 2}}
methods: [interacting]
iterations_per_dimension: 5000
runs: 2
history: true
"""
    for out, text in ("python", code), ("numba", code.replace("def ", "@njit\ndef ")):
        write(text, "ring.py")
        assert "speed of Python" not in cli("run", write(experiment), "--out", out, "--jobs", 1).stderr
    assert_same_rows(rows("numba"), rows("python"))
    assert all(row.improved_to[-1] == row.best_f for row in rows("numba").itertuples())


def test_numba_is_not_imported_for_those_who_do_not_use_it():
    script = "import ssrepro, sys\n"
    script += "move, apply = lambda x, rng: (0, -1), lambda x, _: x.append(-1)\n"
    script += "ssrepro.anneal(sum, [9], move, apply=apply, maxfev=99, seed=0)\n"
    script += "print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.parametrize("workers", [1, 2])
def test_a_hundred_interrupts_of_a_compiled_search_all_raise_and_carry_the_result(workers):
    """The stages are short, so that much of the time is spent in numba's conversion of arguments.

    Python discards an exception in a finaliser, and reports it to a hook. Only then is the signal sent again.
    """

    def interrupt_soon(_):
        if not timers:
            timers.append(threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)))
            timers[0].start()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    options = {"maxfev": 10**12, "period": 2000, "m": 2, "workers": workers, "callback": interrupt_soon}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "unraisablehook", lambda _: timers.clear())
        for delay in np.linspace(0.003, 0.01, 100):  # noqa: B007
            timers = []
            with pytest.raises(KeyboardInterrupt) as caught:
                search(compiled(BY_DIFFERENCE), "interacting", **options)
            assert caught.value.result.fun == cost(caught.value.result.x)
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler


def test_a_compiled_move_that_draws_from_a_global_generator_gets_a_warning():
    right = jitted(move)
    careless = njit(lambda x, rng: right(x, rng) if np.random.random() < 0.5 else ((0, 0), np.inf))
    with pytest.warns(UserWarning, match="global generator"), pytest.warns(UserWarning, match="not compiled"):
        search(BY_DIFFERENCE | {"move": careless}, maxfev=50)


def test_threads_are_left_out_where_numbas_own_would_abort(monkeypatch):
    monkeypatch.setattr("numba.threading_layer", lambda: "workqueue")
    with pytest.warns(UserWarning, match="workers is ignored.*workqueue"):
        search(compiled(BY_DIFFERENCE), "independent", workers=2)
