"""Compare methods over problems: one error for each pair, and rank tests on the table of those errors."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ssrepro.analysis import rank_tests
from ssrepro.analysis.compared_errors import Tolerance, common_budget, equal_errors, rounded, tolerance_of
from ssrepro.analysis.configurations import Configuration
from ssrepro.analysis.study import CellTally
from ssrepro.model.cells import CALIBRATION_POINTS, Allowance, Cell, Seconds, allowance_fields
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.model.text import counted
from ssrepro.problems.suites import function_of

FRIEDMAN_FIELDS = "friedman_statistic", "friedman_p", "friedman_uncorrected"

Place = tuple[Problem, Allowance]  # A problem and a budget.


class Block(NamedTuple):
    """One row of the tables of errors: a function in one dimension, with all of its instances."""

    name: str
    problem: Problem  # The first instance.
    instances: int
    tolerance: Tolerance
    errors: list[np.ndarray]  # For each method, the error of each run on each instance.


@dataclass
class MethodComparison:
    budget: Allowance
    methods: list[Configuration]
    control: int  # An index into `methods`.
    blocks: list[Block]
    notes: list[str]

    @cached_property
    def means(self) -> np.ndarray:
        """`[problem, method]`"""
        return np.array(
            [[rounded(math.fsum(runs / len(runs))) for runs in row.errors] for row in self.blocks]
        )

    @cached_property
    def problems(self) -> list[np.ndarray]:
        """The rows of `means` for each independent problem. The dimensions of a function are one problem."""
        alike = grouped(range(len(self.blocks)), lambda row: _function(self.blocks[row].problem))
        return [self.means[rows] for rows in alike.values()]

    @cached_property
    def ranks(self) -> np.ndarray:
        """`[problem, method]`, averaged over the problem's dimensions."""
        return np.array([rank_tests.ranks(means).mean(axis=0) for means in self.problems])

    @cached_property
    def mean_ranks(self) -> list[float]:
        return self.ranks.mean(axis=0).tolist()

    @cached_property
    def friedman(self) -> rank_tests.Friedman | None:
        return rank_tests.friedman(self.ranks)

    @cached_property
    def sign_tests(self) -> dict[int, rank_tests.SignTest]:
        """A method wins a problem if it beats the control in more of its dimensions than it loses."""
        lost = [(means > means[:, [self.control]]).sum(axis=0) for means in self.problems]
        won = [(means < means[:, [self.control]]).sum(axis=0) for means in self.problems]
        return rank_tests.sign_tests(np.subtract(lost, won), self.control)

    @cached_property
    def rank_sum_tests(self) -> dict[tuple[int, int], rank_tests.RankSumTest]:
        errors = [[np.array(list(map(rounded, runs))) for runs in block.errors] for block in self.blocks]
        return rank_tests.rank_sum_tests(errors, self.control)

    @property
    def best_first(self) -> list[int]:
        return sorted(range(len(self.methods)), key=self.mean_ranks.__getitem__)

    @property
    def has_enough_problems(self) -> bool:
        return len(self.problems) >= rank_tests.fewest_problems(len(self.methods))

    def verdict(self, method: int) -> str:
        """How this method compares with the control."""
        if method == self.control:
            return "control"
        test = self.sign_tests[method]
        if not self.has_enough_problems:
            return "too few problems"
        if test.p > rank_tests.ALPHA:
            return "not significant"
        return "better" if test.wins > test.losses else "worse"


def _function(problem: Problem) -> tuple[Any, ...]:
    """A key that is the same for one function in any dimension or box."""
    if problem.suite:
        return problem.suite, problem.number
    return (problem.objective, problem.options) if problem.objective and problem.bounds else (problem.name,)


def compare_methods(
    found: list[Configuration], control: Configuration | None = None, dimension: int | None = None
) -> list[MethodComparison]:
    """A comparison for each budget. Experiments that have different methods get one each."""
    places = dict.fromkeys(place for each in found for place in each.tallies)
    comparisons = []
    for budget in sorted({budget for _, budget in places}):
        problems = [
            problem for problem, at in places if at == budget and dimension in (None, problem.dimension)
        ]
        by_methods: dict[tuple[Configuration, ...], list[Problem]] = {}
        for problem in problems:
            idle = _unstarted(found, (problem, budget))
            methods = tuple(each for each in found if (problem, budget) in each.tallies and each not in idle)
            by_methods.setdefault(methods, []).append(problem)
        for methods, own in by_methods.items():
            if len(methods) < 2 or any(set(methods) < set(others) for others in by_methods):
                continue
            complete = [p for p in own if all(each.tallies[p, budget].runs for each in methods)]
            planned = [p for others, each in by_methods.items() if set(others) <= set(methods) for p in each]
            if complete:
                comparisons.append(_compare(list(methods), control, complete, budget, planned))
                comparisons[-1].notes += unstarted_notes(found, [(problem, budget) for problem in planned])
    return comparisons


def _unstarted(found: list[Configuration], place: Place) -> dict[Configuration, int]:
    """Return the methods whose setup takes over half of the common budget, and its evaluations."""
    tallies = {each: each.tallies[place] for each in found if place in each.tallies}
    cut = common_budget(tallies.values())
    setups = {each: tally.entry.cell.setup_evaluations for each, tally in tallies.items()}
    return {each: setup for each, setup in setups.items() if 2 * setup > cut and tallies[each].has_history}


