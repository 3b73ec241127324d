"""`ssrepro compare`, against a published example and against results whose truth is known."""

import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, write
from scipy.stats import mannwhitneyu

import ssrepro
from ssrepro.analysis import rank_tests

pytestmark = pytest.mark.usefixtures("without_worker_processes")

# Table 6 of Demšar (2006): the AUC of four variants of C4.5 on 14 data sets, in thousandths. The paper ranks
# the two values of 0.975 in the last row but one as different, so one of them has a further digit here.
DEMSAR = [
    [763, 768, 771, 798], [599, 591, 590, 569], [954, 971, 968, 967], [628, 661, 654, 657],
    [882, 888, 886, 898], [936, 931, 916, 931], [661, 668, 609, 685], [583, 583, 563, 625],
    [775, 838, 866, 875], [1000, 1000, 1000, 1000], [940, 962, 965, 962], [619, 666, 614, 669],
    [972, 981, 975.1, 975], [957, 978, 946, 970],
]  # fmt: skip
LOOKUP = """
def cost(x, row): return row[int(x[0])]
def search(fun, bounds, budget, rng, column): fun([column])
"""


def run_table(errors, out="results/study", rest="runs: 1", optimum=0):
    """An experiment in which method j, named A, B and so on, has the error `errors[i][j]` on problem i."""
    write(LOOKUP, "lookup.py")
    code = "objective: lookup.py:cost, bounds: [[0, 9]]"
    function = f"{{name: P, {code}, optimum: {optimum}, options: {{row: {errors}}}}}"
    methods = [
        f"{name}: {{solver: lookup.py:search, options: {{column: {j}}}}}"
        for j, name in enumerate("ABCDEFGH"[: len(errors[0])])
    ]
    text = f"functions: [{function}]\nmethods: [{', '.join(methods)}]\niterations_per_dimension: 1\n{rest}"
    ssrepro.run(write(text), out)


def compared(*arguments):
    return {
        each["method"]: each for each in json.loads(cli("compare", *arguments, "--format", "json").stdout)
    }


def outcome(record):
    return record["wins"], record["ties"], record["losses"]


def words(*arguments):
    return " ".join(cli("compare", *arguments).stdout.split())


def test_demsars_worked_example():
    run_table([[1000 - auc for auc in row] for row in DEMSAR])
    records = list(csv.DictReader(io.StringIO(cli("compare", "--format", "csv").stdout)))
    assert [round(float(each["mean_rank"]), 3) for each in records] == [3.143, 2.0, 2.893, 1.964]
    assert round(float(records[0]["friedman_uncorrected"]), 2) == 9.28
    # Three pairs and one row of four are tied, which gives the correction 1 - (3 * 6 + 60) / (14 * 60).
    assert float(records[0]["friedman_statistic"]) == pytest.approx(9.2786 / (1 - 78 / 840), abs=1e-3)
    assert "chi-squared = 10.23 (9.28 without the correction for ties)" in words()
    found = compared()
    assert [outcome(found[name]) for name in "BCD"] == [(10, 2, 2), (7, 1, 6), (11, 1, 2)]
    assert found["D"]["unadjusted_p"] == pytest.approx(2 * (1 + 13 + 78) / 2**13)
    assert [found[name]["p"] / found[name]["unadjusted_p"] for name in "DBC"] == pytest.approx([3, 2, 1])
    assert outcome(compared("--control", "d")["A"]) == (2, 1, 11)


def test_holms_adjustment_never_reverses_the_order():
    assert rank_tests.holm([0.04, 0.01, 0.011, 0.9]) == pytest.approx([0.08, 0.04, 0.04, 0.9])


def test_false_alarms_are_rare_and_a_real_difference_is_found():
    """At a true rate of 5%, over 25 false alarms in 200 would come for about 1 seed in 100,000."""
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.uniform(-5, 5, (24, 1))

    def rejections(factor, trials):
        tables = [scales * rng.lognormal(size=(24, 4)) * [1, 1, 1, factor] for _ in range(trials)]
        return [
            sum(rank_tests.friedman(errors).p <= 0.05 for errors in tables),
            sum(
                min(test.p for test in rank_tests.sign_tests(errors, 0).values()) <= 0.05 for errors in tables
            ),
        ]

    assert max(rejections(1, 200)) <= 25
    assert min(rejections(0.03, 30)) > 25


