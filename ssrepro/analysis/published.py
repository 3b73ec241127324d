"""Thompson and Bilbro's counts, which are the default published table, and how far ours are from them."""

import functools
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

from ssrepro.analysis.stats import Count, fisher
from ssrepro.analysis.study import CellTally
from ssrepro.model.bundled import DATA
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.published import Published
from ssrepro.model.settings import Scoring
from ssrepro.spec.published import Sheet

SOURCE = "Thompson and Bilbro (2005)"
AGREEMENT_P = 0.01
FEW_RUNS = 50  # With fewer runs than this, even rates that are far apart can pass the test.
BUDGETS = (1_000, 10_000, 100_000)
LARGEST_BUDGET = BUDGETS[-1]


@functools.cache
def _sheet() -> tuple[Sheet, dict[int, Published]]:
    sheet = Sheet(DATA / "published.csv")
    return sheet, sheet.figures(sheet.rows)


@functools.lru_cache(maxsize=2**17)  # An experiment has at most 100,000 cells.
def in_the_paper(cell: Cell) -> Published | None:
    """A row of this table serves every reading of its cell, so a sweep can be compared with it."""
    sheet, figures = _sheet()
    return next((figures[row.line] for row in sheet.rows_for(Entry(cell, Scoring()))), None)


def published(cell: Cell) -> Count | None:
    paper = in_the_paper(cell)
    return paper and Count(paper.successes[0], paper.runs)


def papers_count(tally: CellTally) -> Count | None:
    """An experiment that names a published table of its own is not compared with the paper."""
    return None if tally.table else published(tally.entry.cell)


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
    paper = papers_count(tally)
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
