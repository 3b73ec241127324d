"""The table of expected running times, and of their ratios."""

import math
from collections.abc import Iterator

from ssrepro.analysis.panels import Panel, label_among
from ssrepro.analysis.runtimes import Attempts, best_budget, ratio, why_unknown
from ssrepro.model.cells import Series
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.problems.suites import function_of
from ssrepro.render.tables.instances import time_to_solution_table
from ssrepro.render.tables.table import Column, Row, Table, TableCell

FEWEST_FOR_A_RATIO = 5  # Runs. With fewer, a bootstrap interval is unreliable.


def runtime_table(panel: Panel) -> Table:
    """Each method at its best budget for each function, and against the experiment's first method."""
    if panel.is_timed:
        return time_to_solution_table(panel)
    listed = list(dict.fromkeys(entry.cell.method.name for entry in panel.study.tallies))
    in_order = sorted(panel.series, key=lambda series: listed.index(series.method.name))
    columns = [Column("Function", numeric=False)]
    for series in in_order:
        names = ["Expected", "Budget"] if len(panel.budgets) > 1 else ["Expected"]
        names += [f"Ratio to {label_among(in_order[0], in_order)}"] if series != in_order[0] else []
        columns += [Column(name, label_among(series, in_order)) for name in names]
    known = [problem for problem in panel.problems if problem.optimum is not None]
    rows = [
        Row(list(map(TableCell, [name, *_row(panel, in_order, instances)])))
        for name, instances in grouped(known, function_of).items()
    ]
    title = f"{', '.join(panel.names)}: expected evaluations for one success"
    source = f"From the runs of {panel.budgets[0]:,} per dimension."
    if len(panel.budgets) > 1:
        source = (
            "For each function, a method's budget is the one that gives it the lowest expected running time. "
            "That choice is made on the same runs, so it flatters a method that has few successes."
        )
    return Table(title, columns, rows, f"{panel.caption} {source}", list(_notes(panel)))


def _row(panel: Panel, in_order: list[Series], instances: list[Problem]) -> Iterator[str]:
    base = None
    for series in in_order:
        found = best_budget({budget: panel.pooled(series, instances, budget) for budget in panel.budgets})
        runs = found[1] if found else None
        yield _expected(runs)
        if len(panel.budgets) > 1:
            yield f"{found[0]:,}" if found else "n/a"
        if series == in_order[0]:
            base = runs
        else:
            yield _ratio(runs, base)


def _notes(panel: Panel) -> Iterator[str]:
    yield (
        "Starting points and calibration are counted. If no run succeeded, the table says 'over' the "
        "evaluations that all runs made. A ratio has its 95% interval. "
        f"It is n/a unless each side has {FEWEST_FOR_A_RATIO} runs and a success."
    )
    if scores := sorted({series.scoring.score for series in panel.series} - {"best"}):
        yield f"Under score={' or '.join(scores)}, a run is judged when it ends, so it counts in full."
    tallies = panel.tallies()
    places = len(panel.series) * len(panel.problems) * len(panel.budgets)
    if sum(bool(tally.runs) for tally in tallies) < places:
        yield "A budget is left out if the method has no runs at it. With no budget left, the time is n/a."
    yield from why_unknown(tallies)


def _expected(runs: Attempts | None) -> str:
    if runs is None:
        return "n/a"
    return f"{runs.expected:,.0f}" if runs.expected < math.inf else f"over {runs.spent.sum():,.0f}"


def _ratio(runs: Attempts | None, base: Attempts | None) -> str:
    if runs is None or base is None or min(len(runs.spent), len(base.spent)) < FEWEST_FOR_A_RATIO:
        return "n/a"
    found = ratio(runs, base)
    return f"{found.value:.3g} ({found.low:.3g} to {found.high:.3g})" if found else "n/a"
