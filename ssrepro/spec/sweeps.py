"""Expand an experiment into cells: every combination of its methods, settings, budgets and functions."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ssrepro.methods.table import METHODS
from ssrepro.model.cells import Allowance, Cell, Entry, Seconds, Series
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
SECONDS = "seconds"
FEWEST_SECONDS, MOST_SECONDS = 0.001, 10**6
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
    places = list(itertools.product(problems, sorted(_budgets(top, problems))))
    sweeps = _method_sweeps(top, listed)
    _require_few_cells(sweeps, len(places))
    entries: dict[tuple[str, Scoring], Entry] = {}
    for sweep, each in zip(sweeps, listed, strict=True):
        _require_a_use(each.own, _series(sweep))
        for series in _series(sweep):
            for problem, budget in places:
                entry = _with_usual_tolerance(series.entry(problem, budget), sweep.nodes)
                _check(entry.cell, sweep.nodes)
                if problem.has_own_states or series.method.is_sampler:
                    _check_for_states(entry.cell, sweep)
                entries.setdefault((entry.cell.identity, entry.scoring), entry)
    _require_a_use(top, (entry.series for entry in entries.values()))
    return list(entries.values())


def _budgets(top: Nodes, problems: list[Problem]) -> set[Allowance]:
    if SECONDS not in top:
        return {values.integer(item, BUDGETS, 1, MAX_BUDGET) for item in values.items(top[BUDGETS], BUDGETS)}
    line = top[SECONDS].line
    if BUDGETS in top:
        raise SpecError(line, f"{SECONDS}: give either this or {BUDGETS}, but not both.")
    for problem in (each for each in problems if not each.has_own_states):
        message = f"this is for instances and states of your own. {problem.name} needs {BUDGETS}."
        raise SpecError(line, f"{SECONDS}: {message}")
    times = [values.number(item, SECONDS) for item in values.items(top[SECONDS], SECONDS)]
    if not all(FEWEST_SECONDS <= each <= MOST_SECONDS for each in times):
        raise SpecError(line, f"{SECONDS}: each must be from {FEWEST_SECONDS} to {MOST_SECONDS:,}.")
    return set(map(Seconds, times))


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


def _with_usual_tolerance(entry: Entry, nodes: Nodes) -> Entry:
    """A suite's problem gets the suite's tolerance and an instance gets none, unless the file gives one."""
    problem = entry.cell.problem
    if not (problem.suite or problem.format) or any(key.endswith("tolerance") for key in nodes):
        return entry
    tolerance = suites.TOLERANCE if problem.suite else 0.0
    return entry._replace(scoring=replace(entry.scoring, absolute_tolerance=tolerance))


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
            key = max(
                lengths, key=lengths.__getitem__, default=SECONDS if SECONDS in sweep.nodes else BUDGETS
            )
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
    if not cell.seconds and cell.budget < cell.samplers:
        raise SpecError(
            nodes[BUDGETS].line,
            f"{BUDGETS}: {cell.iterations_per_dimension} gives {cell.problem.name} {cell.budget} "
            f"evaluations, fewer than its m = {cell.samplers} samplers. Raise the budget or lower m.",
        )
    if cell.budget > MAX_EVALUATIONS:
        raise SpecError(nodes[BUDGETS].line, f"{BUDGETS}: a run would make over 10^18 evaluations.")
    if s.t_high is not None and s.t_low is not None and s.t_low > s.t_high:
        raise SpecError(nodes["t_low"].line, f"t_low: {s.t_low:g} is above t_high, {s.t_high:g}. Swap them.")
    counting = [
        key for key in ("budget", "clock", "iterations_per_temperature") if key in departures(vars(s))
    ]
    if cell.seconds and counting:
        raise SpecError(nodes[counting[0]].line, f"{counting[0]}: this needs {BUDGETS}, and not {SECONDS}.")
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
    method, problem = cell.method, cell.problem
    if method.is_sampler and problem.format != "maxcut":
        raise SpecError(sweep.line, f"methods: {method.name} is a sampler, but {problem.name} is no maxcut.")
    if method.solver and problem.format:
        if not cell.seconds:
            raise SpecError(sweep.line, f"methods: on instances, {method.name} needs a budget in {SECONDS}.")
    elif unable := states_problem(method, METHODS.values()):
        raise SpecError(sweep.line, f"methods: {unable}")
    for key in departures(cell.method.used(cell.settings)):
        if key in BOX_KEYS:
            message = f"this is for variables in a box, but {cell.problem.name} has states of its own."
            raise SpecError(sweep.nodes[key].line, f"{key}: {message}")
