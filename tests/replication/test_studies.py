"""The fair contest, the contributions of the departures, and the variants of the paper's functions."""

from math import pi
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from replication import (
    contest,
    controls,
    departures,
    held_out,
    mechanism,
    support,
    variant_functions,
    variants,
)
from ssrepro.analysis.published import published
from ssrepro.analysis.stats import Count, students
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.spec.experiment import read_experiment

HELD_OUT_MINIMISERS = {
    "Camel": (held_out.six_hump_camel, [0.089842, -0.712656]),
    "Shubert": (held_out.shubert, [-7.083506, 4.858057]),
    "Eggholder": (held_out.eggholder, [512, 404.2319]),
    "DropWave": (held_out.drop_wave, [0, 0]),
    "Beale": (held_out.beale, [3, 0.5]),
    "Rosenbrock3": (held_out.rosenbrock, [1] * 3),
    "Ackley3": (held_out.ackley, [0] * 3),
    "Schwefel3": (held_out.schwefel, [420.968746] * 3),
    "Colville": (held_out.colville, [1] * 4),
    "Rastrigin4": (held_out.rastrigin, [0] * 4),
    "Michalewicz5": (held_out.michalewicz, [2.202906, pi / 2, 1.284992, 1.923058, 1.720470]),
    "StyblinskiTang6": (held_out.styblinski_tang, [-2.903534] * 6),
}


def problems_in(path):
    return {entry.cell.problem.name: entry.cell.problem for entry in read_experiment(path).entries}


def test_the_held_out_functions_have_their_stated_optima():
    problems = problems_in(contest.HELD_OUT)
    assert problems.keys() == HELD_OUT_MINIMISERS.keys()
    for name, (function, x) in HELD_OUT_MINIMISERS.items():
        assert len(x) == problems[name].dimension
        assert function.py_func(np.array(x, float)) == pytest.approx(problems[name].optimum, abs=1e-6)


def test_all_methods_of_a_match_get_the_same_evaluations_or_rounds():
    problem = PROBLEMS["Hartman3"]
    for match in contest.matches():
        for cell in (each.entry(problem, contest.GRID[-1]).cell for each in match):
            by_rounds = cell.settings.clock == "rounds"
            allowed = cell.budget / cell.samplers if by_rounds else cell.total_budget
            assert allowed == 3 * match[0].budget


def test_tuning_picks_the_step_that_works(monkeypatch):
    """The short step cannot leave its start, and the other succeeds in most runs, so no seed should fail."""
    monkeypatch.setattr(support, "RESULTS", Path())
    monkeypatch.setattr(contest, "GRID", [{"step": 1e-9}, {"step": 0.1}, {"step": 1e-8}])
    sa, problem = contest.matches()[0][0], PROBLEMS["Hartman3"]
    entries = [sa.entry(problem, tuning) for tuning in contest.GRID]
    study = support.run_entries(read_experiment("table1", 32), entries, "tuning")
    assert contest.tune(study, sa, [problem]) == {"step": 0.1}


def test_the_paired_interval_is_students():
    # The differences are 1, 2 and 3, and the 97.5% point of t with two degrees of freedom is 4.303.
    found = students([1, 2, 3])
    assert found == pytest.approx((2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=1e-3)


def test_departures_that_work_only_together_share_their_gain():
    subsets = ["", "a", "b", "c", "ab", "ac", "bc", "abc"]
    distances = {frozenset(made): 1 - 0.4 * ("ab" in made) - 0.1 * ("c" in made) for made in subsets}
    found = departures.contributions(distances)
    assert found["a"] == found["b"] == pytest.approx(departures.Contribution(shapley=0.2, alone=0, last=0.4))
    assert found["c"] == pytest.approx((0.1, 0.1, 0.1))


def test_the_variants_keep_the_papers_optima():
    for problem in problems_in(variants.VARIANTS).values():
        assert problem.optimum == pytest.approx(variants.original(problem).optimum)
    f = variant_functions
    for name, functions, x in [
        ("Branin", [f.branin], [pi, 2.275]),
        ("Branin", [f.branin_5], [pi, 2.25]),
        ("GoldPrice", [f.gold_price, f.gold_price_13], [0, -1]),
        ("Griewank2", [f.griewank, f.griewank_4000, f.griewank_no_root], [0, 0]),
        ("Schubert5", [f.schubert5, f.schubert5_unscaled, f.schubert5_ripple], [1] * 5),
    ]:
        for function in functions:
            assert function.py_func(np.array(x, float)) == pytest.approx(PROBLEMS[name].optimum, abs=1e-9)


def test_the_cold_start_is_chosen_without_the_largest_budget_and_reported_on_another_seed(monkeypatch):
    calls = []

    def run_entries(experiment, entries, folder):
        entries = list(entries)
        calls.append((experiment.seed, {entry.cell.iterations_per_dimension for entry in entries}))
        # Only T_H = 0.1 gives the published counts.
        counts = {
            each: published(each.cell) if each.cell.settings.t_high == 0.1 else Count(0, 100)
            for each in entries
        }
        return SimpleNamespace(
            tallies={e: SimpleNamespace(entry=e, count=c, table=None) for e, c in counts.items()}
        )

    monkeypatch.setattr(controls, "run_entries", run_entries)
    found = controls.measure()
    (choice_seed, choice_budgets), (report_seed, _) = calls
    assert (found.t_high, choice_budgets) == (0.1, {1_000, 10_000})
    assert choice_seed != report_seed
    assert [each.cell.settings.sort for each in found.no_sort] == ["none"] * 54


@pytest.mark.parametrize(("sort", "collapses"), [("copy", True), ("swap", False)])
def test_only_copying_leaves_one_family(sort, collapses):
    """On Shekel5, most runs that copy need under ten of their 400 iterations. Swaps cannot lose a family."""
    series = read_experiment("table1").entries[0].series.but(sort=sort)
    found = mechanism.collapse(series.entry(PROBLEMS["Shekel5"], 1000), 0, 41)
    assert (found.iterations < 400, found.families < 10) == (collapses, collapses)
