"""The functions that the user wrote, and how Python calls them."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from ssrepro.annealing.signals import uninterrupted
from ssrepro.problems.costs import as_cost

Function = Callable[..., Any]
ROLES = ("cost", "move", "apply", "bias")


def _is_jitted(function: Any) -> bool:
    return hasattr(getattr(function, "func", function), "py_func")


class Functions(NamedTuple):
    """A *plain* move returns a new state. An *incremental* one returns a change, which `apply` makes."""

    cost: Function
    start: Any
    move: Function
    apply: Function | None = None
    bias: Function | None = None
    args: tuple[Any, ...] = ()  # For `cost`.

    @property
    def is_plain(self) -> bool:
        return self.apply is None

    @property
    def jitted(self) -> list[str]:
        """The roles of the functions that numba compiles."""
        return [role for role in ROLES if _is_jitted(getattr(self, role))]

    def guarded(self) -> "Functions":
        """Return the same functions, with the compiled ones safe from signals when Python calls them."""
        wrapped: dict[str, Any] = {
            role: functools.partial(uninterrupted, getattr(self, role)) for role in self.jitted
        }
        return self._replace(**wrapped)

    def cost_of(self, state: Any) -> float:
        """Evaluate a state that `cost` may change."""
        return as_cost(
            uninterrupted(self.cost, state, *self.args)
            if _is_jitted(self.cost)
            else self.cost(state, *self.args)
        )
