"""Make signals, such as Ctrl-C, wait for a safe moment."""

import contextlib
import functools
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

REQUESTS_TO_END = signal.SIGINT, signal.SIGTERM


class _Calls(threading.local):
    """Handlers run only in the main thread, and so see only its values."""

    is_in_numba = False
    is_finishing = False
    postponed: tuple[Callable[[], Any], ...] = ()


_calls = _Calls()


def uninterrupted(function: Callable[..., Any], /, *arguments: Any) -> Any:
    """Call a compiled function. Within `postponing_signals`, a signal is handled only when it has returned.

    numba runs Python code while it converts a call's arguments and results, and crashes if that raises.
    """
    earlier = _calls.is_in_numba
    try:
        _calls.is_in_numba = True
        return function(*arguments)
    finally:
        _calls.is_in_numba = earlier
        _handle_the_postponed()


@contextlib.contextmanager
def finishing_first(is_wanted: bool) -> Iterator[None]:
    """Within `postponing_signals`, make the first request to end wait for the block. A second does not."""
    earlier = _calls.is_finishing
    try:
        _calls.is_finishing = is_wanted
        yield
    finally:
        _calls.is_finishing = earlier
        _handle_the_postponed()


def _handle_the_postponed() -> None:
    while (
        _calls.postponed and not _calls.is_in_numba and (len(_calls.postponed) > 1 or not _calls.is_finishing)
    ):
        handle, _calls.postponed = _calls.postponed[0], _calls.postponed[1:]
        handle()


@contextlib.contextmanager
def postponing_signals() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in signal.valid_signals() if is_main}
    handlers = {number: handler for number, handler in usual.items() if callable(handler)}

    def handle(number: Any, frame: Any) -> None:
        if _calls.is_in_numba or number in REQUESTS_TO_END:
            _calls.postponed += (functools.partial(handlers[number], number, frame),)
            _handle_the_postponed()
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
