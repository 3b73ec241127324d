"""The code and data that a user's function can reach: in its own object and closure, and in their modules.

`fingerprint` knows a module or a class only by its name, and stored checkpoints hold its values. This looks
further. It keeps bytecode apart from data, since bytecode changes with the version of Python.
"""

import copyreg
import dis
import functools
import importlib.util
import pkgutil
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ssrepro.model.errors import InputError
from ssrepro.problems.code import local_sources
from ssrepro.problems.fingerprint import Fingerprinter, digest, fingerprint
from ssrepro.problems.objects import captured_data, code_objects, is_users_class
from ssrepro.problems.sources import is_users_file

_TABLES = {"numpy", "pandas", "scipy", "polars", "pyarrow", "xarray", "torch"}


class Digests(NamedTuple):
    data: str
    code: str  # Empty if it holds no function.
    unseen: str  # The name of a kind of object in it that we cannot look into, if there is one.


class Dependencies:
    """What the values given to `add` can reach. A module's variable has the address `module:name`."""

    def __init__(self) -> None:
        self.variables: dict[str, Digests] = {}
        self.files: dict[str, Digests] = {}  # Of modules that a function imports only when it is called.
        self.in_the_script: dict[str, Any] = {}  # The functions and classes of `__main__`, by name.
        self.numba_data: set[str] = set()  # The kinds of it.
        self.names: set[str] = set()  # Those that the code mentions.
        self.modules: dict[str, types.ModuleType] = {}
        self.waiting: dict[str, Any] = {}

    def add(self, value: Any, skips_tables: bool = False) -> Digests:
        digests = _Inspector(self, skips_tables).digests(value)
        while new := self._unvisited():
            for address, each in new.items():
                self.variables[address] = _Inspector(self).digests(each)
        return digests

    def _unvisited(self) -> dict[str, Any]:
        for module_name, module in self.modules.items():
            for name, value in list(vars(module).items()):
                if (name in self.names or "getattr" in self.names) and not name.startswith("__"):
                    self.waiting[f"{module_name}:{name}"] = value
        return {address: value for address, value in self.waiting.items() if address not in self.variables}


def digests_at(address: str) -> Digests:
    """Of a variable in this process, whose module is imported if need be."""
    module, _, name = address.partition(":")
    owner, _, name = name.rpartition(".")
    return _Inspector(Dependencies()).digests(vars(pkgutil.resolve_name(f"{module}:{owner}"))[name])


class _Inspector(Fingerprinter):
    """It digests one value. What belongs to a module of the user's is left to `found`, under its address."""

    def __init__(self, found: Dependencies, skips_tables: bool = False) -> None:
        super().__init__(is_ordered=False)
        self.found = found
        self.skips_tables = skips_tables
        self.code: set[str] = set()

    def digests(self, value: Any) -> Digests:
        self.root = value
        data = digest(self.of(value, 0).encode())
        code = digest(repr(sorted(self.code)).encode()) if self.code else ""
        return Digests(data, code, min(self.unseen, default=""))

    def describe(self, value: Any, depth: int) -> str:
        try:
            parts = self._parts(value)
            if parts is None:
                return super().describe(value, depth)
            return ", ".join(self.of(part, depth) for part in parts)
        except Exception:  # Looking into an object may run its code.
            self.unseen.add(type(value).__name__)
            return ""

    def _parts(self, value: Any) -> list[Any] | None:
        """What to describe in place of the value, or None if a fingerprint sees all of it."""
        kind = type(value)
        package = str(kind.__module__).partition(".")[0]
        if isinstance(value, types.ModuleType):
            if _is_users_module(value.__name__):
                self.found.modules[value.__name__] = value
            return None
        if isinstance(value, type | types.FunctionType):
            return self._of_a_definition(value)
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if package == "numba" and (parts := _of_a_numba_object(value)):
            self.found.numba_data |= set() if callable(value) else {kind.__name__}
            return parts
        if kind in copyreg.dispatch_table and not callable(value):  # Such as a regular expression.
            return [copyreg.dispatch_table[kind](value)[1]]
        if not is_users_class(kind) and hasattr(value, "__wrapped__"):  # Such as `functools.cache`.
            return [value.__wrapped__]
        if self.skips_tables and package in _TABLES and not callable(value):
            return []
        if is_users_class(kind):
            self.code.add(self.of(kind, 0))
        return None

    def _of_a_definition(self, value: Any) -> list[Any]:
        address = _address(value)
        if address.startswith("__main__:"):
            self.found.in_the_script[value.__qualname__] = value
            address = ""  # A worker gets it by value, together with the globals that it uses.
        if address and value is not self.root:
            self.found.waiting[address] = value
            return [value.__qualname__]
        if isinstance(value, type):
            return self._of_a_class(value, address)
        return self._of_a_function(value, bool(address))

    def _of_a_class(self, kind: type, address: str) -> list[Any]:
        if _is_installed(kind.__module__):
            return [kind.__name__]
        members = {name: each for name, each in vars(kind).items() if _is_defined_by_the_user(name, each)}
        if address:
            self.found.waiting |= {f"{address}.{name}": members.pop(name) for name in list(members)}
        return [kind.__name__, members, *kind.__bases__]

    def _of_a_function(self, function: Any, is_importable: bool) -> list[Any]:
        module = str(function.__globals__.get("__name__"))
        if _is_installed(module):  # It may wrap one of the user's.
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            return [function.__name__, getattr(function, "__wrapped__", cells)]
        self._note(function.__code__, function.__globals__.get("__package__"))
        data = captured_data(function)
        if is_importable:
            names = sorted((data.keys() & function.__globals__.keys()) - {*function.__code__.co_freevars})
            self.found.waiting |= {f"{module}:{name}": data.pop(name) for name in names}
        return [function.__name__, data]

    def _note(self, code: types.CodeType, package: str | None) -> None:
        self.code.add(fingerprint(code))
        names = {name for each in code_objects(code) for name in each.co_names}
        self.found.names |= names
        for module in _imported_by(code, package, names):
            for name in module, *(f"{module}.{each}" for each in names):
                if _is_users_module(name):
                    self.found.modules[name] = sys.modules[name]
            if sources := _sources_of(module, names):
                self.found.files[module] = Digests(fingerprint(sources), "", "")


