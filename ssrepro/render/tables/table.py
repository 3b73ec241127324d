"""A table as plain data. The formats differ only in how they write it down."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from rich.cells import cell_len

WIDTH = 99
GAP = "  "

Kind = Literal["main", "detail", "total"]


class Column(NamedTuple):
    name: str
    group: str = ""  # A heading that spans neighbouring columns.
    numeric: bool = True


class Value(NamedTuple):
    text: str
    marked: bool = False
    lean: float = 0.0  # From -1 to 1, for formats that can shade.

    def __str__(self) -> str:
        return self.text + "*" * self.marked


class Row(NamedTuple):
    values: list[Value]
    kind: Kind = "main"


@dataclass
class Table:
    title: str
    columns: list[Column]
    rows: list[Row]
    caption: str = ""
    notes: list[str] = field(default_factory=list)
    stubs: int = 1  # The leading columns, which name a row.

    def groups(self) -> list[tuple[str, range]]:
        starts = [
            i for i, column in enumerate(self.columns) if not i or column.group != self.columns[i - 1].group
        ]
        stops = [*starts[1:], len(self.columns)]
        return [
            (self.columns[start].group, range(start, stop)) for start, stop in zip(starts, stops, strict=True)
        ]

    def texts(self) -> list[list[str]]:
        """The header and the rows, with room for a mark so that digits line up."""
        marks = [any(row.values[i].marked for row in self.rows) for i in range(len(self.columns))]
        lines = [[column.name + " " * mark for column, mark in zip(self.columns, marks, strict=True)]]
        for row in self.rows:
            line = [
                str(value) + " " * (mark and not value.marked)
                for value, mark in zip(row.values, marks, strict=True)
            ]
            lines.append([GAP * (row.kind == "detail") + line[0], *line[1:]])
        return lines

    def widths(self) -> list[int]:
        widths = [max(map(cell_len, column)) for column in zip(*self.texts(), strict=True)]
        for heading, span in self.groups():
            widths[span[0]] += max(0, len(heading) - spanned(widths, span))
        return widths

    def pieces(self, width: int = WIDTH, stubs_kept: int | None = None) -> Iterator["Table"]:
        """Cut into tables that fit the page, between groups where that is enough."""
        widths, stubs = self.widths(), range(stubs_kept or self.stubs)
        room = width - spanned(widths, stubs) - len(GAP)
        pieces: list[list[int]] = []
        for _, span in self.groups():
            span = range(max(span.start, self.stubs), span.stop)
            fits_beside = pieces and spanned(widths, [*pieces[-1], *span]) <= room
            for index in span:
                starts_group = index == span.start and not fits_beside
                if starts_group or spanned(widths, [*pieces[-1], index]) > room:
                    pieces.append([])
                pieces[-1].append(index)
        for piece in pieces or [[]]:
            kept = [*stubs, *piece]
            rows = [row for row in self.rows if not piece or any(row.values[index].text for index in piece)]
            rows = [row._replace(values=[row.values[index] for index in kept]) for row in rows]
            yield replace(self, columns=[self.columns[index] for index in kept], rows=rows)


def spanned(widths: list[int], span: range | list[int]) -> int:
    return sum(widths[index] + len(GAP) for index in span) - len(GAP)


def simple(title: str, header: list[str], rows: list[list[str]], numeric: tuple[int, ...] = ()) -> Table:
    columns = [Column(name, numeric=index in numeric) for index, name in enumerate(header)]
    return Table(title, columns, [Row(list(map(Value, row))) for row in rows], stubs=len(header))


def fixed(number: float, places: int = 2) -> str:
    return f"{round(number, places) + 0.0:.{places}f}"  # Adding zero turns -0.00 into 0.00.
