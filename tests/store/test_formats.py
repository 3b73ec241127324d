"""What any release has stored opens whole, resumes and merges."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SMALL, assert_same_rows, cli, parts, rows, snapshot, write

import ssrepro
from ssrepro.store import compact
from ssrepro.store.names import FORMAT
from ssrepro.store.rows import SCHEMA

SAMPLES = sorted((ROOT / "tests" / "data").glob("format-*"))


def test_there_is_a_sample_of_each_format():
    assert [path.name for path in SAMPLES] == [f"format-{number + 1}" for number in range(FORMAT)]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_stored_samples_open_whole(sample):
    frame, raw = ssrepro.load(sample), pd.read_parquet(sample)
    order = ["best_f", "method", "run"]
    assert_same_rows(frame[raw.columns].sort_values(order), raw.sort_values(order))
    printed = json.loads(cli("table", sample, "--format", "json").stdout)
    expected = json.loads((sample / "_table.json").read_text())
    assert [
        {key: ours[key] for key in theirs} for ours, theirs in zip(printed, expected, strict=True)
    ] == expected


def test_a_later_format_is_refused_by_name():
    cli("run", write(SMALL))
    manifest = Path("results/study/_experiment.json")
    manifest.write_text(manifest.read_text().replace(f'"format": {FORMAT}', '"format": 99'))
    assert "format 99" in cli("table", status=2).stderr


@pytest.fixture
def old():
    """The runs of Branin from the sample of format 1, and their experiment."""
    Path("results/study").mkdir(parents=True)
    for path in SAMPLES[0].glob("Branin*"):
        shutil.copy(path, "results/study")
    return write(
        "functions: Branin\nmethods: [SS: {sort: swap, t_high: 5}, SA]\niterations_per_dimension: 1000\n"
    )


def test_format_1_resumes_and_pandas_reads_the_mixed_folder(old):
    before = rows()
    files = snapshot()
    assert f"Reused {len(before)} stored runs" in cli("run", old, "--runs", 20).stderr
    assert files.items() < snapshot().items()
    cli("run", old, "--runs", 20, "--out", "whole")
    assert list(rows().columns) == SCHEMA.names
    assert_same_rows(rows()[before.columns], rows("whole")[before.columns])
    assert rows().last_f.isna().sum() == len(before)
    assert_same_rows(ssrepro.load("results/study").sort_values("best_f"), rows().sort_values("best_f"))
    alone = cli("table", "whole", "--format", "json").stdout
    assert cli("table", "results/study", "whole", "--format", "json").stdout == alone


def test_format_1_is_merged_into_the_present_format_unchanged(old, monkeypatch):
    before = rows()
    monkeypatch.setattr(compact, "MOST_SMALL_FILES", 1)
    assert "0 to do" in cli("run", old, "--runs", 6).stderr
    assert len(parts()) == 1
    assert_same_rows(rows()[before.columns], before)
    assert "format 1" in cli("table", "--score", "last", status=2).stderr


def test_a_score_that_format_1_did_not_store_is_refused(old):
    assert "format 1" in cli("table", "--score", "last", status=2).stderr
    assert "format 1" in cli("run", write(Path(old).read_text() + "score: last"), status=2).stderr


def test_an_update_redoes_the_runs_of_format_1_that_a_score_needs(old):
    before = rows()
    cli("run", write(Path(old).read_text() + "score: last"), "--runs", 6, "--update")
    assert rows().last_f.notna().all()
    assert (
        rows().best_f.tolist() == rows("results/study/_replaced/1").best_f.tolist() == before.best_f.tolist()
    )


@pytest.mark.slow
def test_format_2_updates_and_pandas_reads_the_mixed_folder():
    shutil.copytree(SAMPLES[1], "results/study")
    before = ssrepro.load("results/study")
    write("def search(fun, bounds, budget, rng, points): fun(bounds[:, 0])", "mine.py")
    text = json.loads((SAMPLES[1] / "_experiment.json").read_text())["text"]
    after = ssrepro.run(write(text), jobs=1, update=True)
    is_mine = before.method == "Mine"
    assert_same_rows(after[~is_mine], before[~is_mine])
    assert set(after[is_mine].evaluations) == {1}
    assert_same_rows(ssrepro.load("results/study/_replaced/1")[["best_f"]], before[is_mine][["best_f"]])
    assert (list(rows().columns), len(rows())) == (SCHEMA.names, len(before))


def test_the_names_of_a_later_format_sort_first():
    """pandas takes its columns from the first file."""
    names = [min(path.name for path in sample.glob("*.parquet")) for sample in SAMPLES]
    assert names == sorted(names, reverse=True)


def test_format_4_takes_new_runs_which_alone_have_their_time():
    shutil.copytree(SAMPLES[3], "results/study")
    before = ssrepro.load("results/study")
    after = ssrepro.run(write(json.loads((SAMPLES[3] / "_experiment.json").read_text())["text"]), runs=4)
    assert_same_rows(after[after.run < 3], before)
    assert rows().elapsed.notna().tolist() == (rows().run == 3).tolist()
