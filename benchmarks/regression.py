"""`python -m benchmarks.regression COMMIT` times `minimize`, `anneal` and the cold start against a commit.

It takes a few minutes. The two versions are timed in turn, and the fastest timing of each counts.
"""

import compileall
import json
from pathlib import Path

import click

from benchmarks.baseline import python_in, unpack
from benchmarks.support import ROOT, figures, machine, seconds
from ssrepro.render.tables import plain

COLD_START = "import ssrepro; ssrepro.minimize(lambda x: x @ x, [(-5, 5)] * 3, seed=0)"
# This runs under both versions, so it uses only the public functions.
TIMINGS = """
import json, sys, timeit
import numba, numpy as np, ssrepro
count = int(sys.argv[1])

def microseconds(work, count=count):
    return min(timeit.repeat(work, number=1, repeat=3)) / count * 1e6  # The first call also compiles.

def fun(x):
    return x[0] * x[0] + x[1]

def step(n, rng):
    return n + 1 if rng.random() < 0.5 else n - 1

def propose(state, rng):
    change = 1 if rng.random() < 0.5 else -1
    return change, abs(state[0] + change) - abs(state[0])

def apply(state, change):
    state[0] += change

class Walker:
    def __init__(self):
        self.place, self.path = 50, list(range(20))

def walk(walker, rng):
    walker.place = step(walker.place, rng)

def distance(state):
    return abs(state[0])

def shift(state, rng):
    state[0] += 1 if rng.random() < 0.5 else -1

x = np.ones(5)
own_time = microseconds(lambda: [fun(x) for _ in range(count)])
options = {"maxfev": count, "seed": 0}
times = {}
for method in "SA", "SS", "adaptive":
    total = microseconds(lambda: ssrepro.minimize(fun, [(-5, 5)] * 5, method=method, **options))
    times[f"minimize, {method}: µs of overhead per evaluation"] = total - own_time
jit_cost, jit_shift, jit_propose, jit_apply = map(numba.njit, (distance, shift, propose, apply))
array, given = np.array([50, 0]), {"t_high": 2, "t_low": 0.2}
for kind, problem, more, moves in [
    ("plain", (abs, 50, step), {}, count),
    ("plain, on a list", (distance, [50] * 20, shift), {}, count),
    ("plain, on an object", (lambda walker: abs(walker.place), Walker(), walk), {}, count // 10),
    ("plain, SS", (abs, 50, step), {"method": "SS"}, count),
    ("plain, speculative", (abs, 50, step), {"method": "speculative"}, count // 4),
    ("plain, parallel_moves", (abs, 50, step), {"method": "parallel_moves"}, count // 4),
    ("incremental", (distance, [50], propose), {"apply": apply}, count),
    ("incremental, given temperatures", (distance, [50], propose), {"apply": apply, **given}, count),
    ("incremental, SS", (distance, [50], propose), {"apply": apply, "method": "SS"}, count),
    ("compiled, plain", (jit_cost, array, jit_shift), {}, 20 * count),
    ("compiled, incremental", (jit_cost, array, jit_propose), {"apply": jit_apply}, 200 * count),
]:
    time = microseconds(lambda: ssrepro.anneal(*problem, maxfev=moves, seed=0, **more), moves)
    times[f"anneal, {kind}: µs per move"] = time
print(json.dumps(times))
"""


def _timings(tree: Path, evaluations: int) -> dict[str, float]:
    times = json.loads(python_in(tree, "-c", TIMINGS, evaluations))
    cold_start = min(seconds(lambda: python_in(tree, "-c", COLD_START)) for _ in range(2))
    return times | {"Cold start: seconds for a process that calls minimize": cold_start}


@click.command()
@click.argument("commit")
@click.option("--rounds", default=5, type=click.IntRange(1), help="How often each version is timed.")
@click.option("--evaluations", default=100_000, type=click.IntRange(1000), help="The budget of each call.")
def main(commit: str, rounds: int, evaluations: int) -> None:
    trees = ROOT, unpack(commit)
    for tree in trees:
        compileall.compile_dir(tree / "ssrepro", quiet=1)  # Installing the package does this too.
    ours, theirs = zip(*([_timings(tree, evaluations) for tree in trees] for _ in range(rounds)), strict=True)
    rows = []
    for name in ours[0]:
        here, there = (min(times[name] for times in version) for version in (ours, theirs))
        rows.append([name, f"{here:.3g}", f"{there:.3g}", f"{here / there:.2f}×"])
    print(machine(), end="\n\n")
    print(plain.write([figures("", ["What", "Working tree", commit, "Ratio"], rows)]))


if __name__ == "__main__":
    main()
