"""Give a worker the values that the user's modules have in its parent.

Pickle sends a module's function by name, and the worker imports the module afresh. It would then lack
whatever the caller has set since its own import. So the worker sends a digest of each variable, and the
parent answers with the values that differ. A value that is the same on both sides is never sent.
"""

import contextlib
import ctypes
import functools
import inspect
import io
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle

from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import Fingerprinter
from ssrepro.problems.sources import is_users_file

Address = tuple[str, ...]  # A module's name, and the attributes that lead from the module to a value.
_ATOMS = str | int | float | None
_HOLDERS = {staticmethod: "__func__", classmethod: "__func__", property: "fget"}  # Of a class's functions.
ADVICE = "Set it within your function, or use threads: workers=ThreadPoolExecutor(8).map."


def users_modules() -> set[str]:
    files = {
        name: inspect.getattr_static(each, "__file__", None) for name, each in sys.modules.copy().items()
    }
    found = {name for name, file in files.items() if isinstance(file, str) and is_users_file(file)}
    return found - {"__main__", "__mp_main__"}  # Pickle sends the script's functions with their globals.


def digests_of(module: str) -> dict[Address, str]:
    """Return a digest of each variable of the module, or nothing if this process has not imported it."""
    digests: dict[Address, str] = {}
    first_names: dict[int, str] = {}
    for address, value in _variables(module):
        digests[address] = _Digester(is_ordered=True).of(value, 0)
        if len(address) == 2 and not callable(value) and not isinstance(value, _ATOMS):
            digests[address] += first_names.setdefault(id(value), address[1])  # Which names share an object.
    return digests


def pack_differing(ours: dict[Address, str], theirs: dict[Address, str]) -> dict[Address, bytes]:
    """Pickle each value whose digest the worker lacks. The variables that it shares go by address."""
    shared = {id(_at(address)): address for address in ours if ours[address] == theirs.get(address)}
    packed: dict[Address, bytes] = {}
    for address, digest in ours.items():
        if digest != theirs.get(address) and not any(address[:end] in packed for end in range(len(address))):
            file = io.BytesIO()
            with _naming(address):
                _Pickler(file, shared).dump(_at(address))
            packed[address] = file.getvalue()
            shared.setdefault(id(_at(address)), address)
    return packed


def adopt(packed: dict[Address, bytes]) -> None:
    for address, data in packed.items():
        with _naming(address):
            setattr(_at(address[:-1]), address[-1], _Unpickler(io.BytesIO(data)).load())


@contextlib.contextmanager
def _naming(address: Address) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InputError(
            f"{'.'.join(address)} has changed since its module was imported, and its value cannot be sent "
            f"to a worker process ({error}). {ADVICE}"
        ) from error


def _at(address: Address) -> Any:
    return functools.reduce(_attribute, address[1:], sys.modules[address[0]])


def _attribute(owner: Any, name: str) -> Any:
    """A class gives its member as it was defined, and not bound."""
    return vars(owner)[name] if isinstance(owner, type) else getattr(owner, name)


def _variables(module: str) -> Iterator[tuple[Address, Any]]:
    for name, value in list(getattr(sys.modules.get(module), "__dict__", {}).items()):
        if not name.startswith("__") and value is not sys.modules.get(f"{module}.{name}", module):
            yield from _with_its_parts((module, name), value)


def _with_its_parts(address: Address, value: Any) -> Iterator[tuple[Address, Any]]:
    """Pickle sends a function or a class by name, so its code, defaults and members are variables too."""
    yield address, value
    kind = type(value)
    names = []
    if kind is types.FunctionType and value.__globals__.get("__name__") == address[0]:
        names = ["__code__", "__defaults__", "__kwdefaults__", *vars(value)]
    elif issubclass(kind, type) and (value.__module__, value.__qualname__) == (
        address[0],
        ".".join(address[1:]),
    ):
        names = [name for name, each in vars(value).items() if name[:2] != "__" or inspect.isfunction(each)]
    elif kind in _HOLDERS:
        names = [_HOLDERS[kind]]
    elif inspect.getattr_static(value, "__wrapped__", None):  # A decorator has wrapped it.
        names = ["__wrapped__"]
    for name in names if len(address) < 8 else ():  # A function's attribute may be the function itself.
        yield from _with_its_parts((*address, name), _attribute(value, name))


class _Digester(Fingerprinter):
    def describe(self, value: Any, depth: int) -> str:
        try:
            value = getattr(value, _HOLDERS[type(value)]) if type(value) in _HOLDERS else value
            if isinstance(value, type | types.FunctionType) and "<" not in value.__qualname__:
                return f"{value.__module__}.{value.__qualname__}"
            if isinstance(value, ctypes.CDLL):  # Each process loads it at another address.
                return str(value._name)
            return super().describe(value, depth)
        except Exception:  # Looking into an object may run its code.
            return type(value).__name__


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """After `material = STEEL` in the parent, `material is STEEL` holds in the worker too."""

    def __init__(self, file: io.BytesIO, shared: dict[int, Address]) -> None:
        super().__init__(file)
        self.shared = shared

    def persistent_id(self, value: Any) -> Address | None:
        return None if isinstance(value, _ATOMS) else self.shared.get(id(value))


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, address: Any) -> Any:
        return _at(address)
