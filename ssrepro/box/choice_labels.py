"""How a checkpoint and its table know the values of a Choice: by a label, and by a digest of an object."""

import re
from typing import Any

import numpy as np

from ssrepro.problems.fingerprint import fingerprint


def _is_its_own_label(value: Any) -> bool:
    return value is None or (isinstance(value, str | int | float) and value == value)


def label_of(value: Any) -> Any:
    """The value if JSON can hold it, and otherwise its name or its repr."""
    value = value.item() if isinstance(value, np.generic) else value
    if _is_its_own_label(value):
        return value
    return getattr(value, "__name__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def digest_of(value: Any) -> str | None:
    """None if the label is the value."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if _is_its_own_label(value) else fingerprint(value, is_ordered=False)


def comparable(label: Any) -> Any:
    """The label with the members of each set sorted, since their order differs between processes."""
    if not isinstance(label, str):
        return label
    return re.sub(r"(?<=\{)[^{}]*(?=\})", lambda members: ", ".join(sorted(members[0].split(", "))), label)
