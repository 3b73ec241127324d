"""Cooling by the clock: whether it ends on time, and is as good as a search with the same number of moves."""

import time

import numpy as np
from scipy.stats import sem

from benchmarks.instances import public
from benchmarks.support import figures
from ssrepro.render.tables.table import Table

SECONDS = 0.3
SEEDS = 30
CASES = {
    "pcb442": {},
    "G22": {},
    "pcb442, four independent chains on two workers": {"method": "independent", "m": 4, "workers": 2},
}


def _row(name: str, options: dict[str, object]) -> list[str]:
    problem = public(name.split(",")[0])
    problem.anneal(maxfev=100, **options)  # This compiles.
    errors, costs = [], []
    for seed in range(SEEDS):
        started = time.perf_counter()
        timed = problem.anneal(maxfev=None, maxtime=SECONDS, seed=seed, **options)
        errors.append((time.perf_counter() - started) / SECONDS - 1)
        costs.append((timed.fun, problem.anneal(maxfev=timed.nfev, seed=SEEDS + seed, **options).fun))
    excesses = 100 * (np.transpose(costs) - problem.best_known) / abs(problem.best_known)
    means = [f"{each.mean():.2f}% ± {sem(each):.2f}" for each in excesses]
    return [name, f"{min(errors):+.1%} to {max(errors):+.1%}", *means]


def measure() -> list[Table]:
    header = ["Problem", "Error in the time", "Above the best known, by the clock", "With as many moves"]
    return [figures("", header, [_row(*case) for case in CASES.items()])]
