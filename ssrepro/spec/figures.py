"""Turn the printed numbers of a published table into figures that allow for their rounding."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ssrepro.model.published import Figure, Published
from ssrepro.model.sheets import decimal_marks, read_number

FORMS = ("runs", "mean", "std"), ("runs", "successes"), ("runs", "rate"), ("error",)  # The first that fits.
MOST_RUNS = 10**6
FEWEST_DIGITS = 3  # The zeros of 100 are taken for digits, but not all those of 123000.

Fields = dict[str, str]  # A row's texts, by their columns.


class Printed:
    """Reads each number in the light of the others, which show the table's decimal mark and precision."""

    def __init__(self, rows: list[Fields], form: tuple[str, ...]) -> None:
        self.form = form
        texts = [row[column].rstrip("% ") for row in rows for column in form if column != "runs"]
        self.marks = decimal_marks(texts)
        self.digits, self.decimals = FEWEST_DIGITS, 0  # The most that any number has.
        for text in texts:
            try:
                number = self._number(text)
            except ValueError:
                continue  # It is reported with its line, when its row is read.
            self.digits = max(
                self.digits, len((number if _place(number) else number.normalize()).as_tuple()[1])
            )
            self.decimals = max(self.decimals, 0 if _has_power(text) else -_place(number))

    def read(self, row: Fields) -> Published:
        """Raise `ValueError`, with the column and the cause, if the row cannot be read."""

        def field(column: str, reader: Callable[..., Any], *arguments: int) -> Any:
            try:
                return reader(row[column], *arguments)
            except ValueError as error:
                raise ValueError(f"{column}: {error}") from None

        if "error" in self.form:
            return Published(1, errors=(field("error", self._figure),))
        runs = field("runs", self._whole, 1, MOST_RUNS)
        if "successes" in self.form:
            return Published(runs, (field("successes", self._whole, 0, runs),) * 2)
        if "rate" in self.form:
            return Published(runs, field("rate", self._successes, runs))
        mean, std = field("mean", self._figure), field("std", self._figure)
        if std.value < 0:
            raise ValueError(f"std: {row['std']} is negative")
        return Published(runs, mean_and_std=(mean, std))

    def _number(self, text: str) -> Decimal:
        """pandas writes 3.95E+02 as 395.0, so a lone zero after the mark is no digit."""
        number = read_number(text.rstrip("% ") if "rate" in self.form else text, self.marks)
        return number.to_integral() if re.search("[.,]0$", text) else number

    def _whole(self, text: str, low: int, high: int) -> int:
        if not self.marks and re.fullmatch(r"[1-9]\d{0,2}\.000", text):
            raise ValueError(f"{text} is ambiguous. Write no mark between thousands")
        number = read_number(text, self.marks)
        if not low <= number <= high or number % 1:
            raise ValueError(f"{text} is not a whole number from {low} to {high:,}")
        return int(number)

    def _figure(self, text: str) -> Figure:
        """The slack is half a unit of the last digit, but not every zero at the end is a digit."""
        number = self._number(text)
        if not math.isfinite(number):
            raise ValueError(f"{text} is too large")
        if not number:  # Only a table with a fixed number of decimals rounds anything to zero.
            return Figure(0.0, 0.5 * 10.0**-self.decimals if self.decimals and not _has_power(text) else 0.0)
        place = _place(number)
        by_digits = number.adjusted() + 1 - self.digits
        if "error" in self.form and self.decimals:  # A program wrote every run alike, so 0.5 is 0.500000.
            place = max(by_digits, min(place, -self.decimals))
        elif not place:
            place = max(by_digits, 0)
        return Figure(float(number), 0.5 * 10.0**place)

    def _successes(self, text: str, runs: int) -> tuple[int, int]:
        scale = 100 if text.endswith("%") else 1
        number = self._number(text)
        if not 0 <= number <= scale:
            raise ValueError(f"{text} is not from 0 to 1. A percentage needs its sign, as in 95%")
        unit = Decimal(10) ** -(self.decimals or (2 if scale == 1 else 0))  # Beside 0.25, 0.5 is 0.50.
        for below, above in (unit / 2, unit / 2), (0, unit):  # It was rounded, or else cut off.
            least, most = (
                math.ceil((number - below) * runs / scale),
                math.floor((number + above) * runs / scale),
            )
            if least <= most:
                return max(least, 0), min(most, runs)
        raise ValueError(f"no number of successes in {runs:,} runs gives {text}")


def joined(rows: list[Published]) -> Published:
    """Gather the rows of one cell. Only a table of raw errors has several."""
    errors = tuple(sorted(error for row in rows for error in row.errors))
    return Published(len(errors), errors=errors) if errors else rows[0]


def _place(number: Decimal) -> int:
    """Return the power of ten of the last digit."""
    return int(number.as_tuple().exponent)


def _has_power(text: str) -> bool:
    return bool(re.search("[eE×x*·]", text))
