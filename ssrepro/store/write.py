"""Write a results folder. A file appears whole or not at all, and never changes."""

import contextlib
import json
import os
import platform
import time
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ssrepro import __version__
from ssrepro.model.cells import Entry
from ssrepro.model.errors import RunError
from ssrepro.model.provenance import Provenance, format_versions
from ssrepro.store.entries import problems_to_json, published_to_json, to_json
from ssrepro.store.names import DAMAGED, FORMAT, MANIFEST, MERGED, RUNS, TEMPORARY, name_for
from ssrepro.store.parts import Part
from ssrepro.store.read import Manifest

# Batches that finish closer together than this share a file. A kill loses at most this much finished work.
SAVE_SECONDS = 0.5


class Writer:
    """Gathers finished batches, and saves them together."""

    def __init__(self, folder: Path, seed: int, require_lock: Callable[[], None]) -> None:
        self.folder = folder
        self.seed = seed
        self.require_lock = require_lock
        self.parts: list[Part] = []
        self.tables: list[pa.Table] = []
        self.due = 0.0

    def add(
        self,
        entry: Entry,
        runs: range,
        engine: str,
        rows: pa.Table,
        sources: dict[str, str],
        made: Provenance,
    ) -> None:
        self.tables.append(rows)
        files = tuple(sources.items())
        self.parts.append(
            Part(self.folder, entry, self.seed, engine, _versions(), runs, 0, FORMAT, files, made)
        )
        self.save_if_due()

    def save_if_due(self) -> None:
        if time.monotonic() >= self.due:
            self.save()

    def save(self) -> None:
        # The lists are emptied first, so that a second call after Ctrl-C cannot save the same rows again.
        parts, self.parts = self.parts, []
        tables, self.tables = self.tables[: len(parts)], []
        if parts:
            self.require_lock()
            data = encode(parts, pa.concat_tables(tables))
            write_atomically(self.folder / name_for(data), data)
            self.due = time.monotonic() + SAVE_SECONDS


@cache
def _versions() -> str:
    libraries = {name: metadata.version(name) for name in ("llvmlite", "numba", "numpy", "scipy", "pyarrow")}
    return format_versions({"ssrepro": __version__, "python": platform.python_version(), **libraries})


def encode(parts: list[Part], rows: pa.Table, **more: Any) -> bytes:
    """A Parquet file whose metadata describes its parts. They must share their seed and versions."""
    sources = list(dict.fromkeys(part.sources for part in parts if part.sources))  # Many parts share each.
    provenances = list(dict.fromkeys(part.provenance for part in parts))
    description = {
        "format": FORMAT,
        "seed": parts[0].seed,
        "versions": parts[0].versions,
        "problems": problems_to_json(part.entry for part in parts),
        "parts": [_describe(part, sources, provenances) for part in parts],
        "provenances": [each._asdict() for each in provenances],
        **({"sources": list(map(dict, sources))} if sources else {}),
        **more,
    }
    buffer = pa.BufferOutputStream()
    options = {"write_page_checksum": True, "write_statistics": False, "store_schema": False}
    with pq.ParquetWriter(buffer, rows.schema, **options) as writer:
        writer.write_table(rows)
        writer.add_key_value_metadata({"ssrepro": json.dumps(description)})
    return buffer.getvalue().to_pybytes()


def _describe(part: Part, sources: list[Any], provenances: list[Provenance]) -> dict[str, Any]:
    described = {
        "entry": to_json(part.entry),
        "first_run": part.runs.start,
        "runs": len(part.runs),
        "engine": part.engine,
        "provenance": provenances.index(part.provenance),
    }
    if part.format != FORMAT:
        described["format"] = part.format
    if part.sources:
        described["sources"] = sources.index(part.sources)
    return described


def clear(folder: Path) -> None:
    """Remove the files that ssrepro wrote, and nothing else."""
    for path in folder.iterdir():
        if path.name in (MANIFEST, TEMPORARY) or any(
            kind.fullmatch(path.name) for kind in (RUNS, DAMAGED, MERGED)
        ):
            path.unlink()


def hide_damaged(path: Path) -> None:
    name = path.name.removeprefix(".").removesuffix(".merged")
    path.replace(path.with_name(f".{name}.damaged"))


def write_manifest(folder: Path, manifest: Manifest) -> None:
    description = {
        "format": FORMAT,
        **manifest._asdict(),
        "problems": problems_to_json(manifest.entries),
        "entries": [to_json(entry) for entry in manifest.entries],
        "published": manifest.published and published_to_json(manifest.published, manifest.entries),
    }
    write_atomically(folder / MANIFEST, json.dumps(description, indent=1).encode())


def sync(folder: Path) -> None:
    """Flush the folder's list of files to the disk, on systems that can."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def write_atomically(path: Path, data: bytes) -> None:
    """Write atomically: after any failure, `path` is either unchanged or complete."""
    temporary = path.with_name(TEMPORARY)
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise RunError(f"cannot write to {path.parent}: {error.strerror}.") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
