"""`check` and `compare` keep their false-alarm rates, whatever shape the errors have."""

import itertools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from ssrepro.analysis import baseline, rank_tests, records, regression, shifts
from ssrepro.analysis.error_summaries import Figure, mean_and_std, mean_shift, read_figure
from ssrepro.analysis.study import CellTally
from ssrepro.methods.table import SA
from ssrepro.model.cells import Series
from ssrepro.model.problem import Problem
from ssrepro.model.settings import Scoring, Settings

SHAPES = {
    "two values": lambda rng, size: 300.0 + 100 * (rng.random(size) < 0.5),
    "zeros and outliers": lambda rng, size: 7.0 * (rng.random(size) < 0.1),
    "all equal": lambda rng, size: np.full(size, 10 / 3),
    "heavy tail": lambda rng, size: abs(rng.standard_cauchy(size)) ** 2,
    "one bin": lambda rng, size: rng.normal(380, 15, size),
}
STATED = 0.0025  # For a user's baseline, which has no test of the distance to the paper.


def tally_of(errors, budget):
    """A cell whose stored runs have these errors."""
    part = SimpleNamespace(
        runs=range(len(errors)),
        column=lambda name: errors if name.endswith("_f") else np.empty(0),
        values=lambda name: pa.array([[0.5]] * len(errors)),
    )
    entry = Series(SA, Settings(), Scoring()).entry(Problem("P", ((0, 1),), 0.0), budget)
    return CellTally(entry, [part], len(errors))


def pair_of(ours, theirs, budget=1, digits=17):
    """The baseline passes through its text, with numbers of this many digits."""
    [record] = records.records([SimpleNamespace(seed=1, tallies={0: tally_of(theirs, budget)})])
    row = {
        key: f"{value:.{digits}g}" if isinstance(value, float) else str(value)
        for key, value in record.items()
    }
    tally = tally_of(ours, budget)
    return regression._pair(tally, tally.count, baseline._reference(row), False)


def fails(ours, theirs, level=STATED, digits=17):
    pairs = [pair_of(*cell, budget, digits) for budget, cell in enumerate(zip(ours, theirs, strict=True))]
    return bool(regression.moved(pairs, [pairs], level / STATED))


@pytest.mark.parametrize("shape", SHAPES)
def test_check_keeps_its_rate_and_sees_a_shift(shape):
    """The levels are raised to 10%. At that rate, under 1 seed in 10,000 gives over 16 alarms in 60."""
    rng, draw = np.random.default_rng(0), SHAPES[shape]
    sizes = [(5, 5), (15, 200), (51, 51)] * 20
    assert sum(fails(draw(rng, (2, n)), draw(rng, (2, m)), 0.1, digits=3) for n, m in sizes) <= 16
    assert fails(draw(rng, (2, 51)) + 110, draw(rng, (2, 51)))


def test_an_outlier_does_not_hide_a_shift_within_one_bin():
    ours, theirs = np.random.default_rng(0).normal([[306], [300]], 2, (2, 51))
    theirs[:2] = 257, 500
    exact = pair_of(ours, theirs).exact
    assert exact[regression.DECILES] < 1e-9 and exact[regression.MEANS] > 0.5 and exact["the best costs"] == 1


def test_small_shifts_within_one_bin_add_up_over_cells():
    """A cell moves by 2 standard errors. Thirty give a z of about 10, against a threshold of 4.3."""
    ours, theirs = np.random.default_rng(0).normal([[[386]], [[380]]], 15, (2, 30, 51))
    pairs = [pair_of(*cell, budget) for budget, cell in enumerate(zip(ours, theirs, strict=True))]
    assert any(
        "The mean errors as a whole have moved up" in each for each in regression.moved(pairs, [pairs])
    )


