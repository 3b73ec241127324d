"""What an experiment file means: its keys, and the cells that they multiply out to."""

import itertools
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ssrepro.model import bundled
from ssrepro.model.bundled import RESULTS
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.errors import InputError
from ssrepro.model.files import typed_path
from ssrepro.model.settings import (
    FIELDS,
    METHODS,
    SCORING_KEYS,
    Scoring,
    Settings,
    doubt_about,
    relevant,
    size_problem,
)
from ssrepro.model.text import fold, printable, suggestion
from ssrepro.problems.catalogue import OTHER_NAMES, PROBLEMS, Bounds, Problem, bounds_problem
from ssrepro.problems.code import Code, find_code
from ssrepro.spec import values
from ssrepro.spec.document import Mistake, Node, parse, read_text

DEFAULT_RUNS, DEFAULT_SEED = 100, 2005
MAX_RUNS, MAX_SEED, MAX_BUDGET = 10**9, 2**63 - 1, 10**12
MAX_CELLS = 100_000
MAX_NAME = 60

BUDGETS = "iterations_per_dimension"
KEYS = ("functions", "methods", BUDGETS, "runs", "seed", *FIELDS)

Sweep = dict[str, list[Any]]


@dataclass(frozen=True)
class Experiment:
    name: str
    source: str  # What to give `ssrepro run`.
    text: str
    entries: list[Entry]
    runs: int
    seed: int
    code: dict[str, Code]  # For the user's functions, by name.
    warnings: list[str]

    @property
    def default_out(self) -> Path:
        if self.name.strip(".").casefold() in ("", bundled.BASELINE.name):
            raise InputError(f"{RESULTS / self.name} is not a place for new results. Give --out DIR.")
        return RESULTS / self.name

    def cells(self) -> list[Entry]:
        """One entry for each cell. Scoring it in a second way needs no second set of runs."""
        first: dict[str, Entry] = {}
        for entry in self.entries:
            first.setdefault(entry.cell.identity, entry)
        return list(first.values())


def read_experiment(
    source: str | os.PathLike[str], runs: int | None = None, seed: int | None = None
) -> Experiment:
    """Read a file, or a bundled experiment by name. This runs none of the code that it names."""
    path = _locate(os.fspath(source))
    text, guessed = read_text(path)
    try:
        top = values.mapping(parse(text), "the experiment", KEYS, required=("functions", BUDGETS))
        problems, code = _functions(top["functions"], path.parent)
        entries = _entries(top, problems)
        own_runs = values.whole(top["runs"], "runs", 1, MAX_RUNS) if "runs" in top else DEFAULT_RUNS
        own_seed = values.whole(top["seed"], "seed", 0, MAX_SEED) if "seed" in top else DEFAULT_SEED
    except Mistake as mistake:
        raise InputError(f"{path}, line {mistake.line}: {mistake}") from None
    runs, seed = (
        _override("runs", runs, own_runs, 1, MAX_RUNS),
        _override("seed", seed, own_seed, 0, MAX_SEED),
    )
    warnings = [f"{path}: {doubt}" for doubt in _doubts(entries)]
    if guessed and not re.sub("#.*", "", text).isascii():
        warnings.append(f"{path} is not UTF-8, so it was read as Windows-1252. Check its names.")
    return Experiment(path.stem, os.fspath(source), text, entries, runs, seed, code, warnings)


def _doubts(entries: list[Entry]) -> list[str]:
    every_series = dict.fromkeys(entry.series for entry in entries)
    doubts = [doubt_about(key, value) for series in every_series for key, value in series.values.items()]
    return [doubt for doubt in dict.fromkeys(doubts) if doubt]


def _locate(source: str) -> Path:
    path = typed_path(source)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    shipped = bundled.experiments()
    for name, path in shipped.items():
        if source.casefold() in (name, path.name):
            return path
    hint = suggestion(Path(source).stem, shipped)
    raise InputError(f"{source}: no such file, and no bundled experiment of that name. {hint}")


def _override(key: str, given: Any, own: int, low: int, high: int) -> int:
    if given is None:
        return own
    if not hasattr(given, "__index__") or not low <= given <= high:
        raise InputError(f"{key} must be a whole number from {low} to {high:,}, not {given!r}.")
    return int(given)


def _functions(node: Node, folder: Path) -> tuple[list[Problem], dict[str, Code]]:
    problems: dict[str, Problem] = {}
    code: dict[str, Code] = {}
    for item in values.items(node, "functions"):
        if not isinstance(item.value, dict):
            name = values.name(item, "functions", ["all", *PROBLEMS], OTHER_NAMES)
            problems |= PROBLEMS if name == "all" else {name: PROBLEMS[name]}
            continue
        problem, its_code = _users_function(item, folder)
        if problem.name in problems or fold(problem.name) in map(fold, PROBLEMS):
            raise Mistake(item.line, f"name: {problem.name} is taken by another function. Choose another.")
        problems[problem.name], code[problem.name] = problem, its_code
    return list(problems.values()), code


