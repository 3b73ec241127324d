"""Check the options that `minimize` and `Optimizer` share, before anything is evaluated."""

from typing import Any

from ssrepro.box.constraints import read_constraints
from ssrepro.box.known import read_known
from ssrepro.box.space import Space
from ssrepro.model.errors import InputError
from ssrepro.model.method import Method
from ssrepro.search.arguments import (
    read_callback,
    read_maxtime,
    read_method,
    read_path,
    read_settings,
    read_target,
)
from ssrepro.search.counts import read_count, read_seed

EVALUATIONS_PER_VARIABLE = 2000
ANYTIME_EVALUATIONS_PER_VARIABLE = 50


class BoxOptions:
    """The options that `minimize` and `Optimizer` share. `minimize` describes them."""

    def __init__(
        self, caller: str, bounds: Any, *, method: Any, maxfev: Any, m: Any, N: Any, seed: Any, rng: Any,
        x0: Any, callback: Any, target: Any, history: Any, integrality: Any, log: Any, constraints: Any,
        noisy: Any, checkpoint: Any, maxtime: Any, asynchronous: Any, known: Any, settings: dict[str, Any],
        usual_batch: int = 1,
    ) -> None:  # fmt: skip
        self.method = read_method(method)
        self.space = Space(bounds, x0, integrality, log, not self.method.is_annealer)
        dimension = len(self.space.low)
        if seed is not None and rng is not None:
            raise InputError("rng and seed are two names for one thing. Give one of them.")
        self.noisy = bool(noisy)
        self.history = bool(history)
        self.asynchronous = bool(asynchronous)
        self.returns_constraints = isinstance(constraints, str) and constraints == "returned"
        _refuse_what_it_cannot_do(self.method, self.asynchronous, self.noisy, self.returns_constraints)
        self.settings = read_settings(caller, self.method, m, N, settings, dimension)
        self.maxfev = None if maxfev is None else read_count("maxfev", maxfev)
        each = ANYTIME_EVALUATIONS_PER_VARIABLE if self.method.is_anytime else EVALUATIONS_PER_VARIABLE
        self.budget = self.maxfev or each * max(1, int(self.space.free.sum()))  # Unless a checkpoint has one.
        self.key = read_seed(rng if seed is None else seed)
        self.is_seeded = seed is not None or rng is not None
        self.target = read_target(target)
        self.maxtime = read_maxtime(maxtime)
        self.callback = read_callback(callback)
        has_functions = constraints is not None and not self.returns_constraints
        self.constraints = read_constraints(constraints, dimension) if has_functions else []
        self.checkpoint = read_path(checkpoint)
        self.known = read_known(known, self.space, self.returns_constraints)
        self.batch_size = read_count("m", m) if self.method.is_anytime and m is not None else usual_batch


def _refuse_what_it_cannot_do(method: Method, asynchronous: bool, noisy: bool, is_returned: bool) -> None:
    if asynchronous and not method.is_anytime:
        raise InputError(
            f"method {method.name} needs all the costs of a batch before it goes on, so it cannot be "
            'asynchronous. Use method="surrogate".'
        )
    if noisy and method.is_anytime:
        raise InputError(f'method {method.name} never repeats a point, as noisy=True would. Use "adaptive".')
    if is_returned and method.is_annealer:
        raise InputError(
            f"method {method.name} takes its temperatures from the costs, so it cannot use "
            'constraints="returned". Use "surrogate" or "adaptive".'
        )
    if is_returned and noisy:
        raise InputError('noisy=True averages only costs, so it cannot be used with constraints="returned".')
