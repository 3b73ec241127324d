"""A table as plain data. Each output format has a module that writes it."""

import itertools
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


class TableCell(NamedTuple):
    text: str
    marked: bool = False
    lean: float = 0.0  # From -1 to 1: the direction and strength of the cell's shading in HTML.
    best: bool = False  # The best value in its row. It is bold, or starred in plain text.

    @property
    def is_starred(self) -> bool:
        return self.marked or self.best

    def __str__(self) -> str:
        return f"{self.text}*" if self.is_starred else self.text


class Row(NamedTuple):
    values: list[TableCell]
    kind: Kind = "main"


@dataclass
class Table:
    title: str
    columns: list[Column]
    rows: list[Row]
    caption: str = ""
    notes: list[str] = field(default_factory=list)
    stubs: int = 1  # The leading columns, which name a row.
    has_own_title: bool = False  # The user gave it, so it is printed as it is.

    def retitle(self, title: str) -> None:
        """Our caption becomes the first note, so that the table still says what its figures are."""
        self.notes = list(filter(None, [self.caption, *self.notes]))
        self.title, self.caption, self.has_own_title = title, "", True

    def groups(self) -> list[tuple[str, list[int]]]:
        """Each heading, and the columns that it spans."""
        runs = itertools.groupby(range(len(self.columns)), key=lambda index: self.columns[index].group)
        return [(heading, list(span)) for heading, span in runs]

    def texts(self) -> list[list[str]]:
        """The header and the rows, with room for a star so that digits line up."""
        marked = {index for row in self.rows for index, value in enumerate(row.values) if value.is_starred}
        header = Row([TableCell(column.name) for column in self.columns])
        lines = []
        for row in [header, *self.rows]:
            line = [
                f"{value} " if index in marked and not value.is_starred else str(value)
                for index, value in enumerate(row.values)
            ]
            if row.kind == "detail":
                line[0] = GAP + line[0]
            lines.append(line)
        return lines

    def widths(self) -> list[int]:
        widths = [max(map(cell_len, column)) for column in zip(*self.texts(), strict=True)]
        for heading, span in self.groups():
            widths[span[0]] += max(0, len(heading) - spanned(widths, span))
        return widths

    def pieces(self, width: int = WIDTH, stubs_kept: int | None = None) -> Iterator["Table"]:
        """Split into tables that fit the page, between groups of columns if possible."""
        widths = self.widths()
        stubs = range(stubs_kept or self.stubs)
        room = width - spanned(widths, stubs) - len(GAP)
        pieces: list[list[int]] = []
        for _, span in self.groups():
            span = [index for index in span if index >= self.stubs]
            fits_beside = pieces and spanned(widths, [*pieces[-1], *span]) <= room
            for index in span:
                starts_group = index == span[0] and not fits_beside
                if starts_group or spanned(widths, [*pieces[-1], index]) > room:
                    pieces.append([])
                pieces[-1].append(index)
        for piece in pieces or [[]]:
            yield self._only(stubs, piece)

    def _only(self, stubs: range, piece: list[int]) -> "Table":
        """These columns, without the rows that have nothing in them."""
        kept = [*stubs, *piece]
        rows = []
        for row in self.rows:
            if not piece or any(row.values[index].text for index in piece):
                rows.append(Row([row.values[index] for index in kept], row.kind))
        return replace(self, columns=[self.columns[index] for index in kept], rows=rows)


def spanned(widths: list[int], span: range | list[int]) -> int:
    return sum(widths[index] + len(GAP) for index in span) - len(GAP)


def simple(title: str, header: list[str], rows: list[list[str]], numeric: tuple[int, ...] = ()) -> Table:
    columns = [Column(name, numeric=index in numeric) for index, name in enumerate(header)]
    return Table(title, columns, [Row(list(map(TableCell, row))) for row in rows], stubs=len(header))


def fixed(number: float, places: int = 2) -> str:
    return f"{round(number, places) + 0.0:.{places}f}"  # Adding zero turns -0.00 into 0.00.
