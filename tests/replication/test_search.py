"""The search for a shared reading, the cross-check, and the reading that we bundle."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, write

import ssrepro
from replication import cross_check, search
from ssrepro.analysis import claims
from ssrepro.analysis.known import known
from ssrepro.analysis.published import distance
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


def test_likely_is_one_program_with_six_departures():
    ss, sa = claims.readings()["likely"]
    assert search.is_shared(ss, sa)
    assert len(ss.reading | sa.reading) <= search.MOST_DEPARTURES
    assert not search.is_shared(*claims.readings()["closest"])
    assert {ss, sa} <= {entry.series for entry in read_experiment("shared").entries}


def test_the_baseline_has_the_distances_that_we_state():
    assert len(known("likely")) == len(known("literal")) == 81
    assert distance(known("likely")) <= 0.12
    assert distance(known("literal")) > 0.35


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


@pytest.mark.skipif(not shutil.which(os.environ.get("CC", "cc")), reason="no C compiler for the cross-check")
@pytest.mark.parametrize(
    ("reading", "fault"), [("literal", {"sort": "swap"}), ("likely", {"delta": "costs"})]
)
def test_the_second_implementation_agrees_and_would_show_a_fault(reading, fault, tmp_path):
    """Sound code fails for at most 1 seed in 10,000."""
    library = cross_check.build(tmp_path)
    cells = cross_check.entries(reading, 1000)
    assert cross_check.agree(cross_check.p_values(library, cells, 400, 0))
    assert not cross_check.agree(cross_check.p_values(library, cells, 400, 0, **fault))


def test_replicate_sets_the_three_side_by_side():
    lines = [line.split() for line in cli("replicate", "--runs", 4).stdout.replace("*", "").splitlines()]
    assert lines.count(["Problem", *["paper", "literal", "likely"] * 3]) == 3
    ours = ssrepro.load("results/likely").query("function == 'Branin' and method == 'SA'")
    rates = (ours.last_f <= 1.05 * ours.optimum).groupby(ours.iterations_per_dimension).mean()
    branin = [line for line in lines if line[:1] == ["Branin"]][-1]
    assert branin[1::3] == ["0.59", "1.00", "1.00"]
    assert branin[3::3] == [f"{rate:.2f}" for rate in rates]


def test_a_table_says_when_the_methods_are_not_treated_alike():
    assert "differ in budget and score" in cli("run", "closest", "--runs", 1).stdout
    assert "no fair" not in cli("run", "likely", "--runs", 1).stdout
