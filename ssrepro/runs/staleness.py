"""Tell whether a folder's runs still belong to the experiment, code and data here. No user's code is run."""

import contextlib
import functools
import os
import shlex
from pathlib import Path
from typing import NamedTuple

from ssrepro.model import bundled
from ssrepro.model.errors import InputError
from ssrepro.problems.code import Code, find_code
from ssrepro.problems.sources import PresentSources
from ssrepro.runs.resume import Change, Planner, engine_changes, file_changes
from ssrepro.spec.document import read_text
from ssrepro.spec.experiment import read_experiment
from ssrepro.spec.published import MissingTable
from ssrepro.store.read import Folder, Manifest, open_results


class Staleness(NamedTuple):
    """Both lists hold whole sentences."""

    changed: list[str]  # What the stored runs no longer belong to.
    unavailable: list[str]  # What could not be compared, because it is not at hand.


def stale(folder: Path) -> Staleness:
    """Compare the folder's runs with what running its experiment again would use."""
    stored = open_results(folder)
    changes = [change for part in stored.all_parts() for change in engine_changes(part)]
    if stored.manifest is None:
        changes.append(Change("the folder has lost the record of its experiment", lost=True))
    else:
        changes += _since(stored.manifest, stored)
    distinct = {change.text.rstrip("."): change.lost for change in changes}
    return Staleness(
        [f"The runs in {folder} are out of date: {text}." for text, lost in distinct.items() if not lost],
        [f"The runs in {folder} may be out of date: {text}." for text, lost in distinct.items() if lost],
    )


def _since(manifest: Manifest, stored: Folder) -> list[Change]:
    places = _places(manifest, stored.path)
    if (path := next(filter(os.path.isfile, places), None)) is None:
        reason = Change(f"no folder above it has the experiment file {places[0].name}", lost=True)
        return [reason, *_changes_to_the_code_at_hand(stored, places)]
    try:
        experiment = read_experiment(path, manifest.runs, manifest.seed, with_published=False)
    except InputError as error:
        is_edited = read_text(path)[0] != manifest.text
        state = f"{path.name} has been edited" if is_edited else "the experiment's code is not at hand"
        reason = Change(f"{state} ({str(error).rstrip('.')})", lost=not is_edited)
        return [reason, *_changes_to_the_code_at_hand(stored, [path])]
    outdated = Planner(experiment).outdated(stored).values()
    changes = [change for each in outdated for change in each if change.alters_results]
    asked, recorded = (
        {(cell.identity, cell.problem.optimum, scoring) for cell, scoring in each.entries}
        for each in (experiment, manifest)
    )
    if experiment.text != manifest.text and asked != recorded:
        changes.insert(0, Change(f"{path.name} has been edited, and asks for other cells or another scoring"))
    return changes


def stale_table(folder: Path) -> Staleness:
    """Compare the published figures that the folder keeps with those that its experiment names."""
    manifest = open_results(folder).manifest
    if not manifest or not (path := next(filter(os.path.isfile, _places(manifest, folder)), None)):
        return Staleness([], [])
    kept = f"{folder} keeps the published figures of its last run"
    try:
        tables = read_experiment(path).published, manifest.published
    except MissingTable as error:
        return Staleness([], [f"{kept}, and they cannot be compared with the file: {error}"])
    except InputError as error:
        with contextlib.suppress(InputError):  # If the rest cannot be read either, `stale` says why.
            read_experiment(path, with_published=False)
            return Staleness([f"{kept}, but the published table cannot be read: {error}"], [])
        return Staleness([], [])
    now, stored = (
        table and ({entry.cell.identity: row for entry, row in table.cells.items()}, len(table.misspelt))
        for table in tables
    )
    advice = "Run the experiment again to take them, which repeats no run."
    return Staleness([] if now == stored else [f"{kept}, but the file's have changed. {advice}"], [])


def _places(manifest: Manifest, folder: Path) -> list[Path]:
    """Where the experiment file may be. The nearest come first, so a copied project finds its own.

    The working directory plays no part, so that the verdict is the same from anywhere.
    """
    source = Path(shlex.split(manifest.command)[2])
    if shipped := bundled.experiments().get(str(source).casefold()):
        return [shipped]
    folder = folder.resolve()
    places = [Path(os.path.normpath(folder / manifest.file))] if manifest.file else []
    parts = source.relative_to(source.anchor).parts
    tails = [Path(*parts[start:]) for start in range(len(parts))]
    places += [above / tail for above in folder.parents for tail in tails]
    return [*places, source] if source.is_absolute() else places


def _changes_to_the_code_at_hand(stored: Folder, places: list[Path]) -> list[Change]:
    """Without the experiment, the stored cells still name their objectives and solvers."""

    @functools.cache
    def find(role: str, written: str) -> dict[str, Code]:
        for place in places:
            with contextlib.suppress(InputError):
                return {role: find_code(written, place.parent)}
        return {}

    present = PresentSources()
    changes: list[Change] = []
    for part in stored.all_parts():
        cell = part.entry.cell
        if roles := find("objective", cell.problem.objective) | find("solver", cell.method.solver):
            changes += file_changes(part, roles, present)
    return changes
