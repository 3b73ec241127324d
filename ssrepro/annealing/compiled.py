"""Compile the inner loop around a user's numba functions. It is imported only if there are some."""

import dataclasses
import functools
import inspect
import math
import operator
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted, overload
from numba.typed import List

from ssrepro.annealing import metropolis
from ssrepro.annealing.communication import NEVER, Communication
from ssrepro.annealing.inner_loops import InnerLoop, Slice, numbers_of
from ssrepro.annealing.metropolis import NOBODY, Best, Numbers, Primitives, Span
from ssrepro.annealing.mistakes import checked_state, numba_reason
from ssrepro.annealing.moves import Functions
from ssrepro.annealing.state import AnnealState
from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import fingerprint

jit = numba.njit(nogil=True)


def copy(state: Any) -> Any:
    """Arrays come out writeable and in C order, so every state of a search has one type."""
    return _each_array(state, np.ndarray.copy)


@overload(copy)
def _compiled_copy(state):  # type: ignore[no-untyped-def]  # numba wants the signatures to match.
    if isinstance(state, types.BaseNamedTuple):
        kind = state.instance_class
        return lambda state: kind(*copy(state[:]))
    if isinstance(state, types.BaseTuple) and len(state):
        return lambda state: (copy(state[0]),) + copy(state[1:])  # noqa: RUF005
    if isinstance(state, types.Array):
        return lambda state: state.copy()
    return lambda state: state


