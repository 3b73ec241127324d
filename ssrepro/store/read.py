"""Read a results folder. This never runs a user's code, and never imports a compiler."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ssrepro.model.bundled import BASELINE, RESULTS
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.errors import InputError
from ssrepro.model.groups import grouped
from ssrepro.model.published import PublishedTable
from ssrepro.model.text import first_few
from ssrepro.store.entries import from_json, problem_from_json, published_from_json
from ssrepro.store.names import INCOMING, JOURNAL, MANIFEST, MERGED, RUNS, STAGING
from ssrepro.store.parts import Part, read_parts, require_known_format


class Manifest(NamedTuple):
    """The experiment that was last run into the folder."""

    name: str
    seed: int
    runs: int
    command: str
    text: str
    entries: list[Entry]
    file: str = ""  # The experiment file's path, from the folder. Not every manifest has it.
    published: PublishedTable | None = None


@dataclass
class Folder:
    path: Path
    manifest: Manifest | None
    parts: dict[str, list[Part]] = field(default_factory=dict)  # By the cell's identity, in run order.
    # The manifest's entries, and then those of any other cells that have stored runs.
    entries: list[Entry] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)
    foreign: list[Path] = field(default_factory=list)  # Files that ssrepro did not write.
    stored: list[Part] = field(default_factory=list)  # Every part of every file, with any repeated runs.
    # For an entry whose private options have been hidden: the entry as it is stored.
    originals: dict[Entry, Entry] = field(default_factory=dict)
    has_pending_update: bool = False  # An update has begun, and has not replaced anything yet.

    def all_parts(self) -> Iterator[Part]:
        """Each run once, in the order of the experiment and then of the run numbers."""
        for identity in dict.fromkeys(entry.cell.identity for entry in self.entries):
            yield from self.parts.get(identity, [])

    @property
    def name(self) -> str:
        return self.manifest.name if self.manifest else self.path.name

    @property
    def published(self) -> PublishedTable | None:
        """The table that the experiment names, unless it has figures for none of the folder's cells."""
        table = self.manifest.published if self.manifest else None
        return table if table and table.cells else None

    def rename(self, entries: dict[Entry, Entry]) -> None:
        """Put other entries in the place of these. Nothing on disk changes."""
        self.entries = list(dict.fromkeys(entries.get(entry, entry) for entry in self.entries))
        if manifest := self.manifest:
            planned = [entries.get(entry, entry) for entry in manifest.entries]
            table = manifest.published and manifest.published.renamed(entries)
            self.manifest = manifest._replace(entries=planned, published=table)

    def missing_count(self) -> int:
        if self.manifest is None:
            return 0
        cells = {entry.cell.identity for entry in self.manifest.entries}
        gaps = (missing_runs(self.parts.get(identity, []), self.manifest.runs) for identity in cells)
        return sum(len(runs) for each in gaps for runs in each)


def missing_runs(parts: list[Part], runs: int) -> list[range]:
    starts = [0, *(part.runs.stop for part in parts)]
    stops = [*(part.runs.start for part in parts), runs]
    return [gap for start, stop in zip(starts, stops, strict=True) if (gap := range(start, min(stop, runs)))]


def pending_update_note(folder: Folder) -> str:
    return (
        f"An update of {folder.path} has not finished, so these are the results from before it. "
        "To finish it, run the experiment with --update."
    )


def holds_results(path: Path) -> bool:
    return os.path.isdir(path) and any(name == MANIFEST or _checksum_in(name) for name in os.listdir(path))


def _checksum_in(name: str) -> str | None:
    match = RUNS.fullmatch(name) or MERGED.fullmatch(name)
    return match["checksum"] if match else None


def scan(path: Path) -> Folder:
    """Check every file against its checksum, and learn which runs it holds."""
    while True:
        files = _listing(path)
        try:
            return _scan(path, files)
        except OSError as error:
            if files == _listing(path):  # Otherwise a run has just merged or replaced files: look again.
                raise InputError(f"cannot read {error.filename}: {error.strerror}.") from None


def _listing(path: Path) -> list[Path]:
    """The folder's files. Once an update is committed, they are the files that it will leave."""
    while True:
        files = sorted(path.iterdir())
        if path / STAGING not in files:
            return files
        journal = read_journal(path)
        incoming = sorted((path / INCOMING).glob("*")) if journal else []
        if files == sorted(path.iterdir()):  # No file was moved between the two listings.
            hidden = {*(journal["remove"] if journal else ()), *(file.name for file in incoming)}
            return [file for file in files if file.name not in hidden] + incoming


