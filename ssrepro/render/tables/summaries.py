"""Tables of ranked readings, of verdicts on the claims, and of the best points found."""

import json
import math
from typing import Any

from ssrepro.analysis import claims
from ssrepro.analysis.published import LARGEST_BUDGET, Comparison, count_agreeing, distance, testable
from ssrepro.analysis.ranking import Ranked
from ssrepro.model.cells import cell_name
from ssrepro.model.text import counted
from ssrepro.render.tables.table import Table, fixed, simple

UNEQUAL = (
    "The reading closest does not treat the methods alike. It judges SS by its best cost but SA by its last "
    "state, and gives SA 2 to 6 times fewer evaluations, so its lead for SS is not a fair comparison."
)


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


def verdict_table(verdicts: list[claims.Verdict]) -> Table:
    rows = []
    for each in verdicts:
        value, low, high = (fixed(number, 3) for number in each.effect)
        interval = "exact" if each.effect.low == each.effect.high else f"{low} to {high}"
        rows.append([str(each.claim), each.statement, each.reading, value, interval, each.verdict])
    header = ["Claim", "Statement", "Reading", "Effect", "95% interval", "Verdict"]
    table = simple("The paper's claims", header, rows, numeric=(3, 4))
    table.notes = [
        "Effects are differences in mean success rate over the nine functions, and count as none within "
        f"±{claims.RATE_MARGIN}. For claim 4 it is the share of the budget spent before success "
        f"(±{claims.TIME_MARGIN}). For claim 5 it is the cold sampler's probability of the lowest state "
        f"on the ring, and its relative mean cost in the bowl (±{claims.COST_MARGIN}), less Boltzmann's.",
        "A claimed difference holds if its interval is on the claimed side of zero, however small it is. "
        "Otherwise it fails if the interval is on the other side or counts as none. A claimed equality "
        "holds if the interval counts as none, and fails if no part of it does. SS is comparable to SA if "
        f"the interval is above -{claims.RATE_MARGIN}, and not if it is below. Anything else is undecided.",
    ]
    for experiment, numbers in claims.left_out(verdicts).items():
        table.notes.append(
            f"Left out, wholly or in part, for lack of runs: {', '.join(f'claim {n}' for n in numbers)}. "
            f"To add the runs: ssrepro run {experiment}"
        )
    if any(each.reading == "closest" and each.claim == 1 for each in verdicts):
        table.notes.append(UNEQUAL)
    return table


def best_table(records: list[dict[str, Any]]) -> Table:
    rows = []
    for each in records:
        found_by = cell_name("", each["method"], each["settings"], each["iterations_per_dimension"])
        point = json.dumps(each["best_x"], ensure_ascii=False) if each["best_f"] < math.inf else "none"
        rows.append([each["function"], f"{each['best_f']:.10g}", f"{found_by}, run {each['run']}", point])
    return simple("The best point found", ["Problem", "Cost", "Found by", "Point"], rows, numeric=(1,))
