"""Judge our cells against the published table that their experiment names, or else against the paper's."""

import math
from typing import NamedTuple

import numpy as np

from ssrepro.analysis import agreement
from ssrepro.analysis.compared_errors import errors_of, tolerance_of
from ssrepro.analysis.error_summaries import mean_and_std
from ssrepro.analysis.published import AGREEMENT_P, SOURCE, in_the_paper
from ssrepro.analysis.stats import Count
from ssrepro.analysis.study import CellTally, Study
from ssrepro.model.cells import Entry
from ssrepro.model.published import Published, PublishedTable
from ssrepro.store.read import Folder

FALSE_ALARMS = 0.01  # For a whole table. Its cells share this equally (Bonferroni).


class CellVerdict(NamedTuple):
    tally: CellTally
    paper: Published
    p: float | None  # None if the runs are not independent.
    level: float

    @property
    def differs(self) -> bool:
        return self.p is not None and self.p < self.level

    @property
    def looks_like_costs(self) -> bool:
        """Whether the published errors differ from ours, and are negative or agree with our costs."""
        if not self.differs or self.paper.successes:
            return False
        is_negative = published_summary(self.paper)[0] < 0
        has_offset = bool(self.tally.entry.cell.problem.optimum)
        return is_negative or (
            has_offset and agreement.error_test(self.tally.costs(), self.paper) >= self.level
        )

    def worst_passing(self) -> float:
        """Return the lowest rate, or the highest mean error, with which a cell that agrees still would."""
        tally = self.tally
        if tally.count and self.paper.successes:
            return agreement.worst_passing_rate(tally.count, self.paper, self.level)
        return agreement.worst_passing_mean(
            errors_of(tally), self.paper, tolerance_of([tally]).size, self.level
        )

    def could_differ(self) -> bool:
        """Whether there are enough runs for any result at all to fail."""
        runs = self.tally.runs
        if not self.paper.successes:
            return self.p is not None and self.worst_passing() < math.inf
        extremes = (agreement.count_test(Count(each, runs), self.paper) for each in (0, runs))
        return self.p is not None and min(extremes) < self.level


def published_summary(paper: Published) -> tuple[float, float]:
    """Return the mean and the standard deviation of the published errors."""
    values = np.array([each.value for each in paper.errors or paper.mean_and_std])
    return mean_and_std(values) if paper.errors else (float(values[0]), float(values[1]))


def _verdict(tally: CellTally, paper: Published | None, level: float) -> CellVerdict | None:
    if paper is None or tally.count is None:
        return None
    if tally.entry.cell.shares_calibration:
        return CellVerdict(tally, paper, None, level)
    if paper.successes:
        return CellVerdict(tally, paper, agreement.count_test(tally.count, paper), level)
    return CellVerdict(
        tally, paper, agreement.error_test(errors_of(tally), paper, tolerance_of([tally]).size), level
    )


def cell_verdict(tally: CellTally) -> CellVerdict | None:
    """The replication marks each of the paper's cells at a level of its own, and not the table as a whole."""
    if tally.table is None:
        return _verdict(tally, in_the_paper(tally.entry.cell), AGREEMENT_P)
    return _verdict(tally, tally.table.cells.get(tally.entry), FALSE_ALARMS / len(tally.table.cells))


class TableVerdict(NamedTuple):
    name: str  # The experiment's.
    table: PublishedTable
    cells: list[CellVerdict]
    unchecked: list[Entry]  # Our cells that have no row, no runs, or runs that are not independent.

    @property
    def tested(self) -> list[CellVerdict]:
        return [each for each in self.cells if each.p is not None]

    def __str__(self) -> str:
        if not self.tested:
            return f"No cell of {self.name} can be tested against {self.table.source}"
        agreeing = sum(not each.differs for each in self.tested)
        return f"{agreeing:,} of {len(self.tested):,} cells agree with {self.table.source}"


def table_verdict(study: Study, folder: Folder) -> TableVerdict:
    table = folder.published
    if table is None:
        rows = {entry: paper for entry in folder.entries if (paper := in_the_paper(entry.cell))}
        table = PublishedTable(SOURCE, rows, [])
    level = FALSE_ALARMS / max(len(table.cells), 1)
    found = (_verdict(study.tallies[entry], table.cells.get(entry), level) for entry in folder.entries)
    cells = list(filter(None, found))
    tested = {each.tally.entry for each in cells if each.p is not None}
    return TableVerdict(folder.name, table, cells, [each for each in folder.entries if each not in tested])


def own_verdicts(studies: list[Study]) -> list[TableVerdict]:
    """Return a verdict for each folder whose experiment names a published table."""
    return [table_verdict(study, folder) for study in studies for folder in study.folders if folder.published]
