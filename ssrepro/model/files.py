"""Expand users' paths, and decode their text files."""

import math
import os
import re
from pathlib import Path

from ssrepro.model.errors import InputError

AnyPath = str | os.PathLike[str]
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def typed_path(path: AnyPath) -> Path:
    """A leading `~` is home, and nothing else is special. Every path from a user comes through here."""
    text = os.fspath(path)
    if not text:  # Most likely an unset variable. `Path` would take it for the current folder.
        raise InputError("a path is empty. For the current folder, write a full stop.")
    return Path(os.path.expanduser(text))


def decode(raw: bytes, path: Path) -> tuple[str, bool]:
    """Return a file's text with plain line ends, and whether its encoding is a guess."""
    from charset_normalizer import from_bytes  # It is slow to import, and most commands read no text.

    # The library ranks readings as prose, and so takes UTF-8's "A→B" for Windows-1252. Our files are mostly
    # ASCII, and a wrong reading has a smaller share of that.
    readings = from_bytes(raw, cp_isolation=ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    best = max(readings, key=_share_of_ascii, default=None)
    if best is None or not _share_of_ascii(best):
        raise InputError(f"{path}: not text in an encoding that we know. Save it as UTF-8.")
    return re.sub("\r\n?", "\n", str(best)).replace("\ufeff", "").rstrip("\x1a"), best.encoding == "cp1252"


def _share_of_ascii(reading: object) -> float:
    text = str(reading)
    return len(text.encode("ascii", "ignore").replace(b"\0", b"")) / len(text) if text else 1.0
