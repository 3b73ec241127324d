"""Decide which cells belong in one table."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ssrepro.analysis.published import Comparison, comparisons, distance, papers_count, published
from ssrepro.analysis.study import CellTally, Study
from ssrepro.methods.table import METHODS, SA, SS
from ssrepro.model.cells import Allowance, Entry, Seconds, Series, spell
from ssrepro.model.groups import grouped
from ssrepro.model.method import Method
from ssrepro.model.problem import Problem
from ssrepro.model.settings import FIELDS, Scoring
from ssrepro.model.text import counted
from ssrepro.problems.catalogue import PROBLEMS

# Beyond this many combinations, every series gets a table to itself.
MOST_COMBINATIONS = 400
MOST_SERIES = 24  # A larger sweep is not put in one table.


@dataclass
class Panel:
    study: Study
    series: tuple[Series, ...]
    names: list[str] = field(default_factory=list)  # The experiments that its cells come from.
    problems: list[Problem] = field(default_factory=list)
    budgets: list[Allowance] = field(default_factory=list)

    def tally(self, series: Series, problem: Problem, budget: Allowance) -> CellTally | None:
        return self.study.tallies.get(series.entry(problem, budget))

    def tallies(self) -> list[CellTally]:
        places = itertools.product(self.series, self.problems, self.budgets)
        return list(filter(None, itertools.starmap(self.tally, places)))

    def pooled(self, series: Series, problems: list[Problem], budget: Allowance) -> list[CellTally]:
        """Return no tallies unless every problem has runs, since pooling only some would mislead."""
        tallies = [self.tally(series, problem, budget) for problem in problems]
        present = [tally for tally in tallies if tally and tally.runs]
        return present if len(present) == len(problems) else []

    @property
    def caption(self) -> str:
        tolerances = {series.scoring.absolute_tolerance for series in self.series}
        shared = tolerances.pop() if len(tolerances) == 1 else None
        sentences = []
        for series in self.series:
            in_label = differing(series, self.series)
            own = {key: value for key, value in (series.size | series.reading).items() if key not in in_label}
            if shared is not None:
                del own["absolute_tolerance"]
            sentence = f"{_name_among(series, self.series)}: {spell(own)}."
            if own and sentence not in sentences:
                sentences.append(sentence)
        in_paper = any(map(papers_count, self.tallies()))
        if shared is not None or not in_paper or not all(problem.is_built_in for problem in self.problems):
            sentences += self._success()
        if in_paper and not self.reading:
            sentences.insert(0, "The paper as written.")
        size = "Run counts differ" if self.runs is None else f"{counted(self.runs, 'run')} a cell"
        return " ".join([*sentences, f"{size}, seed {self.study.seed}."])

    def _success(self) -> Iterator[str]:
        """What counts as success."""
        optima = dict.fromkeys(problem.optimum for problem in self.problems if problem.optimum is not None)
        if all(problem.format for problem in self.problems) and not any(
            series.scoring.target(optimum) > optimum for series in self.series for optimum in optima
        ):
            return  # The tables of instances say what a hit is.

        def limits(series: Series) -> str:
            return ", or within ".join(dict.fromkeys(_limit(series.scoring, optimum) for optimum in optima))

        by_limits = grouped(self.series, limits) if optima else {}
        for text, alike in by_limits.items():
            whose = " and ".join(dict.fromkeys(each.method.name for each in alike))
            yield f"Success{f' for {whose}' if len(by_limits) > 1 else ''} is within {text}."

    @property
    def runs(self) -> int | None:
        """The number of runs in each cell, or None if the cells differ."""
        counts = {tally.runs for tally in self.tallies()}
        return (counts.pop() or None) if len(counts) == 1 else None

    @property
    def is_timed(self) -> bool:
        return isinstance(self.budgets[0], Seconds)

    def title(self, measure: str) -> str:
        if self.is_timed:
            return f"{', '.join(self.names)}: {measure} by time"
        in_rounds = all(series.settings.clock == "rounds" for series in self.series)
        return (
            f"{', '.join(self.names)}: {measure} by {'rounds' if in_rounds else 'iterations'} per dimension"
        )

    def of(self, method: Method) -> Series | None:
        """The method's series, unless it has none or several."""
        own = [series for series in self.series if series.method == method]
        return own[0] if len(own) == 1 else None

    @property
    def reading(self) -> str:
        """How its SS and SA depart from the paper as written."""
        departing = [series for series in self.series if series.method in (SS, SA) and series.reading]
        return "; ".join(f"{series.method.name}: {spell(series.reading)}" for series in departing)


def _limit(scoring: Scoring, optimum: float) -> str:
    if scoring.absolute_tolerance is not None:
        return f"{scoring.absolute_tolerance:g} of the optimum"
    if optimum:
        return f"{100 * scoring.tolerance:g}% of the optimum"
    return f"{scoring.zero_tolerance:g} of an optimum of 0"


def panels(studies: list[Study]) -> list[Panel]:
    return [panel for study in studies for panel in _panels_of(study)]


