"""The paper's published success counts, and how far ours are from them."""

import csv
import functools
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

from ssrepro.analysis.stats import Count, fisher
from ssrepro.analysis.study import CellTally
from ssrepro.model.bundled import DATA
from ssrepro.model.cells import Cell

AGREEMENT_P = 0.01
FEW_RUNS = 50  # With fewer runs than this, even rates that are far apart can pass the test.
BUDGETS = (1_000, 10_000, 100_000)
LARGEST_BUDGET = BUDGETS[-1]


@functools.cache
def _counts() -> dict[tuple[str, str, int, int], Count]:
    counts = {}
    with (DATA / "published.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            key = row["function"], row["method"], int(row["m"] or 1), int(row["iterations_per_dimension"])
            counts[key] = Count(int(row["successes"]), int(row["runs"]))
    return counts


def published(cell: Cell) -> Count | None:
    if cell.settings.N != 1 or cell.settings.clock == "rounds":
        return None
    return _counts().get((cell.problem.name, cell.method.name, cell.samplers, cell.iterations_per_dimension))


class Comparison(NamedTuple):
    cell: Cell
    ours: Count
    paper: Count

    @property
    def gap(self) -> float:
        return abs(self.ours.rate - self.paper.rate)

    @property
    def is_testable(self) -> bool:
        """Fisher's test assumes independent runs, and runs that share a calibration are not independent."""
        return not self.cell.shares_calibration

    @property
    def p(self) -> float:
        return fisher(self.ours, self.paper)

    @property
    def agrees(self) -> bool:
        return self.p >= AGREEMENT_P


def compare(tally: CellTally) -> Comparison | None:
    paper = published(tally.entry.cell)
    return Comparison(tally.entry.cell, tally.count, paper) if paper and tally.count else None


def comparisons(tallies: Iterable[CellTally]) -> list[Comparison]:
    return list(filter(None, map(compare, tallies)))


def distance(compared: list[Comparison]) -> float:
    """The mean absolute difference between our rates and the paper's."""
    return sum(each.gap for each in compared) / len(compared)


def of_method(compared: list[Comparison], method: str) -> list[Comparison]:
    return [each for each in compared if each.cell.method.name == method]


def average_score(counts: dict[Cell, Count], m: int, budget: int) -> float:
    """The paper's Average Score: the success rate of SS less that of SA, averaged over the functions."""

    def mean_rate(samplers: int) -> float:
        return fmean(
            count.rate
            for cell, count in counts.items()
            if (cell.samplers, cell.iterations_per_dimension) == (samplers, budget)
        )

    return mean_rate(m) - mean_rate(1)


def testable(compared: list[Comparison]) -> list[Comparison]:
    return [each for each in compared if each.is_testable]


def count_agreeing(compared: list[Comparison]) -> int:
    return sum(each.agrees for each in testable(compared))


def agreement(compared: list[Comparison]) -> str:
    tested = testable(compared)
    if not tested:
        return "there is no verdict on agreement with the paper, since runs share a calibration"
    sentence = f"{count_agreeing(tested)} of {len(tested)} cells agree with the paper"
    if min(each.ours.runs for each in tested) < FEW_RUNS:
        sentence += " (with too few runs to tell much)"
    if len(tested) < len(compared):
        sentence += f", with no verdict on {len(compared) - len(tested)} more"
    return sentence


def summary(compared: list[Comparison]) -> str:
    return f"distance {distance(compared):.2f}; {agreement(compared)}."
