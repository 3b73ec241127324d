"""Tell whether a checkpoint belongs to the problem in hand, as far as that is possible without evaluating."""

import functools
import json
import numbers
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssrepro.model.errors import InputError, warn
from ssrepro.model.settings import FIELDS
from ssrepro.problems.dependencies import Dependencies, Digests
from ssrepro.problems.fingerprint import digest, fingerprint
from ssrepro.problems.objects import captured_data
from ssrepro.search.journal import FORMAT_KEY

PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
ADVICE = "The stored costs are used. If they no longer hold, choose another path."
# These are compared apart from the other keys of a header. Early versions wrote only the first two.
_APART = {"code", "data", "reach", "indirect", "python"}


class Identity(NamedTuple):
    problem: dict[str, Any]  # The bounds, the method and its settings.
    functions: dict[str, Callable[..., Any]]  # By argument name. An Optimizer has none.
    args: Any
    seed: list[int]
    is_seeded: bool  # If not, the seed is a random one, and the stored seed replaces it.

    def header(self, format: int = 2) -> dict[str, Any]:
        header = {**self.problem, "seed": self.seed}
        if self.functions and format == 1:
            header |= _describe_as_format_1(self.functions["fun"], self.args)
        elif self.functions:
            header |= self._describe_functions()
        return json.loads(json.dumps(header))

    def _describe_functions(self) -> dict[str, Any]:
        description: dict[str, Any] = {"code": {}, "data": {}, "python": PYTHON}
        args: list[Any] = [self.args if isinstance(self.args, tuple) else (self.args,)]
        found = Dependencies()
        reach = {}
        for role, function in self.functions.items():
            while isinstance(function, functools.partial):
                args += [function.args, function.keywords]
                function = function.func
            description[role] = _name(function)
            method = function if hasattr(function, "__code__") else type(function).__call__
            description["code"][role] = fingerprint(getattr(method, "__code__", None))
            for name, value in captured_data(function).items():
                description["data"][f"{name}, which {role} uses,"] = fingerprint(value, is_ordered=False)
            reach[f"what {role} uses"] = found.add(function)
        reach["args"] = found.add(args)
        reach |= {address.replace(":", "."): each for address, each in found.variables.items()}
        reach |= {f"the module {name}": each for name, each in found.files.items()}
        modules = sorted({*found.modules, *found.files})  # "code", "data" and "args" do not cover these.
        indirect = [f"the module {name}" for name in modules] + [
            f"numba's {name}" for name in sorted(found.numba_data)
        ]
        return description | {
            "args": fingerprint(args, is_ordered=False),
            "reach": reach,
            "indirect": indirect,
        }

    def require_the_same(self, stored: dict[str, Any], path: Path) -> None:
        if ("bounds" in stored) != ("bounds" in self.problem):
            writer = "minimize or an Optimizer" if "bounds" in stored else "anneal"
            raise InputError(f"checkpoint: {path} is from another problem, of {writer}. Choose another path.")
        ours = self.header(stored[FORMAT_KEY])
        stored = {key: each.default for key, each in FIELDS.items()} | stored  # A setting may be newer.
        unchecked = _APART | (set() if self.is_seeded else {"seed"})
        if "code" not in stored:  # An Optimizer began it.
            unchecked |= {"args", *self.functions}
        if self.functions and _has_other_bytecode(stored):
            lambdas = (
                role for role in self.functions if _is_lambda(ours[role]) and _is_lambda(stored.get(role))
            )
            unchecked |= {"args", *lambdas}
        differing = [key for key in ours if key not in unchecked and stored.get(key) != ours[key]]
        if "reach" in stored and "reach" in ours and stored["reach"]["args"][0] != ours["reach"]["args"][0]:
            differing = list(dict.fromkeys([*differing, "args"]))
        if differing:
            is_unsure = "python" not in stored and any(_is_lambda(stored.get(key)) for key in differing)
            raise InputError(
                f"checkpoint: {path} is from another problem, which differs in {', '.join(differing)}. "
                "To resume it, give what it began with. For a new search, choose another path."
                + (" If another version of Python began it, resume it with that one." if is_unsure else "")
            )
        if "code" in stored and "code" in ours:
            for doubt in _doubts(stored, ours):
                warn(f"{doubt} since {path} was begun. {ADVICE}")


def _doubts(stored: dict[str, Any], ours: dict[str, Any]) -> Iterator[str]:
    """What has changed, or may have, but need not have changed the costs."""
    roles = " or ".join(ours["code"]) if "python" in ours else "fun"
    data = stored.get("data", {})
    changed = [name for name, value in ours.get("data", {}).items() if data.get(name, value) != value]
    is_edited = stored["code"] != ours["code"]
    if _has_other_bytecode(stored):
        changed, is_edited = [], False
        yield (
            f"The checkpoint is from {stored['python']}, whose bytecode differs, so ssrepro cannot tell "
            f"whether the code of {roles} has been edited"
        )
    if is_edited:
        yield f"The code of {roles} has been edited"
    if changed:
        yield f"The data in {' and in '.join(changed)} has changed"
    said = {name.partition(",")[0] for name in changed}
    said |= {f"what {role} uses" for role in ours["code"] if changed or is_edited}
    if further := [name for name in _changes_in_reach(stored, ours) if name.rpartition(".")[2] not in said]:
        yield f"The data in {' and in '.join(further[:5])}, or the code there, has changed"
    reach = {name: Digests(*each) for name, each in ours.get("reach", {}).items()}
    unseen = [f"the {each.unseen} in {name}" for name, each in reach.items() if each.unseen]
    if unseen := unseen + ([] if "reach" in stored else ours.get("indirect", [])):
        names = " or ".join(unseen[:5])
        yield f"The checkpoint has no record of {names}, so ssrepro cannot tell whether that has changed"


def _changes_in_reach(stored: dict[str, Any], ours: dict[str, Any]) -> Iterator[str]:
    for name, digests in stored.get("reach", {}).items():
        old, new = Digests(*digests), Digests(*ours["reach"].get(name, digests))
        if old.data != new.data or (old.code != new.code and not _has_other_bytecode(stored)):
            yield name


def _has_other_bytecode(stored: dict[str, Any]) -> bool:
    return stored.get("python", PYTHON) != PYTHON


def _is_lambda(name: Any) -> bool:
    return str(name).startswith("lambda ")


def _name(function: Callable[..., Any]) -> str:
    """A lambda has no name, so it is known by its code."""
    name = getattr(function, "__name__", type(function).__name__)
    return f"lambda {_bytecode_digest(function)}" if name == "<lambda>" else name


def _bytecode_digest(function: Callable[..., Any]) -> str:
    code = getattr(function, "__code__", None)
    return digest(code.co_code + repr(code.co_names).encode() + _numbers_in(code.co_consts)) if code else ""


def _describe_as_format_1(function: Callable[..., Any], args: Any) -> dict[str, Any]:
    """Of `args`, that format knew only the numbers and arrays."""
    while isinstance(function, functools.partial):
        args = (args, function.args, tuple(function.keywords.values()))
        function = function.func
    return {"fun": _name(function), "args": digest(_numbers_in(args)), "code": _bytecode_digest(function)}


def _numbers_in(value: Any) -> bytes:
    if isinstance(value, tuple):
        return b",".join(map(_numbers_in, value))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.tobytes()
    return repr(value).encode() if isinstance(value, numbers.Number) else b""
