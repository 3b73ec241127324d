"""How often `compare` finds a difference between copies of one method, and how often it finds a real one."""

import contextlib
import tempfile
from dataclasses import replace
from pathlib import Path

import ssrepro
from benchmarks.support import figures
from ssrepro.analysis import stats
from ssrepro.analysis.comparison import MethodComparison, compare_methods
from ssrepro.analysis.configurations import Configuration, configurations
from ssrepro.analysis.rank_tests import ALPHA
from ssrepro.analysis.study import CellTally, gather
from ssrepro.render.tables.table import Table

METHODS = 4
RUNS = 3
# The functions, the budget, and the number of independent comparisons.
CASES = {
    "The paper's nine functions": ("all", 1000, 1000),
    "BBOB's 24 functions, in 2-D": ("[{suite: bbob}]", 100, 2000),
}
MANY_RUNS = 30
BY_PROBLEM = {
    "Four functions, which few runs solve": ("[Branin, GoldPrice, Shekel5, Hartman3]", 100, 2000),
    "The same, with many errors tied at 0": ("[Branin, GoldPrice, Shekel5, Hartman3]", 1000, 1000),
}


def measure() -> list[Table]:
    return [_over_problems(), _by_problem()]


def _over_problems() -> Table:
    rows = []
    for name, (functions, budget, repeats) in CASES.items():
        same, different = _comparisons(functions, budget, repeats, RUNS)
        found = sum(each.verdict(METHODS - 1) == "better" for each in different)
        alarms = [sum(map(test, same)) for test in (_friedman_rejects, _any_sign_test_rejects)]
        rows.append([name, f"{repeats:,}", *(_share(count, repeats) for count in [*alarms, found])])
    header = ["Problems", "Comparisons", "False alarms: Friedman", "Any sign test", "Real difference found"]
    return figures(f"Four methods of {RUNS} runs each, at the {ALPHA:.0%} level", header, rows)


def _by_problem() -> Table:
    rows = []
    for name, (functions, budget, repeats) in BY_PROBLEM.items():
        same, different = _comparisons(functions, budget, repeats, MANY_RUNS)
        alarms = sum(any(test.verdict != "=" for test in each.rank_sum_tests.values()) for each in same)
        found = sum(
            any(each.rank_sum_tests[row, METHODS - 1].verdict == "+" for row in range(len(each.blocks)))
            for each in different
        )
        rows.append([name, f"{repeats:,}", _share(alarms, repeats), _share(found, repeats)])
    header = ["Problems", "Comparisons", "False alarms: any + or −", "Real difference: any +"]
    return figures(
        f"By problem: four methods of {MANY_RUNS} runs each, at the {ALPHA:.0%} level", header, rows
    )


def _comparisons(
    functions: str, budget: int, repeats: int, runs: int
) -> tuple[list[MethodComparison], list[MethodComparison]]:
    """Comparisons among copies of SA, and the same with the last copy replaced by SA with longer steps."""
    same, different = [], []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        head = (
            f"functions: {functions}\niterations_per_dimension: {budget}\nhistory: false\ntolerance: 0.05\n"
        )
        usual = _run("usual", head + "methods: SA", repeats * METHODS * runs)
        longer_steps = _run("longer", head + "methods: [SA: {step: 0.3}]", repeats * runs)
        for repeat in range(repeats):
            copies = [_sample(usual, repeat * METHODS + copy, runs) for copy in range(METHODS)]
            same += compare_methods(copies)
            different += compare_methods([*copies[:-1], _sample(longer_steps, repeat, runs)])
    return same, different


def _share(count: int, repeats: int) -> str:
    return "{:.1%} ({:.1%} to {:.1%})".format(*stats.rate(stats.Count(count, repeats)))


def _run(name: str, text: str, runs: int) -> Configuration:
    Path(f"{name}.yaml").write_text(text)
    ssrepro.run(f"{name}.yaml", name, runs=runs, jobs=1)
    [method] = configurations(study.tallies.values() for study in gather([Path(name)]))
    return method


def _sample(method: Configuration, index: int, size: int) -> Configuration:
    """The method with only its `index`-th set of runs. Each run has its own random numbers."""
    runs = range(index * size, (index + 1) * size)
    return replace(method, tallies={place: _only(tally, runs) for place, tally in method.tallies.items()})


def _only(tally: CellTally, runs: range) -> CellTally:
    parts = []
    for part in tally.parts:
        if shared := range(max(runs.start, part.runs.start), min(runs.stop, part.runs.stop)):
            parts.append(part.without_first(shared.start - part.runs.start)._replace(runs=shared))
    return replace(tally, parts=parts)


def _friedman_rejects(comparison: MethodComparison) -> bool:
    return comparison.friedman is not None and comparison.friedman.p <= ALPHA


def _any_sign_test_rejects(comparison: MethodComparison) -> bool:
    return any(test.p <= ALPHA for test in comparison.sign_tests.values())
