"""`python -m benchmarks.halves RUNS.csv`: the false alarms of `check --published` on real errors.

The file has the columns `function` and `error`, with a row for each run. Each trial splits every function's
runs at random, prints one half as a paper would, and tests the other half against it.
"""

import sys

import numpy as np
import pandas as pd

from ssrepro.analysis.agreement import error_test
from ssrepro.analysis.verdicts import FALSE_ALARMS
from ssrepro.problems.suites import TOLERANCE
from ssrepro.spec.figures import Printed, joined

TRIALS = 1000


def raw(errors: np.ndarray) -> list[dict[str, str]]:
    return [{"error": f"{each:.6g}"} for each in errors]


def summary(errors: np.ndarray) -> list[dict[str, str]]:
    return [{"runs": str(len(errors)), "mean": f"{errors.mean():.2E}", "std": f"{errors.std(ddof=1):.2E}"}]


def smallest_p(halves: list[list[np.ndarray]], form) -> float:
    """Return the smallest p of the table's cells, times their number."""
    rows = [form(theirs) for _, theirs in halves]
    printed = Printed([row for own in rows for row in own], tuple(rows[0][0]))
    papers = [joined(list(map(printed.read, own))) for own in rows]
    tests = (error_test(ours, paper, TOLERANCE) for (ours, _), paper in zip(halves, papers, strict=True))
    return len(halves) * min(tests)


if __name__ == "__main__":
    cells = [own.to_numpy() for _, own in pd.read_csv(sys.argv[1]).groupby("function").error]
    for form in raw, summary:
        rng = np.random.default_rng(0)
        splits = ([np.array_split(rng.permutation(each), 2) for each in cells] for _ in range(TRIALS))
        found = np.array([smallest_p(halves, form) for halves in splits])
        for level in FALSE_ALARMS, 10 * FALSE_ALARMS:
            print(
                f"{form.__name__}: {np.sum(found < level)} false alarms in {TRIALS:,} tables at {level:.0%}"
            )
