"""Read `known`: earlier evaluations, as points and costs or as the table of a checkpoint."""

import contextlib
import math
import unicodedata
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from ssrepro.box.choice import Choice
from ssrepro.box.choice_labels import comparable, digest_of, label_of
from ssrepro.box.returned import as_returned
from ssrepro.box.space import Space
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError, warn
from ssrepro.problems.costs import as_cost, valid_text

Known = list[tuple[Floats, float]]
OWN_COLUMNS = ("number", "x", "fun", "error", "g", "index", "Unnamed: 0")
MISSING = ("", "none", "nan", "na", "n/a", "null", "<na>")  # pandas reads each of these from CSV as NaN.
ROUNDING = 1e-11  # Reading CSV can move a number by this share, and so put it just beyond a bound.


def read_known(known: Any, space: Space, returns_constraints: bool) -> Known:
    if known is None:
        return []
    if hasattr(known, "columns"):
        return _read_table(known, space, returns_constraints)
    try:
        points, costs = known
        _require_the_same_order(points, costs)
        points = points.to_dict("records") if hasattr(points, "columns") else list(points)
        costs = list(map(as_returned if returns_constraints else as_cost, costs))
    except InputError as error:
        raise InputError(f"known: {error}") from None
    except (TypeError, ValueError):
        raise InputError(
            f"known must be (points, costs), with a number for each cost, or a DataFrame, not {known!r:.80}."
            + (" For a checkpoint, give ssrepro.load(path)." if isinstance(known, str | PathLike) else "")
        ) from None
    if len(points) != len(costs):
        raise InputError(f"known has {len(points)} points, but {len(costs)} costs.")
    return [
        (space.read_point(f"known point {index}", point, may_round=False), cost)
        for index, (point, cost) in enumerate(zip(points, costs, strict=True))
    ]


def _require_the_same_order(points: Any, costs: Any) -> None:
    one, other = (list(each.index) if hasattr(each, "iloc") else None for each in (points, costs))
    if one and other and one != other and set(one) == set(other):
        raise InputError("the points and the costs have their rows in different orders. Sort both by index.")


def _read_table(table: Any, space: Space, returns_constraints: bool) -> Known:
    """Variables are read by name and choices by value. Rows beyond the bounds are left out."""
    columns = _columns_of_the_variables(table, space)
    for needed in ["fun", *["x"] * (not columns), *["g"] * returns_constraints]:
        if list(table.columns).count(needed) != 1:
            raise InputError(f"known needs one column {needed!r}, but has {list(table.columns)!r:.200}.")
    finders = [choice and _finder(choice) for choice in space.choices]
    known, beyond = [], []
    table = table.dropna(how="all")
    if table.empty:
        warn("known has no rows. To select the evaluations that succeeded, use table[table.fun < math.inf].")
    for label, row in zip(table.index, table.to_dict("records"), strict=True):
        try:
            point = _point(row, columns, finders, space)
            cost = _cost(row, returns_constraints)
        except (TypeError, ValueError) as error:
            raise InputError(f"known: cannot read row {label}: {error}.") from None
        slack = ROUNDING * abs(space.bounds.T)
        is_inside = (space.bounds[:, 0] - slack[0] <= point) & (point <= space.bounds[:, 1] + slack[1])
        if is_inside.all():
            point = np.clip(point, *space.bounds.T)
            known.append((space.read_point(f"known row {label}", point, may_round=False), cost))
        else:
            index = int(is_inside.argmin())
            beyond.append(f"{space.label(index)} = {row[columns[index]] if columns else point[index]}")
    if beyond:
        warn(
            f"known: left out {len(beyond):,} of {len(table):,} points beyond the bounds, as {beyond[0]} is."
        )
    if "g" in table.columns and "g" not in columns and not returns_constraints:
        warn('known has constraints in its column g, but they are ignored without constraints="returned".')
    return known


