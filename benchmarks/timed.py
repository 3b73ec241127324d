"""Budgets in seconds: whether runs end on time, and whether an experiment slows IsingSampler down."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import sem

import ssrepro
from benchmarks.instances import FOLDER
from benchmarks.support import figures
from ssrepro.instances.files import open_instance
from ssrepro.render.tables.table import Table

GRAPHS, SECONDS, RUNS = ("G22", "G81"), 0.5, 10
OPTIONS = {"Ising SA": {"num_reads": 32}, "Ising hybrid": {"method": "hybrid"}}


def _direct(path: Path, options: dict) -> list[float]:
    graph, sampler = open_instance(path, "maxcut").read(), ssrepro.IsingSampler()
    model = graph.as_bqm()
    found = [sampler.sample(model, time_limit=SECONDS, seed=seed, **options) for seed in range(RUNS + 2)]
    return [(graph.weights.sum() / 2 - each.first.energy) / 2 for each in found[2:]]  # The first compile.


def _mean(cuts: list[float]) -> str:
    return f"{np.mean(cuts):,.1f} ± {sem(cuts):.1f}"


def measure() -> list[Table]:
    paths = {name: FOLDER.resolve() / "gset" / f"{name}.txt" for name in GRAPHS}
    methods = [{name: {"sampler": "ssrepro:IsingSampler", "options": each}} for name, each in OPTIONS.items()]
    experiment = {
        "functions": [{"instances": list(map(str, paths.values())), "format": "maxcut"}],
        "seconds": SECONDS,
        "methods": ["SA", "population_annealing", *methods],
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "timed.yaml").write_text(str(experiment))
        runs = ssrepro.run(Path(folder, "timed.yaml"), Path(folder, "runs"), runs=RUNS, jobs=1)
    rows = []
    for (name, method), own in runs.groupby(["function", "method"], sort=False):
        errors = own.elapsed / SECONDS - 1
        direct = _mean(_direct(paths[name], OPTIONS[method])) if method in OPTIONS else ""
        rows.append([name, method, f"{errors.min():+.1%} to {errors.max():+.1%}", _mean(-own.best_f), direct])
    return [figures("", ["Graph", "Method", "Error in the time", "Mean cut", "Called directly"], rows, 2)]
