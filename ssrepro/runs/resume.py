"""Compare an experiment with what a folder already holds, and decide which runs to compute."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError, RunError
from ssrepro.model.groups import grouped
from ssrepro.model.settings import FIELDS, as_written
from ssrepro.model.text import counted, first_few
from ssrepro.problems.code import Code
from ssrepro.problems.sources import PresentSources, Sources
from ssrepro.runs.batching import Work
from ssrepro.runs.probe import engine_id
from ssrepro.spec.experiment import Experiment
from ssrepro.store.names import STAGING
from ssrepro.store.parts import Part
from ssrepro.store.read import Folder, holds_results, missing_runs, scan, without_overlap

MOST_EXPLAINED = 100  # Explaining a removed cell means searching all planned cells.


class Change(NamedTuple):
    """One reason why a cell's stored runs are not those that the experiment would compute."""

    text: str
    blocks_resuming: bool = True
    lost: bool = False  # It is of a file that we cannot find, and so cannot compare.
    alters_results: bool = True


class Backlog(NamedTuple):
    work: Work
    outdated: dict[str, list[Change]]  # The stored cells that an update replaces or removes, by identity.
    notices: list[str]
    has_changes: bool  # Whether an update would replace or remove anything, even if none was asked for.


class Planner:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.cells = {entry.cell.identity: entry.cell for entry in experiment.entries}
        self.sources = PresentSources()
        self.lost: dict[str, Sources] = {}  # By cell: the files that its runs read, and that are not here.
        self.cpus: set[str] = set()  # Those that timed the folder's runs.
        self.scored_by_last = {
            entry.cell.identity for entry in experiment.entries if entry.scoring.score == "last"
        }

    def backlog(self, folder: Folder, update: bool) -> Backlog:
        """Without `update`, refuse a folder whose runs would be mixed with runs of other code."""
        outdated = self.outdated(folder)
        if update and outdated:
            current = [part for part in folder.all_parts() if part.entry.cell.identity not in outdated]
            work = self._missing(current + self.staged_parts(folder, set(outdated)))
            return Backlog(work, outdated, [], True)
        if any(change.blocks_resuming for changes in outdated.values() for change in changes):
            raise InputError(
                f"{folder.path} holds results that this experiment would not give:\n"
                f"{describe(outdated)}\n"
                f"Add --update to {self.extent(folder, outdated)}. "
                "Or use --out DIR to keep both, or --fresh to start again."
            )
        for part in folder.all_parts():
            self.require_same_files(part.entry.cell, dict(part.sources))
        work = self._missing(list(folder.all_parts()))
        return Backlog(work, {}, list(self._notices(folder, outdated)), bool(outdated))

    def require_same_files(self, cell: Cell, sources: Sources) -> None:
        """Refuse runs that read other files than those here, or than the cell's earlier runs did."""
        changed, lost = self.sources.compare(sources, self.experiment.code_for(cell))
        earlier = self.lost.setdefault(cell.identity, {})
        # A file that is not here is known by its name alone, since its path may differ between workers.
        digests = grouped(sources.items(), lambda item: Path(item[0].partition(":")[2]).name)
        for name, digest in earlier.items():
            if digest not in dict(digests.get(Path(name).name, [(name, digest)])).values():
                changed.append(name)
        if changed:
            raise RunError(
                f"a worker ran {cell} with another version of {', '.join(changed)}. Either it was edited, or "
                "the worker has a different copy. Those runs are not stored."
            )
        earlier |= lost

    def require_same_cpu(self, cell: Cell, cpu: str) -> None:
        """Only a run's result tells its CPU, which on a cluster is a worker's."""
        if cell.seconds and (others := self.cpus - {cpu}):
            raise InputError(
                f"this folder's runs were timed on {min(others)}, so one on {cpu} cannot join them. Use the "
                "same kind of CPU throughout, or --out DIR to keep both, or --fresh to start again."
            )
        self.cpus.add(cpu)

    def staged_parts(self, folder: Folder, outdated: set[str]) -> list[Part]:
        """The runs in the staging folder that the present code would compute, and that the folder needs."""
        if not holds_results(folder.path / STAGING):
            return []
        usable = [
            part
            for part in scan(folder.path / STAGING).stored
            if part.entry.cell.identity in self.cells and not any(self._changes(part, is_finished=False))
        ]
        parts = []
        for identity, staged in grouped(usable, lambda part: part.entry.cell.identity).items():
            kept = [] if identity in outdated else folder.parts.get(identity, [])
            # A run without --update may have stored some of the same runs since they were staged.
            new = [part for part in staged if not any(_overlap(part.runs, other.runs) for other in kept)]
            parts += without_overlap(new)
        return parts

    def extent(self, folder: Folder, outdated: dict[str, list[Change]]) -> str:
        """What an update does to this folder, as a phrase that starts with a verb."""
        redone = len(outdated.keys() & self.cells.keys())
        steps = []
        if redone:
            steps.append(f"redo {counted(redone, 'cell')} ({counted(redone * self.experiment.runs, 'run')})")
        if removed := len(outdated) - redone:
            steps.append(f"set aside {counted(removed, 'cell')} that the experiment no longer has")
        if added := len(self.cells.keys() - folder.parts.keys()):
            steps.append(f"run {counted(added, 'new cell')}")
        return f"{', '.join(steps)} and keep {counted(len(folder.parts) - len(outdated), 'unchanged cell')}"

    def _missing(self, parts: list[Part]) -> Work:
        in_order = sorted(parts, key=lambda part: part.runs.start)
        by_cell = grouped(in_order, lambda part: part.entry.cell.identity)
        return [
            (entry, runs)
            for entry in self.experiment.cells()
            for runs in missing_runs(by_cell.get(entry.cell.identity, []), self.experiment.runs)
        ]

    def outdated(self, folder: Folder) -> dict[str, list[Change]]:
        """The stored cells that the experiment would not give, by their identities, each with the reasons."""
        outdated = {}
        removed = 0
        for identity, parts in folder.parts.items():
            if identity in self.cells:
                is_finished = not missing_runs(parts, self.experiment.runs)
                changes = [change for part in parts for change in self._changes(part, is_finished)]
            elif (removed := removed + 1) <= MOST_EXPLAINED:
                changes = [Change(_why_removed(parts[0].entry.cell, list(self.cells.values())))]
            else:
                changes = [Change("further cells that the experiment no longer has")]
            if changes:
                outdated[identity] = list(dict.fromkeys(changes))
        return outdated

    def _changes(self, part: Part, is_finished: bool) -> Iterator[Change]:
        old = part.entry.cell
        if part.seed != self.experiment.seed:
            yield Change(f"seed: was {part.seed}, is now {self.experiment.seed}")
        new = self.cells[old.identity]
        yield from _definition_changes(old, new)
        yield from file_changes(part, self.experiment.code_for(new), self.sources)
        if part.format == 1 and old.identity in self.scored_by_last:
            yield Change("score: last needs each run's last trial, which format 1 did not store")
        # A finished cell can stay, because no run of the present engine will be added to it.
        yield from (change._replace(blocks_resuming=not is_finished) for change in engine_changes(part))
        if self.experiment.requires_history and not part.has_history:
            yield Change("history: the stored runs kept none", blocks_resuming=False, alters_results=False)

    def _notices(self, folder: Folder, outdated: dict[str, list[Change]]) -> Iterator[str]:
        for text in dict.fromkeys(
            each.text for changes in outdated.values() for each in changes if each.lost
        ):
            yield f"{text}, so ssrepro cannot tell whether it has changed. To redo the runs, add --update."
        first_parts = [folder.parts[identity][0] for identity in outdated]
        if old := [part for part in first_parts if any(engine_changes(part))]:
            names = ", ".join(dict.fromkeys(part.entry.cell.method.name for part in old))
            yield (
                f"Kept {counted(len(old), 'finished cell')} from an earlier version of {names}, "
                "which now gives other numbers. To redo such cells, add --update."
            )
        if self.experiment.history and (
            without := sum(len(part.runs) for part in folder.all_parts() if not part.has_history)
        ):
            yield (
                f"{counted(without, 'stored run')} kept no history. "
                "To redo them, put `history: true` in the experiment and add --update."
            )


