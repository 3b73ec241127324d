"""The engine beside scalar C, and beside other annealers. One thread each."""

import ctypes
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pygmo
from scipy.optimize import dual_annealing
from scipy.stats import gmean

from benchmarks.overhead import with_simanneal
from benchmarks.support import figures, race, seconds
from ssrepro.analysis.stats import Count, fisher
from ssrepro.methods.table import SA, SS
from ssrepro.model.cells import Series
from ssrepro.model.problem import Problem
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.render.tables.table import Table
from ssrepro.runs.batch import Batch, compute

RUNS, ITERATIONS = 100, 10_000
SAMPLERS = {"SA": 1, "m=10": 10, "m=100": 100}


def measure() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "scalar.so"), Path(__file__).with_name("scalar.c")
        flags = ["-O3", "-march=native", "-shared", "-fPIC", "-o", library, source, "-lm"]
        subprocess.run([os.environ.get("CC", "cc"), *flags], check=True)
        scalar = ctypes.CDLL(str(library))
        times = np.array([[_duel(scalar, each, m) for m in SAMPLERS.values()] for each in PROBLEMS.values()])
    ratios = times[..., 1] / times[..., 0]
    rows = [
        [name, *(f"{c:.0f} / {ours:.1f} = {c / ours:.1f}×" for ours, c in row)]
        for name, row in zip(PROBLEMS, times, strict=True)
    ]
    rows.append(["Geometric mean", *(f"{each:.1f}×" for each in gmean(ratios))])
    against_c = figures("Nanoseconds an evaluation: scalar C / ssrepro", ["Function", *SAMPLERS], rows)
    return [against_c, _others(times[list(PROBLEMS).index("GoldPrice"), 0, 0])]


def _duel(scalar: ctypes.CDLL, problem: Problem, m: int) -> np.ndarray:
    series = Series(SA, Settings(), Scoring()) if m == 1 else Series(SS, Settings(m=m), Scoring())
    entry = series.entry(problem, ITERATIONS)
    ours, box, best = partial(compute, Batch(entry, 0, range(RUNS))), np.array(problem.bounds), np.empty(RUNS)
    theirs = partial(
        getattr(scalar, problem.name), box.ctypes, m, ctypes.c_long(entry.cell.budget), RUNS, best.ctypes
    )
    costs = ours().record.best_f
    times = race(ours, theirs)
    if fisher(*(Count(int(sum(each <= entry.target)), RUNS) for each in (costs, best))) < 1e-5:
        raise SystemExit(f"{entry.cell}: the C code is not running the same algorithm.")
    return times / RUNS / entry.cell.budget * 1e9


def _gold_price(x: np.ndarray) -> float:
    a, b = x
    left = 19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b
    right = 18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b
    return (1 + (a + b + 1) ** 2 * left) * (30 + (2 * a - 3 * b) ** 2 * right)


def _others(ours: float) -> Table:
    box, count = PROBLEMS["GoldPrice"].bounds, 20_000
    scipys = partial(dual_annealing, _gold_price, box, maxiter=count, maxfun=count, no_local_search=True)
    annealer, problem = pygmo.algorithm(pygmo.simulated_annealing(n_T_adj=1000)), pygmo.rosenbrock(2)
    populations: list[pygmo.population] = []
    native = seconds(lambda: populations.append(annealer.evolve(pygmo.population(problem, 1))))
    times = {
        "ssrepro, SA on GoldPrice": ours,
        "pygmo, on its native 2-D Rosenbrock": native / populations[0].problem.get_fevals() * 1e9,
        "simanneal, on GoldPrice": seconds(partial(with_simanneal, _gold_price, box, count)) / count * 1e9,
        "dual_annealing, on GoldPrice": seconds(scipys) / count * 1e9,
    }
    rows = [[name, f"{time:,.1f}", f"{time / ours:,.0f}×"] for name, time in times.items()]
    return figures("Other annealers", ["Annealer", "ns an evaluation", "Ratio"], rows)
