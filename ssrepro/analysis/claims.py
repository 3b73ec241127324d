"""Verdicts on the paper's detailed statements. `main_claims.py` has the three that its abstract makes."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssrepro.analysis import stats
from ssrepro.analysis.bundled_readings import READINGS
from ssrepro.analysis.published import BUDGETS
from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import CellTally, Study
from ssrepro.methods.table import METHODS, SA, SS
from ssrepro.model import bundled
from ssrepro.model.cells import Entry, Series
from ssrepro.model.groups import grouped
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.spec.experiment import read_experiment

# Effects smaller than these count as no difference.
RATE_MARGIN = 0.05
TIME_MARGIN = 0.01  # A fraction of the budget.
COST_MARGIN = 0.05  # A fraction of the mean cost under the Boltzmann distribution.

LOWER, SAME, HIGHER = -1, 0, 1
TUNED_STEP = 0.1  # That of the experiment `parallel`.
EXPERIMENTS = {5: "boltzmann", 6: "parallel"}  # The experiment `claims` has the runs for the other claims.


class Verdict(NamedTuple):
    claim: int
    statement: str
    reading: str
    effect: Estimate
    verdict: str


def judge(effect: Estimate, claimed: int, margin: float) -> str:
    """A claimed difference holds if its interval is on the claimed side of zero, however small it is."""
    negligible = -margin < effect.low and effect.high < margin
    if claimed == SAME:
        sizeable = effect.low > margin or effect.high < -margin
        return _verdict(holds=negligible, fails=sizeable)
    least, most = sorted([claimed * effect.low, claimed * effect.high])
    return _verdict(holds=least > 0, fails=most < 0 or negligible)


def _verdict(holds: bool, fails: bool) -> str:
    if holds:
        return "holds"
    return "fails" if fails else "undecided"


class Contrast(NamedTuple):
    """A claim about the mean difference between two series, over the functions and the listed budgets."""

    claim: int
    statement: str
    claimed: int  # What the paper claims: LOWER, SAME or HIGHER.
    pairs: Sequence[tuple[Series, Series, int]]
    about_time: bool = False


def contrasts(ss: Series, sa: Series) -> Iterator[Contrast]:
    ten = ss.but(m=10)
    hundred = ss.but(m=100)
    short = [(ten, sa, 1_000), (hundred, sa, 10_000)]
    yield Contrast(1, "SS is below SA at a budget of 100×m", LOWER, short)
    for budget in BUDGETS:
        yield Contrast(2, f"m=100 is below m=10 at {budget:,}", LOWER, [(hundred, ten, budget)])
    for hops in 3, 5:
        wider = [(ten.but(N=hops), ten, budget) for budget in BUDGETS]
        yield Contrast(3, f"{hops} neighbours per side do as well as 1", SAME, wider)
    upwards = [(ten, ten.but(direction="cold_to_hot"), budget) for budget in BUDGETS]
    yield Contrast(4, "Sorting from the hot end saves time", LOWER, upwards, about_time=True)
    if sa.scoring.score == "last":
        # `last` scores the coldest sampler. These chains all have one temperature, so score the best chain.
        sa = sa._replace(scoring=replace(sa.scoring, score="final"))
    chains = [(sa.but(METHODS["interacting"]), sa.but(METHODS["independent"]), BUDGETS[-1])]
    yield Contrast(7, "Sharing the best state harms SA chains", LOWER, chains)


def in_rounds(ss: Series, sa: Series) -> Iterator[Contrast]:
    """Claim 6 is tested on the runs of the experiment `parallel`."""
    for m in 4, 16, 64:
        pair = tuned(ss.but(m=m)), tuned(sa), 1_000
        yield Contrast(6, f"In equal rounds, m={m} is above a tuned SA", HIGHER, [pair])


def tuned(series: Series) -> Series:
    return series.but(clock="rounds", step=TUNED_STEP)


def readings() -> dict[str, tuple[Series, Series]]:
    """Return the SS series (with m = 10) and the SA series of each reading."""
    found = {}
    for name, (experiment, *_) in READINGS.items():
        entries = read_experiment(bundled.experiments()[experiment]).entries
        by_method = {entry.cell.method: entry.series for entry in entries}
        found[name] = by_method[SS].but(m=10), by_method[SA]
    return found


def fullest_tallies(studies: list[Study]) -> dict[Entry, CellTally]:
    """If several studies have the same cell, the one with the most runs is used."""
    everything = (tally for study in studies for tally in study.tallies.values() if tally.runs > 1)
    return {tally.entry: tally for tally in sorted(everything, key=lambda tally: tally.runs)}


def verdicts(studies: list[Study]) -> list[Verdict]:
    tallies, found = fullest_tallies(studies), []
    for name, (ss, sa) in readings().items():
        for contrast in [*contrasts(ss, sa), *in_rounds(ss, sa)]:
            if effect := _effect(contrast, tallies):
                verdict = judge(effect, contrast.claimed, TIME_MARGIN if contrast.about_time else RATE_MARGIN)
                found.append(Verdict(contrast.claim, contrast.statement, name, effect, verdict))
        found += _boltzmann(name, ss.settings.sort, tallies)
    statements = list(dict.fromkeys(each.statement for each in found))
    return sorted(found, key=lambda each: (each.claim, statements.index(each.statement)))


def left_out(found: list[Verdict]) -> dict[str, list[int]]:
    """The claims of which some statement has no verdict, by the experiment that has the runs for them."""
    ss, sa = readings()["literal"]
    judged = {each.statement for each in found}
    claims = {each.claim for each in [*contrasts(ss, sa), *in_rounds(ss, sa)] if each.statement not in judged}
    if all(each.claim != 5 for each in found):
        claims.add(5)
    return grouped(sorted(claims), lambda claim: EXPERIMENTS.get(claim, "claims"))


def _effect(contrast: Contrast, tallies: dict[Entry, CellTally]) -> Estimate | None:
    """Return None unless all nine functions have runs, so that no claim is judged on partial evidence."""
    cases = itertools.product(contrast.pairs, PROBLEMS.values())
    entries = [(a.entry(problem, budget), b.entry(problem, budget)) for (a, b, budget), problem in cases]
    if not all(entry in tallies for pair in entries for entry in pair):
        return None
    pairs = [(tallies[a], tallies[b]) for a, b in entries]
    if not contrast.about_time:
        return stats.mean_difference([(a.count, b.count) for a, b in pairs if a.count and b.count])
    firsts = [_share_of_budget_spent(first) for first, _ in pairs]
    seconds = [_share_of_budget_spent(second) for _, second in pairs]
    if not all(map(len, firsts + seconds)):
        return None
    gap = sum(each.mean() for each in firsts) - sum(each.mean() for each in seconds)
    variance = sum(each.var(ddof=1) / len(each) for each in firsts + seconds)
    return stats.normal(float(gap) / len(pairs), variance / len(pairs) ** 2)


def _share_of_budget_spent(tally: CellTally) -> np.ndarray:
    """The fraction of its budget that each run spent before reaching the target, or 1 if it never did."""
    hits = tally.first_hits()
    return np.empty(0) if hits is None else np.nan_to_num(hits / tally.entry.cell.budget, nan=1.0)


def _boltzmann(reading: str, sort: str, tallies: dict[Entry, CellTally]) -> Iterator[Verdict]:
    bowls = read_experiment(bundled.experiments()["boltzmann"]).entries
    [bowl] = (each.cell for each in bowls if each.cell.settings.sort == sort)
    stored = {entry.cell.identity: tally for entry, tally in tallies.items()}
    if (tally := stored.get(bowl.identity)) is None:
        return
    label = f"{reading} ({sort})"
    effect = _excess_cost(tally.column("cold_f"), tally.column("t_low"), tally.entry.cell.problem.dimension)
    yield Verdict(5, "Boltzmann in a bowl, sampled", label, effect, judge(effect, SAME, COST_MARGIN))


def _excess_cost(costs: np.ndarray, temperature: np.ndarray, dimension: int) -> Estimate:
    """The relative excess over the Boltzmann mean cost, which on a sum of squares is T/2 per variable."""
    relative = costs / (temperature * dimension / 2)
    return stats.normal(float(relative.mean()) - 1, float(relative.var(ddof=1)) / len(relative))
