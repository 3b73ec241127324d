"""Multiply an experiment's methods, settings, budgets and functions out into cells."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ssrepro.methods.table import METHODS
from ssrepro.model.cells import Cell, Entry, Series
from ssrepro.model.method import Method, size_problem, states_problem
from ssrepro.model.problem import Problem
from ssrepro.model.settings import BOX_KEYS, FIELDS, SCORING_KEYS, Scoring, Settings, departures
from ssrepro.problems import suites
from ssrepro.spec import values
from ssrepro.spec.document import Mistake, Node
from ssrepro.spec.methods import Listed, Nodes

BUDGETS = "iterations_per_dimension"
MAX_BUDGET = 10**12
MAX_EVALUATIONS = 10**18
MAX_CELLS = 100_000

Sweep = dict[str, list[Any]]


class Plan(NamedTuple):
    """One item of `methods`."""

    method: Method
    sweep: Sweep
    nodes: Nodes  # Where each key was given, for messages.
    line: int


def read_entries(top: Nodes, problems: list[Problem], listed: list[Listed]) -> list[Entry]:
    budgets = {values.whole(item, BUDGETS, 1, MAX_BUDGET) for item in values.items(top[BUDGETS], BUDGETS)}
    places = list(itertools.product(problems, sorted(budgets)))
    plans = _plans(top, listed)
    _require_few_cells(plans, len(places))
    entries: dict[tuple[str, Scoring], Entry] = {}
    for plan in plans:
        for series in _series(plan):
            for problem, budget in places:
                entry = _as_its_suite_judges(series.entry(problem, budget), plan.nodes)
                _check(entry.cell, plan.nodes)
                if problem.has_own_states:
                    _check_for_states(entry.cell, plan)
                entries.setdefault((entry.cell.identity, entry.scoring), entry)
    return list(entries.values())


def _plans(top: Nodes, listed: list[Listed]) -> list[Plan]:
    shared = _sweep(top)
    plans = []
    for method, own, line in listed:
        keys = (*method.keys, *SCORING_KEYS)
        sweep = {key: choices for key, choices in (shared | _sweep(own)).items() if key in keys}
        plans.append(Plan(method, sweep, top | own, line))
    return plans


def _as_its_suite_judges(entry: Entry, nodes: Nodes) -> Entry:
    """Unless the file says how to judge it."""
    if not entry.cell.problem.suite or any(key.endswith("tolerance") for key in nodes):
        return entry
    return entry._replace(scoring=replace(entry.scoring, absolute_tolerance=suites.TOLERANCE))


def _sweep(nodes: Nodes) -> Sweep:
    return {key: _choices(node, key) for key, node in nodes.items() if key in FIELDS}


def _choices(node: Node, key: str) -> list[Any]:
    return list(dict.fromkeys(values.setting(item, key) for item in values.items(node, key)))


def _require_few_cells(plans: list[Plan], places: int) -> None:
    cells = 0
    for plan in plans:
        lengths = {key: len(choices) for key, choices in plan.sweep.items()}
        cells += places * math.prod(lengths.values())
        if cells > MAX_CELLS:
            key = max(lengths, key=lengths.__getitem__, default=BUDGETS)
            message = f"the lists multiply to over the limit of {MAX_CELLS:,} cells. Split the sweep."
            raise Mistake(plan.nodes[key].line, f"{key}: {message}")


def _series(plan: Plan) -> Iterator[Series]:
    for combination in itertools.product(*plan.sweep.values()):
        chosen = dict(zip(plan.sweep, combination, strict=True))
        settings = Settings(**{key: value for key, value in chosen.items() if key not in SCORING_KEYS})
        scoring = Scoring(**{key: value for key, value in chosen.items() if key in SCORING_KEYS})
        yield Series(plan.method, plan.method.tidied(settings), scoring)


def _check(cell: Cell, nodes: Nodes) -> None:
    """Refuse values that are sound alone but not together."""
    s = cell.settings
    if cell.budget < cell.samplers:
        raise Mistake(
            nodes[BUDGETS].line,
            f"{BUDGETS}: {cell.iterations_per_dimension} gives {cell.problem.name} {cell.budget} "
            f"evaluations, fewer than its m = {cell.samplers} samplers. Raise the budget or lower m.",
        )
    if cell.budget > MAX_EVALUATIONS:
        raise Mistake(nodes[BUDGETS].line, f"{BUDGETS}: a run would make over 10^18 evaluations.")
    if s.t_high is not None and s.t_low is not None and s.t_low > s.t_high:
        raise Mistake(nodes["t_low"].line, f"t_low: {s.t_low:g} is above t_high, {s.t_high:g}. Swap them.")
    if too_large := size_problem(cell.method, s, len(cell.problem.bounds)):
        key = next(key for key in ("N", "m", "functions") if key in nodes)
        raise Mistake(nodes[key].line, f"{key}: {too_large}")


def _check_for_states(cell: Cell, plan: Plan) -> None:
    if unable := states_problem(cell.method, METHODS.values()):
        raise Mistake(plan.line, f"methods: {unable}")
    for key in departures(cell.method.used(cell.settings)):
        if key in BOX_KEYS:
            message = f"this is for variables in a box, but {cell.problem.name} has states of its own."
            raise Mistake(plan.nodes[key].line, f"{key}: {message}")
