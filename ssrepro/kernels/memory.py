"""The stand-ins for what a kernel can change: arrays and variables. No index is checked."""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from ssrepro.kernels.arrays import Number
from ssrepro.kernels.values import BUILDER, INTEGER, Value, alike, vector_of


@dataclass(frozen=True)
class Lanes:
    """Neighbouring places in a row. As an array's last index, it reads or writes them all at once."""

    first: Number
    width: int

    def __add__(self, offset: Number) -> "Lanes":
        return Lanes(self.first + offset, self.width)


class _WholeStore(ir.StoreInstr):
    """LLVM would turn `a[i] = where(c, b, a[i])` into a masked store, which is very slow on AMD's CPUs."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store", "store volatile", 1)


class Memory:
    """An array in C's order. With fewer indices than it has axes, it gives a view, as NumPy does."""

    def __init__(self, pointer: Any, kind: Any, shape: tuple[Number, ...]) -> None:
        self.pointer = pointer
        self.kind = kind
        self.shape = shape

    def __getitem__(self, key: Any) -> Any:
        indices = key if isinstance(key, tuple) else (key,)
        if isinstance(indices[0], slice):
            return Column(self, *indices)
        if len(indices) < len(self.shape):
            return Memory(self._place(indices)[0], self.kind, self.shape[len(indices) :])
        pointer, width = self._place(indices)
        return Value(BUILDER.get().load(pointer, align=8, typ=vector_of(self.kind, width)))

    def __setitem__(self, key: Any, number: Number) -> None:
        indices = key if isinstance(key, tuple) else (key,)
        if len(indices) != len(self.shape):
            raise IndexError(f"the array has {len(self.shape)} axes, not {len(indices)}")
        pointer, width = self._place(indices)
        [value] = alike(number, kind=self.kind, width=width)
        store = BUILDER.get().store(value.code, pointer, align=8)
        if width > 1:
            store.__class__ = _WholeStore

    def __iter__(self) -> Any:
        raise TypeError("an array's length is not known until the kernel runs: use `loop`")

    def _place(self, indices: tuple[Any, ...]) -> tuple[Any, int]:
        *rows, last = indices
        lanes = last if isinstance(last, Lanes) else Lanes(last, 1)
        filled = [*rows, lanes.first] + [0] * (len(self.shape) - len(indices))
        offset, *rest = filled
        for index, length in zip(rest, self.shape[1:], strict=True):
            offset = offset * length + index
        [offset] = alike(offset, kind=INTEGER)
        builder = BUILDER.get()
        return builder.gep(self.pointer, [offset.code], inbounds=True, source_etype=self.kind), lanes.width


class Column:
    """The view `array[start::step, lanes]`."""

    def __init__(self, array: Memory, rows: slice, lanes: Number) -> None:
        if rows.stop is not None:
            raise IndexError("a column goes on to the last row")
        self._array = array
        self._start = 0 if rows.start is None else rows.start
        self._step = 1 if rows.step is None else rows.step
        self._lanes = lanes
        self.shape = ((array.shape[0] - self._start + self._step - 1) // self._step,)

    def __getitem__(self, row: Number) -> Number:
        return self._array[self._start + row * self._step, self._lanes]

    def __setitem__(self, row: Number, number: Number) -> None:
        self._array[self._start + row * self._step, self._lanes] = number

    __iter__ = Memory.__iter__


class Variable:
    """A number that keeps its `value` from one turn of a loop to the next, and after it."""

    def __init__(self, start: Number, like: Value | None = None) -> None:
        """It is as wide as `start`, or as `like`."""
        [self._start] = alike(start, width=1 if like is None else like.width)
        builder = BUILDER.get()
        with builder.goto_entry_block():  # From there, LLVM moves it into a register.
            self._pointer = builder.alloca(self._start.code.type)
        self.value = self._start

    @property
    def value(self) -> Number:
        return Value(BUILDER.get().load(self._pointer, typ=self._start.code.type))

    @value.setter
    def value(self, number: Number) -> None:
        [value] = alike(number, kind=self._start.kind, width=self._start.width)
        BUILDER.get().store(value.code, self._pointer)
