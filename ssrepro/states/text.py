"""A state as JSON, so that reading it back executes nothing."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

DEEPEST = 30


def as_json(state: Any) -> str:
    return json.dumps(_plain(state, ()), separators=(",", ":"))


def _plain(value: Any, within: tuple[int, ...]) -> Any:
    """Containers and an object's attributes become lists and mappings. Anything else becomes its `repr`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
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
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name), within) for field in dataclasses.fields(value)}
    return _plain(vars(value), within) if getattr(value, "__dict__", None) else repr(value)
