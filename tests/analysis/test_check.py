import io
import math
import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, cli, parts, write

from ssrepro.analysis import regression, shifts
from ssrepro.analysis.baseline import CellKey, read_baseline
from ssrepro.analysis.regression import Pair
from ssrepro.analysis.stats import Count
from ssrepro.model import bundled
from ssrepro.runs import batch, probe

SHORT = "functions: all\nm: [10, 100]\niterations_per_dimension: [1000, 10000]\n"


@pytest.mark.slow
def test_a_correct_engine_passes_and_the_disagreement_is_still_reported():
    """The seed is not the baseline's. At most 3 seeds in 1,000 would fail."""
    cli("run", write(SHORT), "--seed", 77)
    printed = cli("check").stdout
    assert "PASSED" in printed
    assert "54 cells" in printed
    assert "does not give its published numbers" in printed


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"sort": "swap"}, {"p_high": 0.05}], ids=str)
def test_a_wrong_engine_fails_even_if_it_is_nearer_the_paper(fault, monkeypatch):
    search = batch.search
    monkeypatch.setattr(batch, "search", lambda task, method, s: search(task, method, replace(s, **fault)))
    monkeypatch.setattr(probe, "_probe", lambda *_: "wrong")
    cli("run", write(SHORT), "--runs", 256)
    printed = cli("check", status=1).stdout
    assert "moved" in printed
    assert "of 256 runs, against" in printed
    assert "does not give its published numbers" in printed


def test_altered_results_fail(quick):
    shutil.copytree(quick, "results/quick")
    victim = parts("results/quick")[0]
    pd.read_parquet(victim).assign(best_f=0.0).to_parquet(victim)
    printed = cli("check", status=1).stdout
    assert victim.name in printed
    assert "0 of 100 runs" in printed


def test_cells_dropped_from_a_guarded_experiment_are_missing():
    cli("run", write("functions: Branin\niterations_per_dimension: 1000", "table1.yaml"))
    assert "Shekel7 SS m=10 N=1 at 100,000: absent" in cli("check", status=1).stdout


def test_checking_nothing_is_no_pass():
    cli("run", write(SMALL))
    printed = cli("check", status=1).stdout
    assert "nothing was checked" in printed
    assert re.search(r"baseline: distance 0\.3\d; \d\d of 81 cells agree", printed)


def test_a_baseline_of_ones_own():
    cli("run", write(SMALL))
    write(cli("table", "--format", "csv").stdout, "mine/study.csv")
    assert "PASSED" in cli("check", "--baseline", "mine").stdout
    write("a,b\n1,2", "mine/study.csv")
    assert "study.csv is not what" in cli("check", "--baseline", "mine", status=2).stderr


def test_the_baseline_covers_both_tables_and_the_other_readings():
    baseline = read_baseline(bundled.BASELINE)
    assert {name: len(counts) for name, counts in baseline.items()} == {
        "table1": 54,
        "table2": 54,
        "likely": 81,
        "swapped": 81,
    }


def made_up(changes, trials, runs=100):
    """Made-up cells that lie below the paper's, with their rates changed by so much."""
    rng, rates = np.random.default_rng(0), np.linspace(0.15, 0.7, 40)
    for _ in range(trials):
        pairs = []
        for index, (a, b) in enumerate(
            zip(rng.binomial(runs, rates + changes), rng.binomial(1000, rates), strict=True)
        ):
            ours, theirs = Count(int(a), runs), Count(int(b), 1000)
            place = CellKey("cell", ["SS", "SA"][index % 2], None, None, index, "")
            pairs.append(
                Pair(
                    place,
                    ours,
                    theirs,
                    Count(90, 100),
                    {regression.RATES: shifts.rate_shift(ours, theirs)},
                    {},
                )
            )
        yield pairs


def alarms(changes, trials, leniency=1):
    for pairs in made_up(changes, trials):
        yield " ".join(regression.moved(pairs, [pairs], leniency))


@pytest.mark.slow
def test_the_false_alarm_rate_is_as_stated():
    """50 alarms are expected. A sound test gives under 22 or over 82 for fewer than 1 seed in 100,000."""
    found = [
        " ".join(regression._permutation_tests(pairs, 0.05 / regression.ANY_WAY))
        for pairs in made_up(0, 1000)
    ]
    for words in "one way or the other", "distance":
        assert 22 <= sum(words in each for each in found) <= 82


@pytest.mark.slow
def test_control_small_shifts_everywhere_are_caught():
    """Each is over eight standard errors across the cells, yet too small for the test of a single one."""
    assert all("distance to the paper has grown" in each for each in alarms(-0.07, 3))
    assert not any("distance" in each for each in alarms(0.07, 3))
    assert all("as a whole have moved up" in each for each in alarms(0.07, 3))
    assert all("one way or the other" in each for each in alarms(np.resize([0.12, -0.12], 40), 3))


def test_methods_that_move_in_opposite_ways_do_not_cancel():
    """Each is 7.5 standard errors, against a threshold of 3.7: 2 seeds in 10,000 would miss one."""
    [found] = alarms(np.resize([0.085, -0.085], 40), 1)
    assert "of SS have moved up" in found
    assert "of SA have moved down" in found


