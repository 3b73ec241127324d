"""The searches behind tests/data/anneal. To add a release's samples, run this with it in a new folder."""

import functools
from pathlib import Path

import numpy as np
from numba import njit

import ssrepro

SIZE = 24
COUPLINGS = np.random.RandomState(0).random_sample(SIZE) * 6 - 3


class Row(list):
    """It is not plain data."""


def cost(x):
    total = 0.0
    for i in range(SIZE):
        total += COUPLINGS[i] * abs(x[i] - x[i - 1]) + 0.3 * x[i] * x[i]
    return total


def move(x, rng):
    i, new = int(rng.random() * SIZE), int(rng.random() * 15) - 7
    j = (i + 1) % SIZE
    delta = COUPLINGS[i] * (abs(new - x[i - 1]) - abs(x[i] - x[i - 1])) + 0.3 * (new * new - x[i] * x[i])
    return (i, new), delta + COUPLINGS[j] * (abs(x[j] - new) - abs(x[j] - x[i]))


def apply(x, change):
    x[change[0]] = change[1]


def plain_move(x, rng):
    x[int(rng.random() * SIZE)] += int(rng.random() * 7) - 3


@functools.cache
def problem(kind):
    functions = {"move": plain_move} if "plain" in kind else {"move": move, "apply": apply}
    functions["cost"] = cost
    if "compiled" in kind:
        functions = {role: njit(each) for role, each in functions.items()}
    if "compiled" in kind or "array" in kind:
        return functions | {"start": np.zeros(SIZE, np.int64)}
    return functions | {"start": (Row if "object" in kind else list)([0] * SIZE)}


def search(kind, **options):
    return ssrepro.anneal(**problem(kind) | options, seed=1)


FIXED = {"t_high": 6.0, "t_low": 1.5}
SS = {"method": "SS", "m": 3}
CHECKPOINTS = {
    "plain": ("plain", {"maxfev": 240}),
    "plain-object": ("plain object", {"maxfev": 400}),
    "plain-object-ladder": ("plain object", SS | {"maxfev": 240}),
    "plain-object-inverse": ("plain object", {"maxfev": 120, "schedule": "inverse", "t_high": 9.0}),
    "incremental": ("incremental", {"maxfev": 20_000}),
    "incremental-ladder": ("incremental", SS | {"maxfev": 20_000}),
    "incremental-fixed": ("incremental", {"method": "interacting", "m": 7, "maxfev": 20_000} | FIXED),
    "compiled": ("compiled", {"maxfev": 100_000}),
    "compiled-fixed": ("compiled", FIXED | {"maxfev": 2_500_000}),
    "compiled-plain": ("compiled plain", {"maxfev": 20_000}),
    # Format 2 has no samples of those below.
    "incremental-clock": ("incremental", {"maxfev": None, "maxtime": 0.3}),
    **{
        f"plain-object-{method}": ("plain object", {"method": method, "m": 3, "maxfev": 300})
        for method in ("population_annealing", "parallel_tempering", "parallel_moves", "speculative")
    },
}


def write_checkpoint(name):
    """Cut off after two thirds, as by a kill. Only the last three snapshots are kept, to save room."""
    kind, options = CHECKPOINTS[name]
    path = Path(f"{name}.log")
    search(kind, checkpoint=path, **options)
    lines = path.read_text().splitlines(keepends=True)
    lines = lines[: len(lines) * 2 // 3 + 1]
    earlier = [line for line in lines if '{"snapshot"' in line][:-3]
    path.write_text("".join(line for line in lines if line not in earlier))


if __name__ == "__main__":
    for name in CHECKPOINTS:
        write_checkpoint(name)