@intrinsic
def borrow(_: Any, thing: Any) -> Any:
    """The same arrays and generators, but without an owner, so that passing them counts no references.

    The atomic counts would take longer than a quick move does.
    """

    def without_owner(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            parts = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
            return context.make_tuple(
                builder, kind, [without_owner(context, builder, *each) for each in parts]
            )
        if not isinstance(kind, types.Array | types.NumPyRandomGeneratorType):
            return value
        fields = cgutils.create_struct_proxy(kind)(context, builder, value=value)
        fields.meminfo = cgutils.get_null_value(fields.meminfo.type)
        return fields._getvalue()

    return thing(thing), lambda context, builder, _, values: without_owner(context, builder, thing, values[0])


def _in_c_order(state: Any) -> Any:
    return _each_array(state, lambda array: np.asarray(array, order="C"))


def _each_array(state: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    if isinstance(state, tuple):
        parts = (_each_array(each, change) for each in state)
        return type(state)(*parts) if hasattr(state, "_fields") else tuple(parts)
    return change(state) if isinstance(state, np.ndarray) else state


def _can_hold(state: Any) -> bool:
    if isinstance(state, tuple):
        return all(map(_can_hold, state))
    return type(state) is np.ndarray or isinstance(state, int | float | np.number)


def loop_for(state: AnnealState, communication: Communication | None) -> tuple[InnerLoop | None, str]:
    """The loop, compiled here so that no time limit pays for that, or else the reason why there is none."""
    moves = state.moves
    first = dataclasses.replace(state.chains[0], state=moves.release(state.chains[0].state))
    if not _can_hold(first.state):
        return None, "the state is not an array or a tuple of arrays"
    loop = CompiledLoop(moves.functions, communication)
    no_rounds = Span(1, 0, 1, NEVER, False, False, 0.0, 0.0, 0.0, False)
    try:
        loop(Slice([first], no_rounds, Best(0.0, NOBODY), state.exchanging, False))
    except Exception as error:  # numba raises errors of many kinds.
        # If the fault is in one of these, it is an error, and a warning before it would mislead.
        moves.true_cost(first.state)
        returned = moves.calls.move(first.state, np.random.default_rng(0))
        if not moves.is_incremental:
            checked_state(returned, first.state)
        advice = "move must always return values of the same types"
        return None, f"numba cannot compile a loop around your functions ({numba_reason(error)}); {advice}"
    return loop, ""


def draws_only_from_rng(state: AnnealState) -> bool:
    """Whether a compiled move repeats. Compiled code has global generators that Python cannot look at."""

    def some_moves() -> str:
        given, rng = state.moves.release(state.chains[0].state), np.random.default_rng(0)
        returned = [state.moves.calls.move(given, rng) for _ in range(12)]
        return fingerprint([returned, given])

    return some_moves() == some_moves()


def why_not_in_threads() -> str:
    try:
        layer = numba.threading_layer()
    except ValueError:  # No parallel code has been compiled.
        return ""
    if layer != "workqueue":
        return ""
    return (
        "code with parallel=True has been compiled, and numba's workqueue threading layer aborts if two "
        "threads run such code. Remove parallel=True, or install tbb"
    )


class CompiledLoop(InnerLoop):
    """It releases the GIL."""

    is_compiled = True

    def __init__(self, functions: Functions, communication: Communication | None) -> None:
        super().__init__(functions, communication)
        cost, _, move, apply, bias, _ = functions
        self._compiled = _compile(*map(_with_its_options, (cost, move, apply, bias)), self.rule)
        self._last = threading.local()  # numba is slow to take lists in, so each thread keeps its last.

    def _run(self, work: Slice, rngs: list[Any], changes: np.ndarray) -> Any:
        chains, last = work.chains, self._last
        states = [each.state for each in chains]
        if not _are_the_same(rngs, getattr(last, "rngs", [])):
            last.rngs, last.typed_rngs = rngs, _typed(rngs)
        if not _are_the_same(states, getattr(last, "states", [])):
            last.states = states = list(map(_in_c_order, states))
            last.typed_states = _typed(states)
        n = numbers_of(chains, work.divisors, work.draws, changes)
        arrays = reals, integers, sums, *_ = np.array(n[:4]), np.array(n[4:10]), np.array(n.sums), *n[11:]
        span, args = tuple(work.span), self.functions.args
        returned = self._compiled(
            span, work.best[:3], args, self.options, last.typed_states, last.typed_rngs, arrays
        )
        if self.rule or self.functions.apply is None:  # Otherwise the states were only changed in place.
            states, last.states = _untyped(last.typed_states), []
        results = zip(chains, reals[0].tolist(), *integers[:2].tolist(), sums.tolist(), strict=True)
        for chain, f, family, place, own_sums in results:
            chain.state, chain.f, chain.family, chain.sums = states[place], f, family, own_sums
        return returned


def _are_the_same(these: list[Any], those: list[Any]) -> bool:
    return len(these) == len(those) and all(map(operator.is_, these, those))


def _typed(items: list[Any]) -> Any:
    typed = _list_of(items[0])
    for item in items[1:]:
        _append(typed, item)
    return typed


# These compile and run several times as fast as the methods of numba's typed list, called from Python.
@numba.njit
def _list_of(item: Any) -> Any:
    typed = List()
    typed.append(item)
    return typed


@numba.njit
def _append(typed: Any, item: Any) -> None:
    typed.append(item)


@numba.njit
def _untyped(typed: Any) -> Any:
    return [typed[i] for i in range(len(typed))]


def is_compiled(function: Any) -> bool:
    """An experiment binds a function's options with `partial`. Those that are single values can be kept."""
    if isinstance(function, functools.partial):
        are_single = all(isinstance(each, int | float | str) for each in function.keywords.values())
        return is_jitted(function.func) and are_single and not function.args
    return bool(is_jitted(function))


def _with_its_options(function: Any) -> Any:
    if not isinstance(function, functools.partial):
        return function
    bound = inspect.signature(function.func.py_func).bind_partial(**function.keywords)  # type: ignore[attr-defined]
    bound.apply_defaults()
    return _with_last_arguments(function.func, *bound.arguments.values())


@functools.lru_cache(maxsize=64, typed=True)
def _with_last_arguments(function: Any, *last: Any) -> Any:
    return jit(lambda *first: function(*(first + last)))


@jit
def _new_state(returned: Any, given: Any) -> Any:
    if returned is None:
        return given
    return copy(returned)


@functools.lru_cache(maxsize=64)
def _compile(cost: Any, move: Any, apply: Any, bias: Any, rule: Any) -> Any:
    """The wrappers do what `moves.py` does for functions in Python."""

    @jit
    def true_cost(state: Any, args: Any) -> float:
        value = float(cost(copy(state), *args))
        return value if value > -math.inf else math.inf

    @jit
    def plain_move(state: Any, rng: np.random.Generator) -> Any:
        given = copy(state)
        return _new_state(move(given, rng), given)

    is_plain = apply is None

    @jit
    def checked_bias(state: Any, proposal: Any) -> float:
        value = float(bias(copy(state), copy(proposal)) if is_plain else bias(state, proposal))
        if math.isnan(value):
            raise InputError("bias must return a number, ln(P(reverse move) / P(this move)), not nan.")
        return value

    loop = metropolis.build(
        true_cost,
        plain_move if is_plain else move,
        apply,
        bias and checked_bias,
        rule and jit(rule),
        Primitives(jit, copy, borrow),
    )

    # The loop must get what is borrowed as arguments. numba would drop writes to a local that nobody reads.
    @jit
    def with_borrowed(
        span: Any, best: Any, args: Any, options: Any, states: Any, rngs: Any, arrays: Any
    ) -> Any:
        r, i, sums, divisors, draws, changes = borrow(arrays)
        n = Numbers(
            r[0], r[1], r[2], r[3], i[0], i[1], i[2], i[3], i[4], i[5], sums, divisors, draws, changes
        )
        views, generators = [borrow(each) for each in states], [borrow(each) for each in rngs]
        return loop(span, best, args, options, states, views, generators, n)

    return with_borrowed
