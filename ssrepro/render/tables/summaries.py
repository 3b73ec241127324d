"""Tables of ranked readings, and of the best points found."""

import json
import math
from typing import Any

from ssrepro.analysis.published import LARGEST_BUDGET, Comparison, count_agreeing, distance, testable
from ssrepro.analysis.ranking import Ranked
from ssrepro.model.cells import Seconds, cell_name
from ssrepro.model.text import counted
from ssrepro.render.tables.table import Table, fixed, simple


def ranking_table(method: str, ranked: list[Ranked], top: int) -> Table:
    """List the `top` closest readings, and the literal reading whatever its rank."""
    several_seeds = len({reading.seed for reading in ranked}) > 1
    rows = []
    for rank, reading in enumerate(ranked, 1):
        if rank > top and reading.departures:
            continue
        name = reading.departures or "(the paper as written)"
        if several_seeds:
            name += f" (seed {reading.seed})"
        agreeing = _agreeing(reading.fit + reading.largest)
        rows.append([str(rank), _distance(reading.fit), _distance(reading.largest), agreeing, name])
    title = f"{method}: {counted(len(ranked), 'reading')}, by distance from the published rates"
    header = ["Rank", "Distance", f"At {LARGEST_BUDGET:,}", "Agree", "Departures"]
    table = simple(title, header, rows, numeric=(0, 1, 2, 3))
    table.caption = f"The rank and the first distance leave out the budget of {LARGEST_BUDGET:,}."
    if len({len(reading.fit) for reading in ranked}) > 1:
        table.notes.append("Readings with fewer cells rank last, since their distances are not comparable.")
    if len(rows) < len(ranked):
        table.notes.append(f"Only {len(rows)} are shown. For all: ssrepro rank --top {len(ranked)}")
    return table


def _agreeing(compared: list[Comparison]) -> str:
    tested = testable(compared)
    return f"{count_agreeing(tested)} of {len(tested)}" if tested else "n/a"


def _distance(compared: list[Comparison]) -> str:
    return fixed(distance(compared), 3) if compared else "n/a"


def best_table(records: list[dict[str, Any]]) -> Table:
    rows = []
    for each in records:
        budget = each["iterations_per_dimension"] or Seconds(each["seconds"])
        found_by = cell_name("", each["method"], each["settings"], budget)
        point = json.dumps(each["best_x"], ensure_ascii=False) if each["best_f"] < math.inf else "none"
        value = each.get("best_value", each["best_f"])
        rows.append([each["function"], f"{value:.10g}", f"{found_by}, run {each['run']}", point])
    measure = "Value" if any("best_value" in each for each in records) else "Cost"
    return simple("The best point found", ["Problem", measure, "Found by", "Point"], rows, numeric=(1,))
