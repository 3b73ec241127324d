"""Tell one engine from another, so that a folder never mixes their runs."""

import functools
import hashlib
import re
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np

from ssrepro import instances
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.schedules import self_set
from ssrepro.methods import surrogate
from ssrepro.model.bundled import PACKAGE
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.method import Method
from ssrepro.model.problem import Problem
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.problems.sources import source_digest
from ssrepro.runs import own_states
from ssrepro.runs.batch import Batch, compute
from ssrepro.runs.stopwatch import Stopwatch

# Raise this when a change moves results in a way that the short probe cannot see.
ENGINE_REVISION = 1
# Stored runs carry a digest of these, so a new column must not join them.
PROBED = ("best_f", "best_x", "first_hit", "evaluations", "final_f", "cold_f", "t_high", "t_low")
EVALUATIONS = 1500


def engine_id(cell: Cell) -> str:
    """The id is a digest of a short run like this cell's. It changes only when the engine's numbers do."""
    used = cell.used_settings
    unreached = []  # What bears on this cell, but has no part in the short run.
    if cell.problem.has_own_states and any(used.get(key, 0) is None for key in ("t_high", "t_low")):
        unreached.append(f"temperatures {self_set.REVISION}")
    if cell.problem.format:
        unreached.append(f"instances {instances.REVISION}")
    if cell.method.is_sampler:
        unreached.append(_sampler_version(cell.method.solver))
    if cell.problem.logarithms:
        unreached.append("portable log scale")
    if cell.problem.has_constraints:  # Only the user's code could tell whether one of them is an equality.
        unreached.append("projection onto equalities")
    return _digest([_short_run(cell), *unreached]) if unreached else _short_run(cell)


@functools.cache
def _sampler_version(sampler: str) -> str:
    """The module that an experiment names seldom holds the sampler's code, so its digest would not do."""
    package = re.split("[.:]", sampler)[0].strip()
    if package == "ssrepro":
        sources = sorted(path for name in ("ising", "kernels") for path in (PACKAGE / name).glob("*.py"))
        return source_digest(b"".join(map(Path.read_bytes, sources)))
    names = () if ".py:" in sampler else metadata.packages_distributions().get(package, ())
    return " ".join(f"{name} {metadata.version(name)}" for name in sorted(set(names)))


def _short_run(cell: Cell) -> str:
    if cell.method.solver:
        return _digest([])  # We only count its evaluations.
    if cell.method.name == "surrogate":  # Its last bits are LAPACK's, and differ from machine to machine.
        return _digest([f"surrogate {surrogate.REVISION}"])
    s = cell.settings
    small = replace(s, m=min(s.m, 10), budget="total", period=min(s.period, 10))
    held = min(s.iterations_per_temperature, 10)
    small = replace(small, sort_period=min(s.sort_period, 10), iterations_per_temperature=held)
    if cell.problem.has_own_states:
        return _probe_on_states(cell.method, small)
    return _probe(cell.problem if cell.problem.is_built_in else PROBLEMS["Branin"], cell.method, small)


@functools.cache
def _probe(problem: Problem, method: Method, settings: Settings) -> str:
    batch = Batch(Entry(Cell(problem, method, EVALUATIONS, settings), Scoring()), 0, range(1))
    record = compute(batch).record
    return _digest(np.concatenate([getattr(record, name).ravel() for name in PROBED]).tolist())


@functools.cache
def _probe_on_states(method: Method, settings: Settings) -> str:
    """Integers throughout, so that no CPU's rounding shows."""
    functions = Functions(lambda n: n * n % 1009, 500, lambda n, rng: n + int(rng.integers(-9, 10)))
    cell = Cell(Problem("probe", (), size=1), method, EVALUATIONS // 5, settings)
    record = own_states.anneal(cell, functions, [0] * 5, 0, True, Stopwatch()).record
    return _digest([*record.history.ravel().tolist(), float(record.cold_f[0]), float(record.last_f[0])])


def _digest(numbers: list[float] | list[str]) -> str:
    return hashlib.sha256(f"{ENGINE_REVISION} {numbers}".encode()).hexdigest()[:12]
