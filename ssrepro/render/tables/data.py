"""Records as CSV and JSON."""

import csv
import io
import json
from typing import Any

from ssrepro.model.text import escape_formulas, printable


def as_csv(records: list[dict[str, Any]]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, list({key: None for each in records for key in each}), lineterminator="\n")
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
    """JSON has no infinity, so that is written as null."""
    return json.dumps(json.loads(json.dumps(records), parse_constant=lambda _: None), indent=1)
