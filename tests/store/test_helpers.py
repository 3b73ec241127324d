"""Stored runs depend on every file of the user's that they loaded, however it was imported."""

import os
import py_compile
import shutil
from pathlib import Path

import pytest
from helpers import write

import ssrepro
from ssrepro.problems import loading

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
def run(without_worker_processes, monkeypatch):
    """Run lab/study.yaml as a new worker would, and give the first variable of each best point."""

    def run(study="lab/study.yaml", **options):
        loading.unload()
        monkeypatch.setattr(loading, "_workspaces", {})
        return [x[0] for x in ssrepro.run(study, **options).best_x]

    write(MINE, "lab/study.yaml")
    return run


@pytest.mark.slow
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


def test_an_edit_during_a_run_never_mixes_two_versions(run):
    write("X = 1.0", "lab/knob.py")
    write(HEAD + SEARCH % "open(HERE + '/knob.py', 'w').write('X = 2.0'); from knob import X", "lab/s.py")
    assert run() == [1]  # It was read with the experiment.

    os.remove("lab/knob.py")
    write("X = 1.0", "lab/src/knob.py")
    write(FROM_SRC + "    open(HERE + '/src/knob.py', 'w').write('X = 2.0')", "lab/s.py")
    with pytest.raises(ssrepro.RunError, match=r"another version of src/knob\.py"):
        run(fresh=True)
    assert run() == [2]


def test_a_worker_that_outlives_a_command_loads_an_edited_helper(run):
    write(FROM_SRC, "lab/s.py")
    write("X = 1.0", "lab/src/knob.py")
    run()
    write("X = 2.0", "lab/src/knob.py")
    loading.forget_edited()
    assert ssrepro.run("lab/study.yaml", update=True).best_x[0][0] == 2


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
