"""Choose how the inner loop runs: compiled, if all of a user's functions are, and otherwise as Python."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.annealing import metropolis, mistakes
from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.copies import Copier
from ssrepro.annealing.metropolis import Best, Chains, Outcome, Plan
from ssrepro.annealing.moves import Functions
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import as_cost

# Its last argument is the generator of the sort. It returns the recorded changes in cost too.
InnerLoop = Callable[[Chains, Plan, Best, np.random.Generator], tuple[Outcome, list[float]]]


def compiled_loop(state: AnnealState, method: Annealer) -> tuple[InnerLoop | None, str]:
    """The compiled loop, or else the reason why there is none if the user has compiled anything."""
    given = state.moves.functions._asdict()
    functions = {role: given[role] for role in ("cost", "move", "apply", "bias") if given[role] is not None}
    if not any(hasattr(getattr(each, "func", each), "py_func") for each in functions.values()):
        return None, ""
    from ssrepro.annealing import compiled  # It imports numba, which is slow.

    if in_python := [role for role, each in functions.items() if not compiled.is_compiled(each)]:
        return None, f"{' and '.join(in_python)} {'are' if in_python[1:] else 'is'} not compiled with njit"
    if method.meetings is None:
        return None, "parallel_moves and speculative have no compiled form"
    return compiled.loop_for(state)


def python_loop(functions: Functions, copier: Copier | None = None) -> InnerLoop:
    """With no `copier` it can be sent to another process."""
    return functools.partial(_in_python, functions, copier)


def _in_python(
    functions: Functions, copier: Copier | None, c: Chains, plan: Plan, best: Best, sorting: Any
) -> tuple[Outcome, list[float]]:
    copy = (copier or Copier()).copy
    cost, _, move, apply, bias, args = functions

    def true_cost(state: Any, args: Any) -> float:
        return as_cost(cost(copy(state), *args))

    def plain_move(state: Any, rng: np.random.Generator) -> Any:
        given = copy(state)
        new = mistakes.checked_state(move(given, rng), given)
        return new if new is given else copy(new)  # Any other object, the user may fill again.

    def checked_bias(state: Any, proposal: Any) -> float:
        assert bias
        return mistakes.checked_bias(bias(state, proposal) if apply else bias(copy(state), copy(proposal)))

    loop = metropolis.build(
        true_cost, move if apply else plain_move, apply, bias and checked_bias, copy, True, lambda each: each
    )
    changes = [0.0] * (c.draws.size if plan.cutoff > -math.inf else 0)
    arrays = c.f, c.temperatures, c.draws.tolist()
    try:
        outcome = loop(plan, best, changes, args, [sorting], c.states, c.rngs, arrays)
    except (TypeError, ValueError) as error:
        if _was_raised_in(error, loop):  # It does not spend time on checking what each move returns.
            raise InputError(f"with apply, move must return (change, delta) every time: {error}.") from error
        raise
    return outcome, changes[: outcome.changes]


def _was_raised_in(error: Exception, function: Any) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return trace is not None and trace.tb_frame.f_code is function.__code__