def unstarted_notes(found: list[Configuration], places: Iterable[Place]) -> Iterator[str]:
    """Name the methods that cannot be compared at some of these places, and say why."""
    cases = Counter(case for place in places for case in _unstarted(found, place).items())
    for (method, setup), count in cases.items():
        yield (
            f"{method.label} cannot be compared on {counted(count, 'problem')}, because its calibration "
            f"and starting points take over half of the budget. It needs at least {2 * setup:,} evaluations."
        )


def _compare(
    methods: list[Configuration],
    control: Configuration | None,
    problems: list[Problem],
    budget: Allowance,
    planned: list[Problem],
) -> MethodComparison:
    versions = grouped(problems, lambda problem: problem.name)
    problems = [first for first, *_ in versions.values()]
    tallies = {problem: [each.tallies[problem, budget] for each in methods] for problem in problems}
    blocks = []
    for name, instances in grouped(problems, function_of).items():
        by_instance = [equal_errors(tallies[problem]) for problem in instances]
        errors = [np.concatenate(own) for own in zip(*by_instance, strict=True)]
        blocks.append(Block(name, instances[0], len(instances), tolerance_of(tallies[instances[0]]), errors))
    notes = _caveats(methods, tallies, isinstance(budget, Seconds))
    notes += [
        f"{name} has {len(own)} versions, whose code, bounds or optimum differ. Only the runs on the version "
        f"in {tallies[own[0]][0].parts[0].path.parent} are used."
        for name, own in versions.items()
        if len(own) > 1
    ]
    sizes = Counter({problem.name: function_of(problem) for problem in planned}.values())
    if left_out := len(sizes) - len(blocks):
        notes.append(f"Left out {left_out:,} of {len(sizes):,} problems, on which some method has no result.")
    if lacking := sum(sizes[block.name] - block.instances for block in blocks):
        notes.append(
            f"The problems used lack {counted(lacking, 'instance')} on which some method has no runs."
        )
    if control is not None and control not in methods:
        notes.append(
            f"{control.label} has no result on these problems, so {methods[0].label} is the control."
        )
    return MethodComparison(
        budget, methods, methods.index(control) if control in methods else 0, blocks, notes
    )


def _discards_calibration(cell: Cell) -> bool:
    return cell.setup_evaluations > cell.samplers and cell.settings.start != "best"


def _caveats(
    methods: list[Configuration], tallies: dict[Problem, list[CellTally]], is_timed: bool
) -> list[str]:
    favoured: dict[str, int] = {}
    calibrated: dict[str, None] = {}
    for own in tallies.values():
        evaluations = common_budget(own)
        for method, tally in zip(methods, own, strict=True):
            if tally.has_history and _discards_calibration(tally.entry.cell):
                calibrated[method.label] = None
            if not tally.has_history and (extra := int(tally.total_evaluations().max()) - evaluations) > 0:
                favoured[method.label] = max(extra, favoured.get(method.label, 0))
    notes = []
    if is_timed:
        notes.append("All methods had the same time.")
    elif favoured:
        extras = ", ".join(f"{label} up to {extra:,}" for label, extra in favoured.items())
        notes.append(
            "Runs without histories are compared by their final results, so these methods had evaluations "
            f"beyond the budget: {extras}. For equal totals, set 'history: true' and run with --update."
        )
    else:
        notes.append("All runs are compared after the same number of evaluations.")
    if calibrated:
        notes.append(
            f"These methods are charged for the {CALIBRATION_POINTS} points that calibrate their "
            f"temperatures, but get no credit for the costs at those points: {', '.join(calibrated)}. The "
            "end of their runs is cut off for that, which on a small budget is much of the cooling."
        )
    if any(len({tally.entry.cell.budget for tally in own}) > 1 for own in tallies.values()):
        notes.append("The methods' budgets allow different numbers of evaluations. The smallest applies.")
    if any(len({tally.runs for tally in own}) > 1 for own in tallies.values()):
        notes.append(
            "The methods have different numbers of runs. On each problem the smallest number applies."
        )
    if scores := sorted({tally.entry.scoring.score for own in tallies.values() for tally in own} - {"best"}):
        notes.append(f"Runs are compared by their lowest costs, and not by score={' or '.join(scores)}.")
    return notes


def comparison_records(comparisons: list[MethodComparison]) -> list[dict[str, Any]]:
    """A record for each method and budget. The control's own wins, ties, losses and p are empty."""
    records = []
    for each in comparisons:
        for index, method in enumerate(each.methods):
            test = each.sign_tests.get(index)
            records.append(
                {
                    "method": method.label,
                    "settings": method.settings,
                    **allowance_fields(each.budget),
                    "problems": len(each.problems),
                    "mean_rank": each.mean_ranks[index],
                    "control": each.methods[each.control].label,
                    **(test._asdict() if test else dict.fromkeys(rank_tests.SignTest._fields)),
                    "verdict": each.verdict(index),
                    **dict(zip_longest(FRIEDMAN_FIELDS, each.friedman or ())),
                }
            )
    return records


def problem_records(comparisons: list[MethodComparison]) -> Iterator[dict[str, Any]]:
    """A record for each problem, method and budget. The control's own p and verdict are empty."""
    for each in comparisons:
        for row, block in enumerate(each.blocks):
            for index, (method, errors) in enumerate(zip(each.methods, block.errors, strict=True)):
                test = each.rank_sum_tests.get((row, index))
                yield {
                    "function": block.name,
                    "method": method.label,
                    "settings": method.settings,
                    **allowance_fields(each.budget),
                    "runs": len(errors),
                    "median": float(np.median(errors)),
                    "mean": float(each.means[row, index]),
                    "control": each.methods[each.control].label,
                    **(test._asdict() if test else dict.fromkeys(rank_tests.RankSumTest._fields)),
                }
