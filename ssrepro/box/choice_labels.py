"""How a checkpoint and its table know the values of a Choice: by a label, and by a digest of an object."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError, warn
from ssrepro.problems.fingerprint import fingerprint, holds_code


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


def have_the_same_labels(ours: dict[str, list[Any]] | None, stored: dict[str, list[Any]] | None) -> bool:
    one, other = (
        {name: list(map(comparable, labels)) for name, labels in (each or {}).items()}
        for each in (ours, stored)
    )
    return one == other


def require_the_same_objects(name: str, values: list[Any], stored: list[Any] | None, path: Path) -> None:
    """Compare the digests of a Choice whose labels agree. Its functions may have been edited."""
    if stored is None:  # An older file has none.
        if len({label_of(each) for each in values}) < len(values):
            warn(f"{path} cannot tell the values of the choice {name} apart, so keep their order.")
        return
    for value, before in zip(values, stored, strict=True):
        if (now := digest_of(value)) != before and (now in stored or not holds_code(value)):
            how = "are in another order" if now in stored else "have changed"
            raise InputError(
                f"checkpoint: {path} is from another problem, which differs in choices: the values of {name} "
                f"{how}. Choose another path, and give the table from ssrepro.load as known."
            )
