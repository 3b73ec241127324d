"""Merge many small files into few, in steps that a kill cannot turn into a lost or doubled row.

The merged file is written under a hidden name, with a list of the files that it replaces. Then those
are removed, and last it gets its proper name. Our reader sees it all along, and counts a run once.
The next writer finishes whatever was left half done.
"""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ssrepro.store.names import MERGED, RUNS, checksum, name_for
from ssrepro.store.parts import Part, read_about, read_rows
from ssrepro.store.read import scan
from ssrepro.store.write import encode, write_whole

MOST_SMALL_FILES = 64  # Fewer are left as they are.
SMALL_BYTES = 1_000_000
MERGED_BYTES = 4_000_000  # Of the files that go into one. It bounds the memory, and what damage can cost.


def compact(folder: Path) -> None:
    sizes = {path: path.stat().st_size for path in folder.iterdir() if RUNS.fullmatch(path.name)}
    small = {path: size for path, size in sizes.items() if size < SMALL_BYTES}
    if len(small) <= MOST_SMALL_FILES:
        return
    by_file: dict[Path, list[Part]] = defaultdict(list)
    for part in scan(folder).all_parts():
        if part.path in small:
            by_file[part.path].append(part)
    for files in _groups(by_file, small):
        if len(files) > 1:
            _merge(folder, [part for file in files for part in by_file[file]])


def _groups(by_file: dict[Path, list[Part]], sizes: dict[Path, int]) -> Iterator[list[Path]]:
    by_versions = defaultdict(list)
    for file, parts in by_file.items():
        by_versions[parts[0].versions].append(file)
    for files in by_versions.values():
        group: list[Path] = []
        size = 0
        for file in files:
            if size + sizes[file] > MERGED_BYTES:
                yield group
                group = []
                size = 0
            group.append(file)
            size += sizes[file]
        yield group


def _merge(folder: Path, parts: list[Part]) -> None:
    replaced = sorted({part.path.name for part in parts})
    data = encode(parts, read_rows(parts), replaces=replaced)
    write_whole(folder / f".{name_for(data)}.merged", data)
    finish_merging(folder)


def finish_merging(folder: Path) -> None:
    for path in sorted(folder.glob(".*.merged")):
        match = MERGED.fullmatch(path.name)
        if match and checksum(data := path.read_bytes()) == match["checksum"]:
            _sync(folder)  # After a power cut, the removals must not be all that happened.
            for name in filter(RUNS.fullmatch, read_about(data, path)["replaces"]):
                (folder / name).unlink(missing_ok=True)
            path.replace(folder / name_for(data))


def _sync(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Not every system can do this to a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