def test_errors_within_the_tolerance_are_tied_and_the_best_are_bold():
    run_table([[1e-9, 1e-12, 2.0], [3.0, 1e-7, 1e-3]], rest="runs: 2\nabsolute_tolerance: 1e-8")
    assert outcome(compared()["B"]) == (1, 1, 0)
    assert outcome(compared("--absolute-tolerance", 5)["B"]) == (0, 2, 0)
    assert compared("--absolute-tolerance", 5)["B"]["friedman_p"] == 1
    latex = [
        line for line in cli("compare", "--format", "latex").stdout.splitlines() if line.startswith("P row")
    ]
    assert [["textbf" in cell for cell in line.split("&")[1:]] for line in latex] == [[1, 1, 0], [0, 1, 0]]
    assert r"3.00e+00 $\pm$ 0 &" in latex[1] and r"\textbf{\boldmath 0}" in latex[0]
    assert "**1.00e-07 ± 0**" in cli("compare", "--format", "markdown").stdout


@pytest.mark.parametrize(("problems", "verdict"), [(5, "too few problems"), (6, "better")])
def test_with_too_few_problems_it_says_so(problems, verdict):
    run_table([[2 + row, 1] for row in range(problems)])
    assert compared()["B"]["verdict"] == verdict
    assert ("B 1.000 6 0 0 0.031 better than the control" in words()) == (problems == 6)
    assert ("too few problems to conclude" in words()) == (problems == 5)
    assert ("too few" in cli("compare", "--format", "csv").stderr) == (problems == 5)


def test_instances_are_one_problem_and_each_budget_and_dimension_can_stand_alone():
    suite = "{suite: bbob, numbers: [1, 2], dimensions: [2, 3], instances: [1, 2, 3]}"
    text = f"functions: [{suite}]\nmethods: [SA: {{step: [0.1, 0.2]}}]\niterations_per_dimension: [110, 120]"
    ssrepro.run(write(text), runs=1)
    records = json.loads(cli("compare", "--format", "json").stdout)
    assert [(each["method"], each["iterations_per_dimension"], each["problems"]) for each in records] == [
        (f"SA step={step}", budget, 2) for budget in (110, 120) for step in (0.1, 0.2)
    ]
    assert "several dimensions" in words() and "several dimensions" not in words("--dimension", 3)
    assert compared("--dimension", 3, "--control", "SA step=0.2")["SA step=0.1"]["problems"] == 2
    assert "several methods" in cli("compare", "--control", "SA", status=2).stderr
    assert "no such method" in cli("compare", "--control", "SS", status=2).stderr
    assert "in 5 dimensions. The results have: 2, 3." in cli("compare", "--dimension", 5, status=2).stderr


def test_runs_are_read_at_the_same_total_of_evaluations():
    text = "functions: Hartman6\nmethods: [SA, SS]\niterations_per_dimension: 40\nruns: 12\ntolerance: 0\n"
    frame = ssrepro.run(write(text + "history: true"))
    for method, setup in ("SA", 101), ("SS", 110):
        runs = frame[frame.method == method]
        errors = [
            row.improved_to[row.improved_at + setup <= 240][-1] - row.optimum for row in runs.itertuples()
        ]
        assert np.mean(errors) > (runs.best_f - runs.optimum).mean()
        assert f"{np.mean(errors):.2e} ± {np.std(errors, ddof=1):.2e}" in words()
    assert "no credit for the costs at those points: SA, SS." in words()
    ssrepro.run(write(text + "history: true\nstart: best"), "from_the_best")
    assert "no credit" not in words("from_the_best")
    ssrepro.run(write(text), "without")
    assert "SA up to 101, SS up to 110" in words("without")


def test_several_folders():
    text = "iterations_per_dimension: 20\nruns: 2\n"
    ssrepro.run(write(text + "functions: [Branin, Hartman3]\nmethods: SA"), "a")
    ssrepro.run(write(text + "functions: Branin\nmethods: [SS, SA]"), "b", runs=3)
    ssrepro.run("study.yaml", "c", seed=1)
    assert "nothing to compare" in cli("compare", "a", status=2).stderr
    assert list(compared("a", "b")) == ["SA", "SS"]
    assert "Left out 1 of 2 problems" in words("a", "b")
    assert list(compared("b", "c")) == ["SS (b)", "SA (b)", "SS (c)", "SA (c)"]
    assert "different numbers of runs" in words("b", "c")
    shutil.copytree("b", "copy")
    assert compared("b", "copy") == compared("b")


def run_solver(body, out, functions="[Branin, Hartman3]", options="{}", others=", SA", status=0):
    write(f"def search(fun, bounds, budget, rng, sigma=1):\n    {body}", "solver.py")
    methods = f"[Me: {{solver: solver.py:search, options: {options}}}{others}]"
    text = f"functions: {functions}\nmethods: {methods}\niterations_per_dimension: 110\nruns: 2"
    return cli("run", write(text), "--out", out, status=status)


