"""Read an instance in any of the three formats, and a table of best known values."""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from ssrepro.instances.kinds import Assignment, Cut, Instance
from ssrepro.instances.lines import Lines, lack_of_memory
from ssrepro.instances.tsplib import read_tour
from ssrepro.model.errors import InputError
from ssrepro.model.sheets import decimal_marks, read_number, read_sheet
from ssrepro.model.text import fold

BYTES_FOR_A_BYTE = 40  # Of memory, while a file's text is held as lines.
BYTES_FOR_A_NODE = 200  # In the states of ten chains.


class InstanceFile(NamedTuple):
    """A file as it was when the experiment was read. Workers get this, so they need no shared disk."""

    path: Path
    format: str
    data: bytes

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.format.encode() + self.data.replace(b"\r\n", b"\n")).hexdigest()[:16]

    def read(self) -> Instance:
        return READERS[self.format](self.path.stem, Lines(self.data, self.path))


def open_instance(path: Path, format: str) -> InstanceFile:
    try:
        if reason := lack_of_memory(BYTES_FOR_A_BYTE * path.stat().st_size):
            raise InputError(f"reading {path} {reason}")
        return InstanceFile(path, format, path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def read_cut(name: str, file: Lines) -> Cut:
    first, *lines = file.all
    if len(counts := file.numbers(first)) != 2:
        raise file.error(first, "the first line must have two numbers: of the nodes, and of the edges.")
    size, count = file.whole(first, counts[0], "the number of nodes", 1), counts[1]
    file.require_room(first, BYTES_FOR_A_NODE * size)
    edges: dict[tuple[int, ...], float] = {}
    width = 2 if all(len(line.fields) == 2 for line in lines) else 3
    for line in lines:
        if len(numbers := file.numbers(line)) != width:
            raise file.error(line, "an edge needs three numbers: two nodes and a weight.")
        ends = tuple(sorted(file.whole(line, each, "a node", 1, size) - 1 for each in numbers[:2]))
        if ends in edges:
            raise file.error(line, f"the edge {ends[0] + 1} {ends[1] + 1} is given twice. Keep one.")
        edges[ends] = [*numbers, 1.0][2]
    if len(edges) != count:
        raise file.error(
            file.all[-1], f"the file has {len(edges):,} edges, but says that it has {count:,.0f}."
        )
    one, other = np.array(list(edges), np.int64).reshape(-1, 2).T
    weights = np.array(list(edges.values())) * (one != other)  # No cut has a loop in it.
    upper = scipy.sparse.csr_array((weights, (one, other)), (size, size))
    return Cut(name, size, upper + upper.T)


def read_assignment(name: str, file: Lines) -> Assignment:
    first, *lines = file.all
    size, *more = file.numbers(first)
    size = file.whole(first, size, "the size", 2)
    file.require_room(first, 64 * size**2)
    what = f"two matrices of size {size:,}"
    if len(more) > 2:  # The matrices begin on this line. Some copies have a known value or two here instead.
        numbers = file.exactly(1 + 2 * size**2, file.all, first, f"the size and {what}")[1:]
    else:
        numbers = file.exactly(2 * size**2, lines, first, what)
    return Assignment(name, size, *numbers.reshape(2, size, size))


READERS: dict[str, Callable[[str, Lines], Instance]] = {
    "maxcut": read_cut,
    "tsplib": read_tour,
    "qaplib": read_assignment,
}


def read_best_known(path: Path, instances: dict[Path, Instance]) -> dict[Path, float]:
    """Return the value of each instance that the table names, with or without its file's extension."""
    header, rows = read_sheet(path, ("instance", "value"))
    columns = list(map(fold, header))
    if columns.count("instance") != 1 or columns.count("value") != 1:
        raise InputError(f"{path} needs a header with the columns instance and value, each once.")
    records = [(line, dict(zip(columns, fields, strict=False))) for line, fields in rows]
    marks = decimal_marks(row.get("value", "") for _, row in records)
    files = {name.casefold(): file for file in instances for name in (file.name, file.stem)}
    found: dict[Path, float] = {}
    for line, row in records:
        file, text = files.get(row.get("instance", "").lstrip("'").casefold()), row.get("value", "")
        if file is None or not text:
            continue
        try:
            value = _value(text, marks, instances[file])
            if found.setdefault(file, value) != value:
                raise ValueError(f"an earlier row gives it {found[file]:.12g}")
        except ValueError as error:
            raise InputError(f"{path}, line {line}: the value of {file.stem}: {error}.") from None
    return found


def _value(text: str, marks: set[str], instance: Instance) -> float:
    """If every cost is whole, then 11,624 and 11.624 can only mean thousands."""
    if instance.is_whole and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text):
        if not marks and re.fullmatch(r"\d+[.,]000", text):
            raise ValueError(f"{text} is ambiguous. Write no mark between thousands")
        marks = marks or {"." if "," in text else ","}
    value = float(read_number(text, marks))
    if not np.isfinite(value) or (instance.is_whole and value % 1):
        raise ValueError(f"no solution can have the value {text}")
    if value < 0 and isinstance(instance, Cut):
        raise ValueError(f"{text} is negative. Give the cut itself")
    return value
