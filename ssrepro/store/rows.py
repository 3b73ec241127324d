"""The columns of the results."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ssrepro.model.settings import FIELDS

if TYPE_CHECKING:  # Reading results must not import numba.
    from ssrepro.methods.record import Record
    from ssrepro.runs.batch import Batch

# These settings share their names with the temperatures that a run ends up using.
COLUMN_OF = {key: key for key in FIELDS} | {"t_high": "fixed_t_high", "t_low": "fixed_t_low"}
_TYPE_OF = {int: pa.int64(), str: pa.string()}

# Every file has this one schema: readers take the first file's for all.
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
    }
)


def to_table(batch: "Batch", record: "Record") -> pa.Table:
    cell, scoring = batch.entry
    constants: dict[str, Any] = {COLUMN_OF[k]: v for k, v in (cell.used_settings | asdict(scoring)).items()}
    constants |= {
        "function": cell.problem.name,
        "method": cell.method,
        "iterations_per_dimension": cell.iterations_per_dimension,
        "seed": batch.seed,
        "optimum": cell.problem.optimum,
    }
    runs, dimension = record.best_x.shape
    columns = {
        name: pa.array(values, from_pandas=True)
        for name, values in record._asdict().items()
        if values.ndim == 1
    }
    columns["run"] = pa.array(np.array(batch.runs, np.int64))
    columns["first_hit"] = pa.array(record.first_hit, mask=record.first_hit < 0)
    columns["best_x"] = pa.ListArray.from_arrays(np.arange(runs + 1) * dimension, record.best_x.ravel())
    for column in SCHEMA:
        if column.name not in columns:
            columns[column.name] = pa.repeat(pa.scalar(constants.get(column.name), column.type), runs)
    return pa.table(columns, schema=SCHEMA)
