"""The tables that papers give for standard instances: values, gaps and hits, and the time to solution."""

import math
from collections.abc import Iterator
from statistics import fmean

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Panel, label_among
from ssrepro.analysis.runtimes import time_to_solution, why_unknown
from ssrepro.analysis.study import CellTally
from ssrepro.analysis.values import Values, values_of
from ssrepro.model.cells import Allowance, Series, spell_allowance
from ssrepro.model.problem import Problem
from ssrepro.render.tables.table import Column, Row, Table, TableCell, fixed

KEY = (
    "The gap is the mean distance from the best known value, and hits are the share of runs that reach it. "
    "The best mean in each row is marked."
)
UNSOLVED = (
    "Late counts the runs with no solution in time. The means leave them out, and the hits do not. "
    "A mean that leaves out a run is never marked as the best."
)


def value_text(value: float | None, places: int = 0) -> str:
    """A whole number is printed whole, unless it stands among means."""
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:,.{places}f}" if value % 1 == 0 or (places and abs(value) >= 100) else f"{value:,.7g}"


def value_tables(panel: Panel, intervals: bool) -> Iterator[Table]:
    if problems := [problem for problem in panel.problems if problem.format]:
        yield from (_values(panel, problems, budget, intervals) for budget in panel.budgets)


def _values(panel: Panel, problems: list[Problem], budget: Allowance, intervals: bool) -> Table:
    tallies = {each: [panel.tally(each, problem, budget) for problem in problems] for each in panel.series}
    values = {
        each: [values_of(t) if t else Values(None, None, None, 0) for t in tallies[each]] for each in tallies
    }
    has_known = any(problem.optimum is not None for problem in problems)
    leaders = [_leader(problem, row) for problem, *row in zip(problems, *values.values(), strict=True)]
    columns = {Column("Instance", numeric=False): [TableCell(problem.name) for problem in problems]}
    totals = {Column("Instance", numeric=False): "Mean"}
    if has_known:
        known = (None if each.optimum is None else each.value_of(each.optimum) for each in problems)
        columns[Column("Best known")] = [TableCell(value_text(each)) for each in known]
    stubs = len(columns)
    for series, own in values.items():
        label = label_among(series, panel.series)
        texts = {"Best": [value_text(each.best_value) for each in own]}
        texts["Mean"] = [value_text(each.mean_value, 1) for each in own]
        if has_known:
            texts["Gap %"] = ["n/a" if each.gap is None else _gap(each.gap) for each in own]
            texts["Hits"] = [_hits(tally, intervals) for tally in tallies[series]]
            gaps = [each.gap for each, problem in zip(own, problems, strict=True) if problem.optimum]
            totals[Column("Gap %", label)] = _gap(fmean(gaps)) if gaps and None not in gaps else "n/a"  # type: ignore[arg-type]
        if any(each.no_solution for each in own):
            texts["Late"] = [str(each.no_solution) for each in own]
        if not panel.runs:
            texts["Runs"] = [str(tally.runs if tally else 0) for tally in tallies[series]]
        for name, column in texts.items():
            columns[Column(name, label)] = [
                TableCell(text, best=name == "Mean" and not each.no_solution and each.mean_value in leader)
                for text, each, leader in zip(column, own, leaders, strict=True)
            ]
    rows = [Row(list(cells)) for cells in zip(*columns.values(), strict=True)]
    if has_known and len(problems) > 1:
        rows.append(Row([TableCell(totals.get(column, "")) for column in columns], "total"))
    title = f"{', '.join(panel.names)}: values at {spell_allowance(budget)}"
    notes = [KEY if has_known else KEY.partition(". ")[2]]
    notes += [UNSOLVED] if any(column.name == "Late" for column in columns) else []
    return Table(title, list(columns), rows, panel.caption, notes, stubs)


def _leader(problem: Problem, row: list[Values]) -> list[float]:
    """Return the best mean among the methods whose runs all have a solution, if there are rivals."""
    means = [each.mean_value for each in row if each.mean_value is not None and not each.no_solution]
    return sorted(means, key=problem.value_of)[:1] if len(row) > 1 else []


def _gap(gap: float) -> str:
    return fixed(gap, 3) if not gap or abs(gap) >= 0.001 else f"{gap:.1e}"


def _hits(tally: CellTally | None, intervals: bool) -> str:
    if not (tally and tally.count):
        return "n/a"
    value, low, high = map(fixed, stats.rate(tally.count))
    return f"{value} ({low} to {high})" if intervals else value


def time_to_solution_table(panel: Panel) -> Table:
    columns = [Column("Problem", numeric=False)]
    names = ["Seconds", "Budget"] if len(panel.budgets) > 1 else ["Seconds"]
    columns += [Column(name, label_among(each, panel.series)) for each in panel.series for name in names]
    rows = []
    for problem in (each for each in panel.problems if each.optimum is not None):
        texts = (text for each in panel.series for text in _quickest(panel, each, problem)[: len(names)])
        rows.append(Row(list(map(TableCell, [problem.name, *texts]))))
    note = (
        "This is the time in which repeated runs succeed with a chance of 99%, with its 95% interval. If no "
        "run succeeded, the table says 'over' that interval's lower end."
    )
    if len(panel.budgets) > 1:
        note += " Each method has its best budget, a choice that flatters a method with few successes."
    title = f"{', '.join(panel.names)}: time to solution"
    return Table(title, columns, rows, panel.caption, [note, *why_unknown(panel.tallies())])


def _quickest(panel: Panel, series: Series, problem: Problem) -> list[str]:
    """With no success, the longest budget is shown."""
    tallies = {budget: panel.tally(series, problem, budget) for budget in panel.budgets}
    times = {budget: time for budget, tally in tallies.items() if tally and (time := time_to_solution(tally))}
    if not times:
        return ["n/a", "n/a"]
    budget = min(times, key=lambda each: (times[each].value, -each))
    value, low, high = (f"{float(f'{each:.3g}'):,.12g}" for each in times[budget])
    return [f"{value} ({low} to {high})" if times[budget].value < math.inf else f"over {low}", f"{budget:,}"]
