"""Tables for a terminal."""

import textwrap
from collections.abc import Iterable

from rich.cells import cell_len

from ssrepro.model.text import printable
from ssrepro.render.tables.table import GAP, WIDTH, Table, spanned


def write(tables: Iterable[Table]) -> str:
    return "\n\n".join(map(_table, tables))


def wrap(text: str) -> str:
    lines = printable(text).split("\n")
    return "\n".join(textwrap.fill(line, WIDTH, break_on_hyphens=False) for line in lines)


def _table(table: Table) -> str:
    heading = wrap("\n".join(filter(None, [table.title, table.caption])))
    grids = [_grid(piece) for piece in table.pieces()] if table.rows else []
    return "\n\n".join(filter(None, [heading, *grids, wrap("\n".join(table.notes))]))


def _grid(table: Table) -> str:
    widths = table.widths()
    header, *body = table.texts()
    numeric = [column.numeric for column in table.columns]
    last = len(widths) - 1
    if not numeric[last]:  # Prose in the last column wraps.
        widths[last] = min(widths[last], max(20, WIDTH - spanned(widths, range(last)) - len(GAP)))

    def line(texts: list[str]) -> str:
        wrapped = [] if numeric[last] else textwrap.wrap(texts[last], widths[last])
        first, *rest = wrapped or [texts[last]]
        cells = [_pad(*each) for each in zip([*texts[:last], first], widths, numeric, strict=True)]
        indent = " " * (spanned(widths, range(last)) + len(GAP))
        return "\n".join([GAP.join(cells).rstrip(), *(indent + more for more in rest)])

    spans = [(heading, spanned(widths, span)) for heading, span in table.groups()]
    rule = GAP.join("-" * width for _, width in spans)
    lines = [GAP.join(heading.center(width) for heading, width in spans).rstrip(), line(header), rule]
    first_total = next((row for row in table.rows if row.kind == "total"), None)
    for row, texts in zip(table.rows, body, strict=True):
        if row is first_total:
            lines.append(rule)
        lines.append(line(texts))
    return printable("\n".join(filter(None, lines)))


def _pad(text: str, width: int, numeric: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if numeric else text + space
