"""`hybrid` on models with penalties, the sweeps against an earlier release, and two threads."""

import json
import pickle
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from scipy.stats import sem
from threadpoolctl import threadpool_limits

import ssrepro
from benchmarks import ising_models
from benchmarks.baseline import python_in, unpack
from benchmarks.support import ROOT, figures, race
from ssrepro.render.tables.table import Table

SEEDS, RELEASE = range(8), "ffcf6b5"
SPARSE_AND_WHOLE = "Torus, ±1", "Two planar graphs", "Random graph, degree 40", "Colouring"
OURS = ssrepro.IsingSampler()
# This runs under both versions.
SWEEPS = """
import json, pickle, sys, timeit, ssrepro
sample = ssrepro.IsingSampler().sample
def seconds(bqm, reads):
    return min(timeit.repeat(lambda: sample(bqm, num_reads=reads, seed=1), number=1, repeat=4))
print(json.dumps([[seconds(bqm, n) for n in (1, 32, 128)] for bqm in pickle.load(open(sys.argv[1], "rb"))]))
"""


def _dwaves_annealing(bqm: Any, seed: int) -> Any:
    """As many reads as fit in one second."""
    end = time.perf_counter() + 1
    return SimulatedAnnealingSampler().sample(
        bqm, num_reads=10_000, seed=seed, interrupt_function=lambda: time.perf_counter() > end
    )


def _with_penalties() -> Table:
    samplers = {
        "hybrid, 0.2 s": partial(OURS.sample, method="hybrid", time_limit=0.2),
        "hybrid": partial(OURS.sample, method="hybrid", time_limit=1),
        "SA": partial(OURS.sample, num_reads=32, time_limit=1),
        "TabuSampler": partial(TabuSampler().sample, timeout=1000),
        "dwave-samplers' SA": _dwaves_annealing,
    }
    rows = []
    for name in ising_models.WITH_PENALTIES:
        bqm = ising_models.generated(name, 1)
        OURS.sample(bqm, method="hybrid", seed=0)  # This compiles.
        found = [[sample(bqm, seed=seed).first.energy for seed in SEEDS] for sample in samplers.values()]
        digits = 2 if abs(np.mean(found[0])) < 100 else 0
        rows.append([name, *(f"{np.mean(each):,.{digits}f} ± {sem(each):,.{digits}f}" for each in found)])
    return figures("", ["Lowest energy in 1 s", *samplers], rows)


def _sweeps() -> str:
    names = list(ising_models.MODELS)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "models")).write_bytes(
            pickle.dumps([ising_models.generated(n, 1) for n in names])
        )
        trees = [ROOT, unpack(RELEASE)] * 2
        times = np.array([json.loads(python_in(tree, "-c", SWEEPS, path)) for tree in trees])
    gains = times[1::2].min(axis=0) / times[::2].min(axis=0)
    whole = statistics.geometric_mean(gains[names.index(name), 2] for name in SPARSE_AND_WHOLE)
    return (
        f"With 128 reads, a call on four sparse models with small whole weights is {whole:.1f} times as fast "
        f"as at {RELEASE}, as a geometric mean. The least gain on any model, with 1, 32 or 128 reads, is "
        f"{gains.min():.2f}×."
    )


def _threads() -> str:
    call = partial(OURS.sample, ising_models.generated("Torus, ±1", 1), num_sweeps=30_000, seed=1)
    with ThreadPoolExecutor(2) as pool:
        one, two, free = race(
            partial(call, num_reads=256),
            partial(call, num_reads=256, workers=2),
            lambda: list(pool.map(lambda reads: call(num_reads=reads), [128, 128])),
            rounds=7,
        )
    return f"Two workers gain {one / two:.2f}×, which is {free / two:.0%} of what two free threads do."


def measure() -> list[Table]:
    with threadpool_limits(1):
        table = _with_penalties()
        table.notes = [f"{_sweeps()} {_threads()}"]
    return [table]
