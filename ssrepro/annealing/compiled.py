"""Compile the inner loop around a user's numba functions. It is imported only if there are some."""

import copy as copying
import functools
import inspect
import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted, overload
from numba.typed import List

from ssrepro.annealing import metropolis
from ssrepro.annealing.copies import Copier
from ssrepro.annealing.exchanges import ENDLESS, Exchange
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.inner_loop import Best, InnerLoop, Job, generators_of, numbers_of, take_numbers
from ssrepro.annealing.metropolis import NOBODY, Numbers, Primitives, Terms
from ssrepro.annealing.mistakes import checked_state, numba_reason
from ssrepro.annealing.signals import uninterrupted
from ssrepro.annealing.state import Search
from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import fingerprint

jit = numba.njit(nogil=True)


def copy(state: Any) -> Any:
    """Copy a state. Arrays come out writeable and in C order, so every state of a search has one type."""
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
    """Return the same arrays and generators without an owner, so that passing them counts no references.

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


def _each_array(state: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    if isinstance(state, tuple):
        parts = (_each_array(each, change) for each in state)
        return type(state)(*parts) if hasattr(state, "_fields") else tuple(parts)
    return change(state) if isinstance(state, np.ndarray) else state


def _is_in_c_order(state: Any) -> bool:
    if isinstance(state, tuple):
        return all(map(_is_in_c_order, state))
    return not isinstance(state, np.ndarray) or state.flags.c_contiguous


def _can_hold(state: Any) -> bool:
    if isinstance(state, tuple):
        return all(map(_can_hold, state))
    return type(state) is np.ndarray or isinstance(state, int | float | np.number)


def loop_for(search: Search) -> InnerLoop | str:
    """Return the loop, compiled here so that no time limit pays for that, or the reason why there is none."""
    functions, exchange, state = search.functions, search.exchange, search.copy_of(search.chains[0])
    if not _can_hold(state):
        return "the state is not an array or a tuple of arrays"
    loop = CompiledLoop(functions, exchange if exchange and exchange.can_compile else None, search.copier)
    terms = Terms(1, 0.0, 0.0, 0.0, 0, 0, 1, False, False)
    try:
        loop(Job([copying.copy(search.chains[0])], 0, terms, Best(0.0), ENDLESS, search.exchanging, 0, 0))
    except Exception as error:  # numba raises errors of many kinds.
        # If the fault is in one of these, it is an error, and a warning before it would mislead.
        functions.cost_of(search.copier.copy(state))
        returned = functions.guarded().move(state, np.random.default_rng(0))
        if functions.is_plain:
            checked_state(returned, state)
        advice = "move must always return values of the same types"
        return f"numba cannot compile a loop around your functions ({numba_reason(error)}); {advice}"
    return loop


def draws_only_from_rng(search: Search) -> bool:
    """Say whether a compiled move repeats. Compiled code has global generators that Python cannot look at."""

    def some_moves() -> str:
        given, rng = search.copy_of(search.chains[0]), np.random.default_rng(0)
        returned = [search.functions.guarded().move(given, rng) for _ in range(12)]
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
    """This inner loop releases the GIL, so that threads can run it side by side."""

    is_compiled = True

    def __init__(self, functions: Functions, exchange: Exchange | None, copier: Copier) -> None:
        super().__init__(functions, exchange, copier)
        cost, _, move, apply, bias, _ = functions
        self._compiled = _compile(
            *map(_with_its_options, (cost, move, apply, bias)), exchange and exchange.rule
        )
        self._lists: dict[tuple[str, int], tuple[list[Any], Any]] = {}

    def _run(self, job: Job, first: int, best: tuple[float, int, int]) -> Any:
        return uninterrupted(self._run_compiled, job, first, best)

    def _run_compiled(self, job: Job, first: int, best: tuple[float, int, int]) -> Any:
        chains, is_plain, n = job.chains, self.functions.is_plain, numbers_of(job.chains)
        states = [each.state.copy() if is_plain else each.state for each in chains]
        states = [each if _is_in_c_order(each) else copy(each) for each in states]
        reals, integers, sums = arrays = np.array(n[:4]), np.array(n[4:11]), np.array(n.sums)
        # Unless states are replaced or exchanged, they are only changed in place.
        are_replaced = is_plain or self.exchange is not None
        typed_states = _typed(states) if are_replaced else self._remembered("states", job, states)
        end, best, kept, lows = self._compiled(
            (first, first + job.rounds, job.rounds, job.period),
            tuple(job.terms),
            (float(best[0]), *best[1:]),
            arrays,
            self.functions.args,
            self.exchange.options if self.exchange else (),
            typed_states,
            self._remembered("generators", job, generators_of(job)),
        )
        if are_replaced:
            states = _untyped(typed_states)
        held = list(map(self.copier.freeze, states)) if is_plain else states
        take_numbers(chains, held, reals[0].tolist(), *integers[1:3].tolist())
        for chain, own_sums in zip(chains, sums.tolist(), strict=True):
            chain.sums = own_sums
        is_kept = best[2] == NOBODY and (best[1] != job.best.when or self._best_within(job)[2] != NOBODY)
        return end, best, self.copier.freeze(kept) if is_kept else None, lows

    def _remembered(self, kind: str, job: Job, items: list[Any]) -> Any:
        """Return a typed list of the items. numba is slow to take them in, so a job's last list is kept."""
        key = kind, job.chains[0].index
        last, typed = self._lists.get(key, ([], None))
        if len(last) != len(items) or not all(map(operator.is_, last, items)):
            self._lists[key] = items, typed = items, _typed(items)
        return typed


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
    """Say whether numba can call it. It can keep the single values that an experiment binds as options."""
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
    """Return the inner loop. Its wrappers do what `InnerLoop._calls` does for functions in Python."""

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

    primitives, inlined = Primitives(jit, copy, copy, borrow), numba.njit(nogil=True, forceinline=True)
    steps = metropolis.build_steps(
        true_cost,
        plain_move if is_plain else move,
        apply,
        bias and checked_bias,
        rule is not None,
        primitives,
    )
    exchange = rule and inlined(metropolis.build_exchange(inlined(rule)))
    rounds = jit(metropolis.build_rounds(inlined(steps), exchange, primitives))

    # The loop must get what is borrowed as arguments. numba would drop writes to a local that nobody reads.
    @jit
    def with_borrowed(
        span: Any, terms: Any, best: Any, arrays: Any, args: Any, options: Any, states: Any, rngs: Any
    ) -> Any:
        r, i, sums = borrow(arrays)
        n = Numbers(r[0], r[1], r[2], r[3], i[0], i[1], i[2], i[3], i[4], i[5], i[6], sums)
        views, generators = [borrow(each) for each in states], [borrow(each) for each in rngs]
        kept, lows = [states[0]], [(0, 0.0)][:0]
        end, best = rounds(span, terms, best, n, args, options, states, views, generators, kept, lows)
        return end, best, kept[0], lows

    return with_borrowed
