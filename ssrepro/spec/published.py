"""The key `published`: read a paper's table, and find the cell that each of its rows names."""

import contextlib
import functools
import itertools
import json
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ssrepro.model.cells import Entry, spell
from ssrepro.model.errors import InputError
from ssrepro.model.groups import grouped
from ssrepro.model.private import public_entries
from ssrepro.model.problem import Problem
from ssrepro.model.published import Published, PublishedTable
from ssrepro.model.settings import FIELDS, as_written
from ssrepro.model.sheets import read_number, read_sheet
from ssrepro.model.text import as_value, counted, first_few, fold, loosely, resembles, split_label
from ssrepro.problems.catalogue import OTHER_NAMES, PROBLEMS
from ssrepro.problems.suites import function_of
from ssrepro.spec import values
from ssrepro.spec.document import Node, SpecError
from ssrepro.spec.figures import FORMS, Fields, Printed, joined

MAX_BYTES = 16 * 2**20
BUDGET = "iterations_per_dimension"
_SPELLINGS = {
    "function": "function problem func instance",
    "method": "method algorithm",
    "settings": "settings",
    "dimension": "dimension dimensions dim",
    "runs": "runs",
    "successes": "successes",
    "rate": "rate successrate",
    "mean": "mean meanerror average meanstd meansd",
    "std": "std sd stdev stddev standarddeviation",
    "error": "error",
}
COLUMNS = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_BUILT_IN = {fold(other): loosely(name) for other, name in ({n: n for n in PROBLEMS} | OTHER_NAMES).items()}


class MissingTable(InputError):
    """The file is not there, as with an archived folder. That is not the same as an edit."""


class Row(NamedTuple):
    line: int
    fields: Fields
    method: str  # Empty if the file has no such column.
    values: dict[str, str]  # The budget, settings and options that the row gives.

    def __str__(self) -> str:
        names = self.fields["function"], self.method, spell(self.values)
        return f"line {self.line}: {' '.join(filter(None, names))[:100]}"

    def fits(self, own: dict[str, Any]) -> bool:
        """Whether a cell with these values has all those that the row gives."""
        return all(key in own and _is(text, key, own[key]) for key, text in self.values.items())


class Sheet:
    """The rows of a published table. `keys` are the settings and options that its columns may name."""

    def __init__(self, path: Path, keys: Collection[str] = ()) -> None:
        self.path = path
        keys = [BUDGET, "seconds", "dimension", *FIELDS, *sorted(set(keys) - set(_SPELLINGS))]
        known = {fold(key): key for key in keys} | COLUMNS
        header, lines = read_sheet(path, known)
        columns = [name if name in keys else known.get(fold(name), "") for name in header]
        if twice := [column for column in columns if column and columns.count(column) > 1]:
            raise InputError(f"{path} has the column {twice[0]} twice. Give each cell a row of its own.")
        self.headings = dict(zip(columns, header, strict=True))
        self.rows = [_row(line, dict(zip(columns, texts, strict=False)), keys) for line, texts in lines]
        self.form = _form(path, header, {*columns, *(column for row in self.rows for column in row.fields)})
        used = {"function", "method", "settings", *keys, *self.form}
        self.unused = [name for name, column in zip(header, columns, strict=True) if column not in used]
        self._by_function: dict[str, list[Row]] = {}
        for row in self.rows:
            row.fields.update({key: "" for key in ("function", *self.form) if key not in row.fields})
            if not row.fields["function"] and row.fields[self.form[-1]]:  # As under a merged cell.
                raise InputError(f"{path}, line {row.line}: fill in the function of every row.")
            if "%" in self.headings.get("rate", "") and row.fields.get("rate"):
                row.fields["rate"] = row.fields["rate"].removesuffix("%") + "%"
            for key in _typed_keys(row.fields["function"]):
                self._by_function.setdefault(key, []).append(row)

    def rows_for(self, entry: Entry) -> list[Row]:
        cell = entry.cell
        rows = {row.line: row for key in _keys(cell.problem) for row in self._by_function.get(key, ())}
        methods = {"", loosely(cell.method.name), loosely(cell.method.label)}
        named = [row for row in rows.values() if loosely(row.method) in methods]
        own = _values(entry) if named else {}
        return [row for row in named if row.fits(own)]

    def figures(self, rows: Iterable[Row]) -> dict[int, Published]:
        """Read these rows, and return them by their lines. The others may be footnotes."""
        rows, found = list(rows), {}
        printed = Printed([row.fields for row in rows], self.form)
        for row in rows:
            try:
                found[row.line] = printed.read(row.fields)
            except ValueError as error:
                raise InputError(f"{self.path}, line {row.line}: {error}.") from None
        return found