def engine_changes(part: Part) -> Iterator[Change]:
    cell = part.entry.cell
    if part.engine != engine_id(cell):
        yield Change(f"{cell.method.name} now gives other numbers than it did with {part.versions}")


def file_changes(part: Part, roles: dict[str, Code], present: PresentSources) -> Iterator[Change]:
    edited, lost = present.compare(dict(part.sources), roles)
    for name in edited:
        yield Change(f"{name}, which the runs read, has changed")
    for name in lost:
        yield Change(f"{name}, which the runs read, is not found", blocks_resuming=False, lost=True)


def describe(outdated: dict[str, list[Change]]) -> str:
    """A line for each change, with the number of cells that it affects."""
    changes = Counter(change for changes in outdated.values() for change in changes)
    blocking_first = sorted(changes, key=lambda change: not change.blocks_resuming)
    return first_few(f"{change.text} ({counted(changes[change], 'cell')})" for change in blocking_first)


def _overlap(first: range, second: range) -> bool:
    return first.start < second.stop and second.start < first.stop


def _definition_changes(old: Cell, new: Cell) -> Iterator[Change]:
    name = new.problem.function
    if old.problem.digest != new.problem.digest and new.problem.format:
        yield Change(f"the file of {name} has changed")
    elif old.problem.digest != new.problem.digest:
        is_plain = old.problem.is_plain_box and new.problem.is_plain_box
        also = "" if is_plain else ", or its variables or other functions have"
        change = _code_change(old.problem.objective, new.problem.objective)
        yield Change(f"objective of {name}: {change}{also}")
    if old.method.digest != new.method.digest:
        yield Change(f"solver of {new.method.name}: {_code_change(old.method.solver, new.method.solver)}")
    if old.problem.size != new.problem.size:
        yield Change(f"dimension of {name}: was {old.problem.dimension}, is now {new.problem.dimension}")
    if old.problem.bounds != new.problem.bounds:
        yield Change(f"bounds of {name}: were {old.problem.bounds}, are now {new.problem.bounds}")


