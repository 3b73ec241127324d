"""`ssrepro check`: have the results moved from the baseline by more than chance allows?"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ssrepro.analysis import histograms, shifts
from ssrepro.analysis.baseline import Baseline, CellKey, Reference, differences, place_of
from ssrepro.analysis.error_summaries import exceedance_test, mean_shift
from ssrepro.analysis.published import published
from ssrepro.analysis.shifts import Shift
from ssrepro.analysis.stats import Count, fisher
from ssrepro.analysis.study import CellTally, Study, shortfalls
from ssrepro.model.cells import Entry
from ssrepro.model.groups import grouped
from ssrepro.model.text import counted, first_few
from ssrepro.store.read import Folder, timing_cpus

# The false-alarm rate of each test. Each test divides its rate among its comparisons (Bonferroni).
ONE_CELL = 0.0005
ALL_ONE_WAY = 0.001
ONE_METHOD_ONE_WAY = 0.0005
ANY_WAY = 0.0005
AWAY_FROM_THE_PAPER = 0.0005

RATES = "the rates"
MEANS = "the mean errors"
DECILES = "the quantiles of the errors"
ALL_WORSE = "every run is worse than every run of the baseline"
ALL_BETTER = "every run is better than every run of the baseline"
TOO_FEW = "There are too few runs to detect a change of any size in the rates. Add some with --runs."
MOST_NAMED = 81
SUSPECT = 0.01  # A p that is too large to fail the check, but small enough to mention.


class Pair(NamedTuple):
    """A cell of ours, and the same cell in the baseline."""

    key: CellKey
    ours: Count
    baseline: Count
    paper: Count | None
    shifts: dict[str, Shift]  # The keys are the names of the measures, as messages print them.
    exact: dict[str, float]  # For each finding about this cell alone, other than its rate, a valid p.

    @property
    def differs(self) -> bool:
        return f"{self.ours.rate:.2f}" != f"{self.baseline.rate:.2f}"

    def __str__(self) -> str:
        return (
            f"{self.key}: {self.ours.rate:.2f} of {self.ours.runs:,} runs, against {self.baseline.rate:.2f}"
        )


class CheckResult(NamedTuple):
    compared: int
    without_baseline: int  # Cells that the baseline does not have.
    unused: int  # Cells of the baseline that the results lack.
    same_seed: int  # Compared cells whose runs have the baseline's seed, and so its random numbers.
    without_means: int  # Compared cells for which the baseline has no mean error.
    detectable_change: float  # The smallest change in every rate that is detected half of the time.
    failures: list[str]
    suspect: list[CellKey]  # Cells in which every run is worse, although that may be chance.


def check(studies: list[Study], baseline: Baseline, is_bundled: bool = True) -> CheckResult:
    """Results may cover any part of the bundled baseline, and their distance to the paper is tested too."""
    folders = [folder for study in studies for folder in study.folders]
    # A saved baseline may have an option in full, which the results show in part.
    shown = {place_of(old): place_of(new) for folder in folders for new, old in folder.originals.items()}
    baseline = {
        name: {shown.get(key, key): each for key, each in file.items()} for name, file in baseline.items()
    }
    references = _by_key(baseline)
    ours = {place_of(entry) for study in studies for entry in study.tallies}
    failures = shortfalls(studies)
    failures += [line for study in studies for line in _unchecked(study, references)]
    failures += _other_cells(folders, baseline, is_bundled)
    every_pair: list[Pair] = []
    groups: list[list[Pair]] = []  # Within each, no two pairs share a run.
    for study in studies:
        by_cell: dict[str, Pair] = {}
        for entry, tally in study.tallies.items():
            reference = references.get(place_of(entry))
            if reference and tally.count and not _has_another_calibration(entry, study, reference):
                every_pair.append(_pair(tally, tally.count, reference, is_bundled))
                by_cell.setdefault(entry.cell.identity, every_pair[-1])  # It may be scored in several ways.
        if by_cell:
            groups.append(list(by_cell.values()))
    detectable = min((_detectable_change(group, len(groups)) for group in groups), default=1.0)
    failures += moved(every_pair, groups)
    if not failures and detectable >= 1:  # A check that could not have failed must not count as passed.
        failures.append(TOO_FEW if every_pair else _nothing_checked(folders, references, is_bundled))
    return CheckResult(
        compared=len(every_pair),
        without_baseline=len(ours - references.keys()),
        unused=len(references.keys() - ours),
        same_seed=sum(
            references[key].seed == study.seed
            for study in studies
            for key in map(place_of, study.tallies)
            if key in references and not key.seconds  # No seed repeats a timed run.
        ),
        without_means=sum(MEANS not in pair.shifts for pair in every_pair),
        detectable_change=detectable,
        failures=list(dict.fromkeys(failures)),
        suspect=[pair.key for pair in every_pair if pair.exact.get(ALL_WORSE, 1) < SUSPECT],
    )


def _by_key(baseline: Baseline) -> dict[CellKey, Reference]:
    """If several files have the same cell, the one with the most runs is used."""
    everything = [item for references in baseline.values() for item in references.items()]
    return dict(sorted(everything, key=lambda item: (item[1].successes.runs, bool(item[1].histograms))))


def _pair(tally: CellTally, count: Count, reference: Reference, with_paper: bool) -> Pair:
    found = {RATES: shifts.rate_shift(count, reference.successes)}
    exact = {}
    if theirs := histograms.from_text(reference.histograms):
        for measure, ours in histograms.histograms(tally).items():
            if measure in theirs:
                found[histograms.MEASURES[measure]] = shifts.rank_shift(ours, theirs[measure])
                exact[histograms.MEASURES[measure]] = shifts.threshold_test(ours, theirs[measure])
    errors, runs = tally.errors(), reference.successes.runs
    if reference.mean_and_std:
        found[MEANS] = mean_shift(errors, runs, *reference.mean_and_std)
        exact[MEANS] = found[MEANS].p
    if reference.by_rank:
        exact[DECILES] = exceedance_test(errors, runs, reference.by_rank)
        lowest, highest = reference.by_rank[0], reference.by_rank[runs - 1]
        is_worse = errors.min() > highest.value + highest.slack
        is_apart = is_worse or errors.max() < lowest.value - lowest.slack
        exact[ALL_WORSE if is_worse else ALL_BETTER] = (
            2 / math.comb(len(errors) + runs, runs) if is_apart else 1
        )
    paper = published(tally.entry.cell) if with_paper else None
    return Pair(place_of(tally.entry), count, reference.successes, paper, found, exact)


def _has_another_calibration(entry: Entry, study: Study, reference: Reference) -> bool:
    return entry.cell.shares_calibration and reference.seed != study.seed


def _unchecked(study: Study, references: dict[CellKey, Reference]) -> Iterator[str]:
    """Name the cells that lack runs, and those that the baseline has but cannot be compared with."""
    short, lost, withheld, elsewhere = [], [], [], []
    for entry, tally in study.tallies.items():
        key = place_of(entry)
        if tally.runs < tally.planned:
            short.append(f"{key}: {tally.runs:,} of {tally.planned:,} runs")
        elif key in references and entry.target is None:
            lost.append(str(key))
        elif key in references and _has_another_calibration(entry, study, references[key]):
            withheld.append(str(key))
        elif key in references and (cpu := references[key].cpu) and timing_cpus(tally.parts) - {cpu}:
            elsewhere.append(f"{key}: the baseline is from {cpu}")
    yield from _listed(elsewhere, "cannot be checked, because of timing on another kind of CPU")
    yield from _listed(short, "missing or short")
    yield from _listed(lost, "of the baseline cannot be checked, because the experiment gives no optimum")
    yield from _listed(withheld, "cannot be checked, because calibration=cell needs the baseline's seed")


def _listed(lines: list[str], finding: str) -> Iterator[str]:
    if lines:
        yield f"{counted(len(lines), 'cell')} {finding}:\n{first_few(lines, MOST_NAMED)}"


def _other_cells(folders: list[Folder], baseline: Baseline, is_bundled: bool) -> Iterator[str]:
    """Each experiment must have every cell of its baseline file, with the same settings."""
    cells = [dict.fromkeys(map(place_of, folder.entries)) for folder in folders]
    for folder, own in zip(folders, cells, strict=True):
        expected = baseline.get(folder.name) or ({} if is_bundled else _best_match(own, baseline))
        lacking = [key for key in expected if key not in own]
        if replaced := _nearest(lacking, [key for key in own if key not in expected]):
            changes = _changes((new, old) for old, new in replaced.items())
            yield f"The settings of {folder.path} are not the baseline's:\n{changes}"
        # One file may cover several experiments. But a folder that has all of it cannot stand in for another.
        elsewhere = {key for other in cells if not expected.keys() <= other.keys() for key in other}
        absent = [f"{key}: absent" for key in lacking if key not in elsewhere and key not in replaced]
        yield from _listed(absent, f"of the baseline missing from {folder.path}")


def _best_match(own: dict[CellKey, None], baseline: Baseline) -> dict[CellKey, Reference]:
    """Of the files that have a function and method of this experiment, the one that shares the most cells."""
    pairs = {(key.function, key.method) for key in own}
    related = [file for file in baseline.values() if any((key.function, key.method) in pairs for key in file)]
    return max(related, key=lambda file: (len(own.keys() & file), -len(file)), default={})


def _nearest(keys: Iterable[CellKey], others: Iterable[CellKey]) -> dict[CellKey, CellKey]:
    """For each key, the other key of its function and method that differs in the fewest settings."""
    alike = grouped(others, lambda key: (key.function, key.method))
    return {
        key: min(alike[key.function, key.method], key=lambda other: len(differences(key, other)))
        for key in keys
        if (key.function, key.method) in alike
    }


def _changes(ours_and_theirs: Iterable[tuple[CellKey, CellKey]]) -> str:
    changes = Counter(
        f"{ours.method} has {', '.join(differences(ours, theirs))}, "
        f"where the baseline has {', '.join(differences(theirs, ours))}"
        for ours, theirs in ours_and_theirs
    )
    return first_few(f"{change} ({counted(cells, 'cell')})" for change, cells in changes.items())


def _nothing_checked(folders: list[Folder], references: Iterable[CellKey], is_bundled: bool) -> str:
    message = "No cell here has a baseline, so nothing was checked."
    if is_bundled and any(folder.published for folder in folders):
        return f"{message} Give --published to test against the experiment's own table, or give --baseline."
    if is_bundled:
        message += " Try `ssrepro run table1`, or give --baseline."
    ours = {place_of(entry) for folder in folders for entry in folder.entries}
    nearest = _nearest(sorted(ours, key=str), references)
    return f"{message}\n{_changes(nearest.items())}".strip()


def _detectable_change(pairs: list[Pair], groups: int) -> float:
    counts = [(pair.ours, pair.baseline) for pair in pairs]
    return shifts.detectable_change(counts, ALL_ONE_WAY / groups / len(_measures(pairs)))


def moved(every_pair: list[Pair], groups: list[list[Pair]], leniency: float = 1.0) -> list[str]:
    """Return the tests' findings. `leniency` multiplies the false-alarm rates, to make them measurable."""
    found = list(_single_cell_tests(every_pair, leniency * ONE_CELL))
    for group in groups:
        share = leniency / len(groups)
        found += list(_directional_tests(group, share * ALL_ONE_WAY, "as a whole")) or _by_method(
            group, share
        )
        found += _permutation_tests(group, share)
    return found


