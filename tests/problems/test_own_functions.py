"""Users' functions in an experiment file."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import SSREPRO, assert_same_rows, cli, own, rows, write

import ssrepro
from ssrepro.runs.batch import Batch, compute
from ssrepro.spec.experiment import read_experiment

BOWL = "def f(x): return x[0] * x[0] + x[1] * x[1]\n"
COMPILED = "import numba\n@numba.njit\n"
ALL_KINDS = """methods: [SS, SA, adaptive, dual_annealing, differential_evolution]
iterations_per_dimension: 150
runs: 2"""


@pytest.mark.slow
def test_the_worked_example():
    frame = ssrepro.run("camel", runs=6, jobs=1)
    assert frame.query("method == 'adaptive'").best_f.min() == pytest.approx(-1.0316284535)
    assert "adaptive (ours)" in cli("table").stdout


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_compiled_and_plain_give_the_same_rows():
    cli("run", own(BOWL), "--out", "plain")
    cli("run", own(COMPILED + BOWL))
    assert_same_rows(rows(), rows("plain"))


@pytest.mark.parametrize(("code", "calls_python"), [(COMPILED + BOWL, False), (BOWL, True)])
def test_a_compiled_function_stays_in_compiled_code(code, calls_python, monkeypatch):
    calls = []
    monkeypatch.setattr("ssrepro.runs.batch._point_by_point", lambda *_: calls.append(1))
    experiment = read_experiment(own(code))
    compute(Batch(experiment.entries[0], 0, range(2), experiment.code["Mine"]))
    assert bool(calls) == calls_python


@pytest.mark.slow
def test_numbas_cache_still_serves_the_users_own_import():
    cli("run", own("import numba\n@numba.njit(cache=True)\n" + BOWL), "--jobs", 1)
    script = "import mine, numpy; print(mine.f(numpy.ones(2)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2.0\n"


@pytest.mark.slow
def test_a_file_named_like_a_library_does_not_replace_it():
    write("import json\ndef f(x): return json.loads('7')", "lab/json.py")
    text = "functions: [{name: Mine, objective: json.py:f, bounds: [[0, 1]]}]\niterations_per_dimension: 10"
    assert set(ssrepro.run(write(text, "lab/study.yaml"), jobs=1).best_f) == {7}


@pytest.mark.slow
def test_a_plain_function_runs_in_other_processes():
    frame = ssrepro.run(own("import os\ndef f(x): return os.getpid()"), jobs=1)
    assert os.getpid() not in set(frame.best_f)


@pytest.mark.usefixtures("without_worker_processes")
@pytest.mark.parametrize("objective", ["pack.age:f", "'my códe/the file.py:f'", "numpy.linalg:norm"])
def test_ways_to_name_an_objective(objective):
    for name in "lab/pack/age.py", "lab/my códe/the file.py":
        write("def f(x): return float(x @ x) ** 0.5", name)
    function = f"{{name: Mine, objective: {objective}, bounds: [[3, 3], [4, 4]]}}"
    experiment = write(f"functions: [{function}]\niterations_per_dimension: 10\nruns: 1", "lab/study.yaml")
    assert set(ssrepro.run(experiment, jobs=1).best_f) == {5}


@pytest.mark.usefixtures("without_worker_processes")
def test_without_an_optimum_tables_compare_median_costs():
    frame = ssrepro.run(own(BOWL, "iterations_per_dimension: 50\nruns: 9"))
    for record in json.loads(cli("table", "--format", "json").stdout):
        costs = sorted(frame[frame.method == record["method"]].best_f)
        assert [record[f"median_{key}"] for key in ("low", "cost", "high")] == [costs[1], costs[4], costs[7]]
        assert record["successes"] is None
        assert f"{costs[4]:.6g}" in cli("table").stdout


@pytest.mark.parametrize("prefix", ["", COMPILED])
@pytest.mark.usefixtures("without_worker_processes")
def test_nan_in_a_part_of_the_box_and_a_changed_argument(prefix):
    code = "def f(x):\n    cost = x[0] * x[0] + x[1] if x[0] > 0 else np.nan\n    x[:] = 9\n    return cost\n"
    frame = ssrepro.run(own("import numpy as np\n" + prefix + code, ALL_KINDS))
    x = np.stack(frame.best_x)
    assert (x[:, 0] > 0).all()
    assert frame.best_f.tolist() == (x[:, 0] * x[:, 0] + x[:, 1]).tolist()
    assert frame.evaluations.max() == 300


@pytest.mark.usefixtures("without_worker_processes")
def test_nothing_finite_anywhere():
    assert set(ssrepro.run(own("def f(x): return float('nan')", ALL_KINDS)).best_f) == {np.inf}
    assert "inf" in cli("table").stdout
    assert "Wrote" in cli("report").stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
@pytest.mark.parametrize("prefix", ["", COMPILED])
def test_an_objective_that_raises_is_reported_with_its_cell_and_point(prefix):
    code = "def f(x):\n    if x[0] > 0.5:\n        raise ValueError('too far')\n    return 0.0\n"
    message = cli("run", own(prefix + code), status=1).stderr
    assert "ValueError: too far" in message
    assert "cell:  Mine S" in message
    assert json.loads(message.split("point: ")[1].splitlines()[0])[0] > 0.5


@pytest.mark.usefixtures("without_worker_processes")
def test_an_objective_that_returns_no_number():
    assert "must return one real number" in cli("run", own("def f(x): pass"), status=1).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_reading_results_never_runs_the_code_or_imports_a_compiler():
    cli("run", own("open('ran', 'w').close()\n" + BOWL, optimum=0))
    os.remove("ran")
    script = (
        "import sys; from ssrepro.cli import main; from click.testing import CliRunner\n"
        "print([CliRunner().invoke(main, each).exit_code for each in ('table', 'report', 'list')])\n"
        "print('llvmlite' in sys.modules, CliRunner().invoke(main, 'check').exit_code > 0)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[0, 0, 0]\nFalse True\n"
    assert not os.path.exists("ran")


def in_a_folder(objective, name="Mine"):
    return f"{{name: {name}, objective: '{objective}', bounds: [[0, 1]]}}"


def run_functions(*functions):
    text = f"functions: [{', '.join(functions)}]\niterations_per_dimension: 10\nruns: 3"
    return ssrepro.run(write(text), jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "import tabulate\ndef f(x): return tabulate.VALUE",
        "def f(x):\n    from tabulate import VALUE\n    return VALUE",
        "import importlib\ndef f(x): return importlib.import_module('tabulate').VALUE",
    ],
    ids=["at the top", "in the function", "by a call"],
)
def test_a_helper_comes_before_an_installed_module(code):
    write("VALUE = 7", "lab/tabulate.py")
    write("raise ImportError('nothing asks for this file')", "lab/sched.py")
    write(code + "\nexec('import sched')", "lab/mine.py")
    assert set(run_functions(in_a_folder("lab/mine.py:f")).best_f) == {7}
    assert "Mine" in cli("table", "--format", "markdown").stdout  # We still have the library.


@pytest.mark.usefixtures("without_worker_processes")
@pytest.mark.parametrize("helper", ["random.py", "time.py", "numpy/__init__.py"])
def test_a_helper_named_like_a_module_in_use_is_refused_by_name(helper):
    name = helper.replace("/__init__", "").removesuffix(".py")
    write("VALUE = 7", f"lab/{helper}")
    write(f"import {name}\ndef f(x): return getattr({name}, 'VALUE', 0)", "lab/mine.py")
    with pytest.raises(ssrepro.InputError, match=f"{name}, in .*lab, has the name of a module"):
        run_functions(in_a_folder("lab/mine.py:f"))
    assert not os.path.exists("results")


@pytest.mark.slow
def test_two_objectives_keep_their_own_helpers_and_directories():
    code = (
        "import os\nos.chdir(os.path.dirname(__file__))\n"
        "def f(x):\n    import helper\n    return helper.VALUE + float(open('value').read())"
    )
    for value in 1, 2:
        write(f"VALUE = {value}", f"lab{value}/helper.py")
        write(str(10 * value), f"lab{value}/value")
        write(code, f"lab{value}/mine.py")
    frame = run_functions(in_a_folder("lab1/mine.py:f", "A"), in_a_folder("lab2/mine.py:f", "B"))
    assert set(zip(frame.function, frame.best_f, strict=True)) == {("A", 11), ("B", 22)}


NOISY = """
import atexit, ctypes, os, sys
print("loading")
atexit.register(print, "leaving")
def f(x):
    if not hasattr(f, "spoke"):
        f.spoke = True
        print("from Python", end="")
        sys.__stdout__.write("from the first stdout")
        ctypes.CDLL(None).printf(b"from C")
        os.system("echo from a child")
    return x[0]
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [["run", "--jobs", "1"], ["run", "--dry-run"], ["trace", "Mine", "--iterations", "20", "--experiment"]],
    ids=str,
)
def test_what_an_objective_prints_goes_to_stderr(command):
    done = subprocess.run([*SSREPRO, *command, own(NOISY)], capture_output=True, text=True, check=True)
    for words in "loading", "from Python", "from the first stdout", "from C", "from a child":
        assert words in done.stderr
        assert words not in done.stdout
    assert "leaving" not in done.stdout


@pytest.mark.usefixtures("without_worker_processes")
def test_a_syntax_error_is_named_with_its_line():
    assert "mine.py, line 2" in cli("run", own("\ndef f(:"), status=2).stderr
