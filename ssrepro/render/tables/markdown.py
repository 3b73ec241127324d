"""Tables in GitHub's Markdown."""

import re
from collections.abc import Iterable

from tabulate import tabulate

from ssrepro.model.text import printable
from ssrepro.render.tables.table import Table, TableCell


def write(tables: Iterable[Table]) -> str:
    return "\n\n".join(map(_table, tables))


def escape(text: str) -> str:
    # An underscore within a word means nothing, and settings read better without a backslash.
    special = r"[\\`*\[\]<>|~&$]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])"
    return re.sub(special, r"\\\g<0>", printable(" ".join(text.split("\n"))))


def grid(table: Table) -> str:
    header = [
        escape(f"{column.name} at {column.group}" if column.group else column.name)
        for column in table.columns
    ]
    rows = []
    for row in table.rows:
        style = {"main": "", "detail": "*", "total": "**"}[row.kind]
        rows.append([_value(value, style) for value in row.values])
    sides = ["right" if column.numeric else "left" for column in table.columns]
    return tabulate(rows, header, "pipe", disable_numparse=True, colalign=sides)


def _value(value: TableCell, style: str) -> str:
    if value.best:
        return f"**{escape(value.text)}**"
    return f"{style}{escape(str(value))}{style}" if value.text else ""


def _table(table: Table) -> str:
    title = f"**{escape(table.title)}**" if table.title else ""
    blocks = [title, escape(table.caption), grid(table) if table.rows else "", *map(escape, table.notes)]
    return "\n\n".join(filter(None, blocks))
