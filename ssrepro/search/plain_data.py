"""Plain data and arrays as JSON and back, exactly. Reading it builds only these types, and runs nothing."""

import math
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

_CONTAINERS = {"tuple": tuple, "set": set, "frozenset": frozenset}
LONGEST_LISTED = 1000  # A larger array is stored as its bytes, which is many times quicker.
LONGEST_DECIMAL = 2000  # In bits. Python may be set to refuse more than 640 decimal digits.


def holds_a_set(value: Any) -> bool:
    """Whether it is a set, or has one anywhere in its lists, tuples, dicts or attributes."""
    waiting, seen = [value], set()
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, set | frozenset):
            return True
        if not callable(thing) and id(thing) not in seen:
            seen.add(id(thing))
            inner = thing if isinstance(thing, dict | list | tuple) else getattr(thing, "__dict__", {})
            waiting += inner.values() if isinstance(inner, dict) else inner
    return False


def encode(value: Any, seen: set[int] | None = None) -> Any:
    """What JSON lacks becomes an object with one key, the type's name. Other types raise TypeError."""
    seen = set() if seen is None else seen
    kind = type(value)
    if kind is int and value.bit_length() > LONGEST_DECIMAL:
        return {"int": hex(value)}
    if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
        return value
    if kind is float:
        return {"float": repr(value)}
    if kind is bytes:
        return {"bytes": value.hex()}
    if kind in (list, dict, set, np.ndarray):
        if id(value) in seen:  # Read back, it would be two objects.
            raise TypeError(f"one {kind.__name__} in two places")
        seen.add(id(value))
    if kind is list:
        return [encode(each, seen) for each in value]
    if kind is dict:
        return {"dict": [[encode(key, seen), encode(each, seen)] for key, each in value.items()]}
    if kind in _CONTAINERS.values():
        return {kind.__name__: [encode(each, seen) for each in value]}
    is_short = kind is np.ndarray and value.size <= LONGEST_LISTED
    if (is_short or isinstance(value, np.generic)) and value.dtype.kind in "biufU":
        values = [encode(each) for each in value.ravel().tolist()]
        return {"array": [value.dtype.str, value.shape if kind is np.ndarray else None, values]}
    if kind is np.ndarray and not value.dtype.hasobject:  # Such as records, dates and complex numbers.
        return {"raw array": [encode(dtype_to_descr(value.dtype)), value.shape, value.tobytes().hex()]}
    raise TypeError("an array of dtype object" if kind is np.ndarray else f"a {kind.__name__}")


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return list(map(decode, data))
    if not isinstance(data, dict):
        return data
    [(kind, contents)] = data.items()
    if kind == "float":
        return float(contents)
    if kind == "int":
        return int(contents, 16)
    if kind == "raw array":  # `frombuffer` refuses a dtype that holds objects.
        dtype, shape, data = contents
        return np.frombuffer(bytes.fromhex(data), descr_to_dtype(decode(dtype))).reshape(shape).copy()
    if kind == "bytes":
        return bytes.fromhex(contents)
    if kind == "dict":
        return dict(decode(contents))
    if kind == "array":
        dtype, shape, values = contents
        array = np.array(decode(values), dtype)
        return array[0] if shape is None else array.reshape(shape)
    return _CONTAINERS[kind](decode(contents))
