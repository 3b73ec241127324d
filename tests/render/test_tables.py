import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from helpers import SMALL, cli, own, write
from markdown_it import MarkdownIt
from scipy.stats import fisher_exact

import ssrepro
from ssrepro.cli import main
from ssrepro.methods.table import METHODS
from ssrepro.model.bundled import DATA
from ssrepro.model.settings import FIELDS

PUBLISHED = pd.read_csv(DATA / "published.csv").drop(columns="clock")
PLACE = ["function", "method", "iterations_per_dimension"]
NAMES = ["<b>a|b_%", "=1+1", "[x]{\\y}$^~#&*_z_`", "007", "../é 日本"]


def line(table, start):
    return next(each for each in table.splitlines() if each.strip().startswith(start)).split()


def counts(folder, column="best_f", tolerance=0.05):
    frame = pd.read_parquet(folder)
    hit = frame[column] <= frame.optimum + tolerance * abs(frame.optimum)
    return hit.groupby([frame[key] for key in PLACE]).sum()


def test_the_papers_layout(quick):
    table, rates = cli("table", quick).stdout, counts(quick) / 100
    assert line(table, "1,000") == ["1,000", "10,000"]
    assert line(table, "Problem") == ["Problem", "Difficulty", "Dim.", *["SS", "SA", "SS−SA"] * 2]
    gaps = rates.xs("SS", level="method") - rates.xs("SA", level="method")
    expected = [
        (rates["Shekel5", "SS", b], rates["Shekel5", "SA", b], gaps["Shekel5", b]) for b in (1000, 10_000)
    ]
    assert line(table, "Shekel5") == [
        "Shekel5",
        "E1",
        "4",
        *(f"{rate:.2f}" for each in expected for rate in each),
    ]
    assert line(table, "Average Score")[2:] == [f"{mean:.2f}" for mean in gaps.groupby(level=1).mean()]


def test_published_marks_and_counts_what_disagrees(quick):
    cells = counts(quick).rename("ours").reset_index().merge(PUBLISHED[PUBLISHED.m != 100], on=PLACE)
    ps = [
        fisher_exact([[a, 100 - a], [b, 100 - b]]).pvalue
        for a, b in zip(cells.ours, cells.successes, strict=True)
    ]
    agree, distance = sum(p >= 0.01 for p in ps), abs(cells.ours - cells.successes).mean() / 100
    table = cli("table", quick, "--published").stdout
    assert line(table, "paper") == ["paper", "0.20", "0.59", "-0.39", "0.24", "1.00", "-0.76"]
    assert len(re.findall(r"\d\*", table)) == 12 - agree
    assert table.endswith(f"{distance:.2f}; {agree} of 12 cells agree with the paper.\n")
    assert f"{agree} of 12 cells agree" in cli("table", quick).stdout.splitlines()[-1]


@pytest.mark.parametrize(("m", "scores"), [(10, [-0.39, 0.04, 0.08]), (100, [-0.44, -0.19, 0.15])])
def test_the_published_counts_give_the_papers_average_scores(m, scores):
    cli("run", write(f"functions: all\nm: {m}\niterations_per_dimension: [1e3, 1e4, 1e5]\nruns: 1"))
    table = cli("table", "--published", "--intervals").stdout
    assert list(map(float, line(table.split("Average Score")[1], "paper")[1:])) == scores
    assert table.count("Problem") == 1
    assert "too few runs" in table
    assert max(map(len, table.splitlines())) < 100


def test_intervals(quick):
    table = cli("table", quick, "--intervals").stdout
    low, rate, high = (map(float, line(table, start)[-6:]) for start in ("95% low", "Branin", "95% high"))
    assert all(a <= b <= c < a + 0.3 for a, b, c in zip(low, rate, high, strict=True))


@pytest.mark.parametrize(
    ("options", "judged"),
    [([], {}), (["--score", "final"], {"column": "final_f"}), (["--tolerance", 2], {"tolerance": 2})],
)
def test_csv_and_json_have_a_record_for_each_cell(quick, options, judged):
    from_csv = pd.read_csv(io.StringIO(cli("table", quick, "--format", "csv", *options).stdout))
    from_json = pd.DataFrame(json.loads(cli("table", quick, "--format", "json", *options).stdout))
    for frame in from_csv, from_json:
        assert set(PUBLISHED) <= set(frame)
        assert frame.set_index(PLACE).successes.to_dict() == counts(quick, **judged).to_dict()


