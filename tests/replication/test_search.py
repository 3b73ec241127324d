"""The search for a shared reading, the cross-check, and the reading that we bundle."""

import functools
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SMALL, cli, write

import ssrepro
from replication import cross_check, search
from ssrepro.analysis import claims
from ssrepro.analysis.bundled_readings import baseline_comparisons
from ssrepro.analysis.published import BUDGETS, average_score, distance, of_method
from ssrepro.analysis.study import gather
from ssrepro.spec.experiment import read_experiment

SWEEP = """
functions: all
m: [10, 100]
iterations_per_dimension: [1000, 10000]
runs: 32
step: [0.01, 0.005]
methods: [SS: {sort: [copy, swap]}, SA: {start: [independent, centre]}]
"""


@pytest.mark.slow
def test_likely_is_one_program_with_six_departures():
    ss, sa = claims.readings()["likely"]
    assert search.is_shared(ss, sa)
    assert len(ss.reading | sa.reading) <= search.MOST_DEPARTURES
    assert not search.is_shared(ss, sa.but(step=0.02))
    assert {ss, sa} <= {entry.series for entry in read_experiment("shared").entries}


def test_the_baseline_has_the_distances_that_we_state():
    literal, swapped, likely = map(baseline_comparisons, ("literal", "swapped", "likely"))
    assert len(literal) == len(swapped) == len(likely) == 81
    assert distance(likely) <= 0.12
    assert distance(literal) > 0.35
    assert distance(of_method(swapped, "SS")) < 0.55 * distance(of_method(literal, "SS"))
    assert of_method(swapped, "SA") == of_method(literal, "SA")


def test_the_articles_average_scores_are_those_of_the_baseline():
    """They have different seeds. The standard error of a difference is at most 0.025."""
    page = (ROOT / "docs" / "replication.md").read_text(encoding="utf-8")
    table = page.split("<!-- scores -->")[1].split("<!--")[0]
    stated = np.array(re.findall(r"-?\d\.\d\d", table), float).reshape(4, 6)
    for row, reading in zip(stated[1:], ("literal", "swapped", "likely"), strict=True):
        counts = {each.cell: each.ours for each in baseline_comparisons(reading)}
        scores = [average_score(counts, m, budget) for m in (10, 100) for budget in BUDGETS]
        assert row == pytest.approx(scores, abs=0.075)


def test_swapped_has_one_departure():
    ss, sa = claims.readings()["swapped"]
    assert (ss.reading, sa.reading) == ({"sort": "swap"}, {})


def test_the_average_scores_of_the_published_counts_are_the_printed_ones():
    counts = {each.cell: each.paper for each in baseline_comparisons("literal")}
    scores = [average_score(counts, m, budget) for m in (10, 100) for budget in BUDGETS]
    assert scores == pytest.approx([-0.39, 0.04, 0.08, -0.44, -0.19, 0.15], abs=0.005)


@pytest.mark.slow
def test_the_search_finds_a_hidden_reading_from_other_runs():
    """The nearest rival is over ten standard errors away, so no seed should miss."""
    ssrepro.run(write(SWEEP), "known")
    hidden = SWEEP.replace("[0.01, 0.005]", "0.005").replace("[copy, swap]", "swap")
    ssrepro.run(write(hidden.replace("[independent, centre]", "centre")), "hidden", seed=1)
    readings = search.shared_readings(gather([Path("known")])[0])
    [truth] = search.shared_readings(gather([Path("hidden")])[0])
    assert len(readings) == 8
    for found in search.choose(readings, truth.rates), *search.leave_one_out(readings, truth.rates):
        assert found.departures == {"sort": "swap", "step": 0.005, "start": "centre"}


def test_a_left_out_function_has_no_say():
    ss, sa = claims.readings()["literal"]
    table = np.zeros((9, 6))
    good_at_the_first = search.Reading(ss, sa, np.vstack([np.zeros(6), np.full((8, 6), 0.05)]))
    good_at_the_rest = search.Reading(ss.but(sort="swap"), sa, np.vstack([np.ones(6), np.zeros((8, 6))]))
    chosen = search.leave_one_out([good_at_the_first, good_at_the_rest], table)
    assert [each is good_at_the_rest for each in chosen] == [True] + [False] * 8


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """The C program, whose runs are remembered. The controls repeat them, and two readings share SA's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cross_check, "second_costs", functools.cache(cross_check.second_costs))
        yield cross_check.build(tmp_path_factory.mktemp("second"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which(os.environ.get("CC", "cc")), reason="no C compiler for the cross-check")
@pytest.mark.parametrize(
    ("reading", "fault"),
    [("literal", {"sort": "swap"}), ("swapped", {"sort": "copy"}), ("likely", {"delta": "costs"})],
)
def test_the_second_implementation_agrees_and_would_show_a_fault(reading, fault, library):
    """Sound code fails for at most 1 seed in 10,000."""
    cells = cross_check.entries(reading, 1000)
    assert cross_check.agree(cross_check.p_values(library, cells, 400, 0))
    assert not cross_check.agree(cross_check.p_values(library, cells, 400, 0, **fault))


@pytest.mark.slow
def test_replicate_prints_the_paper_beside_the_three_readings():
    printed = cli("replicate", "--runs", 4, "--format", "markdown").stdout
    claims_table = printed.split("Sample-Sort, m = 10")[0]
    assert re.search(r"Comparable to SA +\| (fails|undecided): -0\.[2-5]", claims_table)
    assert re.search(r"convergence +\| fails: -0.052 +\| holds: 0.000", claims_table)
    assert re.search(r"processors +\| holds: 10 ", claims_table)
    rows = [line.split()[1:] for line in re.sub(r"[|*\\]", " ", printed).splitlines() if "Branin" in line]
    ss, _, sa, distances = np.array(rows[:3], float).reshape(3, 3, 4).tolist() + rows[3:]
    paper, _, swapped, _ = np.transpose(ss)
    assert paper.tolist() == [0.20, 0.24, 0.44]
    assert swapped.tolist() == branin_rates("swapped", "method == 'SS' and m == 10", "best_f")
    paper, _, _, likely = np.transpose(sa)
    assert paper.tolist() == [0.59, 1.00, 1.00]
    assert likely.tolist() == branin_rates("likely", "method == 'SA'", "last_f")
    assert distances[-1] == f"{abs(likely - paper).mean():.2f}"


def branin_rates(experiment, query, cost):
    runs = ssrepro.load(f"results/{experiment}").query(f"function == 'Branin' and {query}")
    return (runs[cost] <= 1.05 * runs.optimum).groupby(runs.iterations_per_dimension).mean().tolist()


def test_a_table_says_when_the_methods_are_not_treated_alike():
    assert "no fair" not in cli("run", write(SMALL)).stdout
    unequal = write(SMALL + "methods: [SS, SA: {budget: total, score: final}]", "unequal.yaml")
    assert "differ in budget and score" in cli("run", unequal).stdout
