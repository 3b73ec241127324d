"""Let the compiled searches call Python, so that users' functions run through the same kernels."""

import functools
import signal
import threading
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any

import numba
import numpy as np

from ssrepro.kernels.arrays import Floats, Ints, Objective
from ssrepro.kernels.jit import OBJECTIVE, calling_python

Handler = Callable[[int, FrameType | None], Any]

_SIGNALS = tuple(signal.Signals)
_thread = threading.local()


@calling_python
def _python_objective(x: Floats, cost: Floats) -> None:
    with numba.objmode():
        _call_current(x, cost)


def _call_current(x: Floats, cost: Floats) -> None:
    bridge = _thread.bridge
    try:
        if bridge.failure is None:
            return bridge.evaluate(x, cost)
    except BaseException as error:  # Unwinding through a kernel would leak its arrays.
        bridge.fail(error)
    cost[:] = np.inf


class Bridge:
    """Gives an objective that kernels can call. If `evaluate` raises, they halt, and it is raised on exit.

    A signal's handler runs in whatever Python code comes next. If that is numba's glue around our call,
    its exception, such as Ctrl-C's, would come out as a SystemError. So that is held until the exit too.
    """

    def __init__(self, evaluate: Objective, halt: Ints) -> None:
        self.evaluate = evaluate
        self.halt = halt
        self.failure: BaseException | None = None
        self._open = False
        self._handlers: dict[int, Handler] = {}

    def __enter__(self) -> Objective:
        self._outer = getattr(_thread, "bridge", None)  # An objective may itself call minimize.
        _thread.bridge = self
        if threading.current_thread() is threading.main_thread():  # Only that one gets signals.
            self._take_over_signals()
        self._open = True
        return _python_objective

    def __exit__(self, *_: object) -> None:
        _thread.bridge = self._outer
        self._open = False
        for number, handler in self._handlers.items():
            if signal.getsignal(number) == self._on_signal:  # Else the objective has set its own.
                signal.signal(number, handler)
        if self.failure is not None:
            raise self.failure

    def fail(self, error: BaseException) -> None:
        self.failure = error
        self.halt[0] = 1

    def _take_over_signals(self) -> None:
        for number in _SIGNALS:
            if callable(handler := signal.getsignal(number)):
                self._handlers[number] = handler
                signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            callers = [caller for caller, _ in traceback.walk_stack(frame)][1:] if frame else []
            if not self._open or any(map(self._is_evaluating, callers)):
                raise  # The objective may want to catch it, as with an alarm of its own.
            self.fail(error)
            if any(caller.f_globals.get("__name__") == "numba.core.compiler" for caller in callers):
                raise  # Compiling is too long to wait for.

    def _is_evaluating(self, frame: FrameType) -> bool:
        return frame.f_code is _call_current.__code__ and frame.f_locals.get("bridge") is self


@functools.lru_cache(maxsize=64)
def compiled(function: Callable[..., Any]) -> Objective | None:
    """A numba function of one point as an objective, or None for any other. Call it within a `Bridge`."""
    if not numba.extending.is_jitted(function):
        return None

    def over_lanes(x: Floats, cost: Floats) -> None:
        point = np.empty(len(x))
        for lane in range(len(cost)):
            for d in range(len(x)):
                point[d] = x[d, lane]
            value = function(point)
            cost[lane] = value if np.isfinite(value) else np.inf

    try:
        fast = numba.njit(OBJECTIVE)(over_lanes)
    except numba.core.errors.NumbaError:
        return None  # Called from Python, it will either work or say what is wrong.

    def objective(x: Floats, cost: Floats) -> None:
        try:
            fast(x, cost)
        except Exception:  # Compiled code cannot say what was raised, or where. Python can.
            _python_objective(x, cost)

    return numba.njit(OBJECTIVE, nogil=True)(objective)
