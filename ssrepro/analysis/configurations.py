"""What `compare` ranks: each method with one choice of its settings, under a label that is unique."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ssrepro.analysis.panels import label_among
from ssrepro.analysis.study import CellTally, Study
from ssrepro.model.cells import Allowance, Series, spell
from ssrepro.model.errors import InputError
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.model.settings import SCORING_KEYS, as_written
from ssrepro.model.text import as_value, loosely, split_label, suggestion
from ssrepro.store.read import have_one_origin, timing_cpus


@dataclass(eq=False)
class Configuration:
    """A method with one choice of its settings and options, and its cells by problem and budget."""

    series: Series
    folder: str
    tallies: dict[tuple[Problem, Allowance], CellTally] = field(default_factory=dict)
    label: str = ""  # The method's name, and whatever else it takes to tell it from the others.

    @property
    def values(self) -> dict[str, Any]:
        return {key: value for key, value in self.series.values.items() if key not in SCORING_KEYS}

    @property
    def seeds(self) -> frozenset[int]:
        return frozenset(part.seed for tally in self.tallies.values() for part in tally.parts)

    @property
    def settings(self) -> str:
        chosen = self.series.size | self.series.reading
        return spell({key: value for key, value in chosen.items() if key not in SCORING_KEYS})


def configurations(tallies_by_study: Iterable[Iterable[CellTally]]) -> list[Configuration]:
    """In the order of the experiments. A method that was run with other code or another seed counts again."""
    found: list[Configuration] = []
    for tallies in tallies_by_study:
        cells = grouped(tallies, lambda tally: (tally.entry.cell.method, tally.entry.cell.settings))
        for own in cells.values():
            if not (parts := [part for tally in own for part in tally.parts]):
                continue
            new = Configuration(own[0].entry.series, str(parts[0].path.parent))
            for tally in own:
                cell = tally.entry.cell
                new.tallies.setdefault((cell.problem, cell.allowance), tally)
            if same := next((old for old in found if _are_the_same(old, new)), None):
                same.tallies = same.tallies | new.tallies | same.tallies  # The earlier folder wins.
            else:
                found.append(new)
    _label(found)
    return found


def _are_the_same(first: Configuration, second: Configuration) -> bool:
    """Whether they are one method, run with one seed and one version of its code."""
    if (first.series.method, first.series.settings) != (second.series.method, second.series.settings):
        return False
    parts = [part for each in (first, second) for tally in each.tallies.values() for part in tally.parts]
    if first.seeds != second.seeds or len(timing_cpus(parts)) > 1:
        return False
    return all(
        have_one_origin(first.tallies[place].parts + second.tallies[place].parts)
        for place in first.tallies.keys() & second.tallies.keys()
    )


def _label(found: list[Configuration]) -> None:
    for name, alike in grouped(found, lambda each: each.series.method.name).items():
        for one in alike:
            differing = {
                key: value
                for key, value in one.values.items()
                if any(other.values.get(key) != value for other in alike)
            }
            one.label = f"{name} {spell(differing)}".strip()
        versions = {(one.series.method.digest, one.seeds) for one in alike}
        uses = Counter(one.label for one in alike)
        for one in alike:
            if len(versions) > 1 or uses[one.label] > 1:
                one.label += f" ({one.folder})"


def _matching(typed: str, found: list[Configuration], option: str) -> list[Configuration]:
    """Those with this label, or else every variant of the named method that has the typed values."""
    shown = [each.series for each in found]
    name, given = split_label(typed)
    matches = (
        [each for each in found if typed in (each.label, f"{each.series.method.name} {each.settings}")]
        or [each for each in found if typed == label_among(each.series, shown)]  # A column of `table`.
        or [each for each in found if each.label == f"{typed} ({each.folder})"]
        or _called(typed, found)
        or [each for each in _called(name, found) if all(_has_value(each, *one) for one in given.items())]
    )
    if not matches or len({each.series.method.name for each in matches}) > 1:
        hint = suggestion(typed, [each.label for each in matches or found])
        raise InputError(f"{option} {typed}: these results have no such method. {hint}")
    return matches


def _called(name: str, found: list[Configuration]) -> list[Configuration]:
    return [each for each in found if name == each.series.method.name] or [
        each for each in found if loosely(name) in map(loosely, (each.series.method.name, each.series.label))
    ]


def _has_value(method: Configuration, key: str, typed: str) -> bool:
    values, typed = method.series.values, typed.removesuffix(f" ({method.folder})")
    return key in values and as_value(as_written(key, values[key])) == as_value(typed)


def named(typed: str, found: list[Configuration], preferred: list[Configuration]) -> Configuration:
    """The configuration that `--control` names. If it could mean several, the preferred ones count."""
    matches = _matching(typed, found, "--control")
    matches = [each for each in matches if each in preferred] or matches
    if len(matches) > 1:
        labels = ", ".join(f"'{each.label}'" for each in matches)
        raise InputError(f"--control {typed} could mean several methods. Choose from: {labels}.")
    return matches[0]


def chosen(labels: Sequence[str], found: list[Configuration]) -> list[Configuration]:
    """Those that `--method` names, or all if it names none."""
    wanted = [each for label in labels for each in _matching(label, found, "--method")]
    return [each for each in found if each in wanted or not labels]


def with_only(labels: Sequence[str], studies: list[Study]) -> list[Study]:
    """The studies without the cells of any method that `--method` does not name."""
    if not labels:
        return studies
    methods = chosen(labels, configurations(study.tallies.values() for study in studies))
    narrowed = []
    for study in studies:
        kept = {(each.series.method, each.series.settings) for each in methods if study.seed in each.seeds}
        folders = [
            replace(folder, entries=[e for e in folder.entries if (e.cell.method, e.cell.settings) in kept])
            for folder in study.folders
        ]
        if folders := [folder for folder in folders if folder.entries]:
            narrowed.append(Study(folders))
    return narrowed
