"""The field's usual table of errors, and a table of our figures beside published ones."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ssrepro.analysis.compared_errors import errors_of, tolerance_of
from ssrepro.analysis.error_summaries import mean_and_std, summarised
from ssrepro.analysis.panels import Panel, label_among
from ssrepro.analysis.study import CellTally
from ssrepro.analysis.verdicts import FALSE_ALARMS, CellVerdict, TableVerdict, published_summary
from ssrepro.model.cells import Entry, spell_allowance
from ssrepro.model.groups import grouped
from ssrepro.model.text import counted, first_few
from ssrepro.problems.suites import function_of
from ssrepro.render.tables.comparison import p_value
from ssrepro.render.tables.instances import value_text
from ssrepro.render.tables.table import Column, Row, Table, TableCell, fixed


def summary_tables(panels: Sequence[Panel]) -> Iterator[Table]:
    """Yield a table for each panel and budget. A function's instances share a row."""
    for panel in panels:
        tallies = [tally for tally in panel.tallies() if tally.runs]
        tallies.sort(key=lambda tally: panel.problems.index(tally.entry.cell.problem))
        for budget, own in grouped(tallies, lambda tally: tally.entry.cell.allowance).items():
            rows = list(grouped(own, lambda t: (function_of(t.entry.cell.problem), t.entry.series)).values())
            table = _with_names([first for first, *_ in rows], any(len(row) > 1 for row in rows))
            errors = [np.concatenate(list(map(errors_of, row))) for row in rows]
            is_cost = [row[0].entry.cell.problem.optimum is None for row in rows]
            measure = "value" if any(each.format for each in panel.problems) else "cost"
            table.title = f"{', '.join(panel.names)}: {measure if all(is_cost) else 'error'} at "
            table.title += spell_allowance(budget)
            table.caption = _caption(own, [len(each) for each in errors])
            table.caption += " A problem with no optimum has its costs." if len(set(is_cost)) > 1 else ""
            table.columns += map(Column, ("Best", "Worst", "Median", "Mean", "Std"))
            for row, each, (first, *_) in zip(table.rows, errors, rows, strict=True):
                problem = first.entry.cell.problem
                show: Callable[[float], str] = _short if problem.optimum is not None else "{:.6g}".format
                show = value_text if problem.format else show
                *figures, std = summarised(each).values()
                figures = list(map(problem.value_of, figures)) if problem.optimum is None else figures
                row.values.extend(TableCell(show(value)) for value in [*figures, std])
            yield table


def has_errors_table(panel: Panel) -> bool:
    """Whether it has a suite or published errors, whose readers expect that table."""
    tallies = panel.tallies()
    papers = (tally.table.cells.get(tally.entry) for tally in tallies if tally.table)
    return any(each.suite for each in panel.problems) or any(each and not each.successes for each in papers)


def _short(value: float, digits: int = 5) -> str:
    return f"{value:.{digits - 1}e}" if value else "0"


def _with_names(tallies: list[CellTally], is_pooled: bool = False) -> Table:
    """Start a table with a row for each tally, and with the columns that it takes to tell them apart."""
    series = list(dict.fromkeys(tally.entry.series for tally in tallies))
    labels = {each: label_among(each, series) for each in series}
    cells = [tally.entry.cell for tally in tallies]
    names = {
        "Problem": [function_of(cell.problem) if is_pooled else cell.problem.name for cell in cells],
        "Method": [labels[tally.entry.series] for tally in tallies],
        "Budget": [f"{cell.allowance:,}" for cell in cells],
    }
    names = {name: texts for name, texts in names.items() if name == "Problem" or len(set(texts)) > 1}
    rows = [Row(list(map(TableCell, texts))) for texts in zip(*names.values(), strict=True)]
    return Table("", [Column(name, numeric=name == "Budget") for name in names], rows, stubs=len(names))


def _caption(tallies: list[CellTally], runs: list[int], has_errors: bool = True) -> str:
    names = {tally.entry.cell.method.name for tally in tallies}
    caption = f"{_runs(runs)} of {names.pop() if len(names) == 1 else 'each method'}."
    limits = " or ".join(
        dict.fromkeys(each.text for tally in tallies if (each := tolerance_of([tally])).size)
    )
    return f"{caption} An error of at most {limits} counts as 0." if limits and has_errors else caption


def _runs(runs: list[int]) -> str:
    return counted(runs[0], "run") if len(set(runs)) == 1 else f"{min(runs):,} to {max(runs):,} runs"


def published_table(verdict: TableVerdict, with_power: bool = False) -> Table:
    """`with_power` adds, for each cell that agrees, the worst result that would have agreed too."""
    cells = verdict.cells
    table = _with_names([each.tally for each in cells])
    table.notes = [f"{verdict}."]
    if verdict.unchecked:
        count = counted(len(verdict.unchecked), "cell")
        table.notes.append(
            f"Unchecked: {count} of ours, with no row or no test: {_named(verdict.unchecked)}."
        )
    if costs := [each.tally.entry for each in cells if each.looks_like_costs]:
        table.notes.append(
            f"The published figures look like costs for {_named(costs)}. Subtract the optimum."
        )
    if not cells:
        return table
    has_counts = bool(cells[0].paper.successes)
    show = _rate_texts if has_counts else _error_texts(cells)
    table.title = f"{verdict.name}: {'success rate' if has_counts else 'error'}, ours and as published"
    runs, source = [each.tally.runs for each in cells], verdict.table.source.rstrip(".")
    table.caption = (
        ("" if has_counts else "Mean ± standard deviation. ")
        + f"Published: {_runs([each.paper.runs for each in cells])}, from {source}. "
        + f"Ours: {_caption([each.tally for each in cells], runs, not has_counts)}"
    )
    table.columns += map(Column, ["Ours", "Published", "p", *(["Worst to pass"] if with_power else [])])
    for row, each in zip(table.rows, cells, strict=True):
        ours, paper, form = show(each)
        row.values.extend([TableCell(ours, each.differs), TableCell(paper)])
        row.values.append(TableCell("n/a" if each.p is None else p_value(each.p)))
        if with_power:
            row.values.append(TableCell("" if each.p is None or each.differs else form(each.worst_passing())))
    table.notes.insert(
        0,
        f"* Differs beyond chance and rounding: p is below {cells[0].level:.2g}. A faithful replication gets "
        f"any such mark with a chance of at most {FALSE_ALARMS:.0%}.",
    )
    return table


def _named(entries: list[Entry]) -> str:
    return "; ".join(map(str.strip, first_few(str(each.cell) for each in entries).splitlines()))


Texts = tuple[str, str, Callable[[float], str]]  # Ours, the paper's, and how to write one more number.


def _rate_texts(cell: CellVerdict) -> Texts:
    assert cell.tally.count
    return fixed(cell.tally.count.rate), fixed(np.mean(cell.paper.successes) / cell.paper.runs), fixed


def _error_texts(cells: list[CellVerdict]) -> Callable[[CellVerdict], Texts]:
    """The means get as many digits as the published ones have, from three to five."""
    printed = [
        each for cell in cells for each in cell.paper.errors or cell.paper.mean_and_std[:1] if each.value
    ]
    most = max((math.log10(abs(each.value) / each.slack / 2) for each in printed if each.slack), default=0)
    digits = min(max(math.floor(most + 1e-9) + 1, 3), 5)

    def pair(mean: float, std: float) -> str:
        return f"{_short(mean, digits)} ± {_short(std, 3)}"

    return lambda cell: (
        pair(*mean_and_std(errors_of(cell.tally))),
        pair(*published_summary(cell.paper)),
        lambda value: _short(value, digits),
    )
