"""Expand an experiment into cells: every combination of its methods, settings, budgets and functions."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ssrepro.methods.table import METHODS
from ssrepro.model.cells import Cell, Entry, Series
from ssrepro.model.method import Method, size_problem, states_problem
from ssrepro.model.problem import Problem
from ssrepro.model.settings import (
    BOX_KEYS,
    FIELDS,
    SCORING_KEYS,
    SETTING_KEYS,
    SIZE_KEYS,
    Scoring,
    Settings,
    departures,
)
from ssrepro.problems import suites
from ssrepro.spec import values
from ssrepro.spec.document import Node, SpecError
from ssrepro.spec.methods import ListedMethod, Nodes

BUDGETS = "iterations_per_dimension"
MAX_BUDGET = 10**12
MAX_EVALUATIONS = 10**18
MAX_CELLS = 100_000

Choices = dict[str, list[Any]]


class MethodSweep(NamedTuple):
    """One item of `methods`."""

    method: Method
    choices: Choices  # The values of each setting.
    nodes: Nodes  # Where each key was given, for messages.
    line: int


def read_entries(top: Nodes, problems: list[Problem], listed: list[ListedMethod]) -> list[Entry]:
    budgets = {values.integer(item, BUDGETS, 1, MAX_BUDGET) for item in values.items(top[BUDGETS], BUDGETS)}
    places = list(itertools.product(problems, sorted(budgets)))
    sweeps = _method_sweeps(top, listed)
    _require_few_cells(sweeps, len(places))
    entries: dict[tuple[str, Scoring], Entry] = {}
    for sweep, each in zip(sweeps, listed, strict=True):
        _require_a_use(each.own, _series(sweep))
        for series in _series(sweep):
            for problem, budget in places:
                entry = _with_suite_tolerance(series.entry(problem, budget), sweep.nodes)
                _check(entry.cell, sweep.nodes)
                if problem.has_own_states:
                    _check_for_states(entry.cell, sweep)
                entries.setdefault((entry.cell.identity, entry.scoring), entry)
    _require_a_use(top, (entry.series for entry in entries.values()))
    return list(entries.values())


def _require_a_use(nodes: Nodes, every_series: Iterable[Series]) -> None:
    """Refuse a setting that would change nothing, since its author expects it to."""
    used = {key for series in every_series for key in series.method.used(series.settings)}
    for key, node in nodes.items():
        is_usual_size = key in SIZE_KEYS and _choices(node, key) == [FIELDS[key].default]
        if key in SETTING_KEYS and key not in used and not is_usual_size:
            message = (
                "no method here uses this, with these settings. Remove it, or put a solver's under options."
            )
            raise SpecError(node.line, f"{key}: {message}")


def _method_sweeps(top: Nodes, listed: list[ListedMethod]) -> list[MethodSweep]:
    shared = _choices_by_key(top)
    sweeps = []
    for method, own, line in listed:
        keys = (*method.keys, *SCORING_KEYS)
        by_key = {key: choices for key, choices in (shared | _choices_by_key(own)).items() if key in keys}
        sweeps.append(MethodSweep(method, by_key, top | own, line))
    return sweeps


def _with_suite_tolerance(entry: Entry, nodes: Nodes) -> Entry:
    """A suite's problem gets the suite's tolerance, unless the file gives one."""
    if not entry.cell.problem.suite or any(key.endswith("tolerance") for key in nodes):
        return entry
    return entry._replace(scoring=replace(entry.scoring, absolute_tolerance=suites.TOLERANCE))


def _choices_by_key(nodes: Nodes) -> Choices:
    return {key: _choices(node, key) for key, node in nodes.items() if key in FIELDS}


def _choices(node: Node, key: str) -> list[Any]:
    return list(dict.fromkeys(values.setting(item, key) for item in values.items(node, key)))


def _require_few_cells(sweeps: list[MethodSweep], places: int) -> None:
    cells = 0
    for sweep in sweeps:
        lengths = {key: len(choices) for key, choices in sweep.choices.items()}
        cells += places * math.prod(lengths.values())
        if cells > MAX_CELLS:
            key = max(lengths, key=lengths.__getitem__, default=BUDGETS)
            message = f"the lists multiply to over the limit of {MAX_CELLS:,} cells. Split the sweep."
            raise SpecError(sweep.nodes[key].line, f"{key}: {message}")


def _series(sweep: MethodSweep) -> Iterator[Series]:
    for combination in itertools.product(*sweep.choices.values()):
        chosen = dict(zip(sweep.choices, combination, strict=True))
        settings = Settings(**{key: value for key, value in chosen.items() if key not in SCORING_KEYS})
        scoring = Scoring(**{key: value for key, value in chosen.items() if key in SCORING_KEYS})
        yield Series(sweep.method, sweep.method.tidied(settings), scoring)


def _check(cell: Cell, nodes: Nodes) -> None:
    """Refuse values that are valid alone but not together."""
    s = cell.settings
    if cell.budget < cell.samplers:
        raise SpecError(
            nodes[BUDGETS].line,
            f"{BUDGETS}: {cell.iterations_per_dimension} gives {cell.problem.name} {cell.budget} "
            f"evaluations, fewer than its m = {cell.samplers} samplers. Raise the budget or lower m.",
        )
    if cell.budget > MAX_EVALUATIONS:
        raise SpecError(nodes[BUDGETS].line, f"{BUDGETS}: a run would make over 10^18 evaluations.")
    if s.t_high is not None and s.t_low is not None and s.t_low > s.t_high:
        raise SpecError(nodes["t_low"].line, f"t_low: {s.t_low:g} is above t_high, {s.t_high:g}. Swap them.")
    if (held := s.iterations_per_temperature) >= max(steps := cell.budget // cell.chains, 2):
        raise SpecError(
            nodes["iterations_per_temperature"].line,
            f"iterations_per_temperature: it is {held:,}, but a chain of {cell.method.name} has only "
            f"{steps:,} steps on {cell.problem.name}, so it would never cool. Lower it or raise the budget.",
        )
    if too_large := size_problem(cell.method, s, len(cell.problem.bounds)):
        key = next(key for key in ("N", "m", "functions") if key in nodes)
        raise SpecError(nodes[key].line, f"{key}: {too_large}")


def _check_for_states(cell: Cell, sweep: MethodSweep) -> None:
    if unable := states_problem(cell.method, METHODS.values()):
        raise SpecError(sweep.line, f"methods: {unable}")
    for key in departures(cell.method.used(cell.settings)):
        if key in BOX_KEYS:
            message = f"this is for variables in a box, but {cell.problem.name} has states of its own."
            raise SpecError(sweep.nodes[key].line, f"{key}: {message}")
