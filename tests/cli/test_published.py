"""From a paper's table to a check in CI and a table in LaTeX. The runs use the default, fixed seed."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli, parts, write

import ssrepro
from ssrepro.runs.machine import cpu

pytestmark = pytest.mark.usefixtures("without_worker_processes")

# Each run makes one uniform draw, so its error is uniform between 0 and `reach`.
CODE = """
def f(x): return x[0]
def search(fun, bounds, budget, rng, reach=1): fun(reach * rng.random(len(bounds)))
"""
STUDY = """
functions:
  - {name: A, objective: mine.py:f, bounds: [[0, 9]], optimum: 0}
  - {name: B, objective: mine.py:f, bounds: [[0, 9]], optimum: 0}
iterations_per_dimension: 1
runs: 40
methods: [Mine: {solver: mine.py:search, options: {reach: 1}}]
published: {file: paper.csv, source: "Doe & Roe (2001)"}
"""
TABLES = {
    "counts": "function,method,runs,rate\nA,Mine,60,50%\n",
    "summary": "function,method,runs,mean,std\nA,Mine,60,5.00E-01,2.89E-01\n",
    "raw": "function,method,error\n" + "".join(f"A,Mine,{each:.4f}\n" for each in np.linspace(0, 1, 60)),
}


def run(table=TABLES["summary"], study=STUDY, *options):
    write(CODE, "mine.py")
    write(table, "paper.csv")
    return cli("run", write(study + ("zero_tolerance: 0.5" if "rate" in table else "")), *options)


def words(*arguments, status=0):
    return " ".join(cli(*arguments, status=status).output.split())


def records(*options):
    return json.loads(cli("table", "--format", "json", *options).stdout)


@pytest.mark.parametrize("form", TABLES)
def test_a_faithful_solver_passes_and_a_worse_one_is_marked_and_fails(form):
    printed = run(TABLES[form]).stdout
    assert "1 of 1 cells agree with Doe & Roe (2001)" in printed and ("Worst" in printed) == (
        form != "counts"
    )
    checked = words("check", "--published")
    assert all(each in checked for each in ("PASSED", "Unchecked: 1 cell", "at most 1%", "could be missed"))
    first, second = records("--published")
    assert (first["agrees"], first["published_runs"], second["agrees"]) == (True, 60, None)
    assert first["published_mean"] == (None if form == "counts" else pytest.approx(0.5))
    assert r"\rlap{*}" not in cli("table", "--published", "--format", "latex").stdout
    run(TABLES[form], STUDY.replace("reach: 1", "reach: 9"), "--update")
    assert "in 1 cell: A Mine" in words("check", "--published", status=1)
    assert records("--published")[0]["agrees"] is False
    latex = cli("table", "--published", "--format", "latex").stdout
    assert latex.count(r"\rlap{*}") == 1 and r"Doe \& Roe (2001)" in latex


def test_an_edited_table_is_taken_by_the_next_run_which_repeats_nothing():
    run()
    files = parts()
    write(cli("table", "--format", "csv").stdout, "baseline.csv")
    edited = TABLES["summary"].replace("5.00E-01", "5.00E+00")
    write(edited, "paper.csv")
    checked = words("check", "--published", status=1)
    assert "the file's have changed" in checked and "--update" not in checked
    assert "the file's have changed" in cli("table", "--published").stderr
    cli("check", "--baseline", "baseline.csv")
    assert "0 to do" in run(edited).stderr and parts() == files
    assert records("--published")[0]["published_mean"] == 5
    assert not cli("table", "--published").stderr


def test_a_misspelt_row_fails_the_check_until_it_is_corrected():
    study, table = STUDY.replace("name: B", "name: Bowl"), TABLES["summary"] + "Bolw,Mine,60,0.5,0.29"
    run(table, study)
    checked = words("check", "--published", status=1)
    assert "line 3: Bolw Mine. Did you mean Bowl Mine?" in checked and "no test: Bowl Mine" in checked
    run(table.replace("Bolw", "Bowl"), study)
    assert "every one of our runs rose by the same amount" in words("check", "--published")


@pytest.mark.parametrize(("mean", "has_hint"), [(-7, True), (5.5, True), (50, False)])
def test_costs_in_place_of_errors_draw_a_hint(mean, has_hint):
    write(CODE.replace("x[0]", "x[0] + 5"), "shifted.py")
    study = STUDY.replace("mine.py:f", "shifted.py:f").replace("optimum: 0", "optimum: 5")
    run(TABLES["summary"].replace("5.00E-01", str(mean)), study)
    assert ("look like costs" in words("check", "--published", status=1)) == has_hint


def test_a_check_without_a_baseline_points_to_the_experiments_own_table():
    run()
    checked = words("check", status=1)
    assert "--published" in checked and "table1" not in checked and "The paper" not in checked


def test_the_folder_is_judged_alone_and_keeps_the_names_of_stray_rows():
    assert "line 3: C Mine" in run(TABLES["summary"] + "C,Mine,60,1,1").stderr
    before = cli("check", "--published").stdout
    shutil.move("results/study", "archive")
    for name in "paper.csv", "mine.py", "study.yaml":
        Path(name).unlink()
    assert cli("check", "archive", "--published").stdout == before and "line 3: C Mine" in before
    assert "line 3: C Mine" in cli("table", "archive", "--published").stderr


def test_a_stored_sample_is_judged():
    sample = ROOT / "tests" / "data" / "published"
    found = [(each["agrees"], each["published_mean"]) for each in records(sample, "--published")]
    assert found == [(False, 50.0), (None, None)]


def test_a_check_that_could_not_fail_does_not_pass():
    run(TABLES["summary"], STUDY, "--runs", 1)
    assert "too few runs" in words("check", "--published", status=1)
    run(TABLES["summary"], STUDY.partition("published")[0])
    assert "Nothing was checked" in words("check", "--published", status=1)


def test_the_papers_table_is_the_default_and_gives_the_same_p_when_it_is_named(quick):
    assert "agree with Thompson and Bilbro (2005)" in words("check", quick, "--published", status=1)
    shutil.copytree(quick, "results/study")
    default = records("--published")
    text = (ROOT / "experiments/quick.yaml").read_text()
    cli("run", write(f"{text}published: {ROOT / 'ssrepro/data/published.csv'}"))
    assert [each["p_value"] for each in records("--published")] == [each["p_value"] for each in default]
    assert "agree with published.csv" in words("table", "--published")


def test_the_table_of_errors_has_the_stored_runs_figures():
    run(TABLES["summary"], STUDY.replace("}}]", "}}, Other: {solver: mine.py:search}]"))
    errors = ssrepro.load("results/study").query("function == 'B' and method == 'Other'").best_f
    expected = [errors.min(), errors.max(), errors.median(), errors.mean(), errors.std()]
    [record] = [each for each in records("--errors", "--method", "Other") if each["function"] == "B"]
    assert [record[key] for key in ("best", "worst", "median", "mean", "std")] == pytest.approx(expected)
    assert f"B Other {' '.join(f'{each:.4e}' for each in expected)}" in words("table", "--errors")


@pytest.mark.parametrize("command", ["table --errors --published", "table --best", "list functions"])
def test_a_caption_and_a_label(command):
    run()
    options = *command.split(), "--format", "latex", "--caption", "50% & more", "--label"
    latex = cli(*options, "tab:my_own").stdout
    assert latex.count(r"\caption{50\% \& more}\label{tab:my_own}") == 1
    assert re.findall(r"\\label\{(.*?)\}", latex)[1:] == ["tab:my_own-2"] * ("published" in command)
    cli(*options, "a}b", status=2)


@pytest.mark.slow
def test_the_report_has_the_published_table_the_date_the_cpu_and_the_packages():
    run(TABLES["summary"], STUDY.replace("functions:", "functions:\n  - {suite: cec2017, numbers: 1}"))
    write(TABLES["raw"], "paper.csv")
    assert "the file's have changed" in cli("report").stderr
    page = Path("report.html").read_text()
    assert (
        "1 of 1 cells agree with Doe &amp; Roe (2001), with 2 cells of ours unchecked"
        in page.split("<nav")[0]
        and "5.00e-01 ± 2.89e-01" in page
    )
    assert re.search(rf"Run on 20\d\d-\d\d-\d\d, on {re.escape(cpu())}, with .*minionpy \d", page)
