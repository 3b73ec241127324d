"""Tables as a LaTeX document, which a manuscript can also `\\input` as it is."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ssrepro.model.text import printable, slug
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
# Once a document has begun, \documentclass and \usepackage are the same error message.
_PREAMBLE = r"""% Compile this file, or \input it in a manuscript, which then skips its preamble.
\ifx\documentclass\usepackage\long\def\SkipPreamble#1\begin#2{}\expandafter\SkipPreamble\fi
\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=15mm]{geometry}
\usepackage{graphicx}
"""
_END = r"""\ifdefined\SkipPreamble\expandafter\endinput\fi
\end{document}"""
# Without graphicx, the table keeps its size.
_SHRUNK = r"\providecommand{\resizebox}[3]{#3}\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
# A sentence that names a flag or a command is for the person at the terminal, and not for a paper's readers.
_ADVICE = re.compile(r" --[a-z]|\bssrepro [a-z]")
_FILLER = re.compile(r"\b(on|in|at|by|over|per|dimensions?|evaluations|iterations)\b|,")  # In labels.
MOST_ROWS = 36  # A float cannot be split over pages.
MOST_UNSPLIT = 6  # A table with no more columns of values than this is scaled to fit, and not split.
MOST_FLOATS = 16  # LaTeX can hold back only so many, so a page break follows these.
COLUMN_WIDTH = 50  # In characters. A wider table spans both columns of a manuscript that has two.


def write(tables: Iterable[Table], selection: Sequence[str] = (), label: str = "") -> str:
    """`selection` names the chosen methods. Each selection gets labels of its own, unless one is given."""
    digest = hashlib.sha256(ascii(sorted(selection)).encode()).hexdigest()
    suffix = f"-{digest[:6]}" if selection else ""
    labels: Counter[str] = Counter()
    blocks = [block for table in tables for block in _blocks(table, labels, label or _label(table) + suffix)]
    pages = ("\n\n".join(blocks[at : at + MOST_FLOATS]) for at in range(0, len(blocks), MOST_FLOATS))
    body = "\n\n\\clearpage\n".join(pages)
    return f"{_PREAMBLE}{_fallbacks(body)}\\begin{{document}}\n{body}\n{_END}"


def escape(text: str) -> str:
    spelt = "".join(_SPELLINGS.get(character, character) for character in printable(text))
    spelt = re.sub(r"(?<=\w)\\textquotesingle\{\}(?=s?\W|s?$)", "'", spelt)  # An apostrophe, as in Holm's.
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


def _prose(text: str) -> str:
    return escape(" ".join(each for each in re.split(r"(?<=\.) ", text) if not _ADVICE.search(each)))


def _label(table: Table) -> str:
    return "tab:" + slug(_FILLER.sub("", table.title)).lower().replace("_", "-")


def _blocks(table: Table, labels: Counter[str], name: str) -> Iterator[str]:
    """A float for each piece of the table. The last has the notes."""
    notes = " ".join(filter(None, map(_prose, table.notes)))
    if not table.rows:
        yield notes
        return
    # Splitting would leave rows without their best value, so such a table is scaled to fit instead,
    # unless each method has a whole group of columns.
    has_best = any(value.best for row in table.rows for value in row.values) and not table.columns[-1].group
    is_whole = has_best or len(table.columns) - table.stubs <= MOST_UNSPLIT
    pieces = [
        replace(piece, rows=piece.rows[at : at + MOST_ROWS])
        for piece in ([table] if is_whole else table.pieces())
        for at in range(0, len(piece.rows), MOST_ROWS)
    ]
    title = escape(table.title) + ("" if table.has_own_title else ".")
    for piece in pieces:
        labels[name] += 1
        label = name if labels[name] == 1 else f"{name}-{labels[name]}"
        caption = _prose(table.caption) if piece is pieces[0] else "Continued."
        yield _float(piece, f"{title} {caption}".strip(), label, notes if piece is pieces[-1] else "")


def _float(table: Table, caption: str, label: str, notes: str) -> str:
    kind = "table*" if sum(table.widths()) > COLUMN_WIDTH else "table"
    lines = [
        rf"\begin{{{kind}}}[!htbp]",
        r"\centering\small",
        rf"\caption{{{caption}}}\label{{{label}}}",
        f"\\smallskip{_SHRUNK}{{%\n{_tabular(table)}}}",
        rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}" if notes else "",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(filter(None, lines))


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
