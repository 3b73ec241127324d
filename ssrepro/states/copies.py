"""Copy a user's state so that no change to one can reach the other, as cheaply as its type allows."""

import contextlib
import copy
import pickle
from typing import Any

import numpy as np

_ATOMS = frozenset({int, float, bool, str, bytes, type(None), np.int64, np.float64})
_CONTAINERS = (list, dict, set, tuple)


def copy_of(state: Any) -> Any:
    kind = type(state)
    if kind in _ATOMS:
        return state
    if kind is list and _ATOMS.issuperset(map(type, state)):
        return state.copy()
    if kind is np.ndarray and not state.dtype.hasobject:
        return state.copy()
    if kind in _CONTAINERS:
        with contextlib.suppress(Exception):  # Many times quicker than deepcopy, where it works.
            return pickle.loads(pickle.dumps(state, pickle.HIGHEST_PROTOCOL))
    return copy.deepcopy(state)
