"""The table of expected running times, and of their ratios."""

import math

from ssrepro.analysis.panels import Panel, label_among
from ssrepro.analysis.runtimes import Attempts, attempts, ratio
from ssrepro.model.groups import grouped
from ssrepro.problems.suites import function_of
from ssrepro.render.tables.table import Column, Row, Table, TableCell

FEWEST_FOR_A_RATIO = 5  # Runs. With fewer, a bootstrap interval is unreliable.


def runtime_table(panel: Panel) -> Table:
    """From the runs at the largest budget. Each method is also compared with the experiment's first."""
    listed = list(dict.fromkeys(entry.cell.method.name for entry in panel.study.tallies))
    in_order = sorted(panel.series, key=lambda series: listed.index(series.method.name))
    first, *others = (label_among(series, in_order) for series in in_order)
    columns = [Column("Function", numeric=False), Column("Expected", first)]
    for label in others:
        columns += [Column("Expected", label), Column("Ratio to the first", label)]
    rows = []
    known = [problem for problem in panel.problems if problem.optimum is not None]
    for name, instances in grouped(known, function_of).items():
        base, *rest = (attempts(panel.pooled(series, instances, panel.budgets[-1])) for series in in_order)
        row = [name, _expected(base)]
        for runs in rest:
            row += [_expected(runs), _ratio(runs, base)]
        rows.append(row)
    title = f"{', '.join(panel.names)}: expected evaluations for one success"
    table = Table(title, columns, [Row(list(map(TableCell, row))) for row in rows])
    table.caption = f"{panel.caption} From the runs of {panel.budgets[-1]:,} per dimension."
    table.notes = [
        "Starting points and calibration are counted. If no run succeeded, the table says 'over' the "
        "evaluations that all runs made. A ratio has its 95% interval. "
        f"It needs {FEWEST_FOR_A_RATIO} runs and a success on each side."
    ]
    return table


def _expected(runs: Attempts | None) -> str:
    if runs is None:
        return "n/a"
    return f"{runs.expected:,.0f}" if runs.expected < math.inf else f"over {runs.spent.sum():,.0f}"


def _ratio(runs: Attempts | None, base: Attempts | None) -> str:
    if runs is None or base is None or min(len(runs.spent), len(base.spent)) < FEWEST_FOR_A_RATIO:
        return "n/a"
    found = ratio(runs, base)
    return f"{found.value:.3g} ({found.low:.3g} to {found.high:.3g})" if found else "n/a"
