"""Test whether another formula, box or tolerance explains the functions that the likely reading fits worst.

A variant is chosen on the two smaller budgets. It is then run with another seed, and counts only if it is
also closer to the published rates at the largest budget, which had no part in the choice.
"""

from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.support import figures
from replication.support import FIT_BUDGETS, run, run_entries
from ssrepro.analysis import claims
from ssrepro.analysis.published import BUDGETS, LARGEST_BUDGET, published
from ssrepro.analysis.study import Study
from ssrepro.model.cells import Entry, spell
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.render.tables.table import Table, fixed
from ssrepro.spec.experiment import read_experiment

VARIANTS = Path(__file__).with_name("variants.yaml")
NOISE = 0.02  # About the distance that sampling noise alone gives.
# One program applies the same rule for success to all nine functions. The first rule is the default.
TOLERANCES = [
    {},
    *({"tolerance": value} for value in (0.01, 0.03, 0.1)),
    *({"zero_tolerance": value} for value in (0.001, 0.01, 0.1)),
    {"absolute_tolerance": 0.05},
]


def original(problem: Problem) -> Problem:
    """Return the paper's function of which this is a variant."""
    return PROBLEMS[problem.name.split()[0]]


def entries(problem: Problem, budgets: tuple[int, ...]) -> list[Entry]:
    ss, sa = claims.readings()["likely"]
    return [series.entry(problem, budget) for series in (ss, ss.but(m=100), sa) for budget in budgets]


def distance(studies: list[Study], problem: Problem, budgets: tuple[int, ...], tolerance: dict) -> float:
    gaps = []
    for entry in entries(problem, budgets):
        [tally] = (study.tallies[entry] for study in studies if entry in study.tallies)
        target = replace(entry.scoring, **tolerance).target(problem.optimum)
        paper = published(replace(entry.cell, problem=original(problem)))
        gaps.append(abs((tally.costs() <= target).mean() - paper.rate))
    return fmean(gaps)


class Choice(NamedTuple):
    """A rule for success, and the form of each of the nine functions."""

    tolerance: dict
    problems: list[Problem]

    def distance(self, studies: list[Study], budgets: tuple[int, ...]) -> float:
        return fmean(distance(studies, each, budgets, self.tolerance) for each in self.problems)


def choose(studies: list[Study], candidates: list[Problem], tolerance: dict) -> Choice:
    """Take the closest form of each function, but keep the printed one unless the gain exceeds noise."""

    def penalised(problem: Problem) -> float:
        return distance(studies, problem, FIT_BUDGETS, tolerance) + (0 if problem.is_built_in else NOISE)

    forms = ([each for each in candidates if original(each) == printed] for printed in PROBLEMS.values())
    return Choice(tolerance, [min(own, key=penalised) for own in forms])


def measure() -> tuple[Table, str]:
    """Return a table of each function's closest variant, and a paragraph on the closest combination."""
    experiment = read_experiment(VARIANTS)
    printed = Choice({}, list(PROBLEMS.values()))
    variants = list(dict.fromkeys(entry.cell.problem for entry in experiment.entries))
    candidates = printed.problems + variants
    cells = (entry for problem in candidates for entry in entries(problem, FIT_BUDGETS))
    fit = [run_entries(experiment, cells, "variants")]

    choices = (choose(fit, candidates, tolerance) for tolerance in TOLERANCES)
    with_variant = (choice for choice in choices if choice.problems != printed.problems)
    best = min(with_variant, key=lambda choice: choice.distance(fit, FIT_BUDGETS))
    changed = [problem for problem in best.problems if not problem.is_built_in]
    likely = read_experiment("likely")
    cells = (entry for problem in changed for entry in entries(problem, BUDGETS))
    test = [
        *run("likely"),
        run_entries(read_experiment(VARIANTS, likely.runs, likely.seed), cells, "variants-test"),
    ]

    def both(studies: list[Study], budgets: tuple[int, ...]) -> str:
        return f"{best.distance(studies, budgets):.3f} against {printed.distance(studies, budgets):.3f}"

    paragraph = (
        f"The best choice that includes a variant is {' and '.join(each.name for each in changed)}, under "
        f"`{spell(best.tolerance) or 'the default tolerances'}`. On the runs that chose it, its distance "
        f"over all nine functions is {both(fit, FIT_BUDGETS)} for the default functions. With a new seed it "
        f"is {both(test, (LARGEST_BUDGET,))} at {LARGEST_BUDGET:,}, and "
        f"{both(test, BUDGETS)} over all 81 cells."
    )
    return _closest_variants(fit, variants), paragraph


def _closest_variants(fit: list[Study], variants: list[Problem]) -> Table:
    rows = []
    for printed, own in grouped(variants, original).items():
        distances = {each: distance(fit, each, FIT_BUDGETS, {}) for each in own}
        closest = min(own, key=distances.__getitem__)
        tried = "; ".join(each.name.split(" with ")[1] for each in own)
        as_printed = distance(fit, printed, FIT_BUDGETS, {})
        rows.append([printed.name, tried, fixed(as_printed), fixed(distances[closest])])
    return figures("", ["Function", "Variants tried", "Default", "Closest variant"], rows, 2)
