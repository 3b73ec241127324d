"""The searches behind tests/data/checkpoints. To add a format's samples, run this file in its new folder."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import NonlinearConstraint

import ssrepro

COMMON = {"bounds": [(-2, 2)] * 2, "maxfev": 48, "seed": 1}
CASES = {
    "adaptive": COMMON | {"args": (np.ones(2), [1])},
    "integers": COMMON | {"bounds": [(-9, 9)] * 2, "integrality": [True, False], "noisy": True},
    "SS": COMMON | {"method": "SS", "m": 4, "t_high": 1, "t_low": 0.01},
    "small-equality": COMMON
    | {"bounds": [(0, 5e-9)] * 2, "constraints": NonlinearConstraint(lambda x: x[0] + x[1], 5e-9, 5e-9)},
}
# Format 1 used NumPy's logarithms, whose bits depend on the CPU, so it can have no samples of these.
PORTABLE_CASES = {"log-and-asinh": COMMON | {"bounds": [(1e-4, 10), (-1e18, 1e18)], "log": [True, False]}}


def distance(x, *_):
    return abs(x[0] - 1e-9) + abs(x[1] - 0.5)


class Alloy:
    __module__ = "checkpoint_samples"  # A checkpoint stores its repr, also when this file is run.

    def __init__(self, density):
        self.density = density


def weight(design):
    return design["alloy"].density + len(design["finish"]) + (design["gap"] - 0.3) ** 2


def weight_and_limit(design):
    return np.nan if design["gap"] > 0.8 else (weight(design), [0.4 - design["gap"]])


PARTS = {
    "gap": (0, 1),
    "finish": ssrepro.Choice(["matt", "gloss", "raw"]),
    "alloy": ssrepro.Choice([Alloy(2.0), Alloy(1.0)]),
}
SURROGATE = {"bounds": PARTS, "method": "surrogate", "maxfev": 16, "m": 2, "seed": 1}
# Each is a function and the options of an Optimizer, which was left with pending trials.
PENDING_CASES = {
    "surrogate-choice": (weight, SURROGATE | {"known": ([[0.9, 0, 0]], [6.36])}),
    "surrogate-returned": (weight_and_limit, SURROGATE | {"constraints": "returned"}),
    "adaptive-pending": (weight, SURROGATE | {"method": "adaptive", "m": 8, "maxfev": 24}),
}


def tilt(x):
    return x[0] + 2 * x[1]


def huge(x):
    return 1e200 * (1 + (x[0] - 1) ** 2 + x[1] ** 2)


CIRCLE = NonlinearConstraint(lambda x: x @ x, 1, 1)
HALF = NonlinearConstraint(lambda x: x[0] + x[1], -1, np.inf)
# Each is a function and the options of `minimize`. Their headers have all that format 2 can hold.
FULL_CASES = {
    "lambda": (lambda x, power: abs(x - 1).sum() ** power, COMMON | {"args": (2,)}),
    "inequality": (tilt, COMMON | {"constraints": HALF}),
    "surrogate-inequality": (tilt, COMMON | {"constraints": HALF, "method": "surrogate", "maxfev": 15}),
    "choice": (weight, {"bounds": PARTS, "maxfev": 48, "seed": 1}),
    "equality": (tilt, COMMON | {"constraints": CIRCLE}),
    "huge-inequality": (huge, COMMON | {"constraints": HALF}),
    "huge-SA": (huge, COMMON | {"method": "SA", "step": 0.2, "maxfev": 180}),
}


def write_with_pending_trials(name, fun, options):
    """Of 12 trials, 9 and 11 get no cost."""
    optimizer = ssrepro.Optimizer(checkpoint=f"{name}.log", **options)
    for _ in range(6):
        for trial in optimizer.ask(2):
            if trial.number not in (9, 11):
                optimizer.tell(trial, fun(trial.params))


def write_two_thirds(cases):
    """Each file loses its last third. results.json has the results of the whole searches."""
    results = {}
    for name, (fun, options) in cases.items():
        result = ssrepro.minimize(fun, checkpoint=f"{name}.log", **options)
        results[name] = [result.x.tolist(), result.fun, result.nfev]
        lines = Path(f"{name}.log").read_text().splitlines(keepends=True)
        Path(f"{name}.log").write_text("".join(lines[: len(lines) * 2 // 3]))
    Path("results.json").write_text(json.dumps(results, indent=1) + "\n")


def write_an_optimizer_on_a_circle():
    """Its budget is raised from 16 to 64, and its last trial gets no cost."""
    options = COMMON | {"constraints": CIRCLE, "checkpoint": "equality-pending.log"}
    ssrepro.minimize(tilt, **options | {"maxfev": 16})
    optimizer = ssrepro.Optimizer(**options | {"maxfev": 64})
    for _ in range(8):
        [trial] = optimizer.ask(1)
        optimizer.tell(trial, tilt(trial.x))
    optimizer.ask(1)


if __name__ == "__main__" and Path.cwd().name.endswith("full"):
    write_two_thirds(FULL_CASES)
    write_an_optimizer_on_a_circle()
elif __name__ == "__main__":
    for name, (fun, options) in PENDING_CASES.items():
        write_with_pending_trials(name, fun, options)
    write_two_thirds({name: (distance, options) for name, options in (CASES | PORTABLE_CASES).items()})
