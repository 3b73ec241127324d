"""Write a results folder. docs/results.md describes the format."""

import contextlib
import hashlib
import json
import os
import platform
import re
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ssrepro import __version__
from ssrepro.model.cells import Entry
from ssrepro.model.errors import RunError
from ssrepro.model.text import slug
from ssrepro.spec.experiment import Experiment
from ssrepro.store.entries import to_json
from ssrepro.store.rows import to_table

FORMAT = 1
# Parquet readers skip names that start with "." or "_", and read all others.
MANIFEST = "_experiment.json"
TEMPORARY = ".ssrepro.tmp"
PART = re.compile(r"[A-Za-z0-9_]*-[0-9a-f]{12}-\d{10}-(?P<checksum>[0-9a-f]{12})\.parquet")
SET_ASIDE = re.compile(rf"\.{PART.pattern}\.damaged")


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numba", "numpy", "scipy", "pyarrow")}
    return {"ssrepro": __version__, "python": platform.python_version(), **libraries}


def clear(folder: Path) -> None:
    """Remove what ssrepro wrote, and nothing else."""
    for path in folder.iterdir():
        if path.name == MANIFEST or PART.fullmatch(path.name) or SET_ASIDE.fullmatch(path.name):
            path.unlink()


def set_aside(path: Path) -> None:
    path.replace(path.with_name(f".{path.name}.damaged"))


def write_manifest(folder: Path, experiment: Experiment, command: str) -> None:
    problems = {entry.cell.problem.name: entry.cell.problem for entry in experiment.entries}
    manifest = {
        "format": FORMAT,
        "name": experiment.name,
        "seed": experiment.seed,
        "runs": experiment.runs,
        "command": command,
        "text": experiment.text,
        "problems": [asdict(problem) for problem in problems.values()],
        "entries": [to_json(entry) for entry in experiment.entries],
    }
    _write_whole(folder / MANIFEST, json.dumps(manifest, indent=1).encode())


def write_batch(
    folder: Path, entry: Entry, seed: int, runs: range, outcomes: dict[str, np.ndarray], engine: str
) -> None:
    cell = entry.cell
    about: dict[str, Any] = {
        "format": FORMAT,
        "seed": seed,
        "first_run": runs.start,
        "entry": to_json(entry),
        "problem": asdict(cell.problem),
        "engine": engine,
        "versions": versions(),
    }
    table = to_table(entry, seed, runs, outcomes).replace_schema_metadata({"ssrepro": json.dumps(about)})
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, write_page_checksum=True, write_statistics=False)
    data = buffer.getvalue().to_pybytes()
    label = slug(f"{cell.problem.name[:30]} {cell.method.name}")
    name = f"{label}-{checksum(cell.identity.encode())}-{runs.start:010}-{checksum(data)}.parquet"
    _write_whole(folder / name, data)


def _write_whole(path: Path, data: bytes) -> None:
    """Whatever happens, `path` is as it was or complete."""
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
