"""`Value`, the tracer for a number in a kernel: a float, an integer, a boolean, or a SIMD vector of them.

Every operation follows IEEE 754, and none is reordered or fused, so results are bit-identical on any CPU.
"""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NoReturn

from llvmlite import ir

BOOLEAN = ir.IntType(1)
INTEGER = ir.IntType(64)
FLOAT = ir.DoubleType()
SINGLE = ir.FloatType()
# These come only from arrays of such a type. Beside one, a Python number takes its type, as in NumPy.
_NARROW = [ir.IntType(8), ir.IntType(16), ir.IntType(32), SINGLE]
_PROMOTION_ORDER = [BOOLEAN, *_NARROW[:3], INTEGER, SINGLE, FLOAT]
_FLOATS = SINGLE, FLOAT

# The IR builder of the kernel that is being traced, or None outside a kernel.
BUILDER: ContextVar[Any] = ContextVar("builder", default=None)


def _arithmetic(on_floats: str, on_integers: str) -> Callable[[Number, Number], Value]:
    def operate(a: Number, b: Number) -> Value:
        a, b = promote(a, b, dtype=None if on_integers else FLOAT)
        instruction = on_floats if a.dtype in _FLOATS else on_integers
        if not instruction:
            raise TypeError(f"{on_integers} is for integers only")
        return Value(getattr(BUILDER.get(), instruction)(a.operand, b.operand))

    return operate


def _comparison(sign: str) -> Callable[[Number, Number], Value]:
    def compare(a: Number, b: Number) -> Value:
        a, b = promote(a, b)
        builder = BUILDER.get()
        if a.dtype not in _FLOATS:
            return Value(builder.icmp_signed(sign, a.operand, b.operand))
        # Only != holds for NaN.
        instruction = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return Value(instruction(sign, a.operand, b.operand))

    return compare


def _reflected(operate: Callable[[Number, Number], Value]) -> Callable[[Number, Number], Value]:
    return lambda a, b: operate(b, a)