def test_a_folder_without_runs_is_not_given_the_runs_of_other_code():
    run_solver("fun(bounds[:, 0])", "good")
    run_solver("1 / 0", "empty", others="", status=1)
    assert compared("good", "empty") == compared("empty", "good") == compared("good")
    records = json.loads(cli("table", "good", "empty", "--format", "json").stdout)
    assert [each["runs"] for each in records if each["method"] == "Me"] == [2, 2, 0, 0]


def test_other_code_is_labelled_with_its_folder_even_if_an_option_differs_too():
    run_solver("fun(bounds[:, 0])", "old", options="{sigma: 1}")
    run_solver("fun(bounds[:, 0])", "same", options="{sigma: 2}")
    run_solver("fun(bounds[:, 1])", "new", options="{sigma: 2}")
    assert list(compared("old", "same")) == ["Me sigma=1", "SA", "Me sigma=2"]
    found = compared("old", "new", "--control", "Me sigma=2")
    assert list(found) == ["Me sigma=1 (old)", "SA", "Me sigma=2 (new)"]
    assert found["SA"]["control"] == "Me sigma=2 (new)"


def test_problems_that_are_left_out_are_counted_as_in_the_tests():
    run_solver("fun(bounds[:, 0])", "all", "[{suite: bbob, numbers: [1, 2, 3], instances: [1, 2, 3]}]")
    run_solver("fun(bounds[:, 1])", "some", "[{suite: bbob, numbers: [1, 2], instances: 1}]")
    said = words("all", "some")
    assert all(each in said for each in ("over 2 problems", "Left out 1 of 3 problems", "lack 4 instances"))


@pytest.mark.parametrize("body", ["pass", "fun([float('nan')] * len(bounds))", "fun(bounds[:, 0])"])
def test_a_solver_that_finds_no_cost_draws_a_warning(body):
    for result in run_solver(body, "out"), cli("compare", "out"):
        assert ("Me found no finite cost in 4 of 4 runs" in result.output) == ("[:, 0]" not in body)


@pytest.mark.parametrize(
    ("optimum", "line", "caption"),
    [
        (0, "", None),
        (1, "", None),
        (0, "tolerance: 0.05", None),
        (1, "zero_tolerance: 0.05", None),
        (0, "Zero tolerance: 0.05", "0.05"),
        (1, "tolerance: 0.05", "5% of a nonzero optimum"),
        (1, "absolute_tolerance: 0.1", "0.1"),
    ],
)
def test_a_tolerance_ties_errors_only_if_it_was_chosen(optimum, line, caption):
    run_table([[optimum + 0.01, optimum + 0.03]], rest=f"runs: 1\n{line}", optimum=optimum)
    assert outcome(compared()["B"]) == ((0, 1, 0) if caption else (0, 0, 1))
    assert f"at most {caption} counts as 0" in words() if caption else "counts as 0" not in words()


def test_a_default_tolerance_can_be_chosen_under_the_methods():
    text = "functions: Branin\niterations_per_dimension: 20\nruns: 2\nmethods: "
    ssrepro.run(write(text + "[SA: {tolerance: 0.05}, {name: SS, tolerance: 0.05}]"))
    assert "at most 5% of a nonzero optimum" in words()


def test_ones_own_function_in_many_dimensions_is_one_problem():
    write("def f(x): return sum(x)\ndef at(fun, bounds, budget, rng, side): fun(bounds[:, side])", "sum.py")
    functions = [f"{{name: S{d}, objective: sum.py:f, bounds: {[[0, 1]] * d}}}" for d in range(1, 8)]
    methods = "[Mine: {solver: sum.py:at, options: {side: [1, 0]}}]"
    ssrepro.run(
        write(f"functions: [{', '.join(functions)}]\nmethods: {methods}\niterations_per_dimension: 1"), runs=1
    )
    found = compared()["Mine side=0"]
    assert (found["problems"], outcome(found), found["verdict"]) == (1, (1, 0, 0), "too few problems")


def test_an_annealer_is_not_ranked_where_its_calibration_takes_over_half_of_the_budget():
    def run(methods):
        text = (
            f"functions: [Branin, Hartman6]\nmethods: {methods}\niterations_per_dimension: 100\nhistory: true"
        )
        ssrepro.run(write(text), runs=2, fresh=True)

    run("[adaptive, SA]")
    assert compared()["SA"]["problems"] == 1 and "Branin" not in words()
    assert "SA cannot be compared on 1 problem, because its calibration" in words()
    assert "It needs at least 202 evaluations" in cli("compare", "--dimension", 2, status=2).stderr
    run("[adaptive, SS: {budget: total}, SA: {t_high: 1, t_low: 0.1}]")
    assert list(compared()) == ["adaptive", "SA"] and "SS cannot be compared" in words()


