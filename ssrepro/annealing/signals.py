"""Keep signal handlers, such as Ctrl-C's, from raising within a call of numba, which would crash Python.

numba runs Python code while it converts a call's arguments and results, and does not expect it to fail.
"""

import contextlib
import functools
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


class _Calls(threading.local):
    """Handlers run only in the main thread, and so see only its values."""

    depth = 0
    postponed: tuple[Callable[[], Any], ...] = ()


_calls = _Calls()


def uninterrupted(function: Callable[..., Any], /, *arguments: Any) -> Any:
    """Call the function. Within `postponing_signals`, a signal is handled only when that has returned."""
    depth = _calls.depth
    try:
        _calls.depth = depth + 1
        return function(*arguments)
    finally:
        _calls.depth = depth
        while _calls.postponed and not depth:
            handle, _calls.postponed = _calls.postponed[0], _calls.postponed[1:]
            handle()


@contextlib.contextmanager
def postponing_signals() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in signal.Signals if is_main}
    handlers = {number: handler for number, handler in usual.items() if callable(handler)}

    def handle(number: Any, frame: Any) -> None:
        if _calls.depth:
            _calls.postponed += (functools.partial(handlers[number], number, frame),)
        else:
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, handle)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is handle:  # Otherwise the user's code has set another meanwhile.
                signal.signal(number, handler)
