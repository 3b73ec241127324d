"""Cells, problems and published figures as JSON."""

import functools
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from ssrepro.methods.table import METHODS
from ssrepro.model.cells import Cell, Entry, Seconds
from ssrepro.model.method import Method, users_solver
from ssrepro.model.problem import Problem
from ssrepro.model.published import Figure, Published, PublishedTable
from ssrepro.model.settings import FIELDS, SCORING_KEYS, SETTING_KEYS, Scoring, Settings, departures


def to_json(entry: Entry) -> dict[str, Any]:
    """Without the problem, which many entries share."""
    method = entry.cell.method
    solver = {"solver": method.solver, "solver_digest": method.digest} if method.solver else {}
    solver |= {"sampler": method.solver} if method.is_sampler else {}
    return entry.cell.coordinates | departures(asdict(entry.scoring)) | solver


def from_json(record: dict[str, Any], problem: Problem) -> Entry:
    settings, scoring = _reading(tuple(item for item in record.items() if item[0] in FIELDS))
    allowance = Seconds(record["seconds"]) if "seconds" in record else record["iterations_per_dimension"]
    return Entry(Cell(problem, _method(record), allowance, settings), scoring)


@functools.lru_cache(maxsize=4096)  # Each is shared by every function and budget.
def _reading(items: tuple[tuple[str, Any], ...]) -> tuple[Settings, Scoring]:
    settings = Settings(**{key: value for key, value in items if key in SETTING_KEYS})
    return settings, Scoring(**{key: value for key, value in items if key in SCORING_KEYS})


def _method(record: dict[str, Any]) -> Method:
    if "solver" in record:
        code = record["solver"], record["solver_digest"]
        return users_solver(record["method"], *code, record.get("options", {}), "sampler" in record)
    return METHODS[record["method"]]


def problem_from_json(record: dict[str, Any]) -> Problem:
    fields: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in record.items()
    }
    return replace(Problem(**fields), bounds=tuple((low, high) for low, high in record["bounds"]))


def published_to_json(table: PublishedTable, entries: list[Entry]) -> dict[str, Any]:
    """The figures are listed in the order of the entries, with null for an entry that has none."""
    cells = [figures and figures._asdict() for figures in map(table.cells.get, entries)]
    return table._asdict() | {"cells": cells}


def published_from_json(record: dict[str, Any], entries: list[Entry]) -> PublishedTable:
    def figures(cell: dict[str, Any]) -> Published:
        rounded = (tuple(Figure(*each) for each in cell[key]) for key in ("mean_and_std", "errors"))
        return Published(cell["runs"], tuple(cell["successes"]), *rounded)

    cells = {entry: figures(cell) for entry, cell in zip(entries, record["cells"], strict=True) if cell}
    return PublishedTable(record["source"], cells, record["notes"], tuple(record.get("misspelt", ())))


def problems_to_json(entries: Iterable[Entry]) -> list[dict[str, Any]]:
    problems = {entry.cell.problem.name: entry.cell.problem for entry in entries}
    return [asdict(problem) for problem in problems.values()]
