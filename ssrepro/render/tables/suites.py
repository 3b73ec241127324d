"""A suite's hundreds of problems, summarised by dimension and group."""

from collections.abc import Callable, Iterator

import numpy as np

from ssrepro.analysis import stats
from ssrepro.analysis.panels import Panel, label_among
from ssrepro.analysis.runtimes import TARGETS, share_of_targets
from ssrepro.analysis.stats import Count, Estimate
from ssrepro.analysis.study import CellTally
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.problems.suites import group_of
from ssrepro.render.tables.table import Column, Kind, Row, Table, TableCell, fixed

Measure = Callable[[list[CellTally]], Estimate]


def suite_tables(panel: Panel, problems: list[Problem], intervals: bool) -> Iterator[Table]:
    by_suite = grouped(problems, lambda problem: problem.suite)
    for suite, own in by_suite.items():
        where = f" on {suite}" if len(by_suite) > 1 else ""
        yield _summary(panel, own, f"success rate{where}", success_rate, intervals)
        yield _summary(
            panel, own, f"share of {len(TARGETS)} targets{where}", mean_share_of_targets, intervals
        )


def success_rate(tallies: list[CellTally]) -> Estimate:
    counts = [tally.count for tally in tallies if tally.count]
    return stats.rate(Count(sum(each.successes for each in counts), sum(each.runs for each in counts)))


def mean_share_of_targets(tallies: list[CellTally]) -> Estimate:
    """The mean share of targets. Its interval treats the problems as a sample, so it is conservative."""
    shares = np.concatenate([share_of_targets(tally) for tally in tallies])
    if len(shares) < 2:
        return Estimate(float(shares[0]), 0.0, 1.0)
    value, low, high = stats.normal(float(shares.mean()), float(shares.var(ddof=1)) / len(shares))
    return Estimate(value, max(low, 0.0), min(high, 1.0))


def _summary(panel: Panel, problems: list[Problem], name: str, measure: Measure, intervals: bool) -> Table:
    slots = [(budget, series) for budget in panel.budgets for series in panel.series]
    columns = [Column("Group", numeric=False), Column("Dim."), Column("Problems")]
    columns += [Column(label_among(series, panel.series), f"{budget:,}") for budget, series in slots]
    table = Table(panel.title(name), columns, [], panel.caption, stubs=3)

    def add(stub: list[str], estimates: list[Estimate | None], part: str, kind: Kind) -> None:
        numbers = [fixed(getattr(each, part)) if each else "n/a" for each in estimates]
        table.rows.append(Row(list(map(TableCell, stub + numbers)), kind))

    for dimension, alike in grouped(problems, lambda problem: problem.dimension).items():
        groups = grouped(alike, group_of)
        for group, own in (groups | {"all": alike} if len(groups) > 1 else groups).items():
            pooled = [panel.pooled(series, own, budget) for budget, series in slots]
            estimates = [measure(tallies) if tallies else None for tallies in pooled]
            add([group, str(dimension), str(len(own))], estimates, "value", "main")
            if intervals:
                add(["95% low", "", ""], estimates, "low", "detail")
                add(["95% high", "", ""], estimates, "high", "detail")
    return table
