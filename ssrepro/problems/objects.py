"""Look inside a user's objects and functions, without running any of their code."""

import builtins
import contextlib
import dis
import functools
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

NUMERICAL_LIBRARIES = ("numpy", "pandas", "scipy", "numba", "polars", "pyarrow", "ssrepro")


def is_from_a_library(thing: Any) -> bool:
    """Whether this class or function comes with Python or with one of the numerical libraries."""
    package = str(getattr(thing, "__module__", None) or "").partition(".")[0]
    if package == "builtins":  # Code that `exec` runs claims this module too.
        return getattr(builtins, thing.__name__, None) is thing or not _is_written_in_python(thing)
    return package in NUMERICAL_LIBRARIES or package in sys.stdlib_module_names


def _is_users_class(kind: type) -> bool:
    return not is_from_a_library(kind) or kind is types.SimpleNamespace


is_users_class: Callable[[type], bool] = functools.lru_cache(maxsize=256)(_is_users_class)


def _is_written_in_python(thing: Any) -> bool:
    return "__module__" in vars(thing) if isinstance(thing, type) else isinstance(thing, types.FunctionType)


def attributes(thing: Any) -> dict[str, Any]:
    """Those in its `__dict__` and its `__slots__`, but not the values of cached properties."""
    found = dict(getattr(thing, "__dict__", {}))
    for kind in type(thing).__mro__[:-1]:
        for name, member in vars(kind).items():
            if isinstance(member, functools.cached_property):
                found.pop(name, None)
            elif isinstance(member, types.MemberDescriptorType) and "__slots__" in vars(kind):
                found |= {name: getattr(thing, name)} if hasattr(thing, name) else {}
    return found


def table_values(thing: Any) -> Any:
    """The values of a DataFrame, a Series, a sparse matrix or the like, as plain data. Otherwise None."""
    packages = {str(kind.__module__).partition(".")[0] for kind in type(thing).__mro__}
    if "pandas" in packages and hasattr(thing, "columns"):
        columns = [column.tolist() for _, column in thing.items()]  # Each keeps its own type.
        rows = list(map(list, zip(*columns, strict=True)))
        return {"columns": thing.columns.tolist(), "index": thing.index.tolist(), "data": rows}
    if "pandas" in packages and hasattr(thing, "iloc"):
        return {"index": thing.index.tolist(), "data": thing.tolist()}
    if "scipy" in packages and hasattr(thing, "tocoo"):
        entries = thing.tocoo(copy=True)
        entries.sum_duplicates()
        return {"shape": thing.shape, "row": entries.row, "col": entries.col, "data": entries.data}
    if packages & {"pandas", "polars", "pyarrow", "xarray", "torch", "array"}:
        for method in "to_dicts", "to_pylist", "tolist", "to_list", "to_dict":
            if hasattr(thing, method):
                return getattr(thing, method)()
    return None


def captured_data(function: Callable[..., Any]) -> dict[str, Any]:
    """What a function can read beside its arguments: its object, closure, defaults and global variables."""
    if isinstance(function, functools.partial):
        return captured_data(function.func) | {"its bound arguments": (function.args, function.keywords)}
    if isinstance(function, types.MethodType):
        return captured_data(function.__func__) | {"its object": function.__self__}
    if not isinstance(function, types.FunctionType):
        if hasattr(function, "py_func"):  # Compiled by numba.
            return captured_data(function.py_func)
        call = type(function).__call__
        data = captured_data(call) if isinstance(call, types.FunctionType) else {}
        return data | {"its object": function}
    if is_from_a_library(function):
        return {}
    code = function.__code__
    data = {name: function.__globals__[name] for name in _global_names(code) if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            data[name] = cell.cell_contents
    if function.__defaults__ or function.__kwdefaults__:
        data["its default arguments"] = function.__defaults__, function.__kwdefaults__
    return data


def _global_names(code: types.CodeType) -> Iterator[str]:
    """Yield the global names in this code, and in the functions and comprehensions within it."""
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _global_names(inner)