class Value:
    """Integers wrap around. `//`, `%` and `>>` treat them as unsigned."""

    __array_ufunc__ = None  # NumPy's scalars then leave mixed arithmetic to this class.

    def __init__(self, operand: Any) -> None:
        self.operand = operand  # The llvmlite instruction or constant that gives this value.
        is_vector = isinstance(operand.type, ir.VectorType)
        self.dtype = operand.type.element if is_vector else operand.type
        self.width: int = operand.type.count if is_vector else 1

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __sub__ = _arithmetic("fsub", "sub")
    __rsub__ = _reflected(__sub__)
    __truediv__ = _arithmetic("fdiv", "")
    __rtruediv__ = _reflected(__truediv__)
    __floordiv__ = _arithmetic("", "udiv")
    __rfloordiv__ = _reflected(__floordiv__)
    __mod__ = _arithmetic("", "urem")
    __rmod__ = _reflected(__mod__)
    __and__ = __rand__ = _arithmetic("", "and_")
    __or__ = __ror__ = _arithmetic("", "or_")
    __xor__ = _arithmetic("", "xor")
    __lshift__ = _arithmetic("", "shl")
    __rshift__ = _arithmetic("", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    __eq__ = _comparison("==")  # type: ignore[assignment]
    __ne__ = _comparison("!=")  # type: ignore[assignment]

    def __neg__(self) -> Value:
        return Value(BUILDER.get().fneg(self.operand)) if self.dtype in _FLOATS else 0 - self

    def __invert__(self) -> Value:
        return self ^ (True if self.dtype == BOOLEAN else -1)

    def __abs__(self) -> Value:
        return _intrinsic("fabs", self)

    def __pow__(self, power: int) -> Value:
        return self if power == 1 else self * self ** (power - 1)

    def __bool__(self) -> NoReturn:
        raise TypeError("this is not known until the kernel runs: use `where` or `when`")

    def __index__(self) -> NoReturn:
        """To mypy, this makes a `Value` a valid index of an argument that is declared as a NumPy array."""
        raise TypeError("this is not known until the kernel runs: use `loop`, and index only traced arrays")


# Within a kernel, a Python number is a compile-time constant, and can be used wherever a `Value` can.
Number = Value | float
Integer = Value | int
Condition = Value | bool


def vector_of(dtype: Any, width: int) -> Any:
    return dtype if width == 1 else ir.VectorType(dtype, width)


def promote(*numbers: Number, dtype: Any = None, width: int = 1) -> list[Value]:
    """Convert the numbers to a common type, or to `dtype`, and broadcast scalars to the vectors' width."""
    width = max(width, *(each.width if isinstance(each, Value) else 1 for each in numbers))
    dtype = dtype or _common_type(numbers)
    return [_converted(each, dtype, width) for each in numbers]


def _common_type(numbers: tuple[Number, ...]) -> Any:
    traced = [each.dtype for each in numbers if isinstance(each, Value)]
    widest = max(traced, key=_PROMOTION_ORDER.index, default=BOOLEAN)
    return max((_dtype_of(each, widest) for each in numbers), key=_PROMOTION_ORDER.index)


def _dtype_of(number: Number, beside: Any) -> Any:
    if isinstance(number, Value):
        return number.dtype
    if isinstance(number, float):
        return SINGLE if beside == SINGLE else FLOAT
    return BOOLEAN if isinstance(number, bool) else beside if beside in _NARROW else INTEGER


def _converted(number: Number, dtype: Any, width: int) -> Value:
    if _PROMOTION_ORDER.index(_dtype_of(number, dtype)) > _PROMOTION_ORDER.index(dtype):
        raise TypeError(f"a {_dtype_of(number, dtype)} does not fit in a {dtype}")
    if not isinstance(number, Value):
        constant = ir.Constant(dtype, float(number) if dtype in _FLOATS else int(number))
        return Value(constant if width == 1 else ir.Constant(vector_of(dtype, width), [constant] * width))
    builder = BUILDER.get()
    operand = number.operand
    if number.dtype == BOOLEAN != dtype:
        operand = builder.zext(operand, vector_of(INTEGER if dtype in _FLOATS else dtype, number.width))
    if number.dtype != dtype:
        widen = (
            builder.fpext if number.dtype == SINGLE else builder.sitofp if dtype in _FLOATS else builder.sext
        )
        operand = widen(operand, vector_of(dtype, number.width))
    if number.width != width:
        first = builder.insert_element(vector_of(dtype, width)(ir.Undefined), operand, INTEGER(0))
        operand = builder.shuffle_vector(first, first, vector_of(ir.IntType(32), width)(None))
    return Value(operand)


def where(condition: Condition, if_true: Number, if_false: Number) -> Value:
    """Select lane by lane, as `np.where` does. Both alternatives are computed."""
    if not isinstance(condition, Value):
        return promote(if_true if condition else if_false)[0]
    if_true, if_false = promote(if_true, if_false, width=condition.width)
    return Value(BUILDER.get().select(condition.operand, if_true.operand, if_false.operand))


def any_lane(condition: Value) -> Value:
    """Whether the condition holds in at least one lane."""
    builder = BUILDER.get()
    flags = builder.bitcast(condition.operand, ir.IntType(condition.width))
    return Value(builder.icmp_unsigned("!=", flags, flags.type(0)))


def _intrinsic(name: str, *numbers: Number) -> Value:
    dtype = SINGLE if _common_type(numbers) == SINGLE else FLOAT
    operands = [each.operand for each in promote(*numbers, dtype=dtype)]
    result = operands[0].type
    suffix = (f"v{result.count}" if isinstance(result, ir.VectorType) else "") + dtype.intrinsic_name
    builder = BUILDER.get()
    signature = ir.FunctionType(result, [result] * len(operands))
    function = builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", (), signature)
    return Value(builder.call(function, operands))


def fma(a: Number, b: Number, c: Number) -> Value:
    """The fused multiply-add: a * b + c, rounded once."""
    return _intrinsic("fma", a, b, c)


def sqrt(x: Number) -> Value:
    return _intrinsic("sqrt", x)


def floor(x: Number) -> Value:
    return _intrinsic("floor", x)


def to_int(x: Value) -> Value:
    """Convert a float to an integer by truncation, as Python's `int` does."""
    return Value(BUILDER.get().fptosi(x.operand, vector_of(INTEGER, x.width)))


def to_single(x: Value) -> Value:
    """Convert an integer to a float of 32 bits."""
    return promote(x, dtype=SINGLE)[0]


def resized(x: Value, size: int) -> Value:
    """Convert an integer to one of `size` bits. If it shrinks, it keeps its low bits."""
    if size >= x.dtype.width:
        return promote(x, dtype=ir.IntType(size))[0]
    return Value(BUILDER.get().trunc(x.operand, vector_of(ir.IntType(size), x.width)))


signed_shift = _arithmetic("", "ashr")  # It is `>>` for signed integers, and rounds down.


def lowest_lane(x: Value) -> Value:
    """Return the least of a vector's integers."""
    builder, signature = BUILDER.get(), ir.FunctionType(x.dtype, [x.operand.type])
    function = builder.module.declare_intrinsic(f"llvm.vector.reduce.smin.v{x.width}{x.dtype}", (), signature)
    return Value(builder.call(function, [x.operand]))


def bits(x: Number) -> Value:
    """Reinterpret the bits of a float as an integer."""
    is_single = isinstance(x, Value) and x.dtype == SINGLE
    [value] = promote(x, dtype=SINGLE if is_single else FLOAT)
    word = ir.IntType(32) if is_single else INTEGER
    return Value(BUILDER.get().bitcast(value.operand, vector_of(word, value.width)))


def from_bits(word: Value) -> Value:
    """Reinterpret the bits of an integer as a float."""
    dtype = FLOAT if word.dtype == INTEGER else SINGLE
    return Value(BUILDER.get().bitcast(word.operand, vector_of(dtype, word.width)))
