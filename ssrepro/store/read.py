"""Read a results folder. This never runs a user's code, and never imports a compiler."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ssrepro.model.bundled import BASELINE
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.errors import InputError
from ssrepro.model.text import first_few
from ssrepro.store.entries import from_json, problem_from_json
from ssrepro.store.names import MANIFEST, MERGED, RUNS
from ssrepro.store.parts import Part, read_parts, require_known_format


class Manifest(NamedTuple):
    """What the latest run into the folder set out to do."""

    name: str
    seed: int
    runs: int
    command: str
    text: str
    entries: list[Entry]


@dataclass
class Folder:
    path: Path
    manifest: Manifest | None
    parts: dict[str, list[Part]] = field(default_factory=dict)  # By the cell's identity, in run order.
    # What was planned, scored as the latest run asked, and then whatever else is stored.
    entries: list[Entry] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)
    foreign: list[Path] = field(default_factory=list)

    def all_parts(self) -> Iterator[Part]:
        """In the order of the experiment, and then of the runs."""
        for identity in dict.fromkeys(entry.cell.identity for entry in self.entries):
            yield from self.parts.get(identity, [])

    @property
    def name(self) -> str:
        return self.manifest.name if self.manifest else self.path.name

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


def holds_results(path: Path) -> bool:
    return os.path.isdir(path) and any(name == MANIFEST or _checksum_in(name) for name in os.listdir(path))


def _checksum_in(name: str) -> str | None:
    match = RUNS.fullmatch(name) or MERGED.fullmatch(name)
    return match["checksum"] if match else None


def scan(path: Path) -> Folder:
    """Check every file against its checksum, and learn which runs it holds."""
    while True:
        files = sorted(path.iterdir())
        try:
            return _scan(path, files)
        except OSError as error:
            if files == sorted(path.iterdir()):  # Else a run has just merged some: look again.
                raise InputError(f"cannot read {error.filename}: {error.strerror}.") from None


def _scan(path: Path, files: list[Path]) -> Folder:
    folder = Folder(path, _read_manifest(path / MANIFEST))
    found: dict[str, list[Part]] = defaultdict(list)
    for file in files:
        if expected := _checksum_in(file.name):
            parts = read_parts(file, expected)
            if parts is None:
                folder.damaged.append(file)
            for part in parts or []:
                found[part.entry.cell.identity].append(part)
        elif not file.name.startswith((".", "_")):
            folder.foreign.append(file)
    folder.parts = {identity: without_overlap(parts) for identity, parts in found.items()}
    planned = folder.manifest.entries if folder.manifest else []
    known = {entry.cell.identity for entry in planned}
    folder.entries = planned + [parts[0].entry for identity, parts in found.items() if identity not in known]
    return folder


def _read_manifest(path: Path) -> Manifest | None:
    try:
        about = json.loads(path.read_bytes())
        require_known_format(about, path)
        problems = {record["name"]: problem_from_json(record) for record in about["problems"]}
        entries = [from_json(record, problems[record["function"]]) for record in about["entries"]]
        cells: dict[Cell, Cell] = {}  # One for all of its scorings, so that its identity is worked out once.
        entries = [Entry(cells.setdefault(cell, cell), scoring) for cell, scoring in entries]
        return Manifest(about["name"], about["seed"], about["runs"], about["command"], about["text"], entries)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        return None  # The files describe themselves, and the next run writes a new manifest.


def have_one_origin(parts: list[Part]) -> bool:
    """Whether these parts of one cell agree on the seed, the engine, the user's code and the box."""
    origins = {
        (part.seed, part.engine, part.entry.cell.problem.substance, part.entry.cell.method.digest)
        for part in parts
    }
    return len(origins) <= 1


def without_overlap(parts: list[Part]) -> list[Part]:
    """Files copied in from another folder may hold the same runs again."""
    if not have_one_origin(parts):
        return parts  # Not the same runs at all. Whoever uses them must refuse.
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
        raise InputError(f"{path} {state}. Make some with `ssrepro run table1`.")
    folder = scan(path)
    seeds = {part.seed for part in folder.all_parts()} | (
        {folder.manifest.seed} if folder.manifest else set()
    )
    if len(seeds) > 1:
        raise InputError(f"{path} mixes runs from the seeds {sorted(seeds)}. Keep each in its own folder.")
    if mixed := [str(parts[0].entry.cell) for parts in folder.parts.values() if not have_one_origin(parts)]:
        raise InputError(f"{path} mixes runs from different engines or objectives:\n{first_few(mixed)}")
    return folder
