"""Records as CSV and JSON."""

import csv
import io
import json
import math
from typing import Any

from ssrepro.model.text import escape_formulas, printable


def as_csv(records: list[dict[str, Any]]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, list(records[0] if records else ()), lineterminator="\n")
    writer.writeheader()
    for record in records:
        # A verdict may be a lone +, = or -, which is no formula.
        writer.writerow({key: value if key == "verdict" else _inert(value) for key, value in record.items()})
    return out.getvalue().removesuffix("\n")


def _inert(value: Any) -> Any:
    if isinstance(value, list | dict):
        text = json.dumps(value, ensure_ascii=False)
        value = text if text == printable(text) else json.dumps(value)  # JSON has escapes of its own.
    return escape_formulas(printable(value)) if isinstance(value, str) else value


def as_json(records: list[dict[str, Any]]) -> str:
    return json.dumps([_finite(record) for record in records], indent=1)


def _finite(record: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity."""
    endless = [key for key, value in record.items() if isinstance(value, float) and not math.isfinite(value)]
    return record | dict.fromkeys(endless)
