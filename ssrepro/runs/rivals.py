"""One timed run of a user's solver, or of a dimod sampler, on an instance. We compute every cost."""

import copy
import inspect
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.instances.kinds import Cut, Instance, Tour
from ssrepro.methods.record import new_record
from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError, RunError
from ssrepro.model.text import suggestion
from ssrepro.runs.stopwatch import Outcome, Stopwatch, no_solution
from ssrepro.runs.user_errors import user_error


def solve(
    cell: Cell, solver: Callable[..., Any], instance: Instance, rng: np.random.Generator, watch: Stopwatch
) -> Outcome:
    given, options = copy.deepcopy(instance), cell.method.option_values  # The solver may change its copy.
    watch.start()
    solution = _call(cell, solver, given, watch.seconds, rng, **options)
    elapsed = watch.elapsed()
    if isinstance(given, Tour) and isinstance(instance, Tour) and "distances" in vars(given):
        _ = instance.distances  # The next copy has the matrix before its clock starts.
    outcome = _judged(cell, instance, solution, elapsed)
    return outcome if watch.is_in_time(elapsed) else no_solution(elapsed)


def sample(
    cell: Cell, kind: Callable[[], Any], graph: Cut, rng: np.random.Generator, watch: Stopwatch
) -> Outcome:
    """A sampler without `time_limit` is called until the time is up, or no call could end in time."""
    sampler, model, options = _call(cell, kind), graph.as_bqm(), cell.method.option_values
    listed = _parameters(cell, sampler)
    if "time_limit" in listed:
        options["time_limit"] = watch.seconds
    best, elapsed, quickest = no_solution(0.0), 0.0, math.inf
    watch.start()
    while True:
        seed = {"seed": int(rng.integers(2**31))} if "seed" in listed else {}
        began = watch.elapsed()
        spins = _call(cell, _spins, sampler, model, options | seed)
        if not watch.is_in_time(elapsed := watch.elapsed()):
            return best._replace(elapsed=elapsed)
        if len(spins):
            found = _judged(cell, graph, _lowest(graph, spins), elapsed)
            if found.record.best_f[0] < best.record.best_f[0]:
                watch.keep(best := found)
        quickest = min(quickest, elapsed - began)
        if "time_limit" in listed or elapsed >= watch.seconds or not watch.is_in_time(elapsed + quickest):
            return best._replace(elapsed=elapsed)


def _parameters(cell: Cell, sampler: Any) -> set[str]:
    """Refuse an option that the sampler does not know, since most samplers would ignore it."""
    if not (hasattr(sampler, "sample") and hasattr(sampler, "parameters")):
        raise InputError(f"{cell.method.solver} is no dimod sampler, which has `sample` and `parameters`.")
    known = dict.fromkeys([*sampler.parameters, *inspect.signature(sampler.sample).parameters])
    for key in cell.method.option_values.keys() - known.keys():
        raise InputError(f"{cell.method.solver} has no option {key}. {suggestion(key, known)}")
    return set(sampler.parameters)


def _spins(sampler: Any, model: Any, options: dict[str, Any]) -> np.ndarray:
    """Return a row for each sample, in the order of the nodes. Reading a sample set waits for it."""
    samples = sampler.sample(model, **options)
    labels = np.array(list(samples.variables))
    if len(samples) and not np.array_equal(np.sort(labels), np.arange(len(labels))):
        raise ValueError("its samples have other variables than the model")
    spins = samples.record.sample[:, np.argsort(labels)].astype(float)
    return 2 * spins - 1 if samples.vartype.name == "BINARY" else spins


def _lowest(graph: Cut, spins: np.ndarray) -> np.ndarray:
    """Return the sides of the largest cut, whatever energies the sampler claims."""
    if spins.shape[1] != graph.size:
        return spins[0]  # It will be refused.
    return (spins[np.argmin(np.sum(spins.T * (graph.weights @ spins.T), axis=0))] + 1) / 2


def _call(cell: Cell, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise user_error(cell.method.solver, error, cell) from error


def _judged(cell: Cell, instance: Instance, solution: Any, elapsed: float) -> Outcome:
    try:
        solution = instance.checked(solution)
    except ValueError as error:
        raise RunError(
            f"what {cell.method.solver} returned is not a solution: {error}.\n  cell:  {cell}"
        ) from None
    record = new_record(1, 0)
    record.best_f[0] = record.final_f[0] = record.last_f[0] = instance.cost(solution)
    return Outcome(record, json.dumps(solution.tolist(), separators=(",", ":")), elapsed)
