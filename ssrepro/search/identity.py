"""Tell whether a checkpoint belongs to the problem in hand, as far as that is possible without evaluating."""

import functools
import json
import numbers
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssrepro.model.errors import InputError, warn
from ssrepro.model.settings import FIELDS
from ssrepro.problems.fingerprint import digest, fingerprint
from ssrepro.problems.objects import captured_data
from ssrepro.search.journal import FORMAT_KEY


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
        description: dict[str, Any] = {"code": {}, "data": {}}
        args: list[Any] = [self.args if isinstance(self.args, tuple) else (self.args,)]
        for role, function in self.functions.items():
            while isinstance(function, functools.partial):
                args += [function.args, function.keywords]
                function = function.func
            description[role] = _name(function)
            method = function if hasattr(function, "__code__") else type(function).__call__
            description["code"][role] = fingerprint(getattr(method, "__code__", None))
            for name, value in captured_data(function).items():
                description["data"][f"{name}, which {role} uses,"] = fingerprint(value, is_ordered=False)
        return description | {"args": fingerprint(args, is_ordered=False)}

    def require_the_same(self, stored: dict[str, Any], path: Path) -> None:
        if ("bounds" in stored) != ("bounds" in self.problem):
            writer = "minimize or an Optimizer" if "bounds" in stored else "anneal"
            raise InputError(f"checkpoint: {path} is from another problem, of {writer}. Choose another path.")
        ours = self.header(stored[FORMAT_KEY])
        stored = {key: each.default for key, each in FIELDS.items()} | stored  # A setting may be newer.
        unchecked = {"code", "data"} if self.is_seeded else {"code", "data", "seed"}
        if "code" not in stored:  # An Optimizer began it.
            unchecked |= {"args", *self.functions}
        if differing := [key for key in ours if key not in unchecked and stored.get(key) != ours[key]]:
            raise InputError(
                f"checkpoint: {path} is from another problem, which differs in {', '.join(differing)}. "
                "Choose another path, or remove the file."
            )
        if "code" not in stored or "code" not in ours:
            return
        advice = "The stored costs are used. If they no longer hold, choose another path."
        if stored["code"] != ours["code"]:
            warn(
                f"The code of {' or '.join(self.functions)} has been edited since {path} was begun. {advice}"
            )
        data = stored.get("data", {})
        if changed := [
            name for name, value in ours.get("data", {}).items() if data.get(name, value) != value
        ]:
            warn(f"The data in {' and in '.join(changed)} has changed since {path} was begun. {advice}")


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
