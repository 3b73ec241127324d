"""Copy a user's state so that no change to one copy can reach another, as cheaply as its type allows.

Some objects in a state must not be copied, because the user's functions know them by identity.
`sharing.py` finds those. Every copy then refers to the same ones, which must never change.
"""

import copy
import enum
import functools
import io
import pickle
import sys
import types
import weakref
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.problems.objects import attributes, is_from_a_library, is_users_class

_ATOMS = frozenset({int, float, bool, str, bytes, type(None), np.int64, np.float64})
_IMMUTABLE: tuple[type, ...] = (
    type,
    types.FunctionType,
    types.BuiltinFunctionType,
    types.ModuleType,
    types.CodeType,
)
_IMMUTABLE += (enum.Enum, np.number, np.bool_, weakref.ref, property)


class Frozen(Protocol):
    """A state that nothing else refers to, and that is only ever read by copying it."""

    def copy(self) -> Any: ...


class _Lazy:
    __slots__ = ("_make", "_spare")

    def __init__(self, make: Callable[[], Any], spare: Any = None) -> None:
        self._make = make
        self._spare = spare

    def copy(self) -> Any:
        spare, self._spare = self._spare, None
        return self._make() if spare is None else spare


class _Constant(NamedTuple):
    value: Any

    def copy(self) -> Any:
        return self.value


def is_immutable(value: Any) -> bool:
    return type(value) in _ATOMS or (type(value) is tuple and _ATOMS.issuperset(map(type, value)))


class _Arrays(tuple[np.ndarray, ...]):
    def copy(self) -> Any:
        return tuple(each.copy() for each in self)


def _are_separate_arrays(parts: tuple[Any, ...]) -> bool:
    are_arrays = all(type(each) is np.ndarray and not each.dtype.hasobject for each in parts)
    return are_arrays and len(set(map(id, parts))) == len(parts)


class Copier:
    def __init__(self, find_shared: Callable[[], dict[int, Any]] = dict) -> None:
        """`find_shared` gives the objects not to copy, by id. It is called when the first object is met."""
        self.shared = functools.cache(find_shared)
        self._met: dict[int, Any] = {}  # The shared objects that have been in a state.
        self._originals: dict[int, tuple[list[str], str, Frozen]] = {}  # Their attributes at that time.

    def __reduce__(self) -> tuple[Any, ...]:
        return Copier, ()  # No object can be shared with another process.

    def copy(self, state: Any) -> Any:
        return self.freeze(state, is_kept=False).copy()

    def freeze(self, state: Any, is_spare: bool = False, is_kept: bool = True) -> Frozen:
        """Return a copy of the state that only ever gives further copies.

        If `state` `is_spare`, nothing else uses it, so it can itself serve as the first of those.
        Unless the result `is_kept`, it must be copied at once, before `state` changes.
        """
        kind = type(state)
        if kind is list and _ATOMS.issuperset(map(type, state)):
            return state.copy()
        if kind is np.ndarray and not state.dtype.hasobject:
            return state.copy()
        if is_immutable(state):
            return _Constant(state)
        if kind is tuple and _are_separate_arrays(state):  # The usual state of compiled moves.
            return _Arrays(each.copy() for each in state)
        frozen = _Lazy(self._pickled(state) or self._deep_copied(state, is_kept), state if is_spare else None)
        if len(self._met) > len(self._originals):
            self._remember_the_shared()
        return frozen

    def _pickled(self, state: Any) -> Callable[[], Any] | None:
        """Pickling is several times quicker than `deepcopy`, and it also copies the lists in a DataFrame."""
        file = io.BytesIO()
        pickler = _Pickler(file, 4)
        pickler.is_shared, pickler.references = self._is_shared, []
        try:
            pickler.dump(state)
        except InputError:
            raise
        except Exception:
            return None
        if not pickler.references:
            return functools.partial(pickle.loads, file.getvalue())
        return functools.partial(_load, file.getvalue(), pickler.references)

    def _deep_copied(self, state: Any, is_kept: bool) -> Callable[[], Any]:
        shared = self.shared()
        self._met |= shared  # `deepcopy` does not say which of them it meets.
        return functools.partial(_deep_copy, _deep_copy(state, shared) if is_kept else state, shared)

    def _is_shared(self, thing: Any) -> bool:
        if id(thing) not in self.shared():
            return False
        self._met[id(thing)] = thing
        return True

    @property
    def shares_any(self) -> bool:
        return bool(self._met)

    def _remember_the_shared(self) -> None:
        while new := [thing for key, thing in self._met.items() if key not in self._originals]:
            for thing in new:
                values = attributes(thing)
                kept = _Lazy(self._pickled(values) or functools.partial(dict, values))
                self._originals[id(thing)] = list(values), fingerprint(values, opaque=self.shared()), kept

    def undo_changes(self) -> list[Any]:
        """Put back any shared object that has changed, since it is the caller's own. Returns those."""
        changed = []
        for key, (names, original, kept) in self._originals.items():
            thing = self._met[key]
            values = attributes(thing)
            if fingerprint({name: values.get(name) for name in names}, opaque=self.shared()) != original:
                changed.append(thing)
                for name, value in kept.copy().items():
                    object.__setattr__(thing, name, value)
        return changed

    def require_no_changes(self) -> None:
        for thing in self.undo_changes():
            kind = type(thing).__name__
            raise InputError(
                f"a {kind} in the state was changed during the search, so each state needs its own copy. But "
                f"your functions also know the {kind} objects by identity (in a set, as the keys of a dict, "
                f"or with `is`), so a copy will not do. Keep what changes outside the {kind} objects, or "
                "look them up by a name or a number."
            )