def _code_change(old: str, new: str) -> str:
    return f"the code of {new} has changed" if old == new else f"was {old}, is now {new}"


def _why_removed(old: Cell, planned: list[Cell]) -> str:
    """Name the keys in which the most similar planned cells differ from this stored one."""

    def changed(new: Cell) -> list[str]:
        return [key for key in _keys(old) | _keys(new) if _value(old, key) != _value(new, key)]

    same_function = [new for new in planned if new.problem.name == old.problem.name]
    alike = [new for new in same_function if new.method.name == old.method.name]
    if not alike:
        gone = old.method.name if same_function else old.problem.name
        return f"{gone}: stored, but no longer in the experiment"
    keys, nearest = min(
        grouped(alike, lambda new: tuple(changed(new))).items(), key=lambda pair: len(pair[0])
    )
    texts = []
    for key in keys:
        values = list(dict.fromkeys(_value(new, key) for new in nearest))
        now = " or ".join(values) if len(values) <= 5 else f"one of {len(values):,} values"
        texts.append(f"{key}: was {_value(old, key)}, is now {now}")
    return "; ".join(texts)


def _keys(cell: Cell) -> dict[str, Any]:
    """The cell's coordinates, with a key for each of a solver's options."""
    options = {
        f"option {key} of {cell.method.name}": json.dumps(value, ensure_ascii=False)
        for key, value in cell.method.option_values.items()
    }
    return {key: value for key, value in cell.coordinates.items() if key != "options"} | options


def _value(cell: Cell, key: str) -> str:
    return as_written(key, getattr(cell.settings, key) if key in FIELDS else _keys(cell).get(key))