def added_p_values(shares, cells, runs, our_shares=None):
    rng = np.random.default_rng(0)

    def histogram(size, chances):
        return Counter(dict(enumerate(rng.multinomial(size, chances))))

    return np.array(
        [
            shifts.added(
                shifts.rank_shift(histogram(runs, our_shares or shares), histogram(1000, shares))
                for _ in range(cells)
            ).p
            for _ in range(3000)
        ]
    )


@pytest.mark.parametrize(
    ("shares", "cells", "runs"),
    [([0.1] * 10, 4, 100), ([0.999, 0.001], 1, 100), ([0.99, 0.01], 3, 10), ([0.9, 0.05, 0.05], 5, 1)],
    ids=["spread", "rare", "rare and few", "one run"],
)
def test_added_ranks_keep_their_false_alarm_rate(shares, cells, runs):
    """At most 6 alarms are expected. A sound test gives over 19 for fewer than 1 seed in 100,000."""
    assert sum(added_p_values(shares, cells, runs) < 0.002) <= 19


def test_control_added_ranks_see_a_tilt():
    """The mean rank moves by 0.27 standard deviations, which over four cells is a z of about 5."""
    assert sum(added_p_values([0.25] * 4, 4, 100, [0.15, 0.25, 0.25, 0.35]) < 0.002) > 2000