def read_journal(path: Path) -> dict[str, Any] | None:
    """The record of an update that is committed but whose files are not all moved yet, if there is one."""
    try:
        return json.loads((path / JOURNAL).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValueError:
        raise InputError(f"{path / JOURNAL} is damaged. To start again, run with --fresh.") from None


def _scan(path: Path, files: list[Path]) -> Folder:
    manifest = next((file for file in files if file.name == MANIFEST), None)
    folder = Folder(path, _read_manifest(manifest) if manifest else None)
    for file in files:
        if expected := _checksum_in(file.name):
            parts = read_parts(file, expected)
            if parts is None:
                folder.damaged.append(file)
            folder.stored += parts or []
        elif not file.name.startswith((".", "_")):
            folder.foreign.append(file)
    found = grouped(folder.stored, lambda part: part.entry.cell.identity)
    folder.parts = {identity: without_overlap(parts) for identity, parts in found.items()}
    planned = folder.manifest.entries if folder.manifest else []
    known = {entry.cell.identity for entry in planned}
    folder.entries = planned + [parts[0].entry for identity, parts in found.items() if identity not in known]
    folder.has_pending_update = holds_results(path / STAGING) and not (path / JOURNAL).exists()
    return folder


def _read_manifest(path: Path) -> Manifest | None:
    try:
        metadata = json.loads(path.read_bytes())
        require_known_format(metadata, path)
        problems = {record["name"]: problem_from_json(record) for record in metadata["problems"]}
        entries = [from_json(record, problems[record["function"]]) for record in metadata["entries"]]
        cells: dict[Cell, Cell] = {}  # Entries share their cell, so that its identity is computed once.
        entries = [Entry(cells.setdefault(cell, cell), scoring) for cell, scoring in entries]
        return Manifest(
            metadata["name"],
            metadata["seed"],
            metadata["runs"],
            metadata["command"],
            metadata["text"],
            entries,
            metadata.get("file", ""),
            published_from_json(metadata["published"], entries) if metadata.get("published") else None,
        )
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        return None  # The files describe themselves, and the next run writes a new manifest.


def have_one_origin(parts: list[Part]) -> bool:
    """Whether these parts of one cell agree on the seed, the engine, the files, the box and a timing CPU."""
    origins = {
        (part.seed, part.engine, part.entry.cell.problem.definition, part.entry.cell.method.digest)
        for part in parts
    }
    files = {file for sources in {part.sources for part in parts} for file in sources}
    return len(origins) <= 1 and len(files) == len(dict(files)) and len(timing_cpus(parts)) <= 1


def timing_cpus(parts: Iterable[Part]) -> set[str]:
    """Return the CPUs of the runs with a budget in seconds, whose results depend on them."""
    return {part.provenance.cpu for part in parts if part.entry.cell.seconds}


def without_overlap(parts: list[Part]) -> list[Part]:
    """Drop repeated runs, which files copied in from another folder may hold."""
    if not have_one_origin(parts):
        return parts  # These are different runs with the same numbers. The caller must refuse them.
    kept: list[Part] = []
    for part in sorted(parts, key=lambda part: part.runs.start):
        seen = max(0, kept[-1].runs.stop - part.runs.start) if kept else 0
        if seen < len(part.runs):
            kept.append(part.without_first(seen))
    return kept


def open_results(path: Path) -> Folder:
    """Scan a folder that must hold the results of one experiment."""
    if not holds_results(path):
        state = "holds no ssrepro results" if os.path.exists(path) else "does not exist"
        if os.path.realpath(path) == os.path.realpath(BASELINE):
            state = "holds the counts that `check` compares with, but no runs"
        hint = "Make some with `ssrepro run table1`."
        if "=" in path.name and not os.path.exists(path):
            hint = f'If it is part of a method\'s label, put the label in quotes: --method "NAME {path}".'
        name = path.stem if path.suffix.lower() in (".yaml", ".yml") else path
        if holds_results(RESULTS / name):
            hint = f"Did you mean {RESULTS / name}?"
        raise InputError(f"{path} {state}. {hint}")
    folder = scan(path)
    seeds = {part.seed for part in folder.all_parts()} | (
        {folder.manifest.seed} if folder.manifest else set()
    )
    if len(seeds) > 1:
        raise InputError(f"{path} mixes runs from the seeds {sorted(seeds)}. Keep each in its own folder.")
    if mixed := [str(parts[0].entry.cell) for parts in folder.parts.values() if not have_one_origin(parts)]:
        raise InputError(
            f"{path} mixes runs from different engines, code, data or timing CPUs:\n{first_few(mixed)}"
        )
    return folder
