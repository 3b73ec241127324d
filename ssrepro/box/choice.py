"""`ssrepro.Choice`."""

import contextlib
from collections.abc import Hashable, Iterable
from typing import Any

from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import fingerprint


class Choice:
    """A variable that takes one of these values, which have no order. It stands in `bounds`, a dict.

    `fun` and a result's `params` get the value itself, which they must not change. `x` holds its index.

    Examples
    --------
    >>> import ssrepro
    >>> density = {"steel": 7.8, "oak": 0.7, "glass": 2.5}
    >>> bounds = {"material": ssrepro.Choice(["steel", "oak", "glass"])}
    >>> ssrepro.minimize(lambda design: density[design["material"]], bounds, seed=1).params
    {'material': 'oak'}
    """

    def __init__(self, values: Iterable[Any]) -> None:
        # A set's order differs from one process to the next, and an index must keep its meaning.
        if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
            raise InputError(f"Choice takes a list of values, not {values!r:.80}.")
        self.values = tuple(values)
        if not self.values:
            raise InputError("Choice needs at least one value.")
        self._buckets: dict[Hashable, list[int]] = {}  # Only values in one bucket need comparing.
        for index, value in enumerate(self.values):
            bucket = self._buckets.setdefault(_bucket_of(value), [])
            if self._find(value, bucket) is not None:
                raise InputError(f"Choice has the value {value!r:.80} twice.")
            bucket.append(index)

    def index(self, value: Any) -> int | None:
        found = self._find(value, self._buckets.get(_bucket_of(value), ()))
        # Equal values can be in different buckets, as [1] and [1.0] are.
        return self._find(value, range(len(self.values))) if found is None else found

    def _find(self, value: Any, indices: Iterable[int]) -> int | None:
        return next((index for index in indices if _are_equal(self.values[index], value)), None)

    def __repr__(self) -> str:
        return f"Choice({list(self.values)!r})"


def _bucket_of(value: Any) -> Hashable:
    try:
        return hash(value)
    except TypeError:
        return fingerprint(value, is_ordered=False)


def _are_equal(one: Any, other: Any) -> bool:
    """Arrays, and whatever holds them, are compared by identity alone."""
    with contextlib.suppress(ValueError, TypeError, RuntimeError):
        is_equal = one is other or one == other
        return getattr(is_equal, "ndim", 0) == 0 and bool(is_equal)
    return False
