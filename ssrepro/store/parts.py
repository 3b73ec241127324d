"""One Parquet file, in any format: which runs it holds, and their rows."""

import functools
import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ssrepro.model.cells import Entry
from ssrepro.model.errors import InputError, RunError
from ssrepro.model.provenance import Provenance, format_versions
from ssrepro.store.entries import from_json, problem_from_json
from ssrepro.store.names import FORMAT, checksum
from ssrepro.store.rows import SCHEMA

THREADS = 4  # For reading many rows.


class Part(NamedTuple):
    """Consecutive runs of one cell, within one file."""

    path: Path
    entry: Entry
    seed: int
    engine: str
    versions: str
    runs: range
    first_row: int
    format: int
    # The key and digest of each file of the user's that the runs read. Some parts have no such record.
    sources: tuple[tuple[str, str], ...] = ()
    provenance: Provenance = Provenance()

    def values(self, name: str) -> pa.Array:
        return _whole_column(self.path, name).slice(self.first_row, len(self.runs))

    def column(self, name: str) -> np.ndarray:
        """The values as a NumPy array, in which null becomes NaN."""
        return self.values(name).to_numpy(zero_copy_only=False)

    @property
    def has_history(self) -> bool:
        return not self.values("improved_at").null_count

    def without_first(self, count: int) -> "Part":
        return self._replace(runs=self.runs[count:], first_row=self.first_row + count)


@functools.lru_cache(maxsize=64)  # A file's name holds its checksum, so this cannot go stale.
def _whole_column(path: Path, name: str) -> pa.Array:
    return read_file(path, [name])[name].combine_chunks()


def read_file(path: Path, names: list[str] = SCHEMA.names) -> pa.Table:
    """Columns that the file's format did not have are null."""
    try:
        # Given a name, pyarrow would take a colon in it for a URI's, and expand a tilde.
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(names, use_threads=False)
    except FileNotFoundError:
        raise RunError(f"a run changed {path.parent} while it was being read. Try again.") from None
    schema = pa.schema([SCHEMA.field(name) for name in names])
    stored = set(table.column_names)
    columns = [
        table[each.name] if each.name in stored else pa.nulls(len(table), each.type) for each in schema
    ]
    return pa.table(columns, schema=schema)


def read_rows(parts: list[Part]) -> pa.Table:
    """The rows of these parts, in their order."""
    paths = list(dict.fromkeys(part.path for part in parts))
    with ThreadPoolExecutor(THREADS) as threads:
        tables = list(threads.map(read_file, paths))
        starts = dict(zip(paths, itertools.accumulate(map(len, tables), initial=0), strict=False))
        rows = [np.arange(len(part.runs)) + (starts[part.path] + part.first_row) for part in parts]
        order = pa.array(np.concatenate([np.empty(0, np.int64), *rows]))
        columns = pa.concat_tables([SCHEMA.empty_table(), *tables]).columns
        return pa.table(list(threads.map(lambda column: column.take(order), columns)), schema=SCHEMA)


def read_parts(path: Path, expected_checksum: str) -> list[Part] | None:
    """The parts that a file holds, or None if it is damaged."""
    data = path.read_bytes()
    if checksum(data) != expected_checksum:
        return None
    metadata = read_metadata(data, path)
    problems = {record["name"]: problem_from_json(record) for record in metadata["problems"]}
    sources = [tuple(each.items()) for each in metadata.get("sources", ())]
    parts = []
    row = 0
    for each in metadata["parts"]:
        entry = from_json(each["entry"], problems[each["entry"]["function"]])
        runs = range(each["first_run"], each["first_run"] + each["runs"])
        written_as = each.get("format", metadata["format"])
        part = Part(
            path, entry, metadata["seed"], each["engine"], metadata["versions"], runs, row, written_as
        )
        if "provenance" in each:
            part = part._replace(provenance=Provenance(**metadata["provenances"][each["provenance"]]))
        parts.append(part._replace(sources=sources[each["sources"]]) if "sources" in each else part)
        row += len(runs)
    return parts


def read_metadata(data: bytes, path: Path) -> dict[str, Any]:
    """A file's metadata, converted to the present format."""
    footer = pq.read_metadata(pa.BufferReader(data))
    metadata = json.loads(footer.metadata[b"ssrepro"])
    require_known_format(metadata, path)
    if metadata["format"] == 1:
        part = {key: metadata[key] for key in ("entry", "first_run", "engine")}
        metadata["parts"] = [part | {"runs": footer.num_rows}]
        metadata["problems"] = [metadata["problem"]]
        metadata["versions"] = format_versions(metadata["versions"])
    return metadata


def require_known_format(metadata: dict[str, Any], path: Path) -> None:
    if metadata["format"] > FORMAT:
        raise InputError(
            f"{path} has format {metadata['format']}; this ssrepro reads up to {FORMAT}. Upgrade it."
        )
