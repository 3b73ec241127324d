"""Baselines, as shells, spreadsheets and pandas leave them."""

import io
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, cli, own, write

from ssrepro.analysis.baseline import CellKey, read_baseline
from ssrepro.analysis.stats import Count

BRANIN = CellKey("Branin", "SS", 10, 1, 1000, "")


@pytest.fixture(scope="module")
def text(quick):
    return cli("table", quick, "--format", "csv").stdout


def resaved(text, **options):
    return pd.read_csv(io.StringIO(text)).to_csv(index=False, **options)


def figures(baseline):
    """Everything in a baseline, as a flat mapping. pandas may change a number's last digit."""
    return {
        (key, *each[:3], place): figure.value
        for key, each in baseline["quick"].items()
        for place, figure in enumerate([*each.by_rank.values(), *each.mean_and_std])
    }


FORMS = {
    "PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Export-Csv": lambda text: ("#TYPE PSCustomObject\n" + resaved(text, quoting=1)).encode(),
    "German Excel": lambda text: resaved(text, sep=";", decimal=",").encode("utf-8-sig"),
    "Excel's hint": lambda text: ("sep=;\n" + resaved(text, sep=";") + ";;;\n\n").encode("cp1252"),
    "tabs": lambda text: resaved(text, sep="\t").encode("utf-16-le"),
    "pandas with its index": lambda text: pd.read_csv(io.StringIO(text)).to_csv().encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_baseline(text, form):
    usual = read_baseline(Path(write(text, "usual/quick.csv")))
    Path("quick.CSV").write_bytes(FORMS[form](text))
    assert figures(read_baseline(Path())) == pytest.approx(figures(usual))
    assert usual["quick"][BRANIN].successes.runs == 100


@pytest.mark.parametrize("name", ["counts", "with-histograms", "with-ranges"])
def test_a_baseline_of_each_released_form_still_guards(name):
    samples = ROOT / "tests/data/baselines"
    cli("run", samples / "sample.yaml")
    printed = " ".join(cli("check", "--baseline", samples / f"{name}.csv").stdout.split())
    assert "in 4 cells" in printed and "no mean errors for 4 cells" in printed
    pd.read_csv(samples / f"{name}.csv").assign(successes=0).to_csv("changed.csv")
    assert "moved" in cli("check", "--baseline", "changed.csv", status=1).stdout


@pytest.mark.parametrize("content", ["", "\n\n", "x", '"'])
def test_a_file_that_is_no_table_is_refused(quick, content):
    assert "is not what" in cli("check", quick, "--baseline", write(content, "x.csv"), status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",1000,", ",1.000,", "line 2: iterations_per_dimension is '1.000'"),
        (",1000,", ",1,000,", "line 2: 25 fields, under 24 columns"),
        (",,100,", ",,1,", "in 1 runs is impossible"),
        ("best_f:", "best_f", "line 2: histograms has"),
        ("error:", "error:1/", "line 2: deciles must be 11 numbers"),
        (",1000,", "\n", "line 2: 4 fields, under 24 columns"),
        ("successes", "wins", "it lacks successes"),
    ],
)
def test_a_fault_is_named_with_its_line(text, quick, old, new, words):
    file = write(text.replace(old, new, 1), "quick.csv")
    assert words in cli("check", quick, "--baseline", file, status=2).stderr


@pytest.mark.usefixtures("without_worker_processes")
@pytest.mark.parametrize("name", ["a;=1+1", "a; @b", "-x;+y", 'a;"=1'])
def test_a_name_is_no_formula_wherever_the_line_is_split_and_still_finds_its_baseline(name):
    cli("run", own("def f(x): return 0.0", "iterations_per_dimension: 10\nruns: 30", name, optimum=0))
    text = cli("table", "--format", "csv").stdout
    fields = [field.strip('" ') for line in text.splitlines() for field in line.split(";")]
    assert not [field for field in fields if field.startswith(tuple("=+-@"))]
    [references] = read_baseline(Path(write(text, "study.csv"))).values()
    assert [each.successes for each in references.values()] == [Count(30, 30)] * 2
    assert "in 2 cells" in " ".join(cli("check", "--baseline", "study.csv").stdout.split())