def _users_function(node: Node, folder: Path) -> tuple[Problem, Code]:
    needed = ("name", "objective", "bounds")
    keys = values.mapping(node, "a function", (*needed, "optimum"), required=needed)
    name, objective = values.text(keys["name"], "name"), values.text(keys["objective"], "objective")
    if len(name) > MAX_NAME or "\n" in name or printable(name) != name:
        raise Mistake(keys["name"].line, f"name: use one line of at most {MAX_NAME} printable characters.")
    try:
        code = find_code(objective, folder)
    except InputError as error:
        raise Mistake(keys["objective"].line, f"objective: {error}") from None
    optimum = values.number(keys["optimum"], "optimum") if "optimum" in keys else None
    return Problem(name, _bounds(keys["bounds"]), optimum, objective=objective, digest=code.digest), code


def _bounds(node: Node) -> Bounds:
    bounds = []
    for index, pair in enumerate(values.items(node, "bounds")):
        if not isinstance(pair.value, list) or len(pair.value) != 2:
            raise Mistake(pair.line, f"bounds: x[{index}] needs [low, high], as in [[-3, 3], [-2, 2]].")
        low, high = (values.number(end, f"bounds of x[{index}]") for end in pair.value)
        if problem := bounds_problem(index, low, high):
            raise Mistake(pair.line, f"bounds: {problem}")
        bounds.append((low, high))
    return tuple(bounds)


def _method(node: Node) -> tuple[str, dict[str, Node]]:
    """`SS`, `SS: {sort: swap}` or `{name: SS, sort: swap}`."""
    if not isinstance(node.value, dict):
        return values.name(node, "methods", METHODS), {}
    if len(node.value) == 1 and fold(typed := next(iter(node.value))) != "name":
        name_node, own = Node(typed, node.line), values.mapping(node.value[typed], "a method", FIELDS)
    else:
        own = values.mapping(node, "a method", ("name", *FIELDS), required=["name"])
        name_node = own.pop("name")
    method = values.name(name_node, "methods", METHODS)
    for key, value in own.items():
        if key not in (*METHODS[method].keys, *SCORING_KEYS):
            raise Mistake(
                value.line,
                f"{key}: {method} has no such setting. It takes {', '.join(METHODS[method].keys)}.",
            )
    return method, own


def _sweep(nodes: dict[str, Node]) -> Sweep:
    return {
        key: list(dict.fromkeys(values.setting(item, key) for item in values.items(node, key)))
        for key, node in nodes.items()
        if key in FIELDS
    }


def _entries(top: dict[str, Node], problems: list[Problem]) -> list[Entry]:
    budgets = {values.whole(item, BUDGETS, 1, MAX_BUDGET) for item in values.items(top[BUDGETS], BUDGETS)}
    shared, size, plans = _sweep(top), 0, []
    for item in values.items(top.get("methods", Node([Node("SS", 1), Node("SA", 1)], 1)), "methods"):
        method, own = _method(item)
        keys = (*METHODS[method].keys, *SCORING_KEYS)
        sweep = {key: listed for key, listed in (shared | _sweep(own)).items() if key in keys}
        size += len(problems) * len(budgets) * math.prod(map(len, sweep.values()))
        if size > MAX_CELLS:
            key = max(sweep, key=lambda key: len(sweep[key]), default=BUDGETS)
            message = f"the lists multiply to over the limit of {MAX_CELLS:,} cells. Split the sweep."
            raise Mistake((top | own)[key].line, f"{key}: {message}")
        plans.append((method, sweep, top | own))
    entries: dict[tuple[str, Scoring], Entry] = {}
    for method, sweep, nodes in plans:
        for settings, scoring in _readings(method, sweep):
            for problem, budget in itertools.product(problems, sorted(budgets)):
                cell = Cell(problem, method, budget, settings)
                _check(cell, nodes)
                entries.setdefault((cell.identity, scoring), Entry(cell, scoring))
    return list(entries.values())


def _readings(method: str, sweep: Sweep) -> Iterator[tuple[Settings, Scoring]]:
    for combination in itertools.product(*sweep.values()):
        chosen = dict(zip(sweep, combination, strict=True))
        scoring = Scoring(**{key: chosen.pop(key) for key in SCORING_KEYS if key in chosen})
        yield Settings(**relevant(method, Settings(**chosen))), scoring


def _check(cell: Cell, nodes: dict[str, Node]) -> None:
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
