"""Stored runs depend on every file of the user's that they read, whether it is a module or data."""

import json
import os
import py_compile
import shutil
from pathlib import Path

import pytest
from helpers import cli, parts, write

import ssrepro
from ssrepro.problems import loading
from ssrepro.runs.staleness import stale

STUDY = "functions: Branin\niterations_per_dimension: 5\nruns: 1\nmethods: [%s]\n"
MINE = STUDY % "Mine: {solver: s.py:search}"
HEAD = "import importlib.util, os, runpy, sys\nHERE = os.path.dirname(__file__)\n"
SEARCH = "def search(fun, bounds, budget, rng):\n    %s\n    fun([X, X])\n"
FROM_SRC = HEAD + "sys.path.insert(0, HERE + '/src')\n" + SEARCH % "from knob import X"
BY_PATH = (
    "spec = importlib.util.spec_from_file_location('k', HERE + '/knob.py'); "
    "k = importlib.util.module_from_spec(spec); spec.loader.exec_module(k); X = k.X"
)


@pytest.fixture
def run(without_worker_processes):
    """Run lab/study.yaml as a new worker would, and give the first variable of each best point."""

    def run(study="lab/study.yaml", **options):
        try:
            return [x[0] for x in ssrepro.run(study, **options).best_x]
        finally:
            loading.unload()

    write(MINE, "lab/study.yaml")
    return run


@pytest.mark.parametrize(
    ("helper", "solver"),
    [
        ("lab/src/knob.py", FROM_SRC),
        ("common/knob.py", HEAD + "sys.path.append(HERE + '/../common')\n" + SEARCH % "from knob import X"),
        ("lab/knob.py", HEAD + SEARCH % "X = importlib.import_module('kn' + 'ob').X"),
        ("lab/knob.py", HEAD + SEARCH % BY_PATH),
        ("lab/knob.py", HEAD + SEARCH % "X = runpy.run_path(HERE + '/knob.py')['X']"),
        ("editable/tools/knob.py", SEARCH % "from tools.knob import X"),
    ],
    ids=["subfolder", "sibling folder", "computed name", "by path", "runpy", "editable package"],
)
def test_an_edited_helper_is_named_and_its_runs_are_redone(helper, solver, run, monkeypatch):
    write("X = 1.0", helper)
    write(solver, "lab/s.py")
    monkeypatch.syspath_prepend("editable")
    assert run() == run(update=True) == [1]
    assert not os.path.exists("results/study/_replaced")
    write("X = 2.0", helper)
    with pytest.raises(ssrepro.InputError, match=r"knob\.py, which the runs read, has changed"):
        run()
    assert run(update=True) == [2]


def test_each_solver_depends_on_its_own_helpers_alone(run):
    for x, name in enumerate("abc"):
        write(FROM_SRC.replace("/src", "/src" if name == "a" else "/../common"), f"lab/{name}/s.py")
        write(f"X = {x}", "lab/a/src/knob.py" if name == "a" else "lab/common/knob.py")
    write(STUDY % ", ".join(f"{name}: {{solver: {name}/s.py:search}}" for name in "abc"), "lab/study.yaml")
    assert run() == [0, 2, 2]
    write("X = 3", "lab/common/knob.py")
    assert run(update=True) == [0, 3, 3]
    assert ssrepro.load("results/study/_replaced/1").method.tolist() == ["b", "c"]


def test_a_project_may_move_and_a_solver_be_renamed(run):
    write("X = 1.0", "lab/src/knob.py")
    write(FROM_SRC, "lab/s.py")
    run()
    shutil.move("lab", "moved")
    shutil.move("moved/s.py", "moved/t.py")
    assert run(write(MINE.replace("s.py", "t.py"), "moved/study.yaml"), runs=2) == [1, 1]


