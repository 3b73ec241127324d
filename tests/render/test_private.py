"""A report names no folder of the user's, and has none of the experiment's comments."""

import base64
import json
import re
from pathlib import Path

import pytest
from helpers import cli, write

from ssrepro.model import bundled
from ssrepro.model.private import shown, without_folders
from ssrepro.render.private import shareable_command, without_comments
from ssrepro.spec.experiment import read_experiment


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_neither_the_page_nor_its_pictures_have_a_folder_or_a_comment():
    home = Path("Jo Secret").resolve()
    write("def search(fun, bounds, budget, rng, data): fun(bounds[:, 0])", home / "mine.py")
    text = f"""# secret
functions: [Branin]  # secret
iterations_per_dimension: 5
methods:
  # secret
  - "No #1": {{solver: "{home}/mine.py:search", options: {{data: ["{home}/a.csv", "{home}/b.csv"]}}}}
"""
    cli("run", write(text, home / "study.yaml"), "--runs", 2, "--out", home / "out")
    (home / "out/_update").mkdir()
    (home / "out/_update/_experiment.json").touch()  # The note on an unfinished update names the folder.
    cli("report", home / "out")
    page = Path("report.html").read_text()
    pictures = "".join(base64.b64decode(each).decode() for each in re.findall('xml;base64,([^"]*)', page))
    assert "secret" not in (re.sub('base64,[^"]*', "", page) + pictures).lower() and "a.csv" in pictures
    assert all(each in page for each in ("ssrepro run study.yaml --runs 2", "No #1", "An update of .../out"))


@pytest.mark.parametrize("name", ["claims", "likely"])
def test_the_experiment_without_its_comments_has_the_same_cells(name):
    text = without_comments(bundled.experiments()[name].read_text())
    assert "#" not in text and read_experiment(write(text)).entries == read_experiment(name).entries


def test_paths_of_any_system_are_shortened_and_other_slashes_stay():
    assert shareable_command(r"ssrepro run 'C:\Jo Smith\e.yaml' --runs 2") == "ssrepro run e.yaml --runs 2"
    assert without_folders(r'a="C:\\Users\\jo\\x.csv" b="~/y/z"') == 'a=".../x.csv" b=".../z"'
    for text in "DE/rand/1/bin", "+/=/−", "961 / 573 / 4", "https://example.org/a/b":
        assert without_folders(text) == text


OPTIONS = """
functions:
  - {name: F, objective: mine.py:f, bounds: [[0, 1]], optimum: 0,
     options: {api_key: sk-SECRET1, data: /home/SECRET2/in.csv}}
iterations_per_dimension: 5
runs: 30
methods:
  - Mine:
      solver: mine.py:search
      options: {db: {url: "pg://jo:SECRET3@host/a"},
                table: [/SECRET4/x/t.csv, /SECRET5/y/t.csv], rule: best1bin}
"""
CODE = "def f(x, **_): return x[0]\ndef search(fun, bounds, budget, rng, **_): fun(rng.random(1))"


@pytest.mark.usefixtures("without_worker_processes")
def test_no_table_shows_a_credential_or_a_folder_and_variants_stay_apart():
    write(CODE, "mine.py")
    printed = cli("run", write(OPTIONS)).stdout + without_comments(OPTIONS)
    for command in "table", "table --format csv", "table --best", "compare --by-problem --format json":
        printed += cli(*command.split()).output
    assert "SECRET" not in printed
    first, second = json.loads(cli("table", "--format", "json").stdout)
    assert first["function"] == 'F api_key="***" data=".../in.csv"' and first["runs"] == second["runs"] == 30
    assert (
        first["settings"] != second["settings"] and 'rule="best1bin" table=".../t.csv#' in first["settings"]
    )


@pytest.mark.usefixtures("without_worker_processes")
def test_a_baseline_matches_with_its_options_in_full_and_after_a_key_is_renewed(monkeypatch):
    write(CODE, "mine.py")
    cli("run", write(OPTIONS))
    write(cli("table", "--format", "csv").stdout, "hidden.csv")
    with monkeypatch.context() as patch:
        patch.setattr("ssrepro.analysis.study.public_entries", lambda entries: {})
        write(cli("table", "--format", "csv").stdout, "full.csv")
    assert "SECRET3" in Path("full.csv").read_text()
    printed = " ".join(cli("check", "--baseline", "full.csv").stdout.split())
    assert "in 2 cells" in printed and "the very runs that made the baseline" in printed
    cli("run", write(OPTIONS.replace("SECRET1", "RENEWED")), "--fresh", "--seed", 1)
    printed = " ".join(cli("check", "--baseline", "hidden.csv").stdout.split())
    assert "in 2 cells" in printed and "very runs" not in printed
    assert "nope.csv does not exist" in cli("check", "--baseline", "nope.csv", status=2).stderr


def test_which_values_are_hidden():
    hidden = {
        "accessToken": "abcd",
        "pin": 1234,
        "h": "X-Auth: abc",
        "dsn": "user=a pw=b",
        "x": "ghp_" + "a1" * 15,
    }
    assert {shown(*each) for each in hidden.items()} == {"***"}
    kept = {"max_tokens": 10_000, "key": 0, "passes": 1000, "spin": "down", "rule": "DE/rand/1", "f": "a.b:c"}
    assert {name: shown(name, value) for name, value in kept.items()} == kept