def _is_installed(module: str) -> bool:
    """Code that `exec` runs may claim any module, or none."""
    return (
        getattr(sys.modules.get(module), "__spec__", None) is not None
        and module != "__main__"
        and not _is_users_module(module)
    )


def _is_users_module(name: str) -> bool:
    spec = getattr(sys.modules.get(name), "__spec__", None)
    return name != "__main__" and any(map(is_users_file, _places(spec)))


def _places(spec: Any) -> list[str]:
    return (
        list(spec.submodule_search_locations or ([spec.origin] if spec.has_location else [])) if spec else []
    )


def _address(value: Any) -> str:
    """Empty unless an import finds this very function or class."""
    found: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, "__dict__", {}).get(name)
    is_found = found is value or (isinstance(found, staticmethod | classmethod) and found.__func__ is value)
    is_users = value.__module__ == "__main__" or _is_users_module(value.__module__)
    return f"{value.__module__}:{value.__qualname__}" if is_found and is_users else ""


def _is_defined_by_the_user(name: str, member: Any) -> bool:
    if name.startswith("_") and name.endswith("_"):
        return isinstance(member, types.FunctionType) and member.__code__.co_filename != "<string>"
    return name != "_abc_impl" and not isinstance(member, types.MemberDescriptorType)


def _of_a_numba_object(value: Any) -> list[Any] | None:
    if hasattr(value, "py_func"):
        return [value.py_func]
    if hasattr(value, "_list_type"):
        return [list(value)]
    kind: Any = getattr(value, "_numba_type_", None)
    if hasattr(kind, "jit_methods"):  # An instance of a jitclass.
        return [{name: getattr(value, name) for name in kind.struct}, dict(kind.jit_methods)]
    return None


def _imported_by(code: types.CodeType, package: str | None, names: set[str]) -> Iterator[str]:
    for each in code_objects(code):
        if names & {"import_module", "__import__"}:
            yield from (name for name in each.co_consts if isinstance(name, str) and name[:1].isalpha())
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (package or not level.argval):
                yield importlib.util.resolve_name("." * level.argval + step.argval, package)


def _sources_of(module: str, names: set[str]) -> list[bytes]:
    """It may not be loaded yet, so this reads its files. `names` may be those of its submodules."""
    try:
        places = list(filter(is_users_file, _places(importlib.util.find_spec(module.partition(".")[0]))))
        modules = [module, *(f"{module}.{name}" for name in sorted(names))]
        return local_sources(modules, Path(places[0]).parent) if places else []
    except (ImportError, InputError, OSError, ValueError):
        return []
