"""Checks, tables and figures for a sweep of a solver of one's own. The runs use the default, fixed seed."""

import re
from pathlib import Path

import pytest
from helpers import cli, write

pytestmark = pytest.mark.usefixtures("without_worker_processes")

CODE = """
def f(x):
    return float(x @ x)

def search(fun, bounds, budget, rng, reach=1):
    for _ in range(budget):
        fun(reach * rng.uniform(*bounds.T))
"""
FIRST, SECOND, THIRD = (f"A_long_name reach={reach}" for reach in (0.001, 0.002, 0.5))
CHECK = "check", "results/study", "--baseline"


def run(optimum=", optimum: 0", reach="[0.001, 0.002, 0.5, 0.7, 0.9]", runs=5):
    write(CODE, "mine.py")
    write(
        f"functions: [Branin, {{name: Bowl, objective: 'mine.py:f', bounds: [[-9, 9], [-9, 9]]{optimum}}}]\n"
        f"iterations_per_dimension: 2\nruns: {runs}\n"
        f"methods: [A_long_name: {{solver: 'mine.py:search', options: {{reach: {reach}}}}}]\n"
    )
    cli("run", "study.yaml", "--fresh", "--jobs", 1)


def words(text):
    return " ".join(text.split())


def change_the_optimum(optimum):
    run(reach=0.001, runs=60)
    for name in ("study.csv", "other.csv"):
        write(cli("table", "--format", "csv").stdout, name)
    assert "Not checked" not in cli(*CHECK, "study.csv").stdout
    run(optimum, reach=0.001, runs=60)


def test_check_does_not_overlook_a_lost_optimum():
    change_the_optimum("")
    for name in "study.csv", "other.csv":
        assert "gives no optimum: Bowl A_long_name" in words(cli(*CHECK, name, status=1).stdout)


def test_check_describes_a_moved_cell_in_a_sentence():
    change_the_optimum(", optimum: 0.5")
    assert "at 2: every run is better" in words(cli(*CHECK, "study.csv", status=1).stdout)


def test_mistakes_with_method_are_explained():
    run()
    assert f"--method keeps only '{THIRD}'" in words(cli("compare", "--method", THIRD, status=2).stderr)
    cli("compare", "--method", THIRD, "--control", FIRST)
    assert "in quotes" in words(cli("table", "--method", *THIRD.split(), status=2).stderr)


def test_five_variants_share_a_float_and_ratios_name_their_reference():
    run()
    assert cli("table", "--format", "latex").stdout.count(r"\caption") == 1
    assert cli("table", "--runtimes").stdout.count(f"Ratio to {FIRST}") == 4


@pytest.mark.slow
@pytest.mark.parametrize("command", ["table", "table --runtimes", "table --best", "compare --by-problem"])
def test_latex_labels_differ_by_selection(command):
    def labels(*methods):
        options = [word for method in methods for word in ("--method", method)]
        return set(re.findall(r"\\label\{(.*?)\}", cli(*command.split(), *options, "--format=latex").stdout))

    run()
    assert labels(FIRST, SECOND) == labels(SECOND, FIRST) != set()
    assert not labels(FIRST, SECOND) & (labels(FIRST, THIRD) | labels())


def test_figures_explain_their_marks():
    from ssrepro.analysis.panels import panels, readings
    from ssrepro.analysis.study import gather
    from ssrepro.render.pictures.plots import plots

    run()
    drawings = dict(plots(*readings(panels(gather([Path("results/study")])))))
    sweep = drawings["sweep-reach"](False)
    assert words(sweep.axes[0].get_title()) == "2 problems, at 2 iterations per dimension"
    assert "95% intervals" in sweep.get_supxlabel()
    assert "Hollow marker: no success" in drawings["running-time"](False).axes[0].get_title()


def test_a_method_looks_the_same_in_the_sweep_as_in_other_figures():
    from ssrepro.analysis.panels import panels, readings
    from ssrepro.analysis.study import gather
    from ssrepro.render.pictures.plots import plots

    def looks(name):
        handles = drawings[name](False).legends[0].legend_handles
        return [(each.get_color(), each.get_marker(), each.get_linestyle()) for each in handles]

    run(reach="[0.1, 0.5]")
    cli("run", write(Path("study.yaml").read_text().replace("}}]\n", "}}, B: {solver: mine.py:search}]\n")))
    drawings = dict(plots(*readings(panels(gather([Path("results/study")])))))
    first, _, other = looks("success")
    assert looks("sweep-reach") == [first, other]
