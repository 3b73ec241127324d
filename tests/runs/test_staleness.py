"""`stale` says what the stored runs no longer belong to, and what it could not look at."""

import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, write

import ssrepro
from ssrepro.runs.staleness import stale

pytestmark = pytest.mark.usefixtures("without_worker_processes")

STUDY = """
functions: [{name: Slope, objective: slope.py:f, bounds: [[0, 1]], optimum: 0}]
methods: [Mine: {solver: mine.py:search, options: {x: 0.5}}]
iterations_per_dimension: 2
runs: 1
"""
FILES = {
    "study.yaml": STUDY,
    "slope.py": "import gain\nopen(__file__ + '.ran', 'w').close()\ndef f(x): return gain.G * x[0]\n",
    "gain.py": "G = 2\n",
    "mine.py": "def search(fun, bounds, budget, rng, x): fun([x])\n",
}
OUT = Path("lab/results/study")


@pytest.fixture(params=["with the file's path", "with only the command"])
def lab(request):
    for name, text in FILES.items():
        write(text, f"lab/{name}")
    ssrepro.run(Path("lab/study.yaml").resolve(), OUT, seed=7, runs=2)
    if request.param == "with only the command":
        manifest = json.loads((OUT / "_experiment.json").read_text())
        del manifest["file"]
        write(json.dumps(manifest), OUT / "_experiment.json")


def test_nothing_has_changed_and_no_code_is_run(lab):
    os.remove("lab/slope.py.ran")
    write("# A comment.\n" + STUDY, "lab/study.yaml")
    assert stale(OUT) == ([], [])
    assert not os.path.exists("lab/slope.py.ran")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("gain.py", "2", "3"),
        ("mine.py", "def", "de f"),
        ("study.yaml", "0.5", "0.25"),
        ("study.yaml", "optimum: 0", "optimum: 1"),
        ("study.yaml", "mine.py", "absent.py"),
    ],
)
def test_an_edit_counts_for_its_own_copy_of_a_project(name, old, new, lab):
    shutil.copytree("lab", "copy")
    write(FILES[name].replace(old, new), f"copy/{name}")
    changed, unavailable = stale(Path("copy/results/study"))
    assert name in " ".join(changed)
    assert not unavailable
    assert stale(OUT) == ([], [])


def test_an_archived_folder_is_not_called_changed(lab):
    shutil.move(OUT, "archive")
    shutil.rmtree("lab")
    changed, [unavailable] = stale(Path("archive"))
    assert not changed
    assert "study.yaml" in unavailable


@pytest.mark.parametrize("gone", ["study.yaml", "mine.py"])
def test_the_code_that_is_left_is_still_compared(gone, lab):
    os.remove(f"lab/{gone}")
    assert stale(OUT).changed == []
    write("G = 3", "lab/gain.py")
    changed, unavailable = stale(OUT)
    assert "gain.py" in changed[0]
    assert gone in unavailable[0]


def test_a_changed_engine(quick, monkeypatch):
    assert stale(quick) == ([], [])
    monkeypatch.setattr("ssrepro.runs.resume.engine_id", lambda cell: "another")
    assert "SS now gives other numbers" in stale(quick).changed[0]


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_every_format_can_be_looked_at(number):
    shutil.copytree(ROOT / "tests" / "data" / f"format-{number}", "old")
    changed, unavailable = stale(Path("old"))
    assert all("gives other numbers" in sentence for sentence in changed)
    assert unavailable


def test_the_working_directory_plays_no_part(monkeypatch):
    for name, text in FILES.items():
        write(text, f"lab/{name}")
    archive = Path("archive").resolve()
    monkeypatch.chdir("lab")
    ssrepro.run("study.yaml")
    shutil.move("results/study", archive)
    write("G = 3", "gain.py")
    inside = stale(archive)
    monkeypatch.chdir("..")
    assert stale(archive) == inside and not inside.changed and inside.unavailable
