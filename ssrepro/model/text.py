"""Small helpers for names that people type and for messages that they read."""

import contextlib
import difflib
import functools
import json
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

JOINERS = "\u200c\u200d"  # Invisible, but part of Persian words and of emoji.
MIN_SIMILARITY = 0.7
MISSPELT = 0.75  # The similarity of two names of four letters, of which one is wrong.


def fold(name: str) -> str:
    """Remove case, spaces and punctuation, so that `Shekel-5` matches `shekel 5`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@functools.lru_cache(maxsize=4096)
def loosely(name: str) -> str:
    """Ignore case, and how words are joined. Other marks count: (1+4)-ES is not (1,4)-ES, nor 1.0 10."""
    return re.sub(
        r"(?<=\S)[\s_-]+(?=[^\W\d])|(?<=[^\W\d])[\s_]+", "", unicodedata.normalize("NFKC", name).casefold()
    )


def split_label(label: str) -> tuple[str, dict[str, str]]:
    """Split a label such as `CMA sigma=2` into the method's name and the values."""
    name, *assignments = re.split(r"\s+(?=[\w.]+=)", label.strip())
    return name, dict(each.split("=", 1) for each in assignments)


def as_value(text: str) -> Any:
    """The number, list or word that was written, so that 10 equals 10.0 and 1e1."""
    for read in json.loads, float:
        with contextlib.suppress(ValueError):
            return read(text)
    return text


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the most similar choice, or lists all choices if none is similar."""
    folded = {choice: fold(choice) for choice in choices}
    for match in difflib.get_close_matches(fold(typed[:100]), list(folded.values()), 1, MIN_SIMILARITY):
        return f"Did you mean {next(choice for choice in folded if folded[choice] == match)}?"
    return f"Choose from: {', '.join(folded)}."


@functools.lru_cache(maxsize=2**16)
def resembles(typed: str, name: str) -> bool:
    """Whether this is the name or a likely misspelling of it. Another number makes another name."""
    first, second = ([each.lstrip("0") for each in re.findall(r"\d+", text)] for text in (typed, name))
    return first == second and bool(difflib.get_close_matches(typed[:100], [name[:100]], 1, MISSPELT))


def printable(text: str) -> str:
    """Escape control characters, which a terminal would interpret."""
    return "".join(c if c.isprintable() or c in "\n" + JOINERS else ascii(c)[1:-1] for c in text)


def escape_formulas(text: str) -> str:
    """For CSV. A quote keeps a spreadsheet from running a formula, wherever it may split the line."""
    return re.sub(r"""(^|[;\t\n])(?=[ "]*[=+\-@])""", r"\1'", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(items: Iterable[str], most: int = 8) -> str:
    """The first items as indented lines, followed by the number of the rest."""
    lines = list(dict.fromkeys(items))
    if len(lines) > most + 1:
        lines[most:] = [f"and {len(lines) - most:,} more"]
    return "\n".join(f"  {line}" for line in lines)


def slug(name: str) -> str:
    """A part of a file's name that is safe on every system."""
    return re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:60]