def test_bytecode_cannot_hide_an_edit(run):
    write(FROM_SRC, "lab/s.py")
    helper = write("X = 1.0", "lab/src/knob.py")
    py_compile.compile(helper, invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
    write("X = 2.0", helper)
    assert run() == [2]


DATA = HEAD + "import glob, sqlite3, subprocess, numpy as np, pandas as pd\nKNOB = HERE + '/data/knob.csv'\n"


@pytest.mark.parametrize(
    "solver",
    [
        "X = float(open(KNOB).read())\n" + SEARCH % "pass",
        SEARCH % "X = np.loadtxt(KNOB)",
        SEARCH % "X = pd.read_csv('lab/data/knob.csv', header=None)[0][0]",
        SEARCH % "X = np.memmap(KNOB)[0] - ord('0')",
        SEARCH % "X = float(subprocess.check_output(['cat', 'data/knob.csv'], cwd=HERE))",
        "from concurrent.futures import ThreadPoolExecutor as Pool\n"
        + SEARCH % "X = Pool().submit(np.loadtxt, KNOB).result()",
    ],
    ids=["on import", "in a run", "by a relative path", "mapped", "on a command line", "in a thread"],
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_changed_data_is_named_and_its_runs_are_redone(solver, run):
    write("1", "lab/data/knob.csv")
    write(DATA + solver, "lab/s.py")
    assert run() == [1]
    write("1", "lab/data/knob.csv")
    write("unread", "lab/data/other.csv")
    assert run(runs=2) == [1, 1]
    write("2", "lab/data/knob.csv")
    assert "data/knob.csv" in stale(Path("results/study")).changed[0]
    with pytest.raises(ssrepro.InputError, match=r"data/knob\.csv, which the runs read, has changed"):
        run(runs=3)
    assert run(runs=3, update=True) == [2, 2, 2]


def test_a_new_file_in_a_folder_that_the_code_lists_is_a_change(run):
    write("1", "lab/data/knob.csv")
    write(DATA + SEARCH % "X = sum(map(np.loadtxt, glob.glob(HERE + '/data/*.csv')))", "lab/s.py")
    assert run() == [1]
    write("Notes.", "lab/data/about.txt")
    assert run(runs=2) == [1, 1]
    write("2", "lab/data/more.csv")
    assert run(runs=2, update=True) == [3, 3]


@pytest.mark.parametrize(
    "line",
    [
        "np.savetxt(KNOB, [X := rng.random()]); np.loadtxt(KNOB)",
        "np.savetxt(KNOB, [X := np.loadtxt(KNOB) + 1])",
        "np.savetxt('new', [X := np.loadtxt(KNOB) + 1]); os.replace('new', KNOB)",
        "os.system(f'echo {rng.random()} > {KNOB}'); X = np.loadtxt(KNOB)",
        "X = rng.random(); sqlite3.connect('log.db').executescript(f'create table \"{X}\" (a)')",
    ],
    ids=["scratch", "counter", "replaced", "a simulator's output", "a database"],
)
def test_what_the_runs_write_is_not_their_input(line, run):
    write("1", "lab/data/knob.csv")
    write(DATA + SEARCH % line, "lab/s.py")
    first = run(runs=2)
    assert run(runs=4)[:2] == first
    assert len(set(run(runs=6))) == 6


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("knob.py", "os.system(EDIT); from knob import X"),
        ("src/knob.py", "X = runpy.run_path(HERE + '/src/knob.py')['X']; os.system(EDIT)"),
        ("knob.txt", "X = runpy.run_path(HERE + '/knob.txt')['X']; os.system(EDIT)"),
    ],
)
def test_an_edit_during_a_run_stops_it_and_stores_nothing(name, line, run):
    write("X = 1.0", f"lab/{name}")
    write(HEAD + f"EDIT = 'echo X = 2.0 > lab/{name}'\n" + SEARCH % line, "lab/s.py")
    with pytest.raises(ssrepro.RunError, match=name):
        run()
    assert not parts()


def test_folders_of_old_and_new_data_are_kept_apart(run):
    write(DATA + SEARCH % "X = np.loadtxt(KNOB)", "lab/s.py")
    for x in 1, 2:
        write(str(x), "lab/data/knob.csv")
        run(out=f"with{x}", runs=x)
    assert len(json.loads(cli("table", "with1", "with2", "--format", "json").stdout)) == 2
    shutil.copy(parts("with1")[0], "with2")
    with pytest.raises(ssrepro.InputError, match="mixes runs"):
        ssrepro.load("with2")


def test_data_that_stays_behind_when_a_project_moves_is_still_compared(run):
    knob = Path(write("1", "knob.csv")).resolve()
    write(DATA + SEARCH % f"X = np.loadtxt({str(knob)!r})", "lab/s.py")
    run()
    os.renames("lab", "deeper/lab")
    knob.write_text("2")
    with pytest.warns(UserWarning, match="cannot tell"), pytest.raises(ssrepro.RunError, match="knob"):
        run("deeper/lab/study.yaml", runs=2)
    assert run("deeper/lab/study.yaml", runs=2, update=True) == [2, 2]


def test_a_file_that_is_gone_from_outside_the_folder_draws_a_notice(run):
    write("X = 1.0", "scratch/knob.py")
    write(FROM_SRC.replace("/src", "/../scratch"), "lab/s.py")
    run()
    shutil.rmtree("scratch")
    with pytest.warns(UserWarning, match=r"knob\.py.*cannot tell"):
        assert run() == [1]


def test_numbas_cache_is_used_until_a_helper_is_edited(run):
    cached = "from knob import X as Y\nimport numba\n@numba.njit(cache=True)\ndef get(): return Y\n"
    write(HEAD + "sys.path.insert(0, HERE + '/src')\n" + cached + SEARCH % "X = get()", "lab/s.py")
    for x, caches in (1, 1), (1, 1), (2, 2):
        write(f"X = {x}.0", "lab/src/knob.py")
        assert run(fresh=True) == [x]
        assert len(list(Path("lab").rglob("*.nbi"))) == caches


def test_a_setting_of_numbas_outlasts_the_choice_of_its_cache(run, monkeypatch):
    from numba import config

    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    config.reload_config()
    monkeypatch.setattr(config, "COLOR_SCHEME", "dark_bg")
    write("X = 1.0", "lab/src/knob.py")
    write(FROM_SRC, "lab/s.py")
    run()
    config.reload_config()
    assert config.COLOR_SCHEME == "dark_bg"
