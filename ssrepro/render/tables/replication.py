"""Tables that compare the published success rates with those of several readings of the paper."""

from ssrepro.analysis.published import (
    AGREEMENT_P,
    BUDGETS,
    Comparison,
    average_score,
    distance,
    of_method,
    summary,
)
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.render.tables.table import Column, Row, Table, TableCell, fixed

TITLES = {10: "Sample-Sort, m = 10", 100: "Sample-Sort, m = 100", 1: "Serial annealing"}

Readings = dict[str, list[Comparison]]  # By name. Each reading must have all 81 cells.


def replication_tables(readings: Readings) -> list[Table]:
    rates = [_rate_table(samplers, readings) for samplers in TITLES]
    rates[-1].notes = [f"* Differs from the paper: Fisher's exact test gives p below {AGREEMENT_P}."]
    distances = distance_table(readings)
    distances.notes = [f"{name}: {summary(compared)}" for name, compared in readings.items()]
    return [*rates, distances, average_score_table(readings)]


def _rate_table(samplers: int, readings: Readings) -> Table:
    cells = {
        (name, each.cell.problem.name, each.cell.iterations_per_dimension): each
        for name, compared in readings.items()
        for each in compared
        if each.cell.samplers == samplers
    }
    columns = [Column("Problem", numeric=False)]
    columns += [Column(name, f"{budget:,}") for budget in BUDGETS for name in ("paper", *readings)]
    rows = []
    for function in PROBLEMS:
        values = [TableCell(function)]
        for budget in BUDGETS:
            compared = [cells[name, function, budget] for name in readings]
            values.append(TableCell(fixed(compared[0].paper.rate)))
            values += [TableCell(fixed(each.ours.rate), marked=not each.agrees) for each in compared]
        rows.append(Row(values))
    return Table(f"{TITLES[samplers]}: success rate by iterations per dimension", columns, rows)


def distance_table(readings: Readings) -> Table:
    """Give the distance from the published rates for each function, method and reading."""
    pairs = [(method, name) for method in ("SS", "SA") for name in readings]

    def values(label: str, functions: list[str]) -> list[TableCell]:
        groups = (of_method(readings[name], method) for method, name in pairs)
        parts = ([each for each in group if each.cell.problem.name in functions] for group in groups)
        return [TableCell(label), *(TableCell(fixed(distance(part))) for part in parts)]

    columns = [Column("Problem", numeric=False), *(Column(f"{method} {name}") for method, name in pairs)]
    rows = [Row(values(function, [function])) for function in PROBLEMS]
    rows.append(Row(values("All", list(PROBLEMS)), "total"))
    return Table("Distance: the mean absolute difference from the published rates", columns, rows)


def average_score_table(readings: Readings) -> Table:
    """Give the last row of the paper's two tables, as published and under each reading."""
    counts = {"paper": {each.cell: each.paper for each in next(iter(readings.values()))}}
    counts |= {name: {each.cell: each.ours for each in compared} for name, compared in readings.items()}
    pairs = [(m, budget) for m in (10, 100) for budget in BUDGETS]
    columns = [Column("Reading", numeric=False), *(Column(f"{budget:,}", f"m = {m}") for m, budget in pairs)]
    rows = [
        Row([TableCell(name), *(TableCell(fixed(average_score(own, *pair))) for pair in pairs)])
        for name, own in counts.items()
    ]
    return Table("Average score: the mean of SS−SA, by iterations per dimension", columns, rows)
