"""What a worker process does: load the function, as its parent has it, and answer each message."""

import functools
import multiprocessing
import os
import pickle
import sys
import threading
import traceback
import types
from collections.abc import Callable
from importlib.machinery import ModuleSpec, SourceFileLoader
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cloudpickle

from ssrepro.problems.dependencies import Dependencies, Digests, digests_at

PING = b"?"  # A message that asks only for an answer, once the function has loaded.


class Clock(NamedTuple):
    """A timed worker sends this, so that neither its own start nor compiling is charged to a call."""

    is_running: bool


class Differing(NamedTuple):
    """The variables of the user's modules that have other values in the worker than in its parent."""

    addresses: list[str]


class Raised(NamedTuple):
    """An exception on its way back from a worker."""

    error: Any
    trace: str


class Setup(NamedTuple):
    function: Callable[[bytes], Any]
    variables: dict[str, Digests]
    # A pool that the function starts will look for the script's functions in `__main__`.
    script: dict[str, Any]
    start_method: str | None

    @classmethod
    def of(cls, function: Callable[[bytes], Any]) -> "Setup":
        found = Dependencies()
        found.add(function, skips_tables=True)
        script = found.in_the_script
        main = vars(sys.modules["__main__"])
        script["__file__"] = main.get("__file__")
        script["__spec__"] = main.get("__spec__") and ModuleSpec(main["__spec__"].name, None)
        variables = {address: each for address, each in found.variables.items() if "@" not in address}
        for address, each in variables.items():  # pytest, for one, rewrites the code that it imports.
            if not isinstance(
                getattr(sys.modules.get(address.partition(":")[0]), "__loader__", None), SourceFileLoader
            ):
                variables[address] = each._replace(code="")
        return cls(function, variables, script, multiprocessing.get_start_method(allow_none=True))


def serve(pipe: Connection) -> None:
    """The function comes once, since its arguments may be large. Then come the messages to call it with."""
    _keep_from_children(pipe)
    function = functools.cache(functools.partial(_load, pipe.recv_bytes(), pipe))
    is_timed = pipe.recv_bytes()
    while True:
        message = pipe.recv_bytes()
        try:
            call = function()
            if is_timed:
                if "numba" in sys.modules:
                    _stop_the_clock_while_compiling(pipe)
                pipe.send(Clock(True))
            answer = pickle.dumps(None if message == PING else call(message))
        except BaseException as error:
            faithful = _survives_pickle(error) and str(pickle.loads(cloudpickle.dumps(error))) == str(error)
            answer = cloudpickle.dumps(
                Raised(error if faithful else _ExceptionInParts(error), traceback.format_exc())
            )
        pipe.send_bytes(answer)


def _keep_from_children(pipe: Connection) -> None:
    """The parent sees a worker's death only when no process holds its pipe."""
    if os.name == "posix":
        os.set_inheritable(pipe.fileno(), False)
        os.register_at_fork(after_in_child=pipe.close)


def _load(packed: bytes, pipe: Connection) -> Callable[[bytes], Any]:
    setup: Setup = pickle.loads(packed)
    sys.modules["__main__"] = sys.modules["__mp_main__"] = main = types.ModuleType("__main__")
    vars(main).update(setup.script)
    multiprocessing.set_start_method(setup.start_method, force=True)
    if differing := [address for address, theirs in setup.variables.items() if _differs(address, theirs)]:
        pipe.send(Differing(differing))
    return setup.function


def _differs(address: str, theirs: Digests) -> bool:
    try:
        ours = digests_at(address)
    except Exception:  # The parent added it after the import.
        return True
    return ours.data != theirs.data or bool(theirs.code and ours.code != theirs.code)


@functools.cache
def _stop_the_clock_while_compiling(pipe: Connection) -> None:
    """numba sends a function without its machine code, so each worker compiles it again."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.tell(1)

        def on_end(self, _: Any) -> None:
            self.tell(-1)

        def tell(self, step: int) -> None:
            if threading.current_thread() is threading.main_thread() and not pipe.closed:
                self.depth += step
                if self.depth == max(step, 0):  # The outermost one starts or ends.
                    pipe.send(Clock(not self.depth))

    event.register("numba:compiler_lock", Listener())


def _survives_pickle(thing: Any) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(thing))
    except Exception:
        return False
    return True


class _ExceptionInParts:
    """Unpickles as the exception, though its own constructor takes other arguments than it stores."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        args = [each if _survives_pickle(each) else repr(each) for each in self.error.args]
        state = {name: value for name, value in vars(self.error).items() if _survives_pickle(value)}
        return _rebuild, (type(self.error), args), state


def _rebuild(kind: type[BaseException], args: list[Any]) -> BaseException:
    error = kind.__new__(kind)
    error.args = tuple(args)
    return error