def _row(line: int, fields: Fields, keys: list[str]) -> Row:
    mean, *std = re.split(r"\s*(?:±|\+/?-)\s*", fields.get("mean", ""), maxsplit=1)
    if std and not fields.get("std"):
        fields |= {"mean": mean, "std": std[0]}
    method, given = split_label(f"{fields.get('method', '')} {fields.get('settings', '')}".lstrip("'"))
    given |= {key: fields[key] for key in keys if key in fields}
    return Row(
        line, fields, method, {key: text for key, text in given.items() if fold(text) not in ("", "na")}
    )


def _form(path: Path, header: list[str], columns: set[str]) -> tuple[str, ...]:
    form = next((form for form in FORMS if columns.issuperset(form)), ())
    # Beside `runs`, an `error` is more likely a mean than one run's.
    if not form or (form == ("error",) and columns & {"runs", "mean"}) or "function" not in columns:
        nearest = max(FORMS[:-1], key=lambda each: len(columns.intersection(each)))
        needed = form if form and "function" not in columns else nearest
        lacking = ", ".join(each for each in ("function", *needed) if each not in columns)
        found = f"It has {', '.join(filter(None, header))[:200]}, and lacks {lacking}."
        raise InputError(
            f"{path} needs a header with the columns function and method, and either runs, mean and std; "
            "or runs and successes or rate; or error alone. "
            + (found if any(columns) else "Put commas, semicolons or tabs between them.")
        )
    return form


def _typed_keys(typed: str) -> set[str]:
    number = re.fullmatch(r"f?[\s_]*0*(\d+)", typed, re.IGNORECASE)
    alias = f"suite {number[1]}" if number else _BUILT_IN.get(fold(typed))
    return {loosely(typed.lstrip("'")), *([alias] if alias else [])}


def _keys(problem: Problem) -> set[str]:
    names = set(map(loosely, (problem.name, problem.function, function_of(problem))))
    return names | {f"suite {problem.number}"} if problem.suite else names


def _values(entry: Entry) -> dict[str, Any]:
    """Return the cell's value for each column that can name it. An option's value is JSON."""
    cell = entry.cell
    options = {key: json.dumps(value) for key, value in json.loads(cell.problem.options or "{}").items()}
    place: dict[str, Any] = {"m": cell.samplers, "dimension": cell.problem.dimension}
    place |= {"seconds": cell.seconds} if cell.seconds else {BUDGET: cell.allowance}
    return options | vars(cell.settings) | entry.series.values | place


@functools.lru_cache(maxsize=4096)
def _is(text: str, key: str, own: Any) -> bool:
    value = as_value(as_written(key, own) if key in FIELDS else str(own))
    with contextlib.suppress(ValueError):  # A budget has no decimals, so its marks are between thousands.
        digits = re.sub(r"[.,](?=\d{3}(?!\d|[eE]))", "", text) if key == BUDGET else text
        return value in (text, float(read_number(digits, set())))
    return value == as_value(text) or (isinstance(value, str) and loosely(value) == loosely(text))


