"""Any state as readable JSON, for the column `best_state`. It is not meant to be read back."""

import enum
import json
import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from ssrepro.problems.objects import attributes, is_users_class, table_values

DEEPEST = 30


def as_json(state: Any) -> str:
    return json.dumps(_plain(state, ()), separators=(",", ":"))


def _plain(value: Any, within: tuple[int, ...]) -> Any:
    """Containers and an object's attributes become lists and mappings. Anything else becomes its `repr`."""
    if isinstance(value, enum.Enum) and not isinstance(value, int | str):
        return value.name
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, int) and value.bit_length() > 14_000:  # Python refuses to write its decimal digits.
        return hex(value)
    if (
        value is None
        or isinstance(value, bool | int | str)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    if id(value) in within or len(within) > DEEPEST:
        return "..."
    within = (*within, id(value))
    if isinstance(value, Mapping):
        return {str(_plain(key, within)): _plain(each, within) for key, each in value.items()}
    if isinstance(value, Set):
        return sorted((_plain(each, within) for each in value), key=json.dumps)
    if isinstance(value, Sequence):
        return [_plain(each, within) for each in value]
    if (values := table_values(value)) is not None:
        return _plain(values, within)
    if is_users_class(type(value)) and (found := attributes(value)):
        return _plain(found, within)
    return value.isoformat() if hasattr(value, "isoformat") and not isinstance(value, type) else repr(value)
