"""Tables as a LaTeX document. Each `tabular` needs no package, so it can be pasted anywhere."""

import re
from collections.abc import Iterable

from ssrepro.model.text import printable
from ssrepro.render.tables.table import Column, Table, TableCell

_SPELLINGS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # After \\ these would be its options.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    "−": "$-$",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "\n": " ",
}
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=15mm]{geometry}
\usepackage{graphicx}
\setlength{\parindent}{0pt}
"""
_SHRUNK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def write(tables: Iterable[Table]) -> str:
    body = "\n\n\\bigskip\n".join(map(_table, tables))
    return f"{_PREAMBLE}{_fallbacks(body)}\\begin{{document}}\n\\small\n{body}\n\\end{{document}}"


def escape(text: str) -> str:
    spelt = "".join(_SPELLINGS.get(character, character) for character in printable(text))
    return re.sub(r"([-,])(?=\1)", r"\1{}", spelt)  # Doubled, these would join into one glyph.


def _fallbacks(body: str) -> str:
    """pdfLaTeX stops at a character that it does not know. Let it print the code point instead."""
    lines = [
        rf"\ifcsname u8:\detokenize{{{c}}}\endcsname\else"
        rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{[U+{ord(c):04X}]}}\fi"
        for c in sorted(set(body))
        if not c.isascii()
    ]
    return "\n".join([r"\ifdefined\DeclareUnicodeCharacter", *lines, "\\fi\n"]) if lines else ""


def _table(table: Table) -> str:
    title = rf"\textbf{{{escape(table.title)}}}" if table.title else ""
    if any(value.best for row in table.rows for value in row.values):
        # Splitting would leave rows without their best value, so a wide table is scaled to fit the page.
        grids = [f"{_SHRUNK}{{%\n{_tabular(table)}\n}}"]
    else:
        grids = list(map(_tabular, table.pieces())) if table.rows else []
    grids = [f"\\nopagebreak\\medskip\n{grid}\n\\medskip" for grid in grids]
    return "\n\n".join(filter(None, [title, escape(table.caption), *grids, *map(escape, table.notes)]))


def _tabular(table: Table) -> str:
    sides = map(_side, table.columns, table.widths())
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\hline"]
    if any(column.group for column in table.columns):
        lines.append(
            _row(rf"\multicolumn{{{len(span)}}}{{c}}{{{escape(name)}}}" for name, span in table.groups())
        )
    lines += [_row(escape(column.name) for column in table.columns), r"\hline"]
    for row in table.rows:
        first, *rest = (_value(value, c.numeric) for value, c in zip(row.values, table.columns, strict=True))
        if row.kind == "total":
            lines.append(r"\hline")
        if row.kind == "detail":
            first = rf"\quad {first}"
        lines.append(_row([first, *rest]))
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _side(column: Column, width: int) -> str:
    if column.numeric:
        return "r"
    return "l" if width <= 60 else "p{10cm}"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _value(value: TableCell, numeric: bool) -> str:
    text = re.sub(r"-(?=\d)", "−", value.text) if numeric else value.text
    if value.best:
        return rf"\textbf{{\boldmath {escape(text)}}}"
    return escape(text) + (r"\rlap{*}" if value.marked else "")
