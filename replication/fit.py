"""How near each reading comes to the published rates, and what it says of the claims."""

from collections import defaultdict
from statistics import fmean

from benchmarks.support import figures
from ssrepro.analysis import ring
from ssrepro.analysis.claims import Verdict
from ssrepro.analysis.published import BUDGETS, HELD_OUT, Comparison, count_agreeing, distance
from ssrepro.analysis.stats import Count
from ssrepro.model.cells import Cell
from ssrepro.render.tables.table import Table, fixed

FAR = 0.4

Readings = dict[str, list[Comparison]]


def agreement(readings: Readings) -> Table:
    rows = []
    for name, compared in readings.items():
        held = [each for each in compared if each.cell.iterations_per_dimension == HELD_OUT]
        rest = [each for each in compared if each not in held]
        distances = [fixed(distance(part), 3) for part in (compared, rest, held)]
        rows.append([name, *distances, str(count_agreeing(compared))])
    return figures("", ["Reading", "All 81 cells", "1,000 and 10,000", "100,000", "Cells that agree"], rows)


def average_scores(readings: Readings) -> Table:
    first = next(iter(readings.values()))
    rows = [["Published", *_scores({each.cell: each.paper for each in first})]]
    for name, compared in readings.items():
        rows.append([name, *_scores({each.cell: each.ours for each in compared})])
    return figures("", ["Mean SS−SA at each budget", "m = 10", "m = 100"], rows)


def _scores(counts: dict[Cell, Count]) -> list[str]:
    rates = defaultdict(list)
    for cell, count in counts.items():
        rates[cell.samplers, cell.iterations_per_dimension].append(count.rate)

    def by_budget(m: int) -> str:
        return ", ".join(fixed(fmean(rates[m, budget]) - fmean(rates[1, budget])) for budget in BUDGETS)

    return [by_budget(10), by_budget(100)]


def unexplained(compared: list[Comparison]) -> Table:
    far = sorted((each for each in compared if each.gap > FAR), key=lambda each: -each.gap)
    rows = []
    for cell, ours, paper in far:
        method = "SA" if cell.samplers == 1 else f"SS, m = {cell.samplers}"
        budget = f"{cell.iterations_per_dimension:,}"
        rows.append([cell.problem.name, method, budget, fixed(paper.rate), fixed(ours.rate)])
    return figures("", [f"Over {FAR} away", "Method", "Budget", "Published", "Likely"], rows, 2)


def verdicts(found: list[Verdict]) -> Table:
    """A row for each statement, and a column for the literal and for the likely reading."""
    rows: dict[str, list[str]] = {}
    for each in found:
        if not each.reading.startswith("closest"):
            effect = f"{each.verdict}: {fixed(each.effect.value, 3)}"
            if reach := (each.effect.high - each.effect.low) / 2:
                effect += f" ± {reach:.3f}"
            rows.setdefault(each.statement, [str(each.claim), each.statement]).append(effect)
    padded = [[*row, ""][:4] for row in rows.values()]  # Claim 6 has only the literal one.
    return figures("", ["Claim", "Statement", "Literal", "Likely"], padded, 4)


def on_the_ring() -> str:
    boltzmann = ring.boltzmann(ring.TEMPERATURES[0])[0]
    copy, swap = map(ring.cold_sampler_in_lowest_state, ("copy", "swap"))
    return (
        f"The cold sampler is in the lowest state with chance {copy:.6f} under `copy` and {swap:.6f} under "
        f"`swap`. Boltzmann's is {boltzmann:.6f}."
    )
