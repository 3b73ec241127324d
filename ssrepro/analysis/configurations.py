"""What `compare` ranks: each method with one choice of its settings, under a label that is unique."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ssrepro.analysis.study import CellTally
from ssrepro.model.cells import Series, spell
from ssrepro.model.errors import InputError
from ssrepro.model.groups import grouped
from ssrepro.model.problem import Problem
from ssrepro.model.settings import SCORING_KEYS
from ssrepro.model.text import fold, suggestion
from ssrepro.store.read import have_one_origin


@dataclass(eq=False)
class Configuration:
    """A method with one choice of its settings and options, and its cells by problem and budget."""

    series: Series
    folder: str
    tallies: dict[tuple[Problem, int], CellTally] = field(default_factory=dict)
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
                new.tallies.setdefault((cell.problem, cell.iterations_per_dimension), tally)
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
    return first.seeds == second.seeds and all(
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


def named(typed: str, found: list[Configuration]) -> Configuration:
    """The configuration that `--control` names."""
    matches = (
        [each for each in found if each.label == typed]
        or [each for each in found if fold(typed) in (fold(each.label), fold(each.series.label))]
        or [each for each in found if each.label == f"{typed} ({each.folder})"]
        or [each for each in found if fold(typed) == fold(each.series.method.name)]
    )
    if len(matches) == 1:
        return matches[0]
    if matches:
        labels = ", ".join(f"'{each.label}'" for each in matches)
        raise InputError(f"--control {typed} could mean several methods. Choose from: {labels}.")
    hint = suggestion(typed, [each.label for each in found])
    raise InputError(f"--control {typed}: these results have no such method. {hint}")
