"""The paper's table: a row for each function, and SS, SA and SS−SA under each budget."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Panel, label_among, panels, readings
from ssrepro.analysis.published import (
    AGREEMENT_P,
    Comparison,
    agreement,
    compare,
    comparisons,
    papers_count,
    summary,
    testable,
)
from ssrepro.analysis.stats import Count, Estimate
from ssrepro.analysis.study import CellTally, Study, caveats
from ssrepro.methods.table import SA, SS
from ssrepro.model.cells import Allowance, Series
from ssrepro.model.problem import Problem
from ssrepro.model.settings import SCORING_KEYS
from ssrepro.render.tables.instances import value_tables
from ssrepro.render.tables.speedups import speed_up_tables
from ssrepro.render.tables.suites import suite_tables
from ssrepro.render.tables.table import Column, Kind, Row, Table, TableCell, fixed

BLANK = TableCell("")
ABSENT = TableCell("n/a")
MOST_LISTED = 30  # A suite with more problems than this gets only its summary tables.
TOO_FEW = f"Under {stats.FEWEST_FOR_A_MEDIAN} runs are too few for a median's 95% interval."

Operands = list[CellTally | None]  # The cell whose rate is shown, or the two cells whose difference is shown.


class ColumnSpec(NamedTuple):
    """A column of numbers: one series, or the first minus the second."""

    budget: Allowance
    series: tuple[Series, ...]

    @property
    def is_difference(self) -> bool:
        return len(self.series) == 2


def score_tables(studies: list[Study], with_published: bool = False, intervals: bool = False) -> list[Table]:
    every_panel = panels(studies)
    tables = [table for panel in every_panel for table in panel_tables(panel, with_published, intervals)]
    notes = caveats(studies)
    for reading in readings(every_panel):
        tables += speed_up_tables(reading)
        compared = reading.comparisons
        if len(compared) > max(len(comparisons(panel.tallies())) for panel in reading.panels):
            notes.append(f"Over {reading.name}: {summary(compared)}")
    return tables + ([Table("", [], [], notes=notes)] if notes else [])


def panel_tables(panel: Panel, with_published: bool, intervals: bool) -> Iterator[Table]:
    problems = [problem for problem in panel.problems if not problem.format]
    yield from value_tables(panel, intervals)
    runs = panel.runs
    if in_a_suite := [problem for problem in problems if problem.suite]:
        yield from suite_tables(panel, in_a_suite, intervals)
    if len(in_a_suite) > MOST_LISTED:
        problems = [problem for problem in problems if not problem.suite]
    if with_optimum := [problem for problem in problems if problem.optimum is not None]:
        yield _rates(panel, with_optimum, runs, with_published, intervals)
    if without_optimum := [problem for problem in problems if problem.optimum is None]:
        yield _costs(panel, without_optimum, runs)


def _rates(
    panel: Panel, problems: list[Problem], runs: int | None, with_published: bool, intervals: bool
) -> Table:
    ss = panel.of(SS)
    sa = panel.of(SA)
    groups: list[tuple[Series, ...]] = [(series,) for series in panel.series]
    if ss and sa:
        groups.insert(1 + max(map(panel.series.index, (ss, sa))), (ss, sa))
    specs = [ColumnSpec(budget, group) for budget in panel.budgets for group in groups]
    grid = [_row_operands(panel, specs, problem) for problem in problems]
    table = _empty_table(panel, problems, specs, "success rate")

    def add_details(ours: list[Estimate | None], papers: list[Estimate | None]) -> None:
        if intervals:
            _add_limits(table, ours, fixed)
        if with_published:
            _add_row(table, ["paper"], list(map(_rate, papers, specs)), "detail")

    for problem, line in zip(problems, grid, strict=True):
        ours = [_estimate(_ours(operands)) for operands in line]
        marks = [with_published and _disagrees(operands) for operands in line]
        rates = map(_rate, ours, specs, marks)
        _add_row(table, _row_labels(table, problem), [rate if rate.text else ABSENT for rate in rates])
        add_details(ours, [_estimate(_paper(operands)) for operands in line])
        if not runs:
            _add_runs(table, line)
    columns = list(zip(*grid, strict=True))
    scores = [_average_score(list(map(_ours, column))) for column in columns]
    _add_row(table, ["Average Score"], list(map(_rate, scores, specs)), "total")
    add_details(scores, [_average_score(list(map(_paper, column))) for column in columns])
    if not (ss and sa and len(panel.series) == 2):
        _add_row(table, ["Mean rate"], [_mean_rate(list(map(_ours, column))) for column in columns], "total")
    unequal = [key for key in ("budget", *SCORING_KEYS) if ss and sa and ss.values[key] != sa.values[key]]
    if unequal:
        table.notes.append(f"SS and SA differ in {' and '.join(unequal)}, so SS−SA is no fair comparison.")
    table.notes += _notes(comparisons(panel.tallies()), with_published)
    return table


def _notes(compared: list[Comparison], with_published: bool) -> list[str]:
    if not compared:
        return ["The paper has none of these cells."] if with_published else []
    if not testable(compared):
        return [f"Against the published rates: {summary(compared)}"]
    if not with_published:
        return [f"{agreement(compared)}. To see which, add --published."]
    return [
        f"* Differs from the paper: Fisher's exact test gives p below {AGREEMENT_P}.",
        f"Against the published rates: {summary(compared)}",
    ]


def _costs(panel: Panel, problems: list[Problem], runs: int | None) -> Table:
    specs = [ColumnSpec(budget, (series,)) for budget in panel.budgets for series in panel.series]
    table = _empty_table(panel, problems, specs, "median cost")
    for problem in problems:
        line = _row_operands(panel, specs, problem)
        medians = [stats.median(tally.costs()) if tally and tally.runs else None for [tally] in line]
        values = [TableCell(f"{median.value:.6g}") if median else ABSENT for median in medians]
        _add_row(table, _row_labels(table, problem), values)
        with_limits = [
            median if tally and tally.runs >= stats.FEWEST_FOR_A_MEDIAN else None
            for median, [tally] in zip(medians, line, strict=True)
        ]
        _add_limits(table, with_limits, "{:.6g}".format)
        if not runs:
            _add_runs(table, line)
        if with_limits != medians:
            table.notes = [TOO_FEW]
    return table


def _empty_table(panel: Panel, problems: list[Problem], specs: list[ColumnSpec], measure: str) -> Table:
    stubs = [Column("Problem", numeric=False), Column("Difficulty", numeric=False), Column("Dim.")]
    if not any(problem.difficulty for problem in problems):
        del stubs[1]
    columns = [
        Column("−".join(label_among(series, panel.series) for series in spec.series), f"{spec.budget:,}")
        for spec in specs
    ]
    return Table(panel.title(measure), stubs + columns, [], panel.caption, stubs=len(stubs))


def _row_operands(panel: Panel, specs: list[ColumnSpec], problem: Problem) -> list[Operands]:
    return [[panel.tally(series, problem, spec.budget) for series in spec.series] for spec in specs]


def _ours(operands: Operands) -> list[Count | None]:
    return [tally.count if tally else None for tally in operands]


def _paper(operands: Operands) -> list[Count | None]:
    return [papers_count(tally) if tally else None for tally in operands]


def _disagrees(operands: Operands) -> bool:
    compared = compare(operands[0]) if len(operands) == 1 and operands[0] else None
    return compared is not None and compared.is_testable and not compared.agrees


def _estimate(counts: list[Count | None]) -> Estimate | None:
    present = list(filter(None, counts))
    if len(present) < len(counts):
        return None
    return stats.difference(*present) if len(present) == 2 else stats.rate(present[0])


def _rate(estimate: Estimate | None, spec: ColumnSpec, marked: bool = False) -> TableCell:
    if estimate is None:
        return BLANK
    return TableCell(fixed(estimate.value), marked, lean=estimate.value if spec.is_difference else 0.0)


def _row_labels(table: Table, problem: Problem) -> list[str]:
    texts = {"Problem": problem.name, "Difficulty": problem.difficulty, "Dim.": str(problem.dimension)}
    return [texts[column.name] for column in table.columns[: table.stubs]]


def _add_row(table: Table, labels: list[str], values: list[TableCell], kind: Kind = "main") -> None:
    if any(value.text for value in values):
        padding = [BLANK] * (table.stubs - len(labels))
        table.rows.append(Row([*map(TableCell, labels), *padding, *values], kind))


def _add_limits(table: Table, estimates: list[Estimate | None], show: Callable[[float], str]) -> None:
    for end in "low", "high":
        limits = [TableCell(show(getattr(each, end))) if each else BLANK for each in estimates]
        _add_row(table, [f"95% {end}"], limits, "detail")


def _add_runs(table: Table, line: list[Operands]) -> None:
    counts = [f"{operands[0].runs:,}" if len(operands) == 1 and operands[0] else "" for operands in line]
    _add_row(table, ["runs"], list(map(TableCell, counts)), "detail")


def _average_score(column: list[list[Count | None]]) -> Estimate | None:
    """A mean over some of the functions would mislead, so an unfinished column has none."""
    pairs = [(counts[0], counts[1]) for counts in column if len(counts) == 2 and counts[0] and counts[1]]
    return stats.mean_difference(pairs) if len(pairs) == len(column) else None


def _mean_rate(column: list[list[Count | None]]) -> TableCell:
    if len(column[0]) == 2:
        return BLANK
    rates = [count.rate for count in itertools.chain(*column) if count]
    return TableCell(fixed(sum(rates) / len(rates))) if len(rates) == len(column) else ABSENT
