"""The sentence or two that sum up the results in a report."""

import math
from collections import defaultdict
from statistics import fmean

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Reading
from ssrepro.analysis.published import agreement, count_agreeing, distance
from ssrepro.analysis.speedups import SpeedUps, measure_speed_ups
from ssrepro.analysis.study import CellTally
from ssrepro.analysis.values import values_of
from ssrepro.analysis.verdicts import TableVerdict
from ssrepro.model.cells import Series, spell, spell_allowance
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.model.settings import SCORING_KEYS
from ssrepro.model.text import counted
from ssrepro.render.tables.speedups import by_method

# With a test at p = 0.01, a faithful replication would agree on about 99% of the cells.
FAITHFUL_SHARE = 0.9


def headline(readings: list[Reading]) -> list[str]:
    """Compare the literal and the closest other reading with the paper, or else name the best method."""
    first: dict[str, Reading] = {}
    for reading in filter(lambda reading: reading.comparisons, readings):
        first.setdefault(reading.departures, reading)
    sentences = list(map(_sentence, first.values()))[:2]
    speed_ups = filter(None, (measure_speed_ups(reading.tallies) for reading in readings))
    return (
        sentences
        or list(map(_largest_speed_ups, speed_ups))[:1]
        or _leaders([tally for each in readings for tally in each.tallies])
    )


def against_the_table(verdict: TableVerdict) -> str:
    unchecked = f", with {counted(len(verdict.unchecked), 'cell')} of ours unchecked"
    return f"{verdict.name}: {verdict}{unchecked if verdict.unchecked else ''}."


def _largest_speed_ups(found: SpeedUps) -> str:
    winners, labels = [], {each: label for label, alike in by_method(found).items() for each in alike}
    for m, alike in sorted(grouped(found.by_series, lambda series: series.size.get("m", 1)).items()):
        best = max(alike, key=found.by_series.__getitem__)
        times = found.by_series[best].value
        winners.append(f"with m = {m}, {labels[best]} ({times:.1f}×)" if times else f"with m = {m}, none")
    return f"The largest speed-up over serial SA: {'; '.join(winners)}."


def _sentence(reading: Reading) -> str:
    compared = reading.comparisons
    figures = f"{agreement(compared)}, and the distance is {distance(compared):.2f}"
    if reading.departures:
        return f"With {reading.departures} ({reading.name}), {figures}."
    if count_agreeing(compared) < FAITHFUL_SHARE * len(compared):
        return f"The paper as written does not give its published numbers ({reading.name}): {figures}."
    return f"With the paper as written ({reading.name}), {figures}."


def _leaders(tallies: list[CellTally]) -> list[str]:
    """Name the best method at the largest budget: by success rate if the optimum is known, else by cost."""
    if not (tallies := [tally for tally in tallies if tally.runs]):
        return ["No run has finished yet."]
    budget = max(tally.entry.cell.allowance for tally in tallies)
    rates: dict[Series, list[float]] = defaultdict(list)
    gaps: dict[Series, list[float]] = defaultdict(list)
    costs: dict[Problem, dict[Series, float]] = defaultdict(dict)
    for tally in (each for each in tallies if each.entry.cell.allowance == budget):
        if tally.count and tally.entry.cell.problem.format and tally.entry.cell.problem.optimum:
            values = values_of(tally)
            gaps[tally.entry.series].append(math.inf if values.no_solution else values.gap or 0.0)
        elif tally.count:
            rates[tally.entry.series].append(tally.count.rate)
        else:
            as_printed = float(f"{stats.median(tally.costs()).value:.6g}")
            costs[tally.entry.cell.problem][tally.entry.series] = as_printed
    sentences = []
    if (best := min(map(fmean, gaps.values()), default=math.inf)) < math.inf:
        names = _names([series for series, each in gaps.items() if fmean(each) == best])
        sentences.append(f"the lowest mean gap to the best known values is {best:.3f}%, from {names}")
    if rates:
        best = max(map(fmean, rates.values()))
        names = _names([series for series, each in rates.items() if fmean(each) == best])
        sentences.append(f"the highest mean success rate is {best:.2f}, from {names}")
    for problem, medians in list(costs.items())[: 2 - len(sentences)]:
        best = min(medians.values())
        names = _names([series for series, median in medians.items() if median == best])
        measure = "best median value" if problem.format else "lowest median cost"
        sentences.append(f"the {measure} on {problem.name} is {problem.value_of(best):.6g}, from {names}")
    unit = "iteration per dimension" if budget == 1 else "iterations per dimension"
    return [f"At {spell_allowance(budget, unit)}, {'; '.join(sentences) or 'every method was late'}."]


def _names(tied: list[Series]) -> str:
    names = []
    for series in dict.fromkeys(tied):
        reading = {key: value for key, value in series.reading.items() if value or key not in SCORING_KEYS}
        names.append(f"{series.label} {spell(reading)}".strip())
    return " and ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} others"
