"""The published rates, with those of several readings beside them."""

from ssrepro.analysis.published import AGREEMENT_P, BUDGETS, Comparison, summary
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.render.tables.table import Column, Row, Table, Value, fixed

TITLES = {10: "Sample-Sort, m = 10", 100: "Sample-Sort, m = 100", 1: "Serial annealing"}

Cells = dict[tuple[int, str, int], Comparison]  # By samplers, function and budget.


def side_by_side(readings: dict[str, list[Comparison]]) -> list[Table]:
    """Each reading must have all 81 cells."""
    by_place = {name: _by_place(compared) for name, compared in readings.items()}
    notes = [f"* Differs from the paper: Fisher's exact test gives p below {AGREEMENT_P}."]
    notes += [f"{name}: {summary(compared)}" for name, compared in readings.items()]
    return [*(_table(samplers, by_place) for samplers in TITLES), Table("", [], [], notes=notes)]


def _by_place(compared: list[Comparison]) -> Cells:
    return {
        (each.cell.samplers, each.cell.problem.name, each.cell.iterations_per_dimension): each
        for each in compared
    }


def _table(samplers: int, readings: dict[str, Cells]) -> Table:
    columns = [Column("Problem", numeric=False)]
    columns += [Column(name, f"{budget:,}") for budget in BUDGETS for name in ("paper", *readings)]
    rows = []
    for function in PROBLEMS:
        values = [Value(function)]
        for budget in BUDGETS:
            compared = [cells[samplers, function, budget] for cells in readings.values()]
            values.append(Value(fixed(compared[0].paper.rate)))
            values += [Value(fixed(each.ours.rate), marked=not each.agrees) for each in compared]
        rows.append(Row(values))
    return Table(f"{TITLES[samplers]}: success rate by iterations per dimension", columns, rows)
