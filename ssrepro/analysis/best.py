"""The best point that any stored run has found, for each function."""

import json
from typing import Any

import numpy as np

from ssrepro.analysis.study import Study
from ssrepro.model.cells import allowance_fields, spell
from ssrepro.model.problem import Problem
from ssrepro.store.parts import Part


def best_points(studies: list[Study]) -> list[dict[str, Any]]:
    found: dict[Problem, tuple[float, Part, int]] = {}
    for part in (part for study in studies for tally in study.tallies.values() for part in tally.parts):
        costs = part.column("best_f")
        row = int(np.argmin(costs))
        problem = part.entry.cell.problem
        if problem not in found or costs[row] < found[problem][0]:
            found[problem] = float(costs[row]), part, row
    return [_record(*each) for each in found.values()]


def _record(cost: float, part: Part, row: int) -> dict[str, Any]:
    cell = part.entry.cell
    series = part.entry.series
    if cell.problem.has_own_states:
        point = json.loads(part.values("best_state")[row].as_py() or "null")
    else:
        point = part.values("best_x")[row].as_py() if cost < np.inf else None
    return {
        "function": cell.problem.name,
        "best_f": cost,
        "optimum": cell.problem.optimum,
        "method": cell.method.name,
        "settings": spell(series.size | series.reading),
        **allowance_fields(cell.allowance),
        "seed": part.seed,
        "run": part.runs[row],
        "best_x": point,
    } | ({"best_value": cell.problem.value_of(cost)} if cell.problem.format else {})
