"""Branches and loops that a kernel takes as it runs. Python goes through a body once, unless it unrolls."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

from ssrepro.kernels.arrays import Array, Number
from ssrepro.kernels.memory import Lanes, Variable
from ssrepro.kernels.values import BUILDER, Value

VECTOR = 4  # Lanes. It is the width of AVX2, and the compiler splits it for narrower units.
MOST_UNROLLED = 8


@contextlib.contextmanager
def when(condition: Value, rarely: bool = False) -> Iterator[None]:
    """`if condition:`"""
    with BUILDER.get().if_then(condition.code, likely=False if rarely else None):
        yield


@contextlib.contextmanager
def as_long_as(condition: Callable[[], Value]) -> Iterator[None]:
    """`while condition():`"""
    builder = BUILDER.get()
    test, body, after = (builder.append_basic_block(name) for name in ("test", "body", "after"))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(condition().code, body, after)
    builder.position_at_end(body)
    yield
    builder.branch(test)
    builder.position_at_end(after)


def loop(stop: Number, start: Number = 0, step: Number = 1) -> Iterator[Number]:
    """`range(start, stop, step)`, upwards. Its body may not `break`, `continue` or `return`."""
    if isinstance(stop, int) and isinstance(start, int) and stop <= MOST_UNROLLED:
        yield from range(start, stop, step)
        return
    index = Variable(start)
    with as_long_as(lambda: index.value < stop):
        yield index.value
        index.value += step


def across(count: Number, width: int) -> Iterator[Lanes]:
    """A loop over this many lanes, `width` at a time."""
    for first in loop(count, step=width):
        yield Lanes(first, width)


def in_whole_vectors(lanes: int) -> int:
    return lanes + -lanes % VECTOR


def total(terms: Iterable[Number], start: Number = 0.0) -> Number:
    """`sum`, in order, for terms that come from a `loop`. They may be no wider than `start`."""
    so_far = Variable(start)
    for term in terms:
        so_far.value += term
    return so_far.value


def copy(source: Array, target: Array) -> None:
    """`target[:] = source`, for a row or a column."""
    for i in loop(target.shape[0]):
        target[i] = source[i]