def _deep_copy(state: Any, shared: dict[int, Any]) -> Any:
    try:
        return copy.deepcopy(state, dict(shared))
    except (TypeError, RecursionError) as error:
        raise InputError(
            f"a state cannot be copied ({error}). Keep only what the moves change in the state, and give the "
            "rest to cost and move in another way."
        ) from error


def _reference(index: int) -> Any:
    """In a pickle, this stands for an object that is not copied. `_Unpickler` puts a lookup in its place."""
    raise NotImplementedError


class _Pickler(pickle.Pickler):
    is_shared: Callable[[Any], bool]
    references: list[Any]

    def reducer_override(self, thing: Any) -> Any:
        if thing is _reference:
            return NotImplemented
        kind: Any = type(thing)
        if kind is not object and not isinstance(thing, _IMMUTABLE):
            if str(kind.__module__).startswith("numba.typed."):  # Their deep copies share the data.
                return _numbas_container(thing)
            if not is_users_class(kind):
                return NotImplemented
            if not self.is_shared(thing):
                if hasattr(kind, "__deepcopy__") and not is_from_a_library(kind.__deepcopy__):
                    raise TypeError("it has its own way of being copied")
                return NotImplemented
        self.references.append(thing)
        return _reference, (len(self.references) - 1,)


def _numbas_container(thing: Any) -> tuple[Any, ...]:
    """How pickle is to build a typed List or Dict again."""
    typed = sys.modules["numba"].typeof(thing)
    if isinstance(thing, Mapping):
        return type(thing).empty, (typed.key_type, typed.value_type), None, None, iter(thing.items())  # type: ignore[attr-defined]
    return type(thing).empty_list, (typed.item_type,), None, iter(thing)


class _Unpickler(pickle.Unpickler):
    references: list[Any]

    def find_class(self, module: str, name: str) -> Any:
        if module == __name__:  # The name is `_reference`.
            return self.references.__getitem__
        return super().find_class(module, name)


def _load(data: bytes, references: list[Any]) -> Any:
    unpickler = _Unpickler(io.BytesIO(data))
    unpickler.references = references
    return unpickler.load()
