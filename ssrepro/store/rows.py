"""The columns of the results."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from ssrepro.model.cells import Entry, allowance_fields
from ssrepro.model.settings import FIELDS

# These settings share their names with the temperatures that a run ends up using.
COLUMN_OF = {key: key for key in FIELDS} | {"t_high": "fixed_t_high", "t_low": "fixed_t_low"}
_TYPE_OF = {int: pa.int64(), str: pa.string()}

# All files of a format share this schema, because readers apply the first file's schema to every file.
SCHEMA = pa.schema(
    {
        "function": pa.string(),
        "method": pa.string(),
        "iterations_per_dimension": pa.int64(),
        "seed": pa.int64(),
        "run": pa.int64(),
        "best_f": pa.float64(),
        "best_x": pa.list_(pa.float64()),
        "final_f": pa.float64(),
        "cold_f": pa.float64(),
        "evaluations": pa.int64(),
        "first_hit": pa.int64(),
        "t_high": pa.float64(),
        "t_low": pa.float64(),
        "optimum": pa.float64(),
        **{COLUMN_OF[key]: _TYPE_OF.get(type(each.default), pa.float64()) for key, each in FIELDS.items()},
        "last_f": pa.float64(),
        "rounds": pa.int64(),
        "improved_at": pa.list_(pa.int64()),
        "improved_to": pa.list_(pa.float64()),
        "best_state": pa.string(),
        "options": pa.string(),
        "function_options": pa.string(),
        "seconds": pa.float64(),
        "elapsed": pa.float64(),
    }
)


def to_table(entry: Entry, seed: int, runs: range, outcomes: dict[str, Any]) -> pa.Table:
    """The rows of these runs. `outcomes` has the columns that differ from run to run."""
    cell, scoring = entry
    constants: dict[str, Any] = {COLUMN_OF[k]: v for k, v in (cell.used_settings | asdict(scoring)).items()}
    constants |= {
        "function": cell.problem.function,
        "function_options": cell.problem.options or None,
        "method": cell.method.name,
        **allowance_fields(cell.allowance),
        "seed": seed,
        "options": cell.method.options or None,
        "optimum": cell.problem.optimum,
    }
    varying = outcomes | {"run": np.array(runs, np.int64)}
    columns = []
    for column in SCHEMA:
        if column.name in varying:
            columns.append(_array(varying[column.name], column.type))
        else:
            columns.append(pa.repeat(pa.scalar(constants.get(column.name), column.type), len(runs)))
    return pa.table(columns, schema=SCHEMA)


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    """NaN and masked values become null. A row of a matrix becomes a list."""
    if isinstance(values, np.ndarray) and values.ndim == 2:
        return pa.ListArray.from_arrays(np.arange(len(values) + 1) * values.shape[1], values.ravel())
    return pa.array(values, kind, from_pandas=True)
