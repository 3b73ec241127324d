"""What a search needs to know and do if `workers` is the map of a user's own pool."""

import functools
import pickle
import threading
from collections.abc import Callable
from typing import Any

from ssrepro.model.errors import InputError
from ssrepro.workers.generators import is_generator, state_of
from ssrepro.workers.pool import pack


def stays_in_this_process(workers: Callable[..., Any]) -> bool:
    """A map-like callable is trusted to stay only if it is `map`, or that of a pool of threads."""
    return workers is map or "Thread" in type(getattr(workers, "__self__", None)).__name__


class Portable:
    """A function that survives the plain pickle of a user's own pool, even if it is a lambda.

    It also notes the calls that finish in this process, since a map that fails returns none of them.
    """

    def __init__(self, call: Callable[..., Any]) -> None:
        self.call = call
        self.finished: dict[int, Any] = {}  # What the function returned, by the id of its argument.
        self.last_thread: int | None = None

    def __call__(self, x: Any) -> Any:
        self.last_thread = threading.get_ident()
        value = self.finished[id(x)] = self.call(x)
        return value

    @functools.cached_property
    def _packed(self) -> bytes:
        generators: list[Any] = []  # Pickling the function fills this list, which is pickled after it.

        def note(thing: Any) -> None:
            if is_generator(thing):
                generators.append(thing)

        return pack(functools.partial(_without_drawing, self.call, generators), note)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._packed,)


def _without_drawing(call: Callable[..., Any], generators: list[Any], x: Any) -> Any:
    before = list(map(state_of, generators))
    value = call(x)
    if list(map(state_of, generators)) != before:
        raise InputError(
            "fun draws from a random generator that your pool copies for each task, so every evaluation "
            "would get the same noise. Create the generator inside fun, or give workers as a number."
        )
    return value
