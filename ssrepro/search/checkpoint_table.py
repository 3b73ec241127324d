"""A checkpoint as a table, for `ssrepro.load`. It takes no lock, so a running search can be read."""

import math
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssrepro.problems.costs import valid_text
from ssrepro.search.journal import FORMAT_KEY, Journal
from ssrepro.search.plain_data import decode


class _Exact(np.ndarray):
    """An array whose text has every digit, so that a table survives CSV. Results from it are plain arrays."""

    def __str__(self) -> str:
        return str(self.tolist())

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return np.asarray(array)[()]


def checkpoint_table(path: Path) -> pd.DataFrame:
    """A row for each evaluation, indexed by its number: `x`, `fun`, `error`, and each named variable."""
    journal = Journal(path)
    rows: dict[int, tuple[Any, float, str]] = {}
    returned: dict[int, Any] = {}
    with path.open("rb") as file:
        header = journal.attach(file) or {}
        for entry in journal.new_entries() if header else ():
            if isinstance(entry, list) and len(entry) > 2:
                number, stored, cost, error, *g = entry
                returned[number] = np.array(g[0]).view(_Exact) if g else None
                rows[number] = _point(stored), math.inf if cost is None else cost, valid_text(error)
            elif isinstance(entry, dict) and "snapshot" in entry:
                best = entry["snapshot"]  # Incremental and compiled moves are not stored one by one.
                row = decode(best["best_x"]), float(best["best_f"]), ""
                rows[best["nfev"] - 1] = row if header.get("apply") else rows.get(best["nfev"] - 1, row)
    if header.get(FORMAT_KEY) == 1:
        warnings.warn(f"{path} is of format 1, which stored the costs but not the points.", stacklevel=3)
    numbers = sorted(rows)
    index = pd.Index(numbers, name="number", dtype=int)
    table = pd.DataFrame(index=index)
    for place, (name, dtype) in enumerate([("x", object), ("fun", float), ("error", str)]):
        table[name] = pd.Series([rows[number][place] for number in numbers], index, dtype)
    if header.get("constraints") == "returned":
        table["g"] = pd.Series([returned[number] for number in numbers], index, object)
    own_columns = ["number", *table]
    for place, name in enumerate(header.get("names", []) if header.get(FORMAT_KEY) != 1 else []):
        values = np.array([x[place] for x in table["x"]], int if header["integrality"][place] else float)
        if labels := (header.get("choices") or {}).get(name):
            labels = [valid_text(each) if isinstance(each, str) else each for each in labels]
            values = np.array(_told_apart(labels, header.get("digests", {}).get(name)), object)[values]
        table[valid_text(f"params.{name}" if name in own_columns else name)] = values
    return table


def _told_apart(labels: list[Any], digests: list[str | None] | None) -> list[Any]:
    """A label that does not show its value, such as `<lambda>`, is followed by the value's digest."""
    counts = Counter(labels)
    return [
        f"{label} #{digest}"
        if digest and (counts[label] > 1 or re.search(r"^<.* object>$|<lambda>|\.\.\.", label))
        else label
        for label, digest in zip(labels, digests or [None] * len(labels), strict=True)
    ]


def _point(stored: Any) -> Any:
    if isinstance(stored, list):
        return np.array(stored).view(_Exact)
    return decode(stored["state"]) if isinstance(stored, dict) and "state" in stored else None