def _panels_of(study: Study) -> list[Panel]:
    found: dict[tuple[bool, frozenset[Series]], Panel] = {}
    for folder in sorted(study.folders, key=lambda folder: -len(folder.entries)):
        problems_of = defaultdict(list)
        for entry in folder.entries:
            problems_of[entry.series].append(entry.cell.problem)
        budgets = {entry.cell.allowance for entry in folder.entries}
        groups = _groups(list(problems_of))
        for group in (
            groups
            if not folder.published and _sweeps_readings(folder.entries)
            else _joined(groups, list(problems_of))
        ):
            is_timed = bool(folder.entries[0].cell.seconds)
            panel = found.setdefault((is_timed, frozenset(group)), Panel(study, group))
            problems = list(dict.fromkeys(problem for series in group for problem in problems_of[series]))
            if not set(problems) <= set(panel.problems) or not budgets <= set(panel.budgets):
                panel.names.append(folder.name)
            panel.problems = sorted(dict.fromkeys(panel.problems + problems), key=_place_in_paper)
            panel.budgets = sorted({*panel.budgets, *budgets})
    return list(found.values())


def _sweeps_readings(entries: list[Entry]) -> bool:
    """Whether SS or SA is swept on the paper's cells. Each reading then gets the paper's table."""
    methods = {entry.cell.method for entry in entries}
    annealers = {
        (entry.cell.method, entry.cell.settings) for entry in entries if entry.cell.method in (SS, SA)
    }
    return (
        (methods <= {SS, SA} or {SS, SA} <= methods)
        and len(annealers) > len(dict(annealers))
        and any(published(entry.cell) for entry in entries)
    )


def _joined(groups: list[tuple[Series, ...]], in_order: list[Series]) -> Iterator[tuple[Series, ...]]:
    """Put a sweep in one table, in the experiment's order, so that the other methods are not repeated."""
    by_scoring = grouped(groups, lambda group: frozenset((each.method.name, each.scoring) for each in group))
    for alike in by_scoring.values():
        members = set(itertools.chain(*alike))
        is_a_benchmark = len(alike) > 1 or any(each.method.solver for each in members)
        if is_a_benchmark and len(members) <= MOST_SERIES:
            yield tuple(each for each in in_order if each in members)
        else:
            yield from alike


def differing(one: Series, shown: Iterable[Series]) -> dict[str, Any]:
    """The settings in which this series differs from another series of the same method."""
    alike = [other.values for other in shown if other.method.name == one.method.name]
    # A series lacks a setting only if another setting makes it idle, and that one then tells them apart.
    return {
        key: value
        for key, value in one.values.items()
        if any(each.get(key) != value for each in alike if key in each or key not in FIELDS)
    }


def _name_among(one: Series, shown: Iterable[Series]) -> str:
    """Beside a user's solver, the mark "(ours)" would be taken to mean the user's method."""
    return one.method.name if any(series.method.solver for series in shown) else one.label


def label_among(one: Series, shown: Sequence[Series], apart_from: str = "") -> str:
    """The method's name, and the settings that tell this series from the others."""
    own = {key: value for key, value in differing(one, shown).items() if key != apart_from}
    return f"{_name_among(one, shown)} {spell(own)}".strip()


def place_in_table(series: Series) -> tuple[int, str]:
    """Users' solvers come last."""
    return [*METHODS, series.method.name].index(series.method.name), series.method.name


def _place_in_paper(problem: Problem) -> int:
    return [*PROBLEMS, problem.name].index(problem.name)


def _groups(series: list[Series]) -> list[tuple[Series, ...]]:
    """Combine one series of each method, where they agree on the keys that both methods sweep."""
    in_order = sorted(series, key=place_in_table)
    by_method = [list(group) for _, group in itertools.groupby(in_order, key=lambda each: each.method.name)]
    swept = {group[0].method.name: _swept(group) for group in by_method}

    def match(a: Series, b: Series) -> bool:
        keys = swept[a.method.name] & swept[b.method.name] & a.values.keys() & b.values.keys() & FIELDS.keys()
        return all(a.values[key] == b.values[key] for key in keys)

    groups: list[tuple[Series, ...]] = [()]
    for choices in by_method:
        if len(groups) * len(choices) > MOST_COMBINATIONS:
            return [(each,) for each in series]
        grown = itertools.product(groups, choices)
        groups = [(*group, new) for group, new in grown if all(match(old, new) for old in group)]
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
    """The panels of one reading of the paper, or of one experiment whose cells are not in the paper."""

    departures: str
    panels: list[Panel]

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(name for panel in self.panels for name in panel.names))

    @cached_property
    def tallies(self) -> list[CellTally]:
        return list({tally.entry: tally for panel in self.panels for tally in panel.tallies()}.values())

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return comparisons(self.tallies)


def readings(all_panels: list[Panel]) -> list[Reading]:
    """Group the panels: first the literal reading, then others by distance, then unrelated experiments."""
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
