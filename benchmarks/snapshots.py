"""What a checkpoint of `anneal` costs, and what a kill loses."""

import contextlib
import cProfile
import dataclasses
import multiprocessing
import pstats
import random
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

import ssrepro
from benchmarks.support import figures
from ssrepro.render.tables.table import Table

KILLS = 100
SPINS, CHAINS, MOVES = 100_000, 32, 120_000_000


@dataclasses.dataclass
class Plan:
    slots: list[int]


def _slow_search(name: str, pause: float) -> Any:
    def cost(plan: Plan) -> float:
        with open(f"{name}.calls", "a") as file:
            file.write(".")
        time.sleep(pause)
        return sum((slot - i % 7) ** 2 for i, slot in enumerate(plan.slots))

    def move(plan: Plan, rng: np.random.Generator) -> None:
        plan.slots[rng.integers(40)] = int(rng.integers(7))

    return ssrepro.anneal(cost, Plan([0] * 40), move, method="SS", maxfev=4000, seed=0, checkpoint=name)


def _kills() -> list[list[str]]:
    whole, calls, rng = _slow_search("whole", 0), Path("killed.calls"), random.Random(0)
    calls.touch()
    for _ in range(KILLS):
        size = calls.stat().st_size
        process = multiprocessing.get_context("fork").Process(target=_slow_search, args=("killed", 0.01))
        process.start()
        while calls.stat().st_size < size + 2 and process.is_alive():  # The first call verifies the file.
            time.sleep(0.002)
        time.sleep(rng.uniform(0, 0.3))
        process.kill()
        process.join()
        if process.exitcode != -9:
            raise SystemExit("The search ended before its kill.")
    resumed = _slow_search("killed", 0)
    is_same = resumed.x == whole.x and resumed.stages.tobytes() == whole.stages.tobytes()
    repeated = calls.stat().st_size - Path("whole.calls").stat().st_size - KILLS
    return [
        [f"After {KILLS} kills, the result is that of an unbroken search", "yes" if is_same else "NO"],
        ["Evaluations of 10 ms that are repeated for each kill", f"{repeated / KILLS:.1f}"],
    ]


@njit
def _energy(spins: np.ndarray) -> float:
    return -float((spins * np.roll(spins, 1)).sum())


@njit
def _one_spin(spins: np.ndarray, rng: np.random.Generator) -> tuple[int, float]:
    i = int(rng.random() * SPINS)
    return i, 2.0 * spins[i] * (spins[i - 1] + spins[i + 1 - SPINS])


@njit
def _flip(spins: np.ndarray, i: int) -> None:
    spins[i] = -spins[i]


def _share_of_saving() -> float:
    """Return the share of a large search's time that it spends in saving, the final snapshot included."""
    options: dict[str, Any] = {"apply": _flip, "method": "independent", "m": CHAINS, "seed": 0}
    search = partial(ssrepro.anneal, _energy, lambda rng: rng.choice([-1, 1], SPINS), _one_spin, **options)
    search(maxfev=1000)  # This compiles.
    profile = cProfile.Profile()
    profile.runcall(search, maxfev=MOVES, checkpoint="large")
    times = pstats.Stats(profile).get_stats_profile()
    return sum(times.func_profiles[name].cumtime for name in ("save", "save_if_due")) / times.total_tt


def measure() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = _kills()
        rows.append([f"Time in saving {CHAINS} states of {SPINS:,} spins", f"{_share_of_saving():.1%}"])
    return [figures("", ["What", "Measured"], rows)]
