"""Tables of time: speed-ups in rounds, and expected running times."""

import math

from ssrepro.analysis.panels import Panel, Reading
from ssrepro.analysis.runtimes import Attempts, attempts, ratio
from ssrepro.analysis.speedups import Race, race
from ssrepro.analysis.stats import Estimate
from ssrepro.model.cells import Series, spell
from ssrepro.model.groups import grouped
from ssrepro.problems.suites import function_of
from ssrepro.render.tables.table import Column, Row, Table, Value, simple

FEWEST_FOR_A_RATIO = 5  # Runs. With fewer, a bootstrap has too little to go on.


def without_m(series: Series) -> str:
    rest = {key: value for key, value in series.reading.items() if key != "clock"}
    return f"{series.label} {spell(rest)}".strip()


def speed_up_tables(reading: Reading) -> list[Table]:
    if (found := race(reading.tallies)) is None:
        return []
    sizes = sorted({series.size.get("m", 1) for series in found.speed_ups})
    rows = []
    for name, alike in grouped(found.speed_ups, without_m).items():
        by_size = {series.size.get("m", 1): _times(found.speed_ups[series], found) for series in alike}
        rows.append([name, *(by_size.get(m, "") for m in sizes)])
    title = f"{reading.name}: times sooner than serial SA, in rounds"
    table = simple(title, ["Method", *(f"m = {m}" for m in sizes)], rows, tuple(range(1, len(sizes) + 1)))
    table.caption = (
        f"To reach a mean success rate of {found.level:.2f}, which SA does in {found.budgets[-1]:,} rounds "
        "per dimension. With 95% intervals."
    )
    return [table]


def _times(estimate: Estimate, found: Race) -> str:
    def one(times: float) -> str:
        if times < 1:
            return "<1"
        if times >= found.most * (1 - 1e-9):
            return f">{found.most:.3g}"
        return f"{times:.1f}" if times < 10 else f"{times:.0f}"

    value, low, high = map(one, estimate)
    return value if low == high else f"{value} ({low} to {high})"


def runtime_table(panel: Panel) -> Table:
    """From the runs at the largest budget. Each method is also set against the first."""
    first, *others = panel.series
    columns = [Column("Function", numeric=False), Column("Expected", first.label)]
    for series in others:
        columns += [Column("Expected", series.label), Column("Over the first", series.label)]
    rows = []
    known = [problem for problem in panel.problems if problem.optimum is not None]
    for name, instances in grouped(known, function_of).items():
        base, *rest = (
            attempts(panel.pooled(series, instances, panel.budgets[-1])) for series in panel.series
        )
        row = [name, _expected(base)]
        for runs in rest:
            row += [_expected(runs), _ratio(runs, base)]
        rows.append(row)
    title = f"{', '.join(panel.names)}: expected evaluations for one success"
    table = Table(title, columns, [Row(list(map(Value, row))) for row in rows])
    table.caption = f"{panel.caption} From the runs of {panel.budgets[-1]:,} per dimension."
    table.notes = [
        f"A ratio has its 95% interval. It needs {FEWEST_FOR_A_RATIO} runs and a success on each side."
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