def read_published(node: Node, folder: Path, entries: list[Entry]) -> PublishedTable:
    given = {"file": node}
    if isinstance(node.value, dict):
        given = values.mapping(node, "published", ("file", "source"), required=("file",))
    path = folder / values.path(given["file"], "published")
    if not os.path.isfile(path):
        raise MissingTable(f"published: there is no file {path}.")
    if path.stat().st_size > MAX_BYTES:
        raise SpecError(node.line, f"published: {path} is over the limit of {MAX_BYTES >> 20} MiB.")
    source = " ".join(values.text(given["source"], "source").split()) if "source" in given else path.name
    sheet = Sheet(path, {key for entry in entries for key in _values(entry)})
    public = public_entries(entries)  # A row may name a cell as it is written, or as tables show it.
    rows = {entry: sheet.rows_for(entry) or sheet.rows_for(public.get(entry, entry)) for entry in entries}
    rows = {entry: own for entry, own in rows.items() if own}
    _require_one_to_one(rows, sheet)
    figures = sheet.figures(row for own in rows.values() for row in own)
    stray = [row for row in sheet.rows if row.line not in figures]
    misspelt = _misspelt(stray, [public.get(entry, entry) for entry in entries if entry not in rows])
    unmatched = [*misspelt.values(), *(str(row) for row in stray if row.line not in misspelt)]
    if not rows:
        raise InputError(
            f"no row of {path} names one of our cells, such as {entries[0].cell}.\n{first_few(unmatched)}"
        )
    unused = ", ".join(filter(None, sheet.unused))
    notes = [f"These columns of {path.name} are not used: {unused}."] if unused else []
    if unmatched:
        listed = first_few(unmatched, 100)
        notes.append(f"No cell matches {counted(len(unmatched), 'row')} of {path.name}:\n{listed}")
    cells = {entry: joined([figures[row.line] for row in own]) for entry, own in rows.items()}
    return PublishedTable(source, cells, notes, tuple(misspelt.values()))


def _misspelt(stray: list[Row], unchecked: list[Entry]) -> dict[int, str]:
    """Suggest a spelling for each row, by its line, that would then name one of the unchecked cells."""
    found: dict[int, str] = {}
    by_function = grouped(stray, lambda row: frozenset(_typed_keys(row.fields["function"])))
    for problem, entries in grouped(unchecked, lambda entry: entry.cell.problem).items():
        keys = _keys(problem)
        for typed, rows in by_function.items():
            if not any(itertools.starmap(resembles, itertools.product(typed, keys))):
                continue
            for row, *_ in grouped(rows, lambda row: (row.method, *row.values.items())).values():
                for entry in entries:
                    method = entry.cell.method.name
                    if resembles(loosely(row.method or method), loosely(method)) and row.fits(_values(entry)):
                        found.setdefault(row.line, f"{row}. Did you mean {problem.name} {method}?")
    return found


def _require_one_to_one(rows: dict[Entry, list[Row]], sheet: Sheet) -> None:
    pairs = [(row, entry) for entry, own in rows.items() for row in own]
    for (row, entry), *others in grouped(pairs, lambda pair: pair[0].line).values():
        where = f"{sheet.path}, line {row.line}"
        if "method" in sheet.headings and not row.method:
            raise InputError(f"{where}: fill in the method of every row.")
        if others:
            first, second = _values(entry), _values(other := others[0][1])
            keys = [key for key in first if first[key] != second.get(key)]
            names = ["method"] if entry.cell.method.name != other.cell.method.name else keys[:1]
            advice = (
                f"Give its {names[0]}, in a column of that name" if names else "Give the function's full name"
            )
            raise InputError(f"{where} fits both {entry.cell} and {other.cell}. {advice}.")
        if entry.cell.problem.optimum is None:
            raise InputError(f"{where}: {entry.cell.problem.name} has no errors, because it has no optimum.")
        if row is not rows[entry][0] and sheet.form != ("error",):
            raise InputError(f"{where}: line {rows[entry][0].line} is already for {entry.cell}. Keep one.")
