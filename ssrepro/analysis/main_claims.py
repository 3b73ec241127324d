"""The paper's three claims: SS is comparable to SA, keeps its convergence, and runs across processors."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from ssrepro.analysis import claims, ring, stats
from ssrepro.analysis.claims import SAME, Verdict, judge
from ssrepro.analysis.published import LARGEST_BUDGET, Comparison, comparisons, published
from ssrepro.analysis.speedups import measure_speed_ups
from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import CellTally, Study
from ssrepro.model.cells import Entry, Series
from ssrepro.problems.catalogue import PROBLEMS

# The paper calls its average scores of 0.04 and 0.15 comparable, and that of -0.19 worse.
MARGIN = 0.15
ROUNDING = 1e-9
ENOUGH = (10, 10_000), (100, 100_000)  # Each m, with the budget that gives a sampler 1,000 iterations.
UNEXPLAINED = "GoldPrice", "Hartman6"  # No reading gives their published rates for SA at the largest budget.
PROCESSORS = 16

COMPARABLE, ELSEWHERE = "Comparable to SA", "on functions like these"
CONVERGES = "Keeps SA's convergence"
PARALLEL, SPEED_UP = "Runs across processors", f"over a tuned SA, m={PROCESSORS}"


def main_verdicts(studies: list[Study]) -> list[Verdict]:
    """Only the second needs no runs."""
    tallies, found = claims.fullest_tallies(studies), []
    for name, (ss, sa) in claims.readings().items():
        own = (tally for entry, tally in tallies.items() if entry.series in (ss, ss.but(m=100), sa))
        found += [*comparable(name, comparisons(own)), converges(name, ss), *_parallel(name, ss, sa, tallies)]
    return found


def comparable(reading: str, compared: list[Comparison]) -> Iterator[Verdict]:
    """A test of equivalence: the whole interval of SS−SA must lie within the margin."""
    counts = {
        (c.cell.problem.name, c.cell.samplers, c.cell.iterations_per_dimension): c.ours for c in compared
    }
    if not all(
        (name, each, budget) in counts for name in PROBLEMS for m, budget in ENOUGH for each in (m, 1)
    ):
        return
    pairs = [
        [(counts[name, m, budget], counts[name, 1, budget]) for m, budget in ENOUGH] for name in PROBLEMS
    ]
    over_runs = stats.mean_difference([pair for own in pairs for pair in own])
    over_functions = stats.students([fmean(a.rate - b.rate for a, b in own) for own in pairs])
    for statement, effect in (COMPARABLE, over_runs), (ELSEWHERE, over_functions):
        yield Verdict(1, statement, reading, effect, judge(effect, SAME, MARGIN))


def converges(reading: str, ss: Series) -> Verdict:
    error = ring.cold_sampler_in_lowest_state(ss.settings.sort) - ring.boltzmann(ring.TEMPERATURES[0])[0]
    exact = Estimate(error, error, error)
    return Verdict(2, CONVERGES, reading, exact, judge(exact, SAME, ROUNDING))


def _parallel(reading: str, ss: Series, sa: Series, tallies: dict[Entry, CellTally]) -> Iterator[Verdict]:
    """It holds if every stored run made m evaluations at once, in each of its rounds."""
    own = [tally for entry, tally in tallies.items() if entry.series == ss]
    widths = np.concatenate([[], *(each.column("evaluations") / each.column("rounds") for each in own)])
    if len(widths := widths[np.isfinite(widths)]):
        least = float(widths.min())
        verdict = "holds" if least == ss.settings.m else "fails"
        yield Verdict(3, PARALLEL, reading, Estimate(least, least, least), verdict)
    pair = claims.tuned(ss.but(m=PROCESSORS)), claims.tuned(sa)
    if found := measure_speed_ups([tally for entry, tally in tallies.items() if entry.series in pair]):
        yield Verdict(3, SPEED_UP, reading, found.by_series[pair[0]], "")


def published_lead(m: int, leaving_out: tuple[str, ...] = ()) -> Estimate:
    """The paper's own SS−SA at the largest budget, with Student's interval over the functions."""
    ss, sa = claims.readings()["literal"]
    problems = [problem for name, problem in PROBLEMS.items() if name not in leaving_out]
    pairs = ([published(s.entry(each, LARGEST_BUDGET).cell) for s in (ss.but(m=m), sa)] for each in problems)
    return stats.students([first.rate - second.rate for first, second in pairs if first and second])