def _single_cell_tests(pairs: list[Pair], alpha: float) -> Iterator[str]:
    limit = alpha / max(1, sum(1 + len(pair.exact) for pair in pairs))
    lines = []
    for pair in pairs:
        if fisher(pair.ours, pair.baseline) < limit:
            lines.append(str(pair))
        elif changed := [what for what, p in pair.exact.items() if p < limit]:
            lines.append(f"{pair.key}: {_as_sentence(changed)}")
    return _listed(lines, "moved from the baseline")


def _as_sentence(findings: list[str]) -> str:
    apart = [each for each in findings if each in (ALL_WORSE, ALL_BETTER)]
    return f"{apart[0]}." if apart else f"{' and '.join(findings)} have changed."


def _measures(pairs: list[Pair]) -> list[str]:
    return list(dict.fromkeys(what for pair in pairs for what in pair.shifts))


def _directional_tests(pairs: list[Pair], alpha: float, whose: str) -> Iterator[str]:
    """A fault in the engine tends to shift every cell the same way, each by too little to detect."""
    measures = _measures(pairs)
    for what in measures:
        total = shifts.added([pair.shifts[what] for pair in pairs if what in pair.shifts])
        if total.p < alpha / len(measures):
            way = "up" if total.z > 0 else "down"
            yield f"{what[0].upper()}{what[1:]} {whose} have moved {way} beyond chance (z = {total.z:.1f})."


