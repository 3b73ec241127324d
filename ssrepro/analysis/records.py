"""One flat record for each cell: what `--format csv` and `json` give, and what a baseline holds."""

from typing import Any

from ssrepro.analysis import histograms, stats
from ssrepro.analysis.baseline import ERROR_COLUMNS, place_of
from ssrepro.analysis.published import compare
from ssrepro.analysis.runtimes import attempts
from ssrepro.analysis.study import CellTally, Study
from ssrepro.model.cells import spell

Record = dict[str, Any]


def records(studies: list[Study], with_published: bool = False, with_runtimes: bool = False) -> list[Record]:
    """New fields are added at the end, because some programs find a column by its position."""
    cells = [(tally, study.seed) for study in studies for tally in study.tallies.values()]
    has_options = any(tally.entry.cell.problem.options for tally, _ in cells)
    found = []
    for tally, seed in cells:
        record = _record(tally, seed, with_published)
        if with_runtimes:
            runs = attempts([tally])
            record["expected_evaluations"] = runs.expected if runs else None
        if has_options:
            record["function_options"] = tally.entry.cell.problem.options or None
        errors = tally.error_range() if tally.count else (None, None)
        found.append(record | dict(zip(ERROR_COLUMNS, errors, strict=True)))
    return found


def _record(tally: CellTally, seed: int | None, with_published: bool) -> Record:
    cell = tally.entry.cell
    record = place_of(tally.entry)._asdict()
    record["function"] = cell.problem.name
    record["method"] = cell.method.name
    record["settings"] = spell(tally.entry.series.reading)
    record["runs"] = tally.runs
    record |= _rate(tally)
    record |= _median(tally)
    record["planned_runs"] = tally.planned
    record["seed"] = seed
    record["method_from"] = cell.method.origin
    if with_published:
        record |= _paper(tally)
    record["conditional_on"] = "calibration" if cell.shares_calibration else None
    record["histograms"] = histograms.to_text(histograms.histograms(tally)) if tally.count else None
    return record


def _rate(tally: CellTally) -> Record:
    record: Record = dict.fromkeys(["successes", "rate", "rate_low", "rate_high"])
    if tally.count:
        rate = stats.rate(tally.count)
        record["successes"] = tally.count.successes
        record["rate"] = round(rate.value, 6)
        record["rate_low"] = round(rate.low, 6)
        record["rate_high"] = round(rate.high, 6)
    return record


def _median(tally: CellTally) -> Record:
    record: Record = dict.fromkeys(["median_cost", "median_low", "median_high"])
    if tally.runs and not tally.count:
        median = stats.median(tally.costs())
        record["median_cost"] = median.value
        if tally.runs >= stats.FEWEST_FOR_A_MEDIAN:
            record["median_low"] = median.low
            record["median_high"] = median.high
    return record


def _paper(tally: CellTally) -> Record:
    record: Record = dict.fromkeys(["published_successes", "published_runs", "p_value", "agrees"])
    if compared := compare(tally):
        record["published_successes"] = compared.paper.successes
        record["published_runs"] = compared.paper.runs
        if compared.is_testable:
            record["p_value"] = compared.p
            record["agrees"] = compared.agrees
    return record
