"""Find an experiment file, and read what it asks for."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ssrepro.instances.files import InstanceFile
from ssrepro.model import bundled
from ssrepro.model.bundled import RESULTS
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.errors import InputError
from ssrepro.model.files import typed_path
from ssrepro.model.published import PublishedTable
from ssrepro.model.settings import FIELDS, percentage_warning
from ssrepro.model.text import suggestion
from ssrepro.problems.code import Code
from ssrepro.problems.suites import SUITES
from ssrepro.spec import values
from ssrepro.spec.document import SpecError, parse, read_text
from ssrepro.spec.functions import Roles, read_functions
from ssrepro.spec.methods import read_methods
from ssrepro.spec.published import read_published
from ssrepro.spec.sweeps import BUDGETS, SECONDS, read_entries

DEFAULT_RUNS = 100
DEFAULT_SEED = 2005
MAX_RUNS = 10**9
MAX_SEED = 2**63 - 1

KEYS = ("functions", "methods", BUDGETS, SECONDS, "runs", "seed", "history", "published", *FIELDS)


@dataclass(frozen=True)
class Experiment:
    name: str
    source: str  # The argument of `ssrepro run`.
    path: Path
    text: str
    entries: list[Entry]
    runs: int
    seed: int
    history: bool
    requires_history: bool  # The file says `history: true`, and does not merely get it by default.
    # The user's code, by the name of the function and of the solver.
    code: dict[str, Roles]
    solvers: dict[str, Code]
    warnings: list[str]
    published: PublishedTable | None = None
    instances: dict[str, InstanceFile] = field(default_factory=dict)

    @property
    def default_out(self) -> Path:
        if self.name.strip(".").casefold() in ("", bundled.BASELINE.name):
            raise InputError(f"{RESULTS / self.name} is not a place for new results. Give --out DIR.")
        return RESULTS / self.name

    @property
    def is_timed(self) -> bool:
        return bool(self.entries[0].cell.seconds)

    def code_for(self, cell: Cell) -> Roles:
        solver = {"solver": self.solvers[cell.method.name]} if cell.method.solver else {}
        return self.code.get(cell.problem.name, {}) | solver

    def cells(self) -> list[Entry]:
        """One entry for each cell. Scoring a cell in a second way needs no second set of runs."""
        first: dict[str, Entry] = {}
        for entry in self.entries:
            first.setdefault(entry.cell.identity, entry)
        return list(first.values())


def read_experiment(
    source: str | os.PathLike[str],
    runs: int | None = None,
    seed: int | None = None,
    with_published: bool = True,
) -> Experiment:
    """Read a file, or a bundled experiment by name. This runs none of the code that it names."""
    path = _locate(os.fspath(source))
    text, guessed = read_text(path)
    try:
        top = values.mapping(parse(text), "the experiment", KEYS, required=("functions",))
        if BUDGETS not in top and SECONDS not in top:
            raise SpecError(1, f"{BUDGETS}: missing. Add this key to the experiment, or else {SECONDS}.")
        problems, code, files, notes = read_functions(top["functions"], path.parent)
        listed, solvers = read_methods(top.get("methods"), path.parent)
        entries = read_entries(top, problems, listed)
        is_a_benchmark = bool(solvers) or any(problem.suite for problem in problems)
        history = values.flag(top["history"], "history") if "history" in top else is_a_benchmark
        if history and SECONDS in top and "history" in top:
            raise SpecError(top["history"].line, "history: a timed run keeps none. Give several seconds.")
        own_runs = values.integer(top["runs"], "runs", 1, MAX_RUNS) if "runs" in top else DEFAULT_RUNS
        own_seed = values.integer(top["seed"], "seed", 0, MAX_SEED) if "seed" in top else DEFAULT_SEED
        node = top.get("published") if with_published else None
        published = node and read_published(node, path.parent, entries)
    except SpecError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    runs = _override("runs", runs, own_runs, 1, MAX_RUNS)
    seed = _override("seed", seed, own_seed, 0, MAX_SEED)
    warnings = [f"{path}: {warning}" for warning in _warnings(entries) + notes]
    if guessed and not re.sub("#.*", "", text).isascii():
        warnings.append(f"{path} is not UTF-8, so it was read as Windows-1252. Check its names.")
    return Experiment(
        name=path.stem,
        source=path.stem if path in bundled.experiments().values() else os.fspath(source),
        path=path.parent.resolve() / path.name,
        text=text,
        entries=entries,
        runs=runs,
        seed=seed,
        history=history and SECONDS not in top,
        requires_history=history and "history" in top,
        code=code,
        solvers=solvers,
        warnings=warnings + (published.notes if published else []),
        published=published,
        instances=files,
    )


def _warnings(entries: list[Entry]) -> list[str]:
    """Warnings about values that are allowed, but are probably not what the user meant."""
    every_series = dict.fromkeys(entry.series for entry in entries)
    warnings = [
        percentage_warning(key, value) for series in every_series for key, value in series.values.items()
    ]
    warnings += [
        f"function {problem.number} was withdrawn from {problem.suite}, and most papers leave it out."
        for problem in (entry.cell.problem for entry in entries)
        if problem.suite and problem.number in SUITES[problem.suite].withdrawn
    ]
    return [warning for warning in dict.fromkeys(warnings) if warning]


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
