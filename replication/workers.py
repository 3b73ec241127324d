"""Claim 6: where evaluation dominates, does evaluating the samplers at once cut the time?"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.stats import sem, t

import ssrepro
from benchmarks.support import figures, race
from ssrepro.analysis.claims import HIGHER, judge
from ssrepro.analysis.stats import Estimate
from ssrepro.render.tables.table import Table
from ssrepro.workers.processes import process_pool

ROUNDS, EVALUATIONS = 3, 1600
MARGIN = 0.1  # A speed-up within this of 1 counts as none.


def measure() -> list[Table]:
    # Nested, so that they travel whole, and workers need not import this module.
    def sleeping(x: np.ndarray) -> float:
        time.sleep(0.01)
        return float(x @ x)

    def computing(x: np.ndarray) -> float:
        return float(x @ x) + 0 * sum(i * i for i in range(200_000))

    rows = []
    for name, fun, workers in ("Sleeps for 10 ms", sleeping, 8), ("Computes in Python", computing, 2):
        for method in "SS", "adaptive":
            ours, (ceiling, _, _) = _speed_ups(fun, method, workers)
            verdict = judge(Estimate(*np.subtract(ours, 1)), HIGHER, MARGIN)
            interval = f"{ours.low:.2f} to {ours.high:.2f}"
            rows.append(
                [name, method, str(workers), f"{ours.value:.2f}×", interval, f"{ceiling:.2f}×", verdict]
            )
    header = ["Objective", "Method", "Workers", "Speed-up", "95% interval", "Ceiling", "Verdict"]
    return [figures(f"m = 8, {EVALUATIONS:,} evaluations, the workers' start included", header, rows, 2)]


def _speed_ups(fun: Callable[[np.ndarray], float], method: str, workers: int) -> list[Estimate]:
    """Ours, and the machine's ceiling: the same evaluations in processes that never wait for each other."""
    search = partial(ssrepro.minimize, fun, [(-5, 5)] * 4, method=method, m=8, seed=0)
    search(maxfev=200)  # Compile before timing.
    answers, ratios = set(), []

    def ours(count: int) -> None:
        answers.add(search(maxfev=EVALUATIONS, workers=count).x.tobytes())

    with process_pool(workers) as pool:

        def apart(each: int) -> None:
            list(pool.map(lambda _: [fun(np.ones(4)) for _ in range(each)], range(workers)))

        apart(50)  # Start the processes.
        for _ in range(ROUNDS):
            one, *others = race(
                partial(ours, 1), partial(ours, workers), partial(apart, EVALUATIONS // workers), rounds=1
            )
            ratios.append(one / np.array(others))
    if len(answers) > 1:
        raise SystemExit("The result depends on the number of workers.")
    means, reaches = np.mean(ratios, axis=0), t.ppf(0.975, ROUNDS - 1) * sem(ratios)
    return [Estimate(mean, mean - reach, mean + reach) for mean, reach in zip(means, reaches, strict=True)]
