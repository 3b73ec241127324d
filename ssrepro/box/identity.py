"""The header of a checkpoint, which tells whether the file belongs to the problem in hand.

It says nothing about the function's code. `minimize` checks that by evaluating the stored best point.
"""

import functools
import json
import types
from pathlib import Path
from typing import Any

import numpy as np

from ssrepro.box.choice_labels import comparable, digest_of, label_of
from ssrepro.box.constraints import sampled_values
from ssrepro.box.options import BoxOptions
from ssrepro.box.returned import true_cost
from ssrepro.model.errors import InputError, warn
from ssrepro.model.settings import FIELDS
from ssrepro.problems.fingerprint import Fingerprinter, digest, holds_code
from ssrepro.search.journal import FORMAT_KEY
from ssrepro.search.verify import ABSOLUTE_ROUNDING, RELATIVE_ROUNDING

NEW_SEARCH = (
    "For a new search, choose another path. If the function and its data are unchanged, "
    "known=ssrepro.load(old_path) keeps the evaluations."
)


class _DataFingerprinter(Fingerprinter):
    """This digest leaves out bytecode, which a harmless edit or another version of Python would change."""

    def describe(self, value: Any, depth: int) -> str:
        return "" if isinstance(value, types.CodeType) else super().describe(value, depth)


def _arguments(fun: Any, args: Any) -> list[Any]:
    found: list[Any] = [args if isinstance(args, tuple) else (args,)]
    while isinstance(fun, functools.partial):
        found += [fun.args, fun.keywords]
        fun = fun.func
    return found


class Identity:
    def __init__(self, options: BoxOptions, call: tuple[Any, Any] | None) -> None:
        """`call` is the function and its `args`. An Optimizer has none."""
        self.options = options
        space = options.space
        known = [(x.tolist(), true_cost(cost), getattr(cost, "g", None)) for x, cost in options.known]
        problem = {
            **space.description,
            **options.method.used(options.settings),
            "method": options.method.name,
            "noisy": options.noisy,
            "constraints": "returned" if options.returns_constraints else None,
            "known": digest(repr(known).encode()) if known else None,
            "seed": options.key.tolist(),
        }
        free_to_change = {"target": options.target, "asynchronous": options.asynchronous}
        notes: dict[str, Any] = {  # An older file may lack any of these.
            "digests": space.of_each_choice(digest_of),
            "name_labels": [label_of(name) for name in space.names if digest_of(name) is None],
            "has_constraints": bool(options.constraints),
            "constraint_values": sampled_values(options.constraints, space),
            "options": free_to_change | ({"m": options.batch_size} if options.method.is_anytime else {}),
        }
        self._args = call and _arguments(*call)
        if call:
            notes["args"] = _DataFingerprinter(is_ordered=False).of(self._args, 0)
        self._compared = [key for key in problem if key != "seed" or options.is_seeded]
        self.header: dict[str, Any] = json.loads(json.dumps(problem | notes))

    def require_the_same(self, stored: dict[str, Any], path: Path) -> None:
        if "bounds" not in stored:
            raise InputError(f"checkpoint: {path} is from another problem, of anneal. Choose another path.")
        ours = self.header
        stored = {key: each.default for key, each in FIELDS.items()} | stored  # A setting may be newer.
        ours, stored = (each | {"choices": _labels(each)} for each in (ours, stored))
        differing = [key for key in self._compared if stored.get(key) != ours[key]]
        # Format 1 had another digest of args, and in a header with "code" it covers bytecode too.
        is_comparable = stored[FORMAT_KEY] > 1 and not ("code" in stored and holds_code(self._args))
        if self._args and stored.get("args", ours["args"]) != ours["args"] and is_comparable:
            differing.append("args")
        if not differing and self._has_other_constraints(stored):
            differing.append("constraints")
        if differing:
            raise InputError(
                f"checkpoint: {path} is from another problem, which differs in {', '.join(differing)}. "
                f"To resume it, give what it began with. {NEW_SEARCH}"
            )
        for name, values in self.options.space.of_each_choice(lambda value: value).items():
            _require_the_same_objects(name, values, stored.get("digests", {}).get(name), path)

    def _has_other_constraints(self, stored: dict[str, Any]) -> bool:
        """An older file has no values. Its points are checked against the constraints as they are read."""
        ours = self.header["constraint_values"]
        if "constraint_values" not in stored:
            return bool(stored.get("has_constraints") and not ours)
        values = stored["constraint_values"]
        rounding = ABSOLUTE_ROUNDING * max(map(abs, values), default=0)
        return len(values) != len(ours) or not np.allclose(values, ours, RELATIVE_ROUNDING, rounding)


def _labels(header: dict[str, Any]) -> dict[str, list[Any]]:
    return {name: list(map(comparable, labels)) for name, labels in (header.get("choices") or {}).items()}


def _require_the_same_objects(name: str, values: list[Any], stored: list[Any] | None, path: Path) -> None:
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
                f"{how}. {NEW_SEARCH}"
            )
