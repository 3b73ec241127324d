"""What two workers gain under the methods that choose how often their chains communicate."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.stats import sem

from benchmarks.compiled import anneal
from benchmarks.support import figures, seconds
from ssrepro.render.tables.table import Table

IN_PARALLEL = "population_annealing", "parallel_tempering"


def _speed_ups(moves: int, rounds: int) -> Table:
    """Beside them stands what the machine gives to two free threads: two searches by SA, with half each."""
    results, search = {}, partial(anneal, maxfev=moves)

    def ours(method: str, workers: int) -> None:
        results[method, workers] = search(method=method, workers=workers).x

    def free(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(lambda _: search(maxfev=moves // 2), range(2)))

    works = [free, *(partial(ours, method) for method in IN_PARALLEL)]
    # The cores' speeds drift, so the fastest timings of two calls would not be comparable. Totals are.
    calls = [partial(work, workers) for work in works for workers in (1, 2)]
    times = np.array([[seconds(call) for call in calls] for _ in range(rounds)])
    most, *gains = times[:, ::2].sum(axis=0) / times[:, 1::2].sum(axis=0)
    by_round = times[:, ::2] / times[:, 1::2]
    errors = sem(by_round[:, 1:] / by_round[:, :1])
    rows = []
    for method, gain, error in zip(IN_PARALLEL, gains, errors, strict=True):
        is_the_same = np.array_equal(results[method, 1], results[method, 2])
        rows.append(
            [method, f"{gain:.2f}×", f"{gain / most:.0%} ± {100 * error:.0f}", "yes" if is_the_same else "NO"]
        )
    return figures(
        "",
        [
            f"Two workers, {moves // 10**6} million moves",
            "Speed-up",
            f"Share of two free threads' {most:.2f}×",
            "The same result",
        ],
        rows,
    )


def measure() -> list[Table]:
    for method in "SA", *IN_PARALLEL:
        anneal(method=method, maxfev=10**8, workers=1 if method == "SA" else 2)  # This compiles.
    return [_speed_ups(10**8, rounds=7)]
