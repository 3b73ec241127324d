"""What a worker process does: load the function, as its parent has it, and answer each message."""

import functools
import multiprocessing
import os
import pickle
import sys
import threading
import traceback
import types
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cloudpickle

from ssrepro.workers.generators import Generators
from ssrepro.workers.module_values import Address, adopt, digests_of, users_modules

PING = b"?"  # A message that asks only for an answer, once the function has loaded.


class Clock(NamedTuple):
    """A timed worker sends this, so that neither its own start nor compiling is charged to a call."""

    is_running: bool


class Imported(NamedTuple):
    """A worker sends this for the user's modules that it has imported, and gets the values that differ."""

    modules: list[str]
    digests: dict[Address, str]


class Raised(NamedTuple):
    """An exception on its way back from a worker."""

    error: Any
    trace: str


def serve(pipe: Connection) -> None:
    """The function comes once, since its arguments may be large. Then come the messages to call it with."""
    _keep_from_children(pipe)
    worker = functools.cache(functools.partial(_Worker, pipe, pipe.recv_bytes(), *pipe.recv()))
    while True:
        message = pipe.recv_bytes()
        try:
            answer = pickle.dumps(worker().answer(message))
        except BaseException as error:
            faithful = _survives_pickle(error) and str(pickle.loads(cloudpickle.dumps(error))) == str(error)
            answer = cloudpickle.dumps(
                Raised(error if faithful else _ExceptionInParts(error), traceback.format_exc())
            )
        pipe.send_bytes(answer)


class _Worker:
    def __init__(self, pipe: Connection, packed: bytes, is_timed: bool, is_first: bool) -> None:
        """The first worker draws from the user's generators as the parent would have."""
        self.pipe, self.is_timed = pipe, is_timed
        self.function, script, start_method = pickle.loads(packed)
        sys.modules["__main__"] = sys.modules["__mp_main__"] = main = types.ModuleType("__main__")
        vars(main).update(script)
        multiprocessing.set_start_method(start_method, force=True)
        self.modules: set[str] = set()  # The user's modules that have the parent's values.
        self.module_count = 0
        self._adopt_the_parents_values()
        self.generators = None if is_first else Generators()

    def answer(self, message: bytes) -> Any:
        """A call is made again if it saw a module without the parent's values, or drew another's noise."""
        while message != PING:
            if self.is_timed:
                if "numba" in sys.modules:
                    stop_the_clock_while_compiling(self.pipe)
                self.pipe.send(Clock(True))
            try:
                answer = self.function(message)
            except Exception:
                if self._mend():
                    continue
                raise
            if not self._mend():
                return answer
        return None

    def _mend(self) -> bool:
        """Return whether the last call ran with wrong values. It may have imported modules of its own."""
        known = len(self.modules)
        was_wrong = self._adopt_the_parents_values()
        if self.generators:
            was_wrong |= self.generators.reseed_the_used()
            if len(self.modules) > known:
                self.generators = Generators()
        return was_wrong

    def _adopt_the_parents_values(self) -> bool:
        """Return whether any differed. Loading a value may import further modules."""
        differed = False
        while self.module_count != len(sys.modules):
            self.module_count = len(sys.modules)
            if new := sorted(users_modules() - self.modules):
                self.modules.update(new)
                self.pipe.send(
                    Imported(new, {key: each for name in new for key, each in digests_of(name).items()})
                )
                adopt(values := self.pipe.recv())
                differed |= bool(values)
        return differed


def _keep_from_children(pipe: Connection) -> None:
    """The parent sees a worker's death only when no process holds its pipe."""
    if os.name == "posix":
        os.set_inheritable(pipe.fileno(), False)
        os.register_at_fork(after_in_child=pipe.close)


@functools.cache
def stop_the_clock_while_compiling(pipe: Any) -> None:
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
