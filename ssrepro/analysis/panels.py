"""Decide which cells belong in one table. A panel has at most one series of each method."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from ssrepro.analysis.published import Comparison, comparisons, distance
from ssrepro.analysis.study import Study, Tally
from ssrepro.methods.table import METHODS, SA, SS
from ssrepro.model.cells import Series, spell
from ssrepro.model.method import Method
from ssrepro.model.problem import Problem
from ssrepro.problems.catalogue import PROBLEMS

# Beyond this many combinations, every series gets a table to itself.
MOST_COMBINATIONS = 400


@dataclass
class Panel:
    study: Study
    series: tuple[Series, ...]
    names: list[str] = field(default_factory=list)  # Of the experiments that it draws on.
    problems: list[Problem] = field(default_factory=list)
    budgets: list[int] = field(default_factory=list)

    def tally(self, series: Series, problem: Problem, budget: int) -> Tally | None:
        return self.study.tallies.get(series.entry(problem, budget))

    def tallies(self) -> list[Tally]:
        places = itertools.product(self.series, self.problems, self.budgets)
        return list(filter(None, itertools.starmap(self.tally, places)))

    def of(self, method: Method) -> Series | None:
        return next((series for series in self.series if series.method == method), None)

    @property
    def reading(self) -> str:
        """How its SS and SA depart from the paper as written."""
        departing = [series for series in self.series if series.method in (SS, SA) and series.reading]
        return "; ".join(f"{series.method.name}: {spell(series.reading)}" for series in departing)


def panels(studies: list[Study]) -> list[Panel]:
    return [panel for study in studies for panel in _panels_of(study)]


def _panels_of(study: Study) -> list[Panel]:
    found: dict[tuple[Series, ...], Panel] = {}
    for folder in sorted(study.folders, key=lambda folder: -len(folder.entries)):
        problems = list(dict.fromkeys(entry.cell.problem for entry in folder.entries))
        budgets = {entry.cell.iterations_per_dimension for entry in folder.entries}
        for group in _groups(list(dict.fromkeys(entry.series for entry in folder.entries))):
            panel = found.setdefault(group, Panel(study, group))
            if not set(problems) <= set(panel.problems) or not budgets <= set(panel.budgets):
                panel.names.append(folder.name)
            panel.problems = sorted(dict.fromkeys(panel.problems + problems), key=_place_in_paper)
            panel.budgets = sorted({*panel.budgets, *budgets})
    return list(found.values())


def place_in_table(series: Series) -> int:
    return list(METHODS).index(series.method.name)


def _place_in_paper(problem: Problem) -> int:
    return [*PROBLEMS, problem.name].index(problem.name)


def _groups(series: list[Series]) -> list[tuple[Series, ...]]:
    """Combine one series of each method, where they agree on the keys that both methods sweep."""
    in_order = sorted(series, key=place_in_table)
    by_method = [list(group) for _, group in itertools.groupby(in_order, key=lambda each: each.method)]
    if math.prod(map(len, by_method)) > MOST_COMBINATIONS:
        return [(each,) for each in series]
    swept = {group[0].method: _swept(group) for group in by_method}

    def match(a: Series, b: Series) -> bool:
        keys = swept[a.method] & swept[b.method] & a.values.keys() & b.values.keys()
        return all(a.values[key] == b.values[key] for key in keys)

    groups = [
        group
        for group in itertools.product(*by_method)
        if all(itertools.starmap(match, itertools.combinations(group, 2)))
    ]
    placed = set(itertools.chain(*groups))
    return groups + [(each,) for each in series if each not in placed]


def _swept(group: list[Series]) -> set[str]:
    seen = defaultdict(set)
    for series in group:
        for key, value in series.values.items():
            seen[key].add(value)
    return {key for key, values in seen.items() if len(values) > 1}


@dataclass
class Reading:
    """The panels that read the paper in one way, or those of an experiment that it lacks."""

    departures: str
    panels: list[Panel]

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(name for panel in self.panels for name in panel.names))

    @cached_property
    def tallies(self) -> list[Tally]:
        return list({tally.entry: tally for panel in self.panels for tally in panel.tallies()}.values())

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return comparisons(self.tallies)


def readings(all_panels: list[Panel]) -> list[Reading]:
    """The literal reading, then the others from the closest on, then experiments that the paper lacks."""
    found: dict[tuple[int, bool, str], Reading] = {}
    for panel in all_panels:
        in_paper = bool(comparisons(panel.tallies()))
        departures = panel.reading if in_paper else ""
        key = id(panel.study), in_paper, departures if in_paper else panel.names[0]
        found.setdefault(key, Reading(departures, [])).panels.append(panel)

    def order(reading: Reading) -> tuple[float, ...]:
        if not (compared := reading.comparisons):
            return (2,)
        other_methods = any(len(panel.series) > 2 for panel in reading.panels)
        return bool(reading.departures), -len(compared), other_methods, distance(compared)

    return sorted(found.values(), key=order)
