"""`ssrepro check`: have the results moved from the baseline by more than chance allows?"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ssrepro.analysis import histograms, shifts
from ssrepro.analysis.baseline import Baseline, CellKey, Reference, differences, place_of
from ssrepro.analysis.published import published
from ssrepro.analysis.shifts import Shift
from ssrepro.analysis.stats import Count, fisher
from ssrepro.analysis.study import CellTally, Study, shortfalls
from ssrepro.model.groups import grouped
from ssrepro.model.text import counted, first_few

# The false-alarm rate of each test. Each test divides its rate among its comparisons (Bonferroni).
ONE_CELL = 0.0005
ALL_ONE_WAY = 0.001
ONE_METHOD_ONE_WAY = 0.0005
ANY_WAY = 0.0005
AWAY_FROM_THE_PAPER = 0.0005
FALSE_ALARM = ONE_CELL + ALL_ONE_WAY + ONE_METHOD_ONE_WAY + ANY_WAY + AWAY_FROM_THE_PAPER

RATES = "the rates"
ALL_WORSE = "every run is worse than every run of the baseline"
ALL_BETTER = "every run is better than every run of the baseline"
MOST_NAMED = 81
SUSPECT = 0.01  # A p that is too large to fail the check, but small enough to mention.


class Pair(NamedTuple):
    """A cell of ours, and the same cell in the baseline."""

    key: CellKey
    ours: Count
    baseline: Count
    paper: Count | None
    shifts: dict[str, Shift]  # The keys are the names of the measures, as messages print them.
    exact: dict[str, float]  # For each finding about this cell alone, other than its rate, an exact p.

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
    withheld: int  # Cells whose runs share a calibration that the baseline's do not.
    detectable_change: float  # The smallest change in every rate that is detected half of the time.
    failures: list[str]
    suspect: list[CellKey]  # Cells in which every run is worse, although that may be chance.
    unused: int = 0  # Cells of the baseline that the results lack, or have without an optimum.


def check(studies: list[Study], baseline: Baseline, with_paper: bool = True) -> CheckResult:
    """`with_paper` adds the test of the distance to the published rates."""
    references = _by_key(baseline)
    failures = shortfalls(studies) + [line for study in studies for line in _missing(study, baseline)]
    without_baseline = withheld = 0
    every_pair: list[Pair] = []
    groups: list[list[Pair]] = []  # Within each, no two pairs share a run.
    for study in studies:
        by_cell: dict[str, Pair] = {}
        for entry, tally in study.tallies.items():
            reference = references.get(place_of(entry))
            if reference is None:
                without_baseline += 1
            elif entry.cell.shares_calibration and reference.seed != study.seed:
                withheld += 1
            elif tally.count:
                every_pair.append(_pair(tally, tally.count, reference, with_paper))
                by_cell.setdefault(entry.cell.identity, every_pair[-1])  # It may be scored in several ways.
        if by_cell:
            groups.append(list(by_cell.values()))
    detectable = min((_detectable_change(group, len(groups)) for group in groups), default=1.0)
    failures += moved(every_pair, groups) or _reasons_it_cannot_fail(len(every_pair), withheld, detectable)
    if not (every_pair or withheld or failures):
        failures.append(_nothing_checked(studies, references, with_paper))
    suspect = [pair.key for pair in every_pair if pair.exact.get(ALL_WORSE, 1) < SUSPECT]
    failures = list(dict.fromkeys(failures))
    scored = {place_of(entry) for study in studies for entry, tally in study.tallies.items() if tally.count}
    unused = len(references.keys() - scored)
    return CheckResult(len(every_pair), without_baseline, withheld, detectable, failures, suspect, unused)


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
    if reference.errors:  # The ranges show a change that stays within one bin of the histograms.
        ranges = tally.error_range(), reference.errors
        is_apart = shifts.lies_above(*ranges) or shifts.lies_above(*reversed(ranges))
        finding = ALL_WORSE if shifts.lies_above(*ranges) else ALL_BETTER
        exact[finding] = shifts.separation_p(count.runs, reference.successes.runs) if is_apart else 1.0
    paper = published(tally.entry.cell) if with_paper else None
    return Pair(place_of(tally.entry), count, reference.successes, paper, found, exact)


def _missing(study: Study, baseline: Baseline) -> Iterator[str]:
    """An experiment must have the runs that it planned, and the cells of the baseline file of its name."""
    tallies = {place_of(entry): tally for entry, tally in study.tallies.items()}
    lines = [
        f"{key}: {tally.runs:,} of {tally.planned:,} runs"
        for key, tally in tallies.items()
        if tally.runs < tally.planned
    ]
    expected = dict.fromkeys(key for folder in study.folders for key in baseline.get(folder.name, {}))
    if lost := [str(key) for key in expected if key in tallies and tallies[key].entry.target is None]:
        yield (
            f"{counted(len(lost), 'cell')} of the baseline cannot be checked, because the experiment gives "
            f"no optimum:\n{first_few(lost, MOST_NAMED)}"
        )
    absent = [key for key in expected if key not in tallies]
    replaced = _nearest(absent, [key for key in tallies if key not in expected])
    if replaced:
        yield f"The settings are not the baseline's:\n{_changes((new, old) for old, new in replaced.items())}"
    if lines := lines + [f"{key}: absent" for key in absent if key not in replaced]:
        yield f"{counted(len(lines), 'cell')} missing or short:\n{first_few(lines, MOST_NAMED)}"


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


def _nothing_checked(studies: list[Study], references: Iterable[CellKey], is_bundled: bool) -> str:
    message = "No cell here has a baseline, so nothing was checked."
    if is_bundled:
        message += " Try `ssrepro run table1`, or give --baseline."
    tallies = [tally for study in studies for tally in study.tallies.values() if tally.count]
    nearest = _nearest((place_of(tally.entry) for tally in tallies), references)
    return f"{message}\n{_changes(nearest.items())}".strip()


def _detectable_change(pairs: list[Pair], groups: int) -> float:
    counts = [(pair.ours, pair.baseline) for pair in pairs]
    return shifts.detectable_change(counts, ALL_ONE_WAY / groups / len(_measures(pairs)))


def _reasons_it_cannot_fail(compared: int, withheld: int, detectable: float) -> list[str]:
    """A check that could not have failed must not count as passed."""
    if not compared and withheld:
        return ["Every cell's verdict is withheld, so nothing was checked."]
    if compared and detectable >= 1:
        return ["There are too few runs to detect a change of any size in the rates. Add some with --runs."]
    return []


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
    if lines:
        yield f"{counted(len(lines), 'cell')} moved from the baseline:\n{first_few(lines, MOST_NAMED)}"


def _as_sentence(findings: list[str]) -> str:
    clauses = [each for each in findings if each in (ALL_WORSE, ALL_BETTER)]
    if measures := [each for each in findings if each not in clauses]:
        clauses.insert(0, f"{' and '.join(measures)} have changed")
    return f"{', and '.join(clauses)}."


def _measures(pairs: list[Pair]) -> list[str]:
    return list(dict.fromkeys(what for pair in pairs for what in pair.shifts))


def _directional_tests(pairs: list[Pair], alpha: float, whose: str) -> Iterator[str]:
    """A fault in the engine tends to shift every cell the same way, each by too little to detect."""
    measures = _measures(pairs)
    for what in measures:
        total = shifts.added(pair.shifts[what] for pair in pairs if what in pair.shifts)
        if total.p < alpha / len(measures):
            way = "up" if total.z > 0 else "down"
            yield f"{what[0].upper()}{what[1:]} {whose} have moved {way} beyond chance (z = {total.z:.1f})."


def _by_method(pairs: list[Pair], share: float) -> list[str]:
    """Test each method alone, since in the sum its shift can be diluted or cancelled by the others."""
    by_method = defaultdict(list)
    for pair in pairs:
        by_method[pair.key.method].append(pair)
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