def _by_method(pairs: list[Pair], share: float) -> list[str]:
    """Test each method alone, since in the sum its shift can be diluted or cancelled by the others."""
    by_method = grouped(pairs, lambda pair: pair.key.method)
    alpha = share * ONE_METHOD_ONE_WAY / len(by_method)
    return [
        line for method, own in by_method.items() for line in _directional_tests(own, alpha, f"of {method}")
    ]


def _permutation_tests(pairs: list[Pair], share: float) -> Iterator[str]:
    counts = [(pair.ours, pair.baseline, pair.paper) for pair in pairs]
    squares, growth = shifts.permutation_tests(counts, share * min(ANY_WAY, AWAY_FROM_THE_PAPER))
    for test, alpha, what in (
        (squares, ANY_WAY, "The rates have moved, one way or the other,"),
        (growth, AWAY_FROM_THE_PAPER, "The distance to the paper has grown"),
    ):
        if test.p <= share * alpha:
            # A cell is named only if it added to the statistic, and its rate is visibly different.
            shares = [
                (part, str(pair)) for part, pair in zip(test.by_cell, pairs, strict=True) if pair.differs
            ]
            names = first_few(name for part, name in sorted(shares, reverse=True)[:5] if part > 0)
            yield f"{what} beyond chance (p = {test.p:.1g}), most of all in:\n{names}"
