"""A path means what it would to any other program."""

import os
from pathlib import Path

import pytest
from helpers import SMALL, cli, own, parts, write

import ssrepro


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.mark.parametrize(
    "name", ["sweep-10:30", "s3:x", "file:", "a[1]*?", "50%20 #é", "a/~", os.fsdecode(b"\xff")]
)
def test_odd_names_for_the_folder(name, a_file_a_batch):
    cli("run", write(SMALL), "--out", name, "--quiet")
    assert len(parts(name)) == 4
    assert len(ssrepro.load(name)) == 24
    assert "Branin" in cli("table", name).stdout


def test_an_experiments_name_or_file_points_to_its_results():
    cli("run", write(SMALL))
    for typed in "study", "study.yaml":
        assert "Did you mean results/study?" in cli("compare", typed, status=2).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_a_tilde_is_home_everywhere(home):
    write("def f(x): return x[0]", home / "mine.py")
    function = "{name: Mine, objective: ~/mine.py:f, bounds: [[0, 1]], optimum: 0}"
    write(f"functions: [{function}]\niterations_per_dimension: 10\nruns: 30", home / "lab/study.yaml")
    assert len(ssrepro.run("~/lab/study.yaml", "~/out")) == len(ssrepro.load("~/out")) == 60
    assert "0 to do" in cli("run", "~/lab/study.yaml", "--out=~/out").stderr
    write(cli("table", "~/out", "--format", "csv").stdout, home / "base/study.csv")
    cli("check", "~/out", "--baseline=~/base")
    cli("report", "~/out", "--out=~/report.html")
    assert (home / "report.html").exists()
    assert os.listdir() == ["home"]


def test_an_empty_path_is_not_the_current_folder():
    assert "empty" in cli("run", "quick", "--out", "", status=2).stderr
    assert os.listdir() == []


def test_a_picture_is_written_through_a_link():
    Path("link.svg").symlink_to("target.svg")
    cli("trace", "--iterations", 50, "--out", "link.svg")
    assert Path("link.svg").is_symlink()
    assert Path("target.svg").stat().st_size


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "os.chdir('case')\ndef f(x): return float(open('value').read())",
        "DIR = os.path.abspath('case')\ndef f(x):\n    os.chdir(DIR)\n    return float(open('value').read())",
    ],
    ids=["on import", "when called"],
)
def test_an_objective_that_changes_directory_moves_nothing_of_ours(code, tmp_path):
    write("7", "case/value")
    experiment = own(f"import os\n{code}", bounds="[[0, 1]]")
    cli("run", experiment, "--dry-run")
    assert set(ssrepro.run(experiment, "out", jobs=1).best_f) == {7}
    cli("trace", "Mine", "--experiment", experiment, "--iterations", 20)
    assert Path.cwd() == tmp_path
    assert os.listdir("case") == ["value"]
    assert Path("trace.png").exists()
