"""`ssrepro.Choice`."""

from collections.abc import Iterable
from typing import Any

from ssrepro.model.errors import InputError


class Choice:
    """A variable that takes one of these values, which have no order. It stands in `bounds`, a dict.

    `fun` and a result's `params` get the value itself, and `x` holds its index.

    Examples
    --------
    >>> import ssrepro
    >>> density = {"steel": 7.8, "oak": 0.7, "glass": 2.5}
    >>> bounds = {"material": ssrepro.Choice(["steel", "oak", "glass"])}
    >>> ssrepro.minimize(lambda design: density[design["material"]], bounds).params
    {'material': 'oak'}
    """

    def __init__(self, values: Iterable[Any]) -> None:
        # A set's order differs from one process to the next, and an index must keep its meaning.
        if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
            raise InputError(f"Choice takes a list of values, not {values!r:.80}.")
        self.values = tuple(values)
        if not self.values:
            raise InputError("Choice needs at least one value.")
        for index, value in enumerate(self.values):
            if self.index(value) != index:
                raise InputError(f"Choice has the value {value!r:.80} twice.")

    def index(self, value: Any) -> int | None:
        for index, each in enumerate(self.values):
            is_equal = each is value or each == value
            if getattr(is_equal, "ndim", 0) == 0 and is_equal:  # Arrays are compared by identity alone.
                return index
        return None

    def __repr__(self) -> str:
        return f"Choice({list(self.values)!r})"
