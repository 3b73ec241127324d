"""What the pictures share: colours, markers, axes and saving."""

import io
import textwrap
import warnings
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from ssrepro.model.private import without_folders
from ssrepro.model.text import printable

# Okabe and Ito's colours. No meaning rests on them: each goes with its own marker and dashes.
COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "os^DvPX*<>hp"
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))


def house_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(
        {
            "font.size": 10,
            "axes.titlesize": 11,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "text.parse_math": False,  # A name with dollar signs is still a name.
            "text.usetex": False,
            "svg.fonttype": "none",
            "svg.hashsalt": "ssrepro",
            "pdf.fonttype": 42,
            "savefig.dpi": 150,
        }
    )


def look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def dashes(index: int) -> Any:
    return DASHES[index % len(DASHES)]


def wrapped(name: str, width: int) -> str:
    """A name as a label. A control character in it would make an SVG file invalid."""
    pieces = textwrap.wrap(without_folders(printable(name)), width, break_long_words=False)
    return "\n".join(line for each in pieces for line in _broken(each, width))


def _broken(word: str, width: int) -> list[str]:
    """A word that is too long for a line breaks after _ or = where it can."""
    if len(word) <= width:
        return [word]
    end = max(word.rfind("_", 0, width), word.rfind("=", 0, width)) + 1 or width
    return [word[:end], *_broken(word[end:], width)]


def label_counts(axis: Axis) -> None:
    """1, 10, 100, 1k, ... on a log axis."""
    axis.set_major_formatter(EngFormatter(sep=""))
    axis.set_minor_formatter(NullFormatter())


def encode(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        if form == "svg":  # Its text is drawn by the viewer, which has more fonts than we do.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
        figure.savefig(buffer, format=form, metadata=undated.get(form))
    return buffer.getvalue()
