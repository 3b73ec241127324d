"""Read an instance's file as lines of numbers, and refuse it with its name and line."""

import math
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from ssrepro.model.errors import InputError
from ssrepro.model.files import decode
from ssrepro.model.sheets import decimal_marks, read_number

LARGEST = 1e15  # Whole numbers up to this are exact as floats.
_COMMENT = re.compile(r"(#|//|^[\s\"]*(%|c\b)).*")
_SPACED = re.compile(r"[^,\s]\s+[^,\s]")


class Line(NamedTuple):
    number: int
    text: str

    @property
    def fields(self) -> list[str]:
        """A comma separates fields only where nothing else does. Otherwise it is a part of a number."""
        if ";" in self.text or "\t" in self.text:
            return re.split(r"\s*;\s*|\s+", self.text)
        return self.text.split() if _SPACED.search(self.text) else re.split(r"\s*,\s*", self.text)


class Lines:
    """The lines of a file, without its comments, its empty lines and a spreadsheet's padding."""

    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        texts = (_COMMENT.sub("", each).replace('"', "") for each in decode(data, path)[0].split("\n"))
        tidied = (re.sub(r"[\s,;]+$", "", each).strip() for each in texts)
        self.all = [Line(number, text) for number, text in enumerate(tidied, 1) if text]
        if not self.all:
            raise InputError(f"{path} is empty.")

    def error(self, line: Line, message: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {message}")

    @cached_property
    def _marks(self) -> set[str]:
        rows = (line.fields for line in self.all if "," in line.text and not line.text[0].isalpha())
        has_commas = any("," in field for fields in rows for field in fields)
        return decimal_marks(each for line in self.all for each in line.fields) if has_commas else set()

    def numbers(self, line: Line) -> list[float]:
        try:
            found = [self._number(field) for field in line.fields]
        except ValueError as error:
            raise self.error(line, f"expected numbers, but {error}.") from None
        if not all(abs(each) <= LARGEST for each in found):
            raise self.error(line, f"each number must be finite, and at most {LARGEST:g} in size.")
        return found

    def _number(self, field: str) -> float:
        try:
            return float(read_number(field, self._marks) if self._marks else field)
        except ValueError:
            return float(read_number(field, set()))

    def whole(self, line: Line, value: float, what: str, low: int, high: float = math.inf) -> int:
        if value % 1 or not low <= value <= high:
            limits = f"from {low} to {high:,}" if high < math.inf else f"of at least {low}"
            raise self.error(line, f"{what} must be a whole number {limits}, not {value:g}.")
        return int(value)

    def exactly(self, count: int, lines: Iterable[Line], after: Line, what: str) -> np.ndarray:
        """Return `count` numbers, however they are wrapped."""
        found, total, line = [np.empty(0)], 0, after
        for line in lines:
            found.append(np.array(self.numbers(line)))
            if (total := total + len(found[-1])) > count:
                raise self.error(line, f"there are more than the {count:,} numbers of {what}.")
        if total < count:
            raise self.error(line, f"this ends after {total:,} of the {count:,} numbers of {what}.")
        return np.concatenate(found)

    def require_room(self, line: Line, needed: float) -> None:
        if reason := lack_of_memory(needed):
            raise self.error(line, f"an instance of this size {reason}")


def lack_of_memory(needed: float) -> str:
    """Say why this many bytes do not fit, if they do not."""
    if needed <= (total := psutil.virtual_memory().total):
        return ""
    return f"needs about {needed / 1e9:,.0f} GB of memory, but this machine has {total / 1e9:,.0f} GB."
