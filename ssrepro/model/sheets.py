"""Read a table that a person has typed, or saved from a spreadsheet."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Decimal
from pathlib import Path

from ssrepro.model.errors import InputError
from ssrepro.model.files import decode
from ssrepro.model.text import fold

SEPARATORS = ",;\t|"
MOST_ABOVE = 100  # Lines above the header: a title, Excel's `sep=;` or PowerShell's `#TYPE`.
HEADER_NAMES = 3  # A line with this many of the columns' names is a header, and not a title.
_DASHES = str.maketrans(dict.fromkeys("−–—\u2010", "-"))
_NUMBER = re.compile(r"(?P<sign>[-+]?)(?P<digits>[.,]?\d[\d.,]*)(?P<power>e[-+]?\d{1,3})?", re.ASCII)


def read_sheet(path: Path, known: Collection[str]) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return the header, and each row below it with its line. The header has some of the `known` names."""
    try:
        lines = decode(path.read_bytes(), path)[0].split("\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    names = set(map(fold, known))
    found = [len(names & set(map(fold, re.split(f"[{SEPARATORS}]", line)))) for line in lines[:MOST_ABOVE]]
    above = next(place for place, count in enumerate(found) if count >= min(max(found), HEADER_NAMES))
    try:
        separator = csv.Sniffer().sniff(lines[above], SEPARATORS).delimiter
    except csv.Error:
        return [], []
    reader = csv.reader(
        (f"{line}\n" for line in lines[above:]), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        (_, header), *rows = [(above + reader.line_num, [each.strip() for each in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {above + reader.line_num}: {error}. Check the quotes.") from None
    width = max((place for place, name in enumerate(header, 1) if name), default=0)
    rows = [(line, fields) for line, fields in rows if any(fields) and fields != header]
    for line, fields in rows:
        if len(names.intersection(map(str.casefold, fields))) >= HEADER_NAMES:
            raise InputError(f"{path}, line {line}: a second table starts here. Put one table in each file.")
        if any(fields[width:]):
            raise InputError(
                f"{path}, line {line}: {len(fields)} fields, under {width} columns. "
                f"Put quotes around a value that contains {separator!r}."
            )
    return header[:width], [(line, fields[:width]) for line, fields in rows]


def _tidied(text: str) -> str:
    """Undo typesetting: dashes, spaces between thousands, and powers of ten as in 1.2 × 10⁻³."""
    text = unicodedata.normalize("NFKC", re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)).translate(_DASHES).lower()
    text = re.sub(r"(?<=\d)[ '\u2019_](?=\d{3}(?!\d))| *(?=[-+e])|(?<=[-+e]) *", "", text.removeprefix("'"))
    return re.sub(r" *[×x*·] *10\^?(?=[-+]?\d)", "e", text)


def _readings(text: str) -> dict[str, Decimal]:
    """Return the number's value under each decimal mark with which it makes sense."""
    if len(text) > 60 or not (match := _NUMBER.fullmatch(_tidied(text))):
        return {}
    found = {}
    for mark, other in ".,", ",.":
        whole, _, decimals = match["digits"].partition(mark)
        is_grouped = re.fullmatch(rf"[1-9]\d{{0,2}}([{other}]\d{{3}})+", whole) and not match["power"]
        if (is_grouped or other not in whole) and re.fullmatch(r"\d*", decimals):
            found[mark] = Decimal(
                f"{match['sign']}{whole.replace(other, '')}.{decimals}{match['power'] or ''}"
            )
    return found


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks of those numbers that can be read in only one way."""
    return {mark for found in map(_readings, texts) if len(found) == 1 for mark in found}


def read_number(text: str, marks: set[str]) -> Decimal:
    """Read a number with its printed digits. The file's `marks` decide whether 1,234 is over a thousand."""
    if not (found := _readings(text)):
        raise ValueError(f"{text[:40]!r} is not a number" if text else "it is empty")
    if len(values := set(found.values())) == 1:
        return values.pop()
    if len(marks) == 1:
        return found[min(marks)]
    if not marks and "," not in text:
        return found["."]
    raise ValueError(f"{text} could be {found['.']} or {found[',']}. Write no mark between thousands")