def test_the_zero_tolerance():
    frame = ssrepro.run(
        write("functions: Griewank2\nmethods: SA\niterations_per_dimension: 500\nzero_tolerance: [0.05, 3]")
    )
    records = json.loads(cli("table", "--format", "json").stdout)
    assert [record["successes"] for record in records] == [sum(frame.best_f <= 0.05), sum(frame.best_f <= 3)]


def test_a_sweep_gets_a_labelled_table_for_each_reading_and_a_ranking():
    sweep = "functions: [Shekel5, Hartman6]\niterations_per_dimension: 10000\n"
    tables = cli("run", write(sweep + "sort: [copy, swap]\nstep: [0.01, 0.5]")).stdout
    assert tables.count("SS−SA") == 4
    assert "SS: m=10 N=1 sort=swap step=0.5. SA: step=0.5." in tables
    records = pd.DataFrame(json.loads(cli("table", "--format", "json", "--published").stdout)).query(
        "method == 'SS'"
    )
    distances = (abs(records.successes - records.published_successes) / 100).groupby(records.settings).mean()
    ranking = cli("rank").stdout
    for place, (departures, distance) in enumerate(distances.sort_values().items(), 1):
        assert line(ranking, f"{place} ")[1] == f"{distance:.3f}"
        assert " ".join(line(ranking, f"{place} ")[6:]) == (departures or "(the paper as written)")
    assert "Only" not in ranking
    assert "For all: ssrepro rank --top 4" in cli("rank", "--top", 1).stdout


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_any_set_of_methods_fits_the_page():
    table = cli(
        "run", write(SMALL.replace("100", "[10, 11]") + f"methods: [{', '.join(METHODS)}]"), "--runs", 1
    ).stdout
    assert all(method in table for method in METHODS)
    assert "adaptive (ours)" in table
    assert "Mean rate" in table
    assert max(map(len, table.splitlines())) < 100


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    functions = [{"name": name, "objective": "math:fsum", "bounds": [[0, 1]], "optimum": 0} for name in NAMES]
    text = json.dumps({"functions": functions, "iterations_per_dimension": 20, "runs": 2}, ensure_ascii=False)
    ssrepro.run(write(text, folder / "a_b%.yaml"), folder / "out")
    assert sorted(path.name for path in folder.iterdir()) == ["a_b%.yaml", "out"]
    return folder / "out"


@pytest.mark.slow
def test_names_stay_text_in_the_terminal_json_and_csv(odd_names):
    assert all(f"\n{name} " in cli("table", odd_names).stdout for name in NAMES)
    assert {each["function"] for each in json.loads(cli("table", odd_names, "--format", "json").stdout)} == {
        *NAMES
    }
    records = csv.DictReader(io.StringIO(cli("table", odd_names, "--format", "csv").stdout))
    assert {each["function"] for each in records} == {name.replace("=", "'=") for name in NAMES}


def test_names_stay_text_in_markdown(odd_names):
    tokens = MarkdownIt().enable("table").parse(cli("table", odd_names, "--format", "markdown").stdout)
    cells = [
        [(each.type, each.content) for each in token.children] for token in tokens if token.type == "inline"
    ]
    assert all([("text", name)] in cells for name in NAMES)


def test_names_stay_text_in_latex(odd_names):
    latex = cli("table", odd_names, "--format", "latex").stdout
    assert r"\textless{}b\textgreater{}a\textbar{}b\_\% &" in latex
    assert r"{[}x{]}\{\textbackslash{}y\}\$\textasciicircum{}\textasciitilde{}\#\&" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(odd_names, quick):
    write(cli("table", odd_names, quick, "--format", "latex", "--published", "--intervals").stdout, "t.tex")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout
    assert Path("t.pdf").stat().st_size


def test_a_name_cannot_steer_the_terminal():
    write(Path(own("f = sum")).read_text().replace("'Mine'", r'"a\e[2J"'))
    assert "printable" in cli("run", "study.yaml", status=2).stderr
    assert "\x1b" not in cli("run", write(SMALL, "a\x1b[2J.yaml")).output


