"""One flat record for each cell: what `--format csv` and `json` give, and what a baseline holds."""

from itertools import zip_longest
from typing import Any

import numpy as np

from ssrepro.analysis import histograms, stats
from ssrepro.analysis.baseline import DECILE_DIGITS, DECILES, place_of
from ssrepro.analysis.compared_errors import errors_of
from ssrepro.analysis.error_summaries import decile_ranks, mean_and_std, summarised
from ssrepro.analysis.runtimes import attempts, time_to_solution
from ssrepro.analysis.study import CellTally, Study
from ssrepro.analysis.values import values_of
from ssrepro.analysis.verdicts import cell_verdict, published_summary
from ssrepro.model.cells import spell
from ssrepro.store.read import timing_cpus

Record = dict[str, Any]


def records(
    studies: list[Study], with_published: bool = False, with_runtimes: bool = False, with_errors: bool = False
) -> list[Record]:
    """New fields are added at the end, because some programs find a column by its position."""
    cells = [(tally, study.seed) for study in studies for tally in study.tallies.values()]
    has_options = any(tally.entry.cell.problem.options for tally, _ in cells)
    found = []
    for tally, seed in cells:
        middle, end = _published(tally) if with_published else ({}, {})
        record = _record(tally, seed, middle)
        if with_runtimes:
            runs = attempts([tally])
            record["expected_evaluations"] = runs.expected if runs else None
        if has_options:
            record["function_options"] = tally.entry.cell.problem.options or None
        record |= _errors(tally) | end
        if with_errors:
            errors = summarised(errors_of(tally)) if tally.runs else {}
            record |= {key: errors.get(key) for key in ("best", "worst", "median", "mean", "std")}
        found.append(record | _instance(tally) | _timed(tally, with_runtimes))
    return found


def _record(tally: CellTally, seed: int | None, published: Record) -> Record:
    cell = tally.entry.cell
    record = place_of(tally.entry)._asdict()
    del record["seconds"]  # It goes at the end.
    record["function"] = cell.problem.name
    record["method"] = cell.method.name
    record["settings"] = spell(tally.entry.series.reading)
    record["runs"] = tally.runs
    record |= _rate(tally)
    record |= _median(tally)
    record["planned_runs"] = tally.planned
    record["seed"] = seed
    record["method_from"] = cell.method.origin
    record |= published
    record["conditional_on"] = "calibration" if cell.shares_calibration else None
    record["histograms"] = histograms.to_text(histograms.histograms(tally)) if tally.count else None
    return record


def _rate(tally: CellTally) -> Record:
    values = (
        [tally.count.successes, *(round(each, 6) for each in stats.rate(tally.count))] if tally.count else []
    )
    return _named(["successes", "rate", "rate_low", "rate_high"], values)


def _median(tally: CellTally) -> Record:
    values = list(stats.median(tally.costs())) if tally.runs and not tally.count else []
    has_interval = tally.runs >= stats.FEWEST_FOR_A_MEDIAN
    return _named(["median_cost", "median_low", "median_high"], values if has_interval else values[:1])


def _published(tally: CellTally) -> tuple[Record, Record]:
    """Return the fields that stand in the middle of a record, and those at its end."""
    values: list[Any] = []
    summary: list[float] = []
    if verdict := cell_verdict(tally):
        paper = verdict.paper
        values = [sum(paper.successes) // 2 if paper.successes else None, paper.runs]
        values += [] if verdict.p is None else [verdict.p, not verdict.differs]
        summary += [] if paper.successes else published_summary(paper)
    fields = ["published_successes", "published_runs", "p_value", "agrees"]
    return _named(fields, values), _named(["published_mean", "published_std"], summary)


def _errors(tally: CellTally) -> Record:
    values: list[Any] = []
    if tally.count:
        deciles = np.sort(tally.errors())[decile_ranks(tally.runs)].tolist()
        written = DECILES + "/".join(f"{each:.{DECILE_DIGITS}g}" for each in deciles)
        values = [deciles[0], deciles[-1], *mean_and_std(tally.errors()), written]
    return _named(["lowest_error", "highest_error", "mean", "std", "deciles"], values)


def _instance(tally: CellTally) -> Record:
    problem = tally.entry.cell.problem
    if not problem.format:
        return {}
    known = None if problem.optimum is None else problem.value_of(problem.optimum)
    figures = {"best_known": known} | values_of(tally)._asdict()
    return {key: int(each) if each and each % 1 == 0 else each for key, each in figures.items()}


def _timed(tally: CellTally, with_runtimes: bool) -> Record:
    if not (seconds := tally.entry.cell.seconds):
        return {}
    record = {"seconds": seconds, "cpu": min(timing_cpus(tally.parts), default=None)}
    times = _named(["tts", "tts_low", "tts_high"], list(time_to_solution(tally) or ()))
    return record | {"no_solution": values_of(tally).no_solution} | (times if with_runtimes else {})


def _named(fields: list[str], values: list[Any]) -> Record:
    """Fields past the last value are empty."""
    return dict(zip_longest(fields, values))
