"""What a kernel can assign to: arrays and variables.

`Array1D` and `Array2D` are the types with which kernels declare their arrays. A NumPy array satisfies
them, and so does the tracer that replaces it, so the caller and the kernel share one declaration.
"""

from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, overload

from llvmlite import ir

from ssrepro.kernels import bounds_checks
from ssrepro.kernels.values import BUILDER, FLOAT, INTEGER, Integer, Number, Value, promote, vector_of


@dataclass(frozen=True)
class Lanes:
    """`width` consecutive elements of a row. As an array's last index, it loads or stores a SIMD vector."""

    first: Integer
    width: int

    def __add__(self, offset: Integer) -> "Lanes":
        return Lanes(self.first + offset, self.width)

    def __index__(self) -> NoReturn:
        """To mypy, this makes `Lanes` a valid index of an argument that is declared as a NumPy array."""
        raise TypeError("lanes can only be the last index of a traced array")


LaneIndex = Integer | Lanes  # One element of a row, or several.


class Array1D(Protocol):
    @property
    def shape(self) -> tuple[Integer]: ...
    def __getitem__(self, index: LaneIndex, /) -> Value: ...
    def __setitem__(self, index: LaneIndex, number: Number, /) -> None: ...


class Array2D(Protocol):
    """`array[i]` is a view of a row, and `array[start::step, lanes]` is a view of a column."""

    @property
    def shape(self) -> tuple[Integer, Integer]: ...
    @overload
    def __getitem__(self, index: tuple[Integer, LaneIndex], /) -> Value: ...
    @overload
    def __getitem__(self, index: tuple[slice, LaneIndex], /) -> Array1D: ...
    @overload
    def __getitem__(self, index: Integer, /) -> Array1D: ...
    def __setitem__(self, index: tuple[Integer, LaneIndex], number: Number, /) -> None: ...


class _VolatileStore(ir.StoreInstr):
    """LLVM would turn `a[i] = where(c, b, a[i])` into a masked store, which is very slow on AMD's CPUs."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store", "store volatile", 1)


class TracedArray:
    """The tracer for a C-contiguous array. With fewer indices than axes it gives a view, as NumPy does."""

    def __init__(self, pointer: Any, dtype: Any, shape: tuple[Integer, ...]) -> None:
        self.pointer = pointer
        self.dtype = dtype
        self.shape = shape
        self._alignment = 8 if dtype in (FLOAT, INTEGER) else 1

    def __getitem__(self, key: Any) -> "Value | TracedArray | ColumnView":
        indices = key if isinstance(key, tuple) else (key,)
        if isinstance(indices[0], slice):
            return ColumnView(self, *indices)
        if len(indices) < len(self.shape):
            return TracedArray(self._address(indices), self.dtype, self.shape[len(indices) :])
        return self.load(indices)

    def load(self, indices: tuple[LaneIndex, ...]) -> Value:
        pointer, width = self._element(indices)
        return Value(BUILDER.get().load(pointer, align=self._alignment, typ=vector_of(self.dtype, width)))

    def __setitem__(self, key: Any, number: Number) -> None:
        pointer, width = self._element(key if isinstance(key, tuple) else (key,))
        [value] = promote(number, dtype=self.dtype, width=width)
        store = BUILDER.get().store(value.operand, pointer, align=self._alignment)
        if width > 1:
            store.__class__ = _VolatileStore

    def __iter__(self) -> NoReturn:
        raise TypeError("an array's length is not known until the kernel runs: use `loop`")

    def _element(self, indices: tuple[Any, ...]) -> tuple[Any, int]:
        """The address of one element or vector, and its number of lanes."""
        if len(indices) != len(self.shape):
            raise IndexError(f"the array has {len(self.shape)} axes, not {len(indices)}")
        *leading, last = indices
        lanes = last if isinstance(last, Lanes) else Lanes(last, 1)
        return self._address((*leading, lanes.first), lanes.width), lanes.width

    def _address(self, indices: tuple[Integer, ...], width: int = 1) -> Any:
        if bounds_checks.ENABLED:
            for axis, index in enumerate(indices):
                is_last = axis == len(self.shape) - 1
                bounds_checks.check_index(index, self.shape[axis], axis, width if is_last else 1)
        offset, *rest = [*indices] + [0] * (len(self.shape) - len(indices))
        for index, length in zip(rest, self.shape[1:], strict=True):
            offset = offset * length + index
        [offset] = promote(offset, dtype=INTEGER)
        return BUILDER.get().gep(self.pointer, [offset.operand], inbounds=True, source_etype=self.dtype)


class ColumnView:
    """The view `array[start::step, lanes]`."""

    def __init__(self, array: TracedArray, rows: slice, lanes: LaneIndex) -> None:
        if rows.stop is not None:
            raise IndexError("a column view must extend to the last row")
        self._array = array
        self._start: Integer = 0 if rows.start is None else rows.start
        self._step: Integer = 1 if rows.step is None else rows.step
        self._lanes = lanes
        self.shape = ((array.shape[0] - self._start + self._step - 1) // self._step,)

    def __getitem__(self, row: Integer) -> Value:
        return self._array.load(self._indices(row))

    def __setitem__(self, row: Integer, number: Number) -> None:
        self._array[self._indices(row)] = number

    __iter__ = TracedArray.__iter__

    def _indices(self, row: Integer) -> tuple[Integer, LaneIndex]:
        if bounds_checks.ENABLED:  # A row before the view's start may still be inside the array.
            bounds_checks.check_index(row, self.shape[0], axis=0)
        return self._start + row * self._step, self._lanes


class Variable:
    """A mutable number, which keeps its `value` from one iteration of a loop to the next, and after it."""

    def __init__(self, initial: Number, like: Value | None = None) -> None:
        """The variable has the type of `initial`, and as many lanes as `initial` or `like`."""
        [self._initial] = promote(initial, width=1 if like is None else like.width)
        builder = BUILDER.get()
        with builder.goto_entry_block():  # LLVM promotes only the entry block's variables to registers.
            self._pointer = builder.alloca(self._initial.operand.type)
        self.value = self._initial

    @property
    def value(self) -> Value:
        return Value(BUILDER.get().load(self._pointer, typ=self._initial.operand.type))

    @value.setter
    def value(self, number: Number) -> None:
        [value] = promote(number, dtype=self._initial.dtype, width=self._initial.width)
        BUILDER.get().store(value.operand, self._pointer)