def test_a_wide_latex_table_stays_whole_and_goes_into_a_manuscript():
    run_table([list(range(1, 9)), list(range(8, 0, -1))], rest="runs: 2")
    latex = cli("compare", "--format", "latex").stdout
    rows = [line.split("&")[1:] for line in latex.splitlines() if line.startswith("P row")]
    assert [["textbf" in cell for cell in row] for row in rows] == [[1] + [0] * 7, [0] * 7 + [1]]
    assert not re.search(r"--[a-z]|0\.00e", latex)
    start = r"\documentclass[twocolumn]{article}\usepackage{graphicx}\begin{document}"
    manuscript = start + r"\input{t}\typeout{The manuscript goes on}\end{document}"
    for name, text in {"t.tex": latex, "m.tex": manuscript}.items() if shutil.which("pdflatex") else ():
        done = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", write(text, name)], capture_output=True
        )
        assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout
        assert (b"goes on" in done.stdout) == (name == "m.tex")


@pytest.mark.parametrize(
    ("control", "verdict", "absent"), [("A", "better", "worse"), ("B", "worse", "better")]
)
def test_the_figure_follows_the_control_and_has_a_key(control, verdict, absent):
    run_table([[2 + row, 1] for row in range(6)])
    cli("compare", "--control", control, "--figure", "ranks.svg")
    picture = Path("ranks.svg").read_text()
    assert f"{verdict} than the control" in picture and absent not in picture and "Holm" in picture
    assert "must end in" in cli("compare", "--figure", "ranks.tex", status=2).stderr


def test_a_cost_below_the_stated_optimum_is_reported_and_wins():
    run_table([[0.0, -3.0, -0.01]], rest="runs: 1\nzero_tolerance: 0.05")
    assert [each["mean_rank"] for each in compared().values()] == [2.5, 1, 2.5]
    for command in "compare", "table":
        assert "-3, which is below the stated optimum of 0" in cli(command, "--format", "csv").stderr
    run_table([[0.0, -1e-12]], "rounded")
    assert "below" not in cli("compare", "rounded").output


@pytest.mark.parametrize(("old", "new"), [("[[0, 9]]", "[[0, 8]]"), ("optimum: 0", "optimum: -1")])
def test_versions_of_a_problem_are_not_pooled(old, new):
    run_table([[2.0, 1.0]], "first")
    ssrepro.run(write(Path("study.yaml").read_text().replace(old, new)), "second")
    said = words("first", "second")
    assert "has 2 versions" in said and "version in first" in said and "one run" in said
    assert "instance" not in said


def test_the_tests_by_problem_agree_with_scipy_on_the_stored_runs():
    """A step of 0.3 is far better than one of 1e-9: in 300 samples, no p was above 0.0001."""
    text = (
        "functions: [Branin, Hartman3]\nmethods: [SA: {step: [0.05, 1e-9, 0.3]}]\nt_high: 0.1\nt_low: 0.01\n"
    )
    frame = ssrepro.run(write(text + "iterations_per_dimension: 200\nruns: 30"))
    errors = (frame.best_f - frame.optimum).groupby([frame.function, frame.step])
    records = json.loads(cli("compare", "--by-problem", "--format", "json").stdout)
    assert len(records) == 6
    for each in records:
        own = errors.get_group((each["function"], float(each["method"].split("=")[1])))
        assert (each["median"], each["mean"]) == pytest.approx((own.median(), own.mean()))
        if each["method"] != each["control"]:
            control = errors.get_group((each["function"], 0.05))
            expected = mannwhitneyu(own, control, method="exact").pvalue
            assert each["unadjusted_p"] == pytest.approx(expected)
    tested = [each for each in records if each["verdict"]]
    assert min(each["p"] for each in tested) == pytest.approx(4 * min(e["unadjusted_p"] for e in tested))
    options = "--by-problem", "--control", "SA step=1e-09", "--method", "SA step=0.3"
    rows = csv.DictReader(io.StringIO(cli("compare", *options, "--format", "csv").stdout))
    assert [row["verdict"] for row in rows] == ["", "+", "", "+"]
    assert "+/=/− control 2/0/0" in words(*options) and "too few" not in words(*options)
    assert "use compare --by-problem" in words()


def test_by_problem_says_if_no_mark_is_possible():
    run_table([[1.0, 2.0], [0.0, 0.0]], rest="runs: 2")
    assert "There are too few runs" in words("--by-problem") and "control 0/2/0" in words("--by-problem")


def test_methods_that_are_left_out_do_not_enter_the_correction():
    run_table([[2 + row, 1, 9, 9] for row in range(6)])
    assert compared()["B"]["verdict"] == "too few problems"
    chosen = compared("--method", "A", "--method", "b")
    assert (list(chosen), chosen["B"]["verdict"]) == (["A", "B"], "better")
    for command in "compare", "table", "figures", "report":
        assert "--method Z: these results have no such" in cli(command, "--method", "Z", status=2).stderr
