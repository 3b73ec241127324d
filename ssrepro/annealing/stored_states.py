"""Pickle a user's states for a checkpoint, so that reading them back can run no code that the file brings.

An ordinary pickle names any function, and has it called. Ours names only the entries of a catalogue, which is
made from the program that is running, and never from the file.
"""

import array
import collections
import copyreg
import datetime
import decimal
import enum
import fractions
import inspect
import io
import pickle
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from ssrepro.annealing import sharing
from ssrepro.annealing.functions import Functions
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.problems.objects import attributes, is_users_class
from ssrepro.problems.sources import is_users_file


def _array(description: Any, shape: tuple[int, ...] | None, data: bytes) -> Any:
    """Build an array, or with no shape a scalar. Unlike NumPy's own pickle, it refuses to build pointers."""
    values = np.frombuffer(data, descr_to_dtype(description))
    return values[0] if shape is None else values.reshape(shape).copy()


DATA: list[Any] = [_array, object, bool, int, float, complex, str, bytes, bytearray, range, slice]
DATA += [list, tuple, dict, set, frozenset, types.SimpleNamespace, decimal.Decimal, fractions.Fraction]
DATA += [collections.deque, collections.OrderedDict, collections.defaultdict, collections.Counter]
DATA += [datetime.date, datetime.time, datetime.datetime, datetime.timedelta, datetime.timezone]
DATA += [array.array, array.array("b").__reduce_ex__(4)[0]]


class Catalogue:
    """The classes, functions and shared objects to which a stored state may refer.

    Those are the classes of plain data, whatever the start is made of, the classes of the user's own modules,
    and the functions and objects that a move may draw from a collection.
    """

    def __init__(self, functions: Functions, start: Any, shared: Callable[[], sharing.Objects]) -> None:
        """Raise `TypeError` if the start cannot be stored."""
        self.shared = shared()
        self.entries: dict[str, Any] = {}
        self.names: dict[int, str] = {}
        self._counts = collections.Counter[str]()
        self._admits_all = True
        self.dumps([DATA, start, _other_tables(start)])
        self._admits_all = False
        for thing in _within_reach(functions, self.shared):
            self._admit(thing)
        self.loads(self.dumps(start))

    def dumps(self, value: Any) -> bytes:
        pickler = _Pickler(file := io.BytesIO(), 4)
        pickler.catalogue = self
        try:
            pickler.dump(value)
        except (pickle.PicklingError, RecursionError, AttributeError, ValueError) as error:
            raise TypeError(str(error)) from error
        return file.getvalue()

    def loads(self, data: bytes) -> Any:
        unpickler = _Unpickler(io.BytesIO(data))
        unpickler.catalogue = self
        return unpickler.load()

    def name_of(self, thing: Any) -> str:
        if self._admits_all and thing is not getattr:  # That would lead from any class to any function.
            self._admit(thing)
        if id(thing) not in self.names:
            what = (
                "a method"
                if thing is getattr
                else getattr(thing, "__qualname__", f"a {type(thing).__name__}")
            )
            raise TypeError(f"it holds {what}, which is neither in the start nor a class of your own")
        return self.names[id(thing)]

    def look_up(self, name: str) -> Any:
        if name not in self.entries:
            raise pickle.UnpicklingError(f"it refers to {name.partition(' ')[0]}, which this program lacks")
        return self.entries[name]

    def _admit(self, thing: Any) -> None:
        """Name it in a way that another process will too. Things of one label are numbered as they come."""
        if id(thing) in self.names:
            return
        label = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", None)
        if not isinstance(label, str):
            scalars = [each for each in attributes(thing).items() if isinstance(each[1], int | float | str)]
            label = f"{type(thing).__qualname__} {fingerprint(scalars)}"
        self._counts[label] += 1
        name = self.names[id(thing)] = f"{label} {self._counts[label]}"
        self.entries[name] = thing


def _other_tables(start: Any) -> list[Any]:
    """Return examples of the indexes that a DataFrame gets when a move reorders its rows."""
    pandas = sys.modules.get("pandas")
    things = sharing.reachable([start], enters_functions=False)
    if not (pandas and any(isinstance(each, pandas.DataFrame | pandas.Series) for each in things)):
        return []
    return [pandas.DataFrame({"a": [0.5]}), pandas.Series([1], [2])]


def _within_reach(functions: Functions, shared: sharing.Objects) -> Iterator[Any]:
    for thing in sharing.reachable(functions, enters_functions=True):
        members = (
            thing.values() if isinstance(thing, dict) else thing if isinstance(thing, list | tuple) else ()
        )
        yield from (each for each in members if _is_code(each) and not isinstance(each, type))
        kind = thing if isinstance(thing, type) else type(thing)
        if id(thing) in shared or type(thing) is object:
            yield thing
        if is_users_class(kind) and _is_own(str(kind.__module__)):
            yield kind
    for name, module in list(sys.modules.items()):
        yield from _classes_in(module, name) if _is_own(name) else ()


def _is_own(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return is_users_file(file) if isinstance(file, str) else module == "__main__"


def _classes_in(owner: Any, module: str, depth: int = 3) -> Iterator[type]:
    for each in list(getattr(owner, "__dict__", {}).values()) if depth else ():
        if issubclass(type(each), type) and each.__module__ == module:
            yield from (each, *_classes_in(each, module, depth - 1))


def _is_code(thing: Any) -> bool:
    is_function = inspect.isroutine(thing) and not inspect.ismethod(thing)
    return is_function or issubclass(type(thing), type | np.ufunc) or hasattr(type(thing), "recompile")


def _entry(name: str) -> Any:
    """In a pickle, this stands for an entry of the catalogue. `_Unpickler` puts the lookup in its place."""
    raise NotImplementedError


class _Pickler(pickle.Pickler):
    catalogue: Catalogue

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if thing is _entry:
            return NotImplemented
        if (
            (kind is np.ndarray or isinstance(thing, np.generic))
            and thing.itemsize
            and not thing.dtype.hasobject
        ):
            return _array, (
                dtype_to_descr(thing.dtype),
                thing.shape if kind is np.ndarray else None,
                thing.tobytes(),
            )
        if isinstance(thing, enum.Enum):
            return kind, (thing.value,)
        if not (kind is object or id(thing) in self.catalogue.shared or _is_code(thing)):
            parts = (
                copyreg.dispatch_table[kind](thing)
                if kind in copyreg.dispatch_table
                else thing.__reduce_ex__(4)
            )
            if not isinstance(parts, str):  # A name stands for an object of which there is only one.
                return parts
        return _entry, (self.catalogue.name_of(thing),)


class _Unpickler(pickle.Unpickler):
    catalogue: Catalogue

    def find_class(self, module: str, name: str) -> Any:
        if name != _entry.__name__:
            raise pickle.UnpicklingError(f"it asks for {module}.{name} to be run")
        return lambda entry: self.catalogue.look_up(entry)
