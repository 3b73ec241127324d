"""Compile the inner loop around a user's numba functions. It is imported only if there are some."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted, overload, register_jitable
from numba.typed import List

from ssrepro.annealing import meetings, metropolis
from ssrepro.annealing.anneal_state import AnnealState
from ssrepro.annealing.meetings import Meetings
from ssrepro.annealing.metropolis import NOBODY, Best, Chains, Outcome, Plan
from ssrepro.annealing.mistakes import checked_state, numba_reason
from ssrepro.annealing.moves import Functions
from ssrepro.model.errors import InputError

jit = numba.njit(nogil=True)
register_jitable(meetings.sort)
register_jitable(meetings.adopt_best)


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


def loop_for(state: AnnealState) -> tuple["CompiledLoop | None", str]:
    """The loop, compiled here so that no time limit pays for that, or else the reason why there is none."""
    states = [state.moves.release(each.state) for each in state.samplers]
    if not _can_hold(states[0]):
        return None, "the state is not an array or a tuple of arrays"
    zeros = [0.0] * len(states)
    c = Chains(states, zeros, [each.rng for each in state.samplers], zeros, np.empty((len(states), 0)))
    loop = CompiledLoop(state.moves.functions, has_meetings=state.meetings != Meetings())
    try:
        loop(c, Plan(0, 0, 1, state.meetings, 0.0, 0.0), Best(None, 0.0, NOBODY), state.sorting)
    except Exception as error:  # numba raises errors of many kinds.
        # If the fault is in one of these, it is an error, and a warning before it would mislead.
        state.moves.true_cost(states[0])
        returned = state.moves.functions.move(states[0], np.random.default_rng(0))
        if state.moves.functions.apply is None:
            checked_state(returned, states[0])
        advice = "move must always return values of the same types"
        return None, f"numba cannot compile a loop around your functions ({numba_reason(error)}); {advice}"
    return loop, ""


class CompiledLoop:
    """The compiled loop, for callers that hold Python lists. It releases the GIL."""

    def __init__(self, functions: Functions, has_meetings: bool) -> None:
        cost, _, move, apply, bias, self.args = functions
        self.loop = _compile(*map(_with_its_options, (cost, move, apply, bias)), has_meetings)
        self._generators: dict[tuple[np.random.Generator, ...], Any] = {}  # numba is slow to take one in.

    def __call__(self, c: Chains, plan: Plan, best: Best, sorting: Any) -> tuple[Outcome, list[float]]:
        given = list(map(_in_c_order, c.states))
        states, f = _typed(given), np.array(c.f)
        sortings, rngs = self._typed_generators([sorting]), self._typed_generators(c.rngs)
        arrays = f, np.array(c.temperatures, float), c.draws
        changes = np.empty(c.draws.size if plan.cutoff > -math.inf else 0)
        best = best._replace(state=given[0])  # It needs something of the right type.
        outcome = self.loop(plan, best, changes, self.args, sortings, states, rngs, arrays)
        c.states[:], c.f[:] = _untyped(states), f.tolist()
        found = outcome.best
        if found.holder != NOBODY:  # Python must see one object in both places.
            found = found._replace(state=c.states[found.holder])
        elif found.step < 0 and best.holder == NOBODY:
            found = found._replace(state=None)
        return outcome._replace(best=found), changes[: outcome.changes].tolist()

    def _typed_generators(self, rngs: list[np.random.Generator]) -> Any:
        key = tuple(rngs)
        if key not in self._generators:
            self._generators[key] = _typed(rngs)
        return self._generators[key]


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
def _compile(cost: Any, move: Any, apply: Any, bias: Any, has_meetings: bool) -> Any:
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

    return metropolis.build(
        true_cost, plain_move if is_plain else move, apply, bias and checked_bias, copy, has_meetings, jit
    )
