"""A digest of a user's data that depends on its values alone, so that it is the same in another process."""

import decimal
import enum
import hashlib
import numbers
import os
import types
from collections import deque
from collections.abc import Container, Mapping, Set
from typing import Any

import numpy as np

from ssrepro.problems.objects import attributes, captured_data, is_from_a_library, table_values

DEEPEST = 60
_ATOMS = frozenset({int, float, complex, bool, str, bytes, type(None)})
# These are tools and not data: they change with use, or differ between processes.
_TOOLS = {"_io", "_thread", "concurrent", "distributed", "logging", "multiprocessing", "random", "socket"}
_TOOLS |= {"queue", "sqlite3", "subprocess", "tempfile", "threading", "tqdm", "weakref", "itertools"}


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def fingerprint(value: Any, is_ordered: bool = True, opaque: Container[int] = ()) -> str:
    """`is_ordered` says whether the order of a dict matters. Objects with an `opaque` id are not entered."""
    return Fingerprinter(is_ordered, opaque).of(value, 0)


def holds_code(value: Any) -> bool:
    """Whether its fingerprint depends on the bytecode of a user's function."""
    fingerprinter = Fingerprinter(is_ordered=False)
    fingerprinter.of(value, 0)
    return any(isinstance(each, types.CodeType) for each, _ in fingerprinter.seen.values())


class Fingerprinter:
    def __init__(self, is_ordered: bool, opaque: Container[int] = ()) -> None:
        self.is_ordered = is_ordered
        self.opaque = opaque
        self.seen: dict[int, tuple[Any, str]] = {}  # It holds each object, so that no id is used twice.

    def of(self, value: Any, depth: int) -> str:
        if type(value) in _ATOMS:
            try:
                return repr(value)
            except ValueError:  # Python limits the digits of an integer. This gives the same text.
                return str(decimal.Decimal(value))
        if id(value) in self.opaque:
            return f"object {id(value)}"
        if id(value) not in self.seen:
            self.seen[id(value)] = value, "a cycle"
            text = self.describe(value, depth + 1) if depth < DEEPEST else "too deep"
            self.seen[id(value)] = value, text if isinstance(value, np.generic) else digest(text.encode())
        return self.seen[id(value)][1]

    def describe(self, value: Any, depth: int) -> str:
        def of(inner: Any) -> str:
            return self.of(inner, depth)

        kind = type(value)
        if isinstance(value, np.generic):
            return repr(value.item())
        if isinstance(value, np.ndarray):
            return self._describe_array(value, depth)
        if isinstance(value, enum.Enum | numbers.Number | str | bytes | bytearray | range):
            try:
                return ascii(value)
            except ValueError:  # It holds an integer of too many digits.
                return f"{kind.__name__} {of(value.__reduce_ex__(4)[1:3])}"
        if isinstance(value, list | tuple | deque):
            try:
                return f"[{', '.join(map(repr if _ATOMS.issuperset(map(type, value)) else of, value))}]"
            except ValueError:  # Likewise.
                return f"[{', '.join(map(of, value))}]"
        if isinstance(value, Set):
            return f"set {sorted(map(of, value))}"
        if isinstance(value, Mapping):
            items = [f"{of(key)}: {of(each)}" for key, each in value.items()]
            return f"mapping {items if self.is_ordered else sorted(items)}"
        if isinstance(value, types.CodeType):
            return of((value.co_code, value.co_names, value.co_consts))
        if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
            return value.__name__
        if isinstance(value, types.FunctionType | types.MethodType):
            code = None if is_from_a_library(value) else getattr(value, "__code__", None)
            return of((value.__name__, code, captured_data(value)))
        module = str(kind.__module__)
        if module.partition(".")[0] in _TOOLS or module.startswith("numpy.random"):
            return kind.__name__
        return f"{kind.__name__} {of(table_values(value) or _contents(value))}"

    def _describe_array(self, array: np.ndarray, depth: int) -> str:
        if array.dtype.hasobject or np.ma.isMaskedArray(array):
            return self.of(array.tolist(), depth)
        return f"{array.dtype.str} {array.shape} {digest(array.tobytes())}"


def _contents(thing: Any) -> Any:
    """What pickle would store of it, but for its class."""
    if isinstance(thing, os.PathLike):
        return os.fspath(thing)
    if hasattr(thing, "py_func"):  # Compiled by numba.
        return thing.py_func
    if not is_from_a_library(type(thing)) and (found := attributes(thing)):
        return found
    try:
        return thing.__reduce_ex__(4)[1:3]
    except Exception:
        return None
