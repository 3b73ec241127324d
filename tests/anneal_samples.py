"""The searches behind tests/data/anneal. To add a release's samples, run this with it in a new folder."""

import functools
import json
from pathlib import Path

import numpy as np
from numba import njit

import ssrepro

SIZE = 24
COUPLINGS = np.random.RandomState(0).random_sample(SIZE) * 6 - 3


class Row(list):
    """It is not plain data, so a checkpoint can resume only by replay."""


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
        return {role: njit(each) for role, each in functions.items()} | {"start": np.zeros(SIZE, np.int64)}
    return functions | {"start": (Row if "object" in kind else list)([0] * SIZE)}


def search(kind, **options):
    return ssrepro.anneal(**problem(kind), seed=1, **options)


def outcome(result):
    return [list(map(int, result.x)), result.fun, result.nfev, result.nit]


FIXED = {"t_high": 6.0, "t_low": 1.5}  # So warm that the best state depends on every move.
METHODS = {
    "SA": {},
    "SS": {"method": "SS", "m": 3},
    "SS swap": {"method": "SS", "m": 4, "sort": "swap", "N": 2, "direction": "cold_to_hot"},
    "SS every 70": {"method": "SS", "m": 3, "sort": "swap", "sort_period": 70},
    "Azencott": {"method": "Azencott", "m": 3},
    "independent": {"method": "independent", "m": 3},
    "interacting": {"method": "interacting", "m": 7},
}
ONE_CHAIN = {name: {"method": name, "m": 4} for name in ("parallel_moves", "speculative")}
BUDGETS = {"plain": 3000, "incremental": 20_000, "compiled plain": 20_000, "compiled": 2_500_000}
RESULTS = {
    f"{kind}, {name}": (kind, options | FIXED | {"maxfev": budget})
    for kind, budget in BUDGETS.items()
    for name, options in (METHODS if "compiled" in kind else METHODS | ONE_CHAIN).items()
}
RESULTS["compiled, target"] = "compiled", METHODS["independent"] | FIXED | {"target": -40}
RESULTS["incremental, target"] = "incremental", METHODS["SS"] | FIXED | {"target": -39}

CHECKPOINTS = {
    "plain": ("plain", {"maxfev": 240}),
    "plain-object": ("plain object", {"maxfev": 400}),
    "plain-object-ladder": ("plain object", METHODS["SS"] | {"maxfev": 240}),
    "plain-object-inverse": ("plain object", {"maxfev": 120, "schedule": "inverse", "t_high": 9.0}),
    "incremental": ("incremental", {"maxfev": 20_000}),
    "incremental-ladder": ("incremental", METHODS["SS"] | {"maxfev": 20_000}),
    "incremental-fixed": ("incremental", METHODS["interacting"] | FIXED | {"maxfev": 20_000}),
    "compiled": ("compiled", {"maxfev": 100_000}),
    "compiled-fixed": ("compiled", FIXED | {"maxfev": 2_500_000}),
    "compiled-plain": ("compiled plain", {"maxfev": 20_000}),
}


def write_checkpoint(name):
    """Cut off after two thirds, as by a kill. Only the last snapshot is kept, since only that is read."""
    kind, options = CHECKPOINTS[name]
    path = Path(f"{name}.log")
    whole = outcome(search(kind, checkpoint=path, **options))
    lines = path.read_text().splitlines(keepends=True)
    lines = lines[: len(lines) * 2 // 3]
    earlier = [line for line in lines if '{"snapshot"' in line][:-1]
    path.write_text("".join(line for line in lines if line not in earlier))
    return whole


if __name__ == "__main__":
    results = {name: outcome(search(kind, **options)) for name, (kind, options) in RESULTS.items()}
    results |= {f"{name}.log": write_checkpoint(name) for name in CHECKPOINTS}
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in results.items())
    Path("results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
