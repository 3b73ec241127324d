"""A report names no folder of the user's, and has none of the experiment's comments."""

import base64
import re
from pathlib import Path

import pytest
from helpers import cli, write

from ssrepro.model import bundled
from ssrepro.render.private import shareable_command, without_comments, without_folders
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
