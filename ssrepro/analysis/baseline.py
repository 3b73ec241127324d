"""Read a baseline: the output of `ssrepro table --format csv`, possibly saved again by a spreadsheet."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ssrepro.analysis import histograms
from ssrepro.analysis.error_summaries import decile_ranks, read_figure
from ssrepro.analysis.stats import Count
from ssrepro.model.cells import Entry, Seconds, allowance_fields, cell_name, spell
from ssrepro.model.errors import InputError
from ssrepro.model.published import Figure
from ssrepro.model.sheets import read_sheet
from ssrepro.model.text import escape_formulas, printable

NEEDED = ("function", "method", "m", "N", "iterations_per_dimension", "settings", "runs", "successes")
DECILES = "error:"  # This starts the field `deciles`, so that a spreadsheet leaves it as text.
DECILE_DIGITS = 9
INTEGER = r"(\d+)([.,]00?)?"
HOW_TO_WRITE = "ssrepro table DIR --format csv > NAME.csv"


class CellKey(NamedTuple):
    """The fields that identify a cell in a baseline."""

    function: str
    method: str
    m: int | None
    N: int | None
    iterations_per_dimension: int | None
    settings: str
    seconds: float | None = None

    def __str__(self) -> str:
        size = {key: value for key, value in (("m", self.m), ("N", self.N)) if value}
        settings = f"{spell(size)} {self.settings}".strip()
        allowance = self.iterations_per_dimension or Seconds(self.seconds or 0)
        return cell_name(self.function, self.method, settings, allowance)


@functools.lru_cache(maxsize=4096)
def _assignments(key: CellKey) -> list[str]:
    """The cell's budget and settings, each as `name=value`."""
    numbers = [f"{name}={value}" for name, value in key._asdict().items() if isinstance(value, int | float)]
    return numbers + list(filter(None, re.split(r" (?=[^\s=]+=)", key.settings)))


def differences(key: CellKey, other: CellKey) -> list[str]:
    """The settings of `key` that `other` does not share. A key omits settings at their defaults."""
    own, others = _assignments(key), _assignments(other)
    names = {each.partition("=")[0] for each in own}
    defaults = [f"the default {name}" for each in others if (name := each.partition("=")[0]) not in names]
    return [each for each in own if each not in others] + defaults


class Reference(NamedTuple):
    successes: Count
    seed: int | None
    histograms: str  # Left as text until it is needed, so that a large baseline stays small.
    # Each of these is empty if the baseline lacks its columns.
    by_rank: dict[int, Figure]  # Some of the errors, by their place in sorted order.
    mean_and_std: list[Figure]
    cpu: str = ""  # That of runs with a budget in seconds.


Baseline = dict[str, dict[CellKey, Reference]]  # By the experiment's name.


def _as_in_csv(name: str) -> str:
    """Names that are read get this too, because a spreadsheet may have dropped the quote that it adds."""
    return escape_formulas(printable(name))


def place_of(entry: Entry) -> CellKey:
    cell = entry.cell
    series = entry.series
    return CellKey(
        function=_as_in_csv(cell.problem.name),
        method=_as_in_csv(cell.method.name),
        m=series.size.get("m"),
        N=series.size.get("N"),
        settings=_as_in_csv(spell(series.reading)),
        **allowance_fields(cell.allowance),
    )


def read_baseline(path: Path) -> Baseline:
    """Read one file, or every CSV file in a folder."""
    files = [path] if path.is_file() else sorted(path.glob("[!.]*.[cC][sS][vV]"))
    if not files:
        state = "has no CSV file" if path.is_dir() else "does not exist"
        raise InputError(f"the baseline {path} {state}. Check the name, or write one: {HOW_TO_WRITE}")
    return {file.stem: _read_file(file) for file in files}


def _read_file(path: Path) -> dict[CellKey, Reference]:
    found = {}
    for line, row in _rows(path):
        try:
            if row["successes"]:  # The field is empty for a function with no known optimum.
                found[_key_in_row(row)] = _reference(row)
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
    return found


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    header, rows = read_sheet(path, NEEDED)
    columns = [name.lower() for name in header]
    if absent := [name for name in NEEDED if name.lower() not in columns]:
        raise InputError(f"{path} is not what `{HOW_TO_WRITE}` writes: it lacks {', '.join(absent)}.")
    for line, fields in rows:
        row = dict(zip(columns, fields, strict=False))
        if any(name.lower() not in row for name in NEEDED):
            raise InputError(f"{path}, line {line}: {len(fields)} fields, under {len(columns)} columns.")
        yield line, row


def _key_in_row(row: dict[str, str]) -> CellKey:
    seconds = _figures(row, "seconds")
    return CellKey(
        function=_as_in_csv(row["function"]),
        method=_as_in_csv(row["method"]),
        m=_integer(row, "m") if row["m"] else None,
        N=_integer(row, "n") if row["n"] else None,
        iterations_per_dimension=None if seconds else _integer(row, "iterations_per_dimension"),
        settings=_as_in_csv(row["settings"]),
        seconds=seconds[0].value if seconds else None,
    )


def _reference(row: dict[str, str]) -> Reference:
    count = Count(_integer(row, "successes"), _integer(row, "runs"))
    if count.runs == 0 or count.successes > count.runs:
        raise ValueError(f"{count.successes} successes in {count.runs} runs is impossible")
    written = row.get("histograms", "")
    histograms.from_text(written)  # Parsed here so that an error can name the line.
    seed = re.fullmatch(INTEGER, row.get("seed", ""), re.ASCII)
    extremes = _figures(row, "lowest_error", "highest_error")
    by_rank = dict(zip((0, count.runs - 1), extremes, strict=False)) | _deciles(row, count.runs)
    summary = _figures(row, "mean", "std")
    return Reference(count, int(seed[1]) if seed else None, written, by_rank, summary, row.get("cpu", ""))


def _figures(row: dict[str, str], *columns: str) -> list[Figure]:
    try:
        return [read_figure(row[column]) for column in columns] if all(map(row.get, columns)) else []
    except ValueError:
        raise ValueError(f"{' and '.join(columns)} must be numbers") from None


def _deciles(row: dict[str, str], runs: int) -> dict[int, Figure]:
    if not (written := row.get("deciles")):
        return {}
    try:
        figures = [read_figure(each, DECILE_DIGITS) for each in written.removeprefix(DECILES).split("/")]
        return dict(zip(decile_ranks(runs), figures, strict=True))
    except ValueError:
        raise ValueError(f"deciles must be 11 numbers, as in {DECILES}0/0.5/0.75/...") from None


def _integer(row: dict[str, str], column: str) -> int:
    """Accept 10.0, which pandas writes in a column with blanks. Refuse 1.000, which may mean a thousand."""
    if match := re.fullmatch(INTEGER, row[column], re.ASCII):
        return int(match[1])
    raise ValueError(f"{column} is {row[column][:40]!r}. Write an integer in plain digits, like 1000")