def _columns_of_the_variables(table: Any, space: Space) -> list[Any]:
    """Empty if the points are to be read from `x`, by position."""
    by_text = {str(column): column for column in table.columns}
    has_points = "x" in by_text and table["x"].dtype.kind not in "iuf"
    usable = {
        text: column for text, column in by_text.items() if text != "fun" and (text != "x" or not has_points)
    }
    columns = [usable.get(f"params.{name}", usable.get(str(name))) for name in space.labels]
    if columns and None not in columns:
        return columns
    if space.names and (not has_points or by_text.keys() - set(OWN_COLUMNS)):
        name = space.names[columns.index(None)]
        raise InputError(f"known needs a column {name!r}, but has {list(by_text)!r:.200}.")
    if space.names:
        warn("known has no column for each variable, so its x is read in the order of bounds.")
    if has_points and any(isinstance(x, str) and " " in x and "," not in x for x in table["x"]):
        warn("known has x as NumPy prints it, to about 8 digits, so its points are not exact.")
    return []


def _point(row: dict[Any, Any], columns: list[Any], finders: list[Any], space: Space) -> Floats:
    x = _numbers(row["x"]) if "x" in row and "x" not in columns else None
    if x is not None and (len(x) > len(finders) if columns else len(x) != len(finders)):
        hint = ". If its cost holds without the others, drop the column x" if columns else ""
        raise ValueError(f"its x has {len(x)} variables, but bounds has {len(finders)}{hint}")
    old_x = dict(zip((each for each in row if each not in OWN_COLUMNS), () if x is None else x, strict=False))
    point = []
    for column, find in zip(columns, finders, strict=False):
        if not find:
            point.append(float(row[column]))
        elif len(found := find(row[column])) <= 1:
            point.append(found[0] if found else -1)  # That is beyond the bounds.
        elif old_x.get(column) in found:
            warn(f"known cannot tell the values of {column} apart, so it takes them in their old order.")
            point.append(old_x[column])
        else:
            raise ValueError(f"{column} is {row[column]!r}, which fits several values of its Choice")
    read = np.array(point if columns else x, float)
    if np.isnan(read).any():
        raise ValueError(f"it has no value for {space.label(int(np.isnan(read).argmax()))}")
    return read


def _cost(row: dict[Any, Any], returns_constraints: bool) -> float:
    cost = math.nan if row["fun"] is None else float(row["fun"])
    if returns_constraints and math.isfinite(cost):
        return as_returned((cost, _numbers(row["g"])))
    return as_cost(cost)


def _numbers(cell: Any) -> Floats:
    """An array, or the text that it becomes in CSV."""
    if isinstance(cell, str):
        if cell.count("[") != cell.count("]") or ("," in cell and "[" not in cell):
            raise ValueError(f"{cell!r:.80} is not a list of numbers in brackets")
        cell = cell.strip().strip("[]").replace(",", " ").split()
    return np.array(cell, float, ndmin=1)


def _finder(choice: Choice) -> Callable[[Any], list[int]]:
    """Return a function from a cell to the indices of the values that match it exactly, or else loosely."""
    exact: dict[Any, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for index, value in enumerate(choice.values):
        label = label_of(value)
        for form in label, f"{label} #{digest_of(value)}":
            exact.setdefault(comparable(form), []).append(index)
        loose.setdefault(_after_csv(label), []).append(index)

    def find(cell: Any) -> list[int]:
        if not isinstance(cell, str) and cell is not None and (index := choice.index(cell)) is not None:
            return [index]
        label = label_of(cell)
        return exact.get(comparable(label)) or loose.get(_after_csv(label), [])

    return find


def _after_csv(label: Any) -> str:
    """A form that is the same before and after CSV, which keeps neither types nor the last bits."""
    text = unicodedata.normalize("NFC", valid_text(str(label))).strip()
    if text.lower() in MISSING:
        return ""
    with contextlib.suppress(ValueError):
        return f"{float(text):.11g}"
    return text.lower() if text.lower() in ("true", "false") else comparable(text)