@pytest.mark.parametrize(("runs", "others"), [(3, 3), (10, 10), (51, 51), (15, 200), (200, 15)])
def test_with_two_values_each_p_is_valid_at_every_level_that_check_uses(runs, others):
    """This sums over all outcomes, so it has no false alarms. Welch's test is the control."""

    def p_values(ones, own):
        ours, theirs = np.arange(runs) < own, np.arange(others) < ones - own
        mean, std = mean_and_std(theirs * 1.0)
        return (
            mean_shift(ours * 1.0, others, Figure(mean, 0), Figure(std, 0)).p,
            shifts.rank_shift(Counter(ours.tolist()), Counter(theirs.tolist())).p,
        )

    worst = np.zeros(2)
    for ones in range(1, (runs + others) // 2 + 1, 1 + runs // 10):
        counts = np.arange(max(0, ones - others), min(ones, runs) + 1)
        chances = stats.hypergeom.pmf(counts, runs + others, ones, runs)
        found = np.array([p_values(ones, own) for own in counts])
        for level in 1e-3, 1e-4, 1e-5, 1e-6:
            worst = np.maximum(worst, chances @ (found <= level) / level)
    assert worst.max() <= 1


def test_control_a_t_test_would_fail_a_cell_of_zeros_by_chance():
    """A tenth of the errors are 1, so 15 runs are all 0 for one seed in five."""
    mean, std = mean_and_std(1.0 * (np.arange(1000) < 100))
    assert stats.ttest_ind_from_stats(0, 0, 15, mean, std, 1000, equal_var=False).pvalue < 1e-20
    assert mean_shift(np.zeros(15), 1000, Figure(mean, 0), Figure(std, 0)).p > 0.2


def test_a_rounded_figure_agrees_with_what_it_was_rounded_from():
    def p(error, mean, std):
        return mean_shift(np.full(51, error), 51, read_figure(mean), read_figure(std)).p

    assert p(394.52, "3.95E+02", "4.49E-02") == p(100 + 7e-11, "100", "0") == p(1e-12, "0,0", "0") == 1
    assert max(p(392, "3.95E+02", "4.49E-02"), p(394.52, "395.000", "0.0449"), p(0.01, "0", "0")) < 1e-6


@pytest.mark.parametrize("shape", SHAPES)
def test_the_rank_sum_p_is_the_share_of_all_splits(shape):
    pooled = SHAPES[shape](np.random.default_rng(1), 12)
    ranks = stats.rankdata(pooled)
    excess = np.array([abs(sum(half) - 39) for half in itertools.combinations(ranks, 6)])
    assert rank_tests._rank_sum(pooled[:6], pooled[6:])[0] == pytest.approx(np.mean(excess >= excess[0]))


@pytest.mark.parametrize("runs", [3, 8, 30, 31, 51])
def test_with_two_values_no_mark_is_likelier_than_its_level(runs):
    """This sums over all outcomes. The control is the usual approximation, which fails with three runs."""
    for ones in range(1, runs + 1, 1 + runs // 10):
        chances = stats.hypergeom.pmf(range(ones + 1), 2 * runs, ones, runs)
        splits = [(np.arange(runs) < own, np.arange(runs) < ones - own) for own in range(ones + 1)]
        found = np.array([rank_tests._rank_sum(1.0 * a, 1.0 * b)[0] for a, b in splits])
        assert all(chances @ (found <= level) <= level for level in (0.05, 0.01, 1e-3, 1e-4))
    assert stats.mannwhitneyu([0] * 3, [1] * 3).pvalue < 0.05 < 2 / math.comb(6, 3)


@pytest.mark.parametrize("shape", SHAPES)
def test_false_marks_are_rare_and_real_ones_have_the_right_sign(shape):
    """At a true rate of 5%, over 17 false alarms in 100 would come for under 1 seed in 100,000."""
    rng = np.random.default_rng(0)

    def marks(runs, offsets=(0, 0, 0)):
        errors = SHAPES[shape](rng, (2, 3, runs)) + np.array(offsets)[:, None]
        return "".join(test.verdict for test in rank_tests.rank_sum_tests(errors, 0).values())

    assert sum(marks(runs) != "====" for runs in [3, 5, 12, 40] * 25) <= 17
    assert marks(15, (0, -1e6, 1e6)) == "+-+-"


def test_friedmans_p_allows_for_ties_on_few_problems():
    """One of three methods wins all three problems with chance 1/9. Chi-squared would give under 0.05."""
    errors = np.array([[0, 1, 1]] * 3 + [[0, 0, 0]] * 20)
    assert rank_tests.friedman(errors).p == pytest.approx(1 / 9, abs=0.015)
    many = np.random.default_rng(0).integers(4, size=(30, 4))
    assert rank_tests.friedman(many)[:2] == pytest.approx(tuple(stats.friedmanchisquare(*many.T)))
