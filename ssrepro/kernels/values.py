"""The stand-in for a number in a kernel: a float, an integer or a truth, or a vector of one of them.

Every operation is IEEE's, and none is reordered or fused, so results have the same bits on any CPU.
"""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NoReturn

from llvmlite import ir

from ssrepro.kernels.arrays import Number

TRUTH = ir.IntType(1)
INTEGER = ir.IntType(64)
FLOAT = ir.DoubleType()
_WIDENING = [TRUTH, INTEGER, FLOAT]

BUILDER: ContextVar[Any] = ContextVar("builder", default=None)  # Of the kernel that is being compiled.


def _arithmetic(on_floats: str, on_integers: str) -> Callable[[Number, Number], Value]:
    def operate(a: Number, b: Number) -> Value:
        a, b = alike(a, b, kind=None if on_integers else FLOAT)
        instruction = on_floats if a.kind == FLOAT else on_integers
        if not instruction:
            raise TypeError(f"{on_integers} is for integers only")
        return Value(getattr(BUILDER.get(), instruction)(a.code, b.code))

    return operate


def _comparison(sign: str) -> Any:
    def compare(a: Number, b: Number) -> Value:
        a, b = alike(a, b)
        builder = BUILDER.get()
        if a.kind != FLOAT:
            return Value(builder.icmp_signed(sign, a.code, b.code))
        instruction = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered  # For NaN.
        return Value(instruction(sign, a.code, b.code))

    return compare


def _reflected(operate: Callable[[Number, Number], Value]) -> Callable[[Number, Number], Value]:
    return lambda a, b: operate(b, a)


class Value:
    """Integers wrap around at 64 bits. `//`, `%` and `>>` are for those that are not negative."""

    __array_ufunc__ = None  # So that NumPy's scalars leave the arithmetic to us.

    def __init__(self, code: Any) -> None:
        self.code = code
        is_vector = isinstance(code.type, ir.VectorType)
        self.kind = code.type.element if is_vector else code.type
        self.width = code.type.count if is_vector else 1

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __sub__ = _arithmetic("fsub", "sub")
    __rsub__ = _reflected(__sub__)
    __truediv__ = _arithmetic("fdiv", "")
    __rtruediv__ = _reflected(__truediv__)
    __floordiv__ = _arithmetic("", "udiv")
    __mod__ = _arithmetic("", "urem")
    __and__ = __rand__ = _arithmetic("", "and_")
    __or__ = __ror__ = _arithmetic("", "or_")
    __xor__ = _arithmetic("", "xor")
    __lshift__ = _arithmetic("", "shl")
    __rshift__ = _arithmetic("", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    __eq__ = _comparison("==")
    __ne__ = _comparison("!=")

    def __neg__(self) -> Value:
        return Value(BUILDER.get().fneg(self.code)) if self.kind == FLOAT else 0 - self

    def __invert__(self) -> Value:
        return self ^ (True if self.kind == TRUTH else -1)

    def __abs__(self) -> Value:
        return _intrinsic("fabs", self)

    def __pow__(self, power: int) -> Value:
        return self if power == 1 else self * self ** (power - 1)

    def __bool__(self) -> NoReturn:
        raise TypeError("this is not known until the kernel runs: use `where` or `when`")


def vector_of(kind: Any, width: int) -> Any:
    return kind if width == 1 else ir.VectorType(kind, width)


def alike(*numbers: Number, kind: Any = None, width: int = 1) -> list[Value]:
    """All of the widest kind, unless one is given. Beside a vector, a single number is repeated."""
    width = max(width, *(each.width if isinstance(each, Value) else 1 for each in numbers))
    kind = kind or max(map(_kind_of, numbers), key=_WIDENING.index)
    return [_converted(each, kind, width) for each in numbers]


def _kind_of(number: Number) -> Any:
    if isinstance(number, Value):
        return number.kind
    return TRUTH if isinstance(number, bool) else FLOAT if isinstance(number, float) else INTEGER


def _converted(number: Number, kind: Any, width: int) -> Value:
    if _WIDENING.index(_kind_of(number)) > _WIDENING.index(kind):
        raise TypeError(f"a {_kind_of(number)} does not fit in a {kind}")
    if not isinstance(number, Value):
        constant = ir.Constant(kind, float(number) if kind == FLOAT else int(number))
        return Value(constant if width == 1 else ir.Constant(vector_of(kind, width), [constant] * width))
    builder = BUILDER.get()
    code = number.code
    if number.kind == TRUTH != kind:
        code = builder.zext(code, vector_of(INTEGER, number.width))
    if number.kind != FLOAT == kind:
        code = builder.sitofp(code, vector_of(FLOAT, number.width))
    if number.width != width:
        first = builder.insert_element(vector_of(kind, width)(ir.Undefined), code, INTEGER(0))
        code = builder.shuffle_vector(first, first, vector_of(ir.IntType(32), width)(None))
    return Value(code)


def where(condition: Number, yes: Number, no: Number) -> Number:
    """`yes if condition else no`, lane by lane. Both are computed."""
    if not isinstance(condition, Value):
        return yes if condition else no
    yes, no = alike(yes, no, width=condition.width)
    return Value(BUILDER.get().select(condition.code, yes.code, no.code))


def anywhere(condition: Value) -> Value:
    """Whether it holds in any lane."""
    builder = BUILDER.get()
    flags = builder.bitcast(condition.code, ir.IntType(condition.width))
    return Value(builder.icmp_unsigned("!=", flags, flags.type(0)))


def _intrinsic(name: str, *numbers: Number) -> Value:
    codes = [each.code for each in alike(*numbers, kind=FLOAT)]
    kind = codes[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    builder = BUILDER.get()
    signature = ir.FunctionType(kind, [kind] * len(codes))
    return Value(
        builder.call(builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", (), signature), codes)
    )


def fma(a: Number, b: Number, c: Number) -> Value:
    """a * b + c, rounded once."""
    return _intrinsic("fma", a, b, c)


def sqrt(x: Number) -> Value:
    return _intrinsic("sqrt", x)


def floor(x: Number) -> Value:
    return _intrinsic("floor", x)


def truncated(x: Value) -> Value:
    """Python's `int`."""
    return Value(BUILDER.get().fptosi(x.code, vector_of(INTEGER, x.width)))


def bits(x: Number) -> Value:
    """The integer that is stored like this float."""
    [value] = alike(x, kind=FLOAT)
    return Value(BUILDER.get().bitcast(value.code, vector_of(INTEGER, value.width)))


def from_bits(word: Value) -> Value:
    return Value(BUILDER.get().bitcast(word.code, vector_of(FLOAT, word.width)))
