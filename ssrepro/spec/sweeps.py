"""Multiply an experiment's methods, settings, budgets and functions out into cells."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ssrepro.methods.table import METHODS, SA, SS
from ssrepro.model.cells import Cell, Entry, Series
from ssrepro.model.method import Method, size_problem
from ssrepro.model.problem import Problem
from ssrepro.model.settings import FIELDS, SCORING_KEYS, Scoring, Settings
from ssrepro.model.text import fold
from ssrepro.spec import values
from ssrepro.spec.document import Mistake, Node

BUDGETS = "iterations_per_dimension"
MAX_BUDGET = 10**12
MAX_CELLS = 100_000

Nodes = dict[str, Node]
Sweep = dict[str, list[Any]]


class Plan(NamedTuple):
    """One item of `methods`."""

    method: Method
    sweep: Sweep
    nodes: Nodes  # Where each key was given, for messages.


def read_entries(top: Nodes, problems: list[Problem]) -> list[Entry]:
    budgets = {values.whole(item, BUDGETS, 1, MAX_BUDGET) for item in values.items(top[BUDGETS], BUDGETS)}
    places = list(itertools.product(problems, sorted(budgets)))
    plans = _plans(top)
    _require_few_cells(plans, len(places))
    entries: dict[tuple[str, Scoring], Entry] = {}
    for plan in plans:
        for series in _series(plan):
            for problem, budget in places:
                entry = series.entry(problem, budget)
                _check(entry.cell, plan.nodes)
                entries.setdefault((entry.cell.identity, entry.scoring), entry)
    return list(entries.values())


def _plans(top: Nodes) -> list[Plan]:
    shared = _sweep(top)
    if "methods" in top:
        listed = [_method(item) for item in values.items(top["methods"], "methods")]
    else:
        listed = [(SS, {}), (SA, {})]
    plans = []
    for method, own in listed:
        keys = (*method.keys, *SCORING_KEYS)
        sweep = {key: choices for key, choices in (shared | _sweep(own)).items() if key in keys}
        plans.append(Plan(method, sweep, top | own))
    return plans


def _method(node: Node) -> tuple[Method, Nodes]:
    """`SS`, `SS: {sort: swap}` or `{name: SS, sort: swap}`."""
    if not isinstance(node.value, dict):
        return METHODS[values.name(node, "methods", METHODS)], {}
    first_key = next(iter(node.value), "")
    if len(node.value) == 1 and fold(first_key) != "name":
        name = Node(first_key, node.line)
        own = values.mapping(node.value[first_key], "a method", FIELDS)
    else:
        own = values.mapping(node, "a method", ("name", *FIELDS), required=["name"])
        name = own.pop("name")
    method = METHODS[values.name(name, "methods", METHODS)]
    for key, value in own.items():
        if key not in (*method.keys, *SCORING_KEYS):
            takes = ", ".join(method.keys)
            raise Mistake(value.line, f"{key}: {method.name} has no such setting. It takes {takes}.")
    return method, own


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
    if s.t_high is not None and s.t_low is not None and s.t_low > s.t_high:
        raise Mistake(nodes["t_low"].line, f"t_low: {s.t_low:g} is above t_high, {s.t_high:g}. Swap them.")
    if too_large := size_problem(cell.method, s, cell.problem.dimension):
        key = next(key for key in ("N", "m", "functions") if key in nodes)
        raise Mistake(nodes[key].line, f"{key}: {too_large}")