FAULTS = {
    "best costs as a whole have moved up": lambda task, s: (task._replace(budget=task.budget * 4 // 5), s),
    "final costs as a whole have moved up": lambda task, s: (task, replace(s, N=2)),
    "temperatures T_H": lambda task, s: (task, replace(s, p_high=0.5)),
    "on the boundary": lambda task, s: (task, replace(s, boundary="clip")),
    "best costs as a whole have moved down": lambda task, s: (task, replace(s, step=0.011)),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", FAULTS)
def test_guard_catches_a_slightly_wrong_engine(words, monkeypatch):
    """The faintest gives a z of about 9 against a threshold of 3.8, so under 1 seed in 10,000 misses it."""
    search = batch.search

    def wrong(task, method, settings):
        task, settings = FAULTS[words](task, settings)
        return search(task, method, settings)

    monkeypatch.setattr(batch, "search", wrong)
    monkeypatch.setattr(probe, "_probe", lambda *_: "wrong")
    cli("run", "guard")
    assert words in " ".join(cli("check", status=1).stdout.split())


def test_runs_scored_in_two_ways_are_added_once(monkeypatch):
    cli("run", write(SMALL + "score: [best, final]"), "--runs", 50)
    write(cli("table", "--format", "csv").stdout, "mine/study.csv")
    seen = []
    monkeypatch.setattr(regression, "moved", lambda pairs, groups: seen.extend([pairs, *groups]) or [])
    cli("check", "--baseline", "mine")
    assert list(map(len, seen)) == [8, 4]


def test_few_runs_are_no_plain_pass():
    cli("run", "quick", "--runs", 3)
    assert "too few runs to detect much" in cli("check").stdout
    cli("run", write("functions: Branin\niterations_per_dimension: 1000"), "--runs", 1, "--out", "one")
    assert "FAILED: There are too few runs" in cli("check", "one", status=1).stdout


def test_runs_that_share_a_calibration_are_compared_only_under_the_same_draw():
    experiment = write("functions: all\niterations_per_dimension: 1000\ncalibration: cell")
    cli("run", experiment, "--seed", 1, "--runs", 200, "--out", "first")
    write(cli("table", "first", "--format", "csv").stdout, "mine/study.csv")
    cli("run", experiment, "--seed", 2)
    printed = cli("check", "--baseline", "mine", status=1).stdout
    assert "18 cells cannot be checked, because calibration=cell" in printed
    assert "moved" not in printed
    cli("run", experiment, "--seed", 1, "--fresh")
    assert "PASSED" in cli("check", "--baseline", "mine").stdout


def check_after_a_change(before, after, runs=15, budgets=1, columns=None, status=1):
    """Run a solver that evaluates the point `before`, and check one that evaluates `after` against it."""
    methods = (
        f"methods: [Mine: {{solver: solver.py:search}}]\niterations_per_dimension: {budgets}\nruns: {runs}"
    )
    write("def f(x): return x[0]", "line.py")
    line = "objective: line.py:f, bounds: [[0, %d]], optimum: 0"
    write(f"functions: [{{name: A, {line % 100}}}, {{name: B, {line % 200}}}]\n{methods}")
    for seed, point in enumerate([before, after]):
        write(
            f"def search(fun, bounds, budget, rng): fun([{point} if bounds[0, 1] == 100 else 9])", "solver.py"
        )
        cli("run", "study.yaml", "--seed", seed, "--out", seed)
    frame = pd.read_csv(io.StringIO(cli("table", 0, "--format", "csv").stdout))
    frame.iloc[:, :columns].to_csv("study.csv", index=False, sep=";", decimal=",", float_format="%.6g")
    return " ".join(cli("check", 1, "--baseline", "study.csv", status=status).stdout.split())


@pytest.mark.usefixtures("without_worker_processes")
class TestOneCellOfOnesOwnSolver:
    def test_worse_runs_within_one_bin_fail(self):
        printed = check_after_a_change("rng.uniform(4.1, 4.2)", "rng.uniform(4.3, 4.4)")
        assert "1 cell moved from the baseline: A Mine at 1: every run is worse" in printed
        assert "paper" not in printed

    def test_a_baseline_without_ranges_still_shows_worse_runs(self):
        assert "A Mine at 1: the best costs" in check_after_a_change("rng.uniform(1, 8)", 50, columns=19)

    def test_overlapping_runs_within_one_bin_fail_with_or_without_means(self):
        before, after = "rng.uniform(40, 50)", "rng.uniform(47, 57)"
        assert "A Mine at 1: the mean errors and the quantiles" in check_after_a_change(before, after, 50)
        shutil.rmtree("0"), shutil.rmtree("1")
        assert "A Mine at 1: the quantiles" in check_after_a_change(before, after, 50, columns=21)

    def test_runs_of_edited_code_fail_and_those_of_absent_code_are_judged(self):
        check_after_a_change(5, 5, runs=30, status=0)
        write("def f(x): return 2 * x[0]", "line.py")
        assert "line.py" in cli("check", 1, "--baseline", "study.csv", status=1).stdout
        for file in "line.py", "solver.py", "study.yaml":
            Path(file).unlink()
        said = cli("check", 1, "--baseline", "study.csv").stderr
        assert said.endswith("no folder above it has the experiment file study.yaml.\n")

    def test_rounding_is_no_change(self):
        assert "every run" not in check_after_a_change(10 / 3, 10 / 3 + 1e-12, runs=30, status=0)

    def test_worse_runs_that_may_be_chance_are_mentioned(self):
        printed = check_after_a_change(5, 6, runs=6, budgets=[1, 2], status=0)
        assert "too few runs to rule out chance: A Mine" in printed

    def test_only_rates_that_changed_are_blamed(self):
        printed = check_after_a_change(0, 1, runs=30)
        assert "most of all in: A Mine" in printed and "B Mine" not in printed


def test_the_threshold_test_keeps_its_false_alarm_rate_and_is_exact():
    """At most 25 alarms are expected. A sound test gives over 48 for fewer than 1 seed in 100,000."""
    rng = np.random.default_rng(0)

    def alarms(shift, trials):
        draws = rng.geometric(0.4, (trials, 2, 30))
        return sum(shifts.threshold_test(Counter(a + shift), Counter(b)) <= 0.05 for a, b in draws)

    assert alarms(0, 500) <= 48
    assert alarms(3, 20) >= 18
    assert shifts.threshold_test(Counter({1: 30}), Counter({0: 30})) == pytest.approx(2 / math.comb(60, 30))


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("study", "step: 0.02", "SA has step=0.02, where the baseline has the default step (2 cells)"),
        ("study", "m: 5", "SS has m=5, where the baseline has m=10 (2 cells)"),
        ("other", "score: final", "SS has score=final, where the baseline has the default score"),
    ],
)
def test_a_changed_setting_is_named(name, change, words):
    cli("run", write(SMALL), "--out", "before")
    write(cli("table", "before", "--format", "csv").stdout, f"{name}.csv")
    cli("run", write(SMALL + change))
    printed = cli("check", "--baseline", f"{name}.csv", status=1).stdout
    assert words in printed and "absent" not in printed


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("SS]", "SS: {step: 0.02}]", "SS has step=0.02"),
        ("100", "[100, 300]", "SA has iterations_per_dimension=300"),
        (", SS]", "]", "Branin SS m=10 N=1 at 100: absent"),
        ("SS]", "independent]", "Branin SS m=10 N=1 at 100: absent"),
        (", Hartman3", "", "Hartman3 SA at 100: absent"),
    ],
)
def test_a_baseline_is_matched_by_its_cells_whatever_its_name(old, new, words):
    recorded = (SMALL + "methods: [SA, SS]").replace("runs: 6", "runs: 20")
    is_a_budget = old == "100"
    cli("run", write(recorded.replace("100", "[100, 200]") if is_a_budget else recorded), "--out", "before")
    write(cli("table", "before", "--format", "csv").stdout, "kept/last-year.csv")
    cli("run", write(recorded.replace(old, new)))
    assert words in cli("check", "before", "results", "--baseline", "kept", status=1).stdout


def test_an_experiment_needs_only_its_own_file_of_a_folder_of_baselines():
    for name, methods in ("a", "[SA, SS]"), ("b", "[SA, independent]"):
        cli("run", write(f"{SMALL}methods: {methods}", f"{name}.yaml"), "--out", name, "--runs", 20)
        write(cli("table", name, "--format", "csv").stdout, f"kept/old-{name}.csv")
    write(cli("table", "a", "b", "--format", "csv").stdout, "both.csv")
    assert "PASSED" in cli("check", "a", "b", "--baseline", "both.csv").stdout
    assert "the results lack them: 2 cells of the baseline" in cli("check", "b", "--baseline", "kept").stdout
