"""Find the objects in a state that a user's functions know by identity, and that a copy would so disguise.

Two signs are used. The functions may hold the object in a set or as a key of a dict, or draw it from a pool
of such objects. Or the start's cost may change when the object is copied.
"""

import enum
import gc
import math
import types
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from ssrepro.annealing.copies import Copier
from ssrepro.problems.objects import captured_data, is_users_class

Objects = dict[int, Any]  # By id.
_OPAQUE = (types.ModuleType, types.FrameType, *weakref.ProxyTypes)
_NUMBERS_AND_TEXT = frozenset({int, float, bool, str, bytes, type(None)})


def objects_in(state: Any) -> Objects:
    """Return the instances of the user's own classes, in the state or the state itself."""
    return {id(thing): thing for thing in reachable([state], enters_functions=False) if _is_instance(thing)}


def held_by(functions: Iterable[Any], start_class: type, in_start: Objects) -> Objects:
    """Return the objects that the functions use as keys, and those in a pool from which a move may draw."""
    held: Objects = {}
    for thing in reachable(functions, enters_functions=True):
        if isinstance(thing, Set | Mapping) and not is_users_class(type(thing)):
            held |= {id(each): each for each in _within_tuples(thing) if _equals_only_itself(each)}
        members = thing if isinstance(thing, list | tuple) else [thing]
        outside = {type(each) for each in members if id(each) not in in_start and _equals_only_itself(each)}
        if kinds := outside - {start_class}:  # A move may fill a spare state of its own, and return it.
            held |= {id(each): each for each in members if type(each) in kinds}
    return held


def classes_that_the_cost_tells_apart(
    cost: Callable[[Any], float], start: Any, in_start: Objects, shared: Objects
) -> list[type]:
    """Return the fewest classes whose instances must be shared for a copy of the start to keep its cost."""

    def cost_sharing(kinds: list[type]) -> float:
        copier = Copier(lambda: shared | {key: each for key, each in in_start.items() if type(each) in kinds})
        try:
            return cost(copier.copy(start))
        finally:
            copier.undo_changes()

    def is_enough(kinds: list[type]) -> bool:
        try:
            return math.isclose(cost_sharing(kinds), true_cost)
        except Exception:  # Such as a KeyError for a copy of a key.
            return False

    needed = unshared_classes(start, in_start, shared)
    true_cost = cost_sharing(needed)
    if is_enough([]) or not is_enough(needed):  # If the cost does not even repeat, it can tell nothing.
        return []
    for kind in list(needed):
        if len(needed) > 1 and is_enough(fewer := [each for each in needed if each is not kind]):
            needed = fewer
    return needed


def unshared_classes(start: Any, in_start: Objects, shared: Objects) -> list[type]:
    inner = (each for key, each in in_start.items() if each is not start and key not in shared)
    return sorted({type(each) for each in inner}, key=lambda kind: (kind.__module__, kind.__qualname__))


def _is_instance(thing: Any) -> bool:
    is_a_value = isinstance(thing, type | enum.Enum | str | int | float | tuple)
    return is_users_class(type(thing)) and not is_a_value and not hasattr(type(thing), "__deepcopy__")


def _equals_only_itself(thing: Any) -> bool:
    return type(thing).__eq__ is object.__eq__ and _is_instance(thing)


def _within_tuples(keys: Iterable[Any]) -> Iterator[Any]:
    for key in keys:
        yield from _within_tuples(key) if isinstance(key, tuple | frozenset) else [key]


def reachable(roots: Iterable[Any], enters_functions: bool) -> Iterator[Any]:
    """Yield what the roots lead to, but for numbers, text and containers of only those.

    Sets are entered last, so that the order is as far as possible the same in another process.
    """
    seen: Objects = {}
    waiting, in_sets = list(roots), list[Any]()
    while waiting or in_sets:
        thing = (waiting or in_sets).pop()
        if id(thing) in seen or issubclass(type(thing), _OPAQUE):  # `isinstance` raises on a dead proxy.
            continue
        seen[id(thing)] = thing
        if isinstance(thing, type):
            yield thing
            continue
        is_compiled = hasattr(type(thing), "recompile")  # By numba, whose own objects are of no interest.
        if is_compiled or isinstance(thing, types.FunctionType | types.BuiltinFunctionType):
            inner = list(captured_data(thing).values()) if enters_functions else []
        elif isinstance(thing, np.ndarray):
            inner = thing.ravel().tolist() if thing.dtype.hasobject else []
        else:
            inner = gc.get_referents(thing)
            if enters_functions and callable(thing) and is_users_class(type(thing)):
                inner.append(type(thing).__call__)
        if not _NUMBERS_AND_TEXT.issuperset(map(type, inner)):
            further = (each for each in inner if type(each) not in _NUMBERS_AND_TEXT)
            (in_sets if isinstance(thing, set | frozenset) else waiting).extend(further)
            yield thing
        elif _is_instance(thing):
            yield thing