@pytest.mark.parametrize("command", ["table", "check", "report", "rank", "claims", "figures"])
def test_with_no_results_it_says_what_to_run(command):
    assert "ssrepro run table1" in cli(command, status=2).stderr
    assert "nowhere does not exist" in cli(command, "nowhere", status=2).stderr


def test_quiet_leaves_only_the_table():
    result = cli("run", write(SMALL), "--quiet")
    assert (result.stderr, result.stdout) == ("", cli("table", "results").stdout)


def test_list_names_everything():
    listed = {each.split()[0] for each in cli("list").stdout.splitlines() if each}
    assert listed >= {*FIELDS, *METHODS, *PUBLISHED.function, "table1", "quick"}


@pytest.mark.parametrize("command", main.commands)
def test_each_help_has_an_example(command):
    assert f"ssrepro {command}" in cli(command, "--help").stdout.split("Example:")[1]


@pytest.mark.slow
def test_runs_that_share_a_calibration_get_no_verdict():
    table = cli("run", write("functions: all\niterations_per_dimension: 1000\ncalibration: cell")).stdout
    assert "conditional on that draw" in " ".join(table.split())
    assert "cells agree" not in table
    assert not re.search(r"\d\*", cli("table", "--published", "--intervals").stdout)
    result = cli("table", "--published", "--format", "json")
    assert {
        (each["conditional_on"], each["agrees"], each["p_value"]) for each in json.loads(result.stdout)
    } == {("calibration", None, None)}
    assert "conditional" in result.stderr
    assert " of 9" not in cli("rank").stdout
    cli("report")
    assert "conditional on that draw" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.usefixtures("without_worker_processes")
def test_too_few_runs_for_a_medians_interval():
    table = cli("run", own("def f(x): return x @ x"), "--runs", 5).stdout
    assert "too few" in table
    assert "inf" not in table + cli("table", "--format", "csv").stdout
    assert "95% low" in cli("run", "study.yaml", "--runs", 6).stdout


def test_a_tolerance_that_looks_like_a_percentage_is_questioned(quick):
    assert "5 means 500%" in cli("table", quick, "--tolerance", 5).stderr
    assert not cli("table", quick, "--tolerance", 0.5, "--zero-tolerance", 5).stderr


@pytest.mark.usefixtures("without_worker_processes")
@pytest.mark.parametrize(
    ("optimum", "rest", "words"),
    [
        (2, "", "Success is within 5% of the optimum."),
        (0, "zero_tolerance: 0.5", "Success is within 0.5 of an optimum of 0."),
        (2, "methods: [SS, SA: {absolute_tolerance: 1}]", "Success for SA is within 1 of the optimum."),
        (None, "absolute_tolerance: 1", ""),
    ],
)
def test_the_table_of_ones_own_problem_says_what_success_is(optimum, rest, words):
    experiment = own(
        "def f(x): return 2 + x @ x", f"iterations_per_dimension: 9\nruns: 1\n{rest}", optimum=optimum
    )
    printed = " ".join(cli("run", experiment).stdout.split())
    assert words in printed and ("Success" in printed) == bool(words)


@pytest.mark.usefixtures("without_worker_processes")
def test_no_format_passes_a_control_character_on():
    write("def search(fun, bounds, budget, rng, **_): fun(bounds[:, 0])", "s.py")
    method = r'Mine: {solver: s.py:search, options: {"a\e[2J": ["\x9b", "\x7f"]}}'
    cli("run", write(f"functions: Branin\nmethods: [{method}]\niterations_per_dimension: 1\nruns: 30"))
    outputs = [
        cli(*command, "--format", form).output
        for command in (["table"], ["table", "--best"], ["compare"])
        for form in ("text", "markdown", "latex", "csv", "json")
    ]
    with mock.patch("ssrepro.render.report.plots", lambda reading: []):  # The figures are slow.
        cli("report")
    cli("compare", "--figure", "ranks.svg")
    outputs += [Path(name).read_text(encoding="utf-8") for name in ("report.html", "ranks.svg")]
    assert not re.search("[\x1b\x7f\x9b]", "".join(outputs))
    write(cli("table", "--format", "csv").stdout, "study.csv")
    assert "PASSED" in cli("check", "--baseline", "study.csv").stdout
