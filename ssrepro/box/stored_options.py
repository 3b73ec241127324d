"""The options of a search, as read from its checkpoint, for `Optimizer.load`."""

import ast
import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from ssrepro.box.choice import Choice
from ssrepro.box.choice_labels import digest_of
from ssrepro.model.errors import InputError, warn
from ssrepro.search.arguments import FOR_EXPERIMENTS, read_method
from ssrepro.search.journal import Journal


def stored_options(path: Path, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of an Optimizer. Those that are `given` take the place of the stored ones."""
    header = _read_header(path)
    keys = [key for key in read_method(header["method"]).keys if key not in FOR_EXPERIMENTS]
    options = {key: header[key] for key in ["method", "integrality", "log", "noisy", *keys] if key in header}
    options |= header.get("options", {})
    options["x0"] = header["x0"] and np.array(header["x0"], float)
    options["constraints"] = header.get("constraints")
    options["bounds"] = _bounds(header)
    needed = {
        "bounds": options["bounds"] is None and "the objects among its choices or names",
        "constraints": header.get("has_constraints") and "its constraints",
        "known": header.get("known") and "its known points",
    }
    present = {key for key, value in given.items() if not _is_nothing(value)}
    if missing := [key for key, why in needed.items() if why and key not in present]:
        raise InputError(
            f"{path} cannot hold {' or '.join(str(needed[key]) for key in missing)}. Give Optimizer.load the "
            f"same {' and '.join(f'{key}=' for key in missing)} as the search began with."
        )
    if "has_constraints" not in header and not options["constraints"] and "constraints" not in given:
        warn(
            f"{path} is from an earlier ssrepro, and does not say whether its search had constraints. If it "
            "had, give them as constraints=. If not, constraints=() silences this warning."
        )
    return options | given


def _is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, list | tuple) and not value)


def _read_header(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            header = Journal(path).attach(file)
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}.") from None
    if header is None:
        raise InputError(f"{path} holds no search. Begin one with Optimizer(bounds, checkpoint=...).")
    if "bounds" not in header:
        raise InputError(f"{path} is a checkpoint of anneal. To resume it, call anneal again.")
    return header


def _bounds(header: dict[str, Any]) -> Any:
    """None if the file lacks a name, or a value of a Choice."""
    if not header["names"]:
        return header["bounds"]
    bounds = dict(zip(header["names"], header["bounds"], strict=True))
    names = header.get("name_labels", header["names"])
    with contextlib.suppress(ValueError, SyntaxError, TypeError):
        for name, labels in (header.get("choices") or {}).items():
            digests = header["digests"][name] if "digests" in header else list(map(_guess_digest, labels))
            bounds[name] = Choice(list(map(_value, labels, digests)))
        return dict(zip(names, bounds.values(), strict=True))
    return None


def _guess_digest(label: Any) -> str | None:
    """In an older file, only the look of a label tells an object's repr from text."""
    return "unknown" if isinstance(label, str) and re.match(r"[<(\[{]|[\w.]+\(", label) else None


def _value(label: Any, digest: str | None) -> Any:
    """A tuple, a list or the like is read from its repr, which runs no code."""
    value = ast.literal_eval(label) if digest else label
    if digest_of(value) != digest:
        raise ValueError(f"{label} is not the whole value")
    return value
