"""`surrogate` beside Optuna's samplers, on problems with real variables, integers and choices.

Each seed draws a problem's true parameters, at which its cost is 0.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import gamma

import ssrepro
from benchmarks.support import figures
from ssrepro import Choice
from ssrepro.render.tables.table import Table

BUDGET = 150
SEEDS = range(100, 120)  # `surrogate` was tuned on seeds below 100, and only on the first two problems.
TIMES = np.linspace(0.1, 12, 60)
Params = dict[str, Any]


class Mixed(NamedTuple):
    reals: dict[str, tuple[float, float]]
    integers: dict[str, tuple[int, int]]
    choices: dict[str, list[Any]]
    model: Callable[[Params], np.ndarray]  # The cost is its mean squared distance from the true output.
    is_log: bool = False  # Of the real variables.

    def truth(self, seed: int) -> Params:
        rng = np.random.default_rng([seed, 1])
        truth: Params = {
            name: int(rng.integers(low, high + 1)) for name, (low, high) in self.integers.items()
        }
        truth |= {name: values[rng.integers(len(values))] for name, values in self.choices.items()}
        for name, (low, high) in self.reals.items():
            share = rng.uniform(0.15, 0.85)
            truth[name] = low * (high / low) ** share if self.is_log else low + share * (high - low)
        return truth


def _drug(p: Params) -> np.ndarray:
    """A dose passes through n compartments into the blood, and is then lost in one of three ways."""
    inflow = gamma.pdf(TIMES, p["n"], scale=1 / (3 * p["transit"]))
    t = p["loss"] * TIMES
    kept = {"first order": np.exp(-t), "second order": 1 / (1 + t), "ageing": np.exp(-t * t)}[p["law"]]
    blood = np.convolve(inflow, kept)[: len(TIMES)] * 0.2
    tissue = p["uptake"] * np.convolve(blood, np.exp(-p["release"] * TIMES))[: len(TIMES)] * 0.2
    return np.log(0.01 + np.concatenate([p["gain"] * blood, tissue]))


def _linear(reals: int, integers: int, choices: list[int], coupling: float) -> Mixed:
    """An ellipsoid in the real variables, whose centre moves with each integer and each choice."""
    rng = np.random.default_rng([reals, integers])
    size = reals + integers + 2 * len(choices)
    axes = np.linalg.qr(rng.normal(size=(reals, reals)))[0] * np.geomspace(1, 10, reals)
    shifts = coupling * rng.normal(size=(integers, reals)) / 3
    effects = [rng.normal(size=(count, size)) for count in choices]

    def model(p: Params) -> np.ndarray:
        whole = np.array([p[f"n{i}"] for i in range(integers)])
        effect = sum((each[p[f"c{i}"]] for i, each in enumerate(effects)), np.zeros(size))
        x = np.array([p[f"x{i}"] for i in range(reals)]) + whole @ shifts + coupling * effect[:reals]
        return np.concatenate([x @ axes, whole, np.zeros(2 * len(choices))]) + effect

    return Mixed(
        {f"x{i}": (-5, 5) for i in range(reals)},
        {f"n{i}": (0, 9) for i in range(integers)},
        {f"c{i}": list(range(count)) for i, count in enumerate(choices)},
        model,
    )


def _filter(p: Params) -> np.ndarray:
    """The gain of a low-pass filter, behind a high-pass one, in nepers."""
    w = np.geomspace(0.03, 30, 60)
    u, n = w / p["cutoff"], p["order"]
    loss = {"Butterworth": 1 + u ** (2 * n), "cascade": (1 + u * u) ** n, "squared": (1 + u**n) ** 2}
    high_pass = w / np.hypot(w, p["corner"] / 10)
    return np.log(p["gain"] * high_pass / np.sqrt(loss[p["family"]]) + p["floor"] / 1000)


def _growth(p: Params) -> np.ndarray:
    """A growth curve with a seasonal term of some harmonic."""
    t = p["rate"] * (TIMES - 3 * p["lag"])
    curves = {
        "logistic": 1 / (1 + np.exp(-t)),
        "Gompertz": np.exp(-np.exp(-t)),
        "arctangent": 0.5 + np.arctan(t) / np.pi,
        "Bertalanffy": np.maximum(1 - np.exp(-t) / 3, 0) ** 3,
    }
    return p["size"] * curves[p["curve"]] + p["swing"] / 5 * np.sin(p["harmonic"] * TIMES / 4) + p["base"]


def _rates(names: str, low: float, high: float) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(names.split(), (low, high))


PROBLEMS = {
    "Drug: 5, 1, 1 (tuned on)": Mixed(
        _rates("transit loss uptake release gain", 0.1, 3),
        {"n": (1, 8)},
        {"law": ["first order", "second order", "ageing"]},
        _drug,
        is_log=True,
    ),
    "Ellipsoid: 5, 1, 1 (tuned on)": _linear(5, 1, [4], coupling=1),
    "Filter: 4, 1, 1": Mixed(
        _rates("cutoff corner gain floor", 0.2, 5),
        {"order": (2, 8)},
        {"family": ["Butterworth", "cascade", "squared"]},
        _filter,
        is_log=True,
    ),
    "Growth: 5, 1, 1": Mixed(
        _rates("rate lag size swing base", 0.3, 3),
        {"harmonic": (1, 6)},
        {"curve": ["logistic", "Gompertz", "arctangent", "Bertalanffy"]},
        _growth,
        is_log=True,
    ),
    "Ellipsoid: 3, 3, 0": _linear(3, 3, [], coupling=1),
    "Ellipsoid: 3, 2, 2": _linear(3, 2, [3, 6], coupling=0.3),
}


def surrogate(problem: Mixed, cost: Callable[[Params], float], seed: int) -> Params:
    bounds = problem.reals | problem.integers | {name: Choice(each) for name, each in problem.choices.items()}
    kinds = {"integrality": list(problem.integers), "log": list(problem.reals) * problem.is_log}
    return ssrepro.minimize(cost, bounds, method="surrogate", maxfev=BUDGET, seed=seed, **kinds).params


def with_optuna(
    sampler: str, problem: Mixed, cost: Callable[[Params], float], seed: int, **options
) -> Params:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        for name, pair in problem.reals.items():
            trial.suggest_float(name, *pair, log=problem.is_log)
        for name, pair in problem.integers.items():
            trial.suggest_int(name, *pair)
        for name, values in problem.choices.items():
            trial.suggest_categorical(name, values)
        return cost(trial.params)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed, **options))
        study.optimize(objective, BUDGET)
    return study.best_params


SOLVERS = {
    "surrogate": surrogate,
    "TPE": partial(with_optuna, "TPESampler", multivariate=False),
    "TPE, multivariate": partial(with_optuna, "TPESampler", multivariate=True),
    "Random": partial(with_optuna, "RandomSampler"),
}


def trial(solve: Callable[..., Params], problem: Mixed, seed: int) -> tuple[float, bool]:
    """The lowest cost, and whether its integers and choices are the true ones."""
    truth = problem.truth(seed)
    wanted = problem.model(truth)

    def cost(params: Params) -> float:
        return float(np.mean((problem.model(params) - wanted) ** 2))

    best = solve(problem, cost, seed)
    return cost(best), all(best[name] == truth[name] for name in [*problem.integers, *problem.choices])


def summary(solve: Callable[..., Params], problem: Mixed, seeds: range = SEEDS) -> str:
    costs, are_right = zip(*(trial(solve, problem, seed) for seed in seeds), strict=True)
    return f"{np.median(costs):.0e}, {sum(are_right)} of {len(seeds)}"


def measure() -> list[Table]:
    rows = [[name, *(summary(solve, each) for solve in SOLVERS.values())] for name, each in PROBLEMS.items()]
    title = f"After {BUDGET} evaluations: the median cost, and runs with the right integers and choices"
    return [figures(title, ["Reals, integers, choices", *SOLVERS], rows)]
