"""Small helpers for names that people type and for messages that they read."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

JOINERS = "\u200c\u200d"  # Invisible, but part of Persian words and of emoji.
LEAST_LIKENESS = 0.7


def fold(name: str) -> str:
    """Forget case, spaces and punctuation: `Shekel-5` and `shekel 5` fold alike."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """The nearest choice, or all of them: a far-fetched guess misleads more than a list."""
    likeness = {choice: _likeness(typed[:100], choice) for choice in choices}
    if likeness and max(likeness.values()) >= LEAST_LIKENESS:
        return f"Did you mean {max(likeness, key=likeness.__getitem__)}?"
    return f"Choose from: {', '.join(likeness)}."


def _likeness(typed: str, choice: str) -> float:
    """From 0 to 1. People misspell a name, and also shorten it or remember one of its words."""
    spelling = difflib.SequenceMatcher(None, fold(typed), fold(choice)).ratio()
    if _stems(typed) & _stems(choice):
        return LEAST_LIKENESS + (1 - LEAST_LIKENESS) * spelling
    return spelling


def _stems(name: str) -> set[str]:
    """`max_iter` and `iterations_per_dimension` share "iter"."""
    return {word[:4] for word in re.findall("[a-z]{4,}", name.casefold())}


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n" + JOINERS else ascii(c)[1:-1] for c in text)


def inert(text: str) -> str:
    """For CSV. A quote keeps a spreadsheet from running a formula, wherever it may split the line."""
    return re.sub(r"""(^|[;\t\n])(?=[ "]*[=+\-@])""", r"\1'", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(items: Iterable[str], most: int = 8) -> str:
    """Indented lines, with a count in place of the tail."""
    lines = list(dict.fromkeys(items))
    if len(lines) > most + 1:
        lines[most:] = [f"and {len(lines) - most:,} more"]
    return "\n".join(f"  {line}" for line in lines)


def slug(name: str) -> str:
    """A part of a file's name that is safe on every system."""
    return re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:60]
