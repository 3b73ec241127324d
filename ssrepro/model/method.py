"""What the rest of the program knows of a method, without loading it."""

import functools
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from ssrepro.model.settings import SETTING_KEYS, SIZE_KEYS, Settings
from ssrepro.model.text import counted

MOST_GIGABYTES = 2  # For one run.
BUDGET_KEYS = ("budget", "clock")
LOW_KEYS = ("t_low", "p_low", "gap")


@dataclass(frozen=True)
class Method:
    name: str
    meaning: str = field(compare=False)
    # "module:function". Given a Task and Settings, it yields points and returns a Record.
    search: str = field(compare=False)
    keys: tuple[str, ...] = field(default=BUDGET_KEYS, compare=False)  # The settings that it reads.
    origin: Literal["paper", "literature", "ours", "scipy", "user"] = field(default="ours", compare=False)
    # Compiled code runs in threads, and Python in processes. With "lanes", many runs advance together.
    engine: Literal["lanes", "compiled", "python"] = field(default="python", compare=False)
    usual_m: int = field(default=10, compare=False)  # In `minimize`.
    # Whether `minimize` can ask it for a point at any time, whatever is pending. It needs no batches.
    is_anytime: bool = field(default=False, compare=False)
    # "module:name" of its form for a user's own states, if it has one: an `Annealer`.
    on_states: str = field(default="", compare=False)
    # For a user's solver: how the experiment named it, a digest of its code, and its options as JSON.
    solver: str = field(default="", compare=False)
    digest: str = ""
    options: str = ""
    is_sampler: bool = False  # Its `solver` names a dimod sampler's class.

    @property
    def label(self) -> str:
        return f"{self.name} (ours)" if self.origin == "ours" else self.name

    @property
    def needs_callback(self) -> bool:
        """It calls the objective itself, so it cannot hand out points and wait for their costs."""
        return self.origin in ("scipy", "user")

    @property
    def is_annealer(self) -> bool:
        """Its temperatures come from the costs, and its schedule from the budget, so both must be real."""
        return "t_high" in self.keys

    @property
    def option_values(self) -> dict[str, Any]:
        return json.loads(self.options) if self.options else {}

    def used(self, settings: Settings) -> dict[str, Any]:
        """The settings that make a difference to this method, given the others."""
        return {key: getattr(settings, key) for key in _used_keys(self.keys, settings)}

    def tidied(self, settings: Settings) -> Settings:
        """With those that make no difference put back to their defaults."""
        return Settings(**self.used(settings))


@functools.lru_cache(maxsize=4096)  # A large sweep asks this of the same few, again and again.
def _used_keys(keys: tuple[str, ...], settings: Settings) -> list[str]:
    idle = set(SETTING_KEYS) - set(keys)
    if "sort" in keys and settings.sort == "none":
        idle |= {"N", "direction", "sort_period"}
    if "schedule" in keys and settings.schedule != "geometric":
        idle |= set(LOW_KEYS)
    if settings.t_high is not None:
        idle |= {"p_high"}
    if settings.t_low is not None:
        idle |= {"p_low", "gap"}
    if settings.clock == "rounds":
        idle |= {"discarded"}
    if settings.delta == "moves":
        idle |= {"gap"}
    if {"p_high", "p_low"} <= idle:
        idle |= {"delta"} if settings.start == "best" else {"delta", "points", "calibration"}
    return [key for key in SETTING_KEYS if key not in idle]


def numbers_held(method: Method, settings: Settings, dimension: int) -> int:
    """About how many numbers one run keeps in memory: states, trials and random numbers."""
    used = method.used(settings)
    samplers = used.get("m", 1)
    neighbours = 2 * min(used.get("N", 0), samplers)
    return samplers * (5 * dimension + neighbours + 10) + 300 * dimension


def size_problem(method: Method, settings: Settings, dimension: int) -> str:
    """Why one run would not fit in memory, if it would not."""
    gigabytes = 8 * numbers_held(method, settings, dimension) / 1e9
    if gigabytes <= MOST_GIGABYTES:
        return ""
    sizes = [f"{key} = {value:,}" for key, value in method.used(settings).items() if key in SIZE_KEYS]
    return (
        f"a run with {', '.join([*sizes, counted(dimension, 'variable')])} needs about {gigabytes:,.1f} GB, "
        f"over the limit of {MOST_GIGABYTES} GB. Lower m or N."
    )


def users_solver(
    name: str, solver: str, digest: str, options: dict[str, Any], is_sampler: bool = False
) -> Method:
    return Method(
        name,
        f"A user's own: {solver}.",
        "ssrepro.methods.solver:search",
        origin="user",
        solver=solver,
        digest=digest,
        options=json.dumps(options, sort_keys=True) if options else "",
        is_sampler=is_sampler,
    )


def states_problem(method: Method, able: Iterable[Method]) -> str:
    """Why it cannot work on a user's own states, if it cannot."""
    if method.on_states:
        return ""
    names = ", ".join(each.name for each in able if each.on_states)
    reason = f"{method.name} needs a box, so it cannot work on instances or states of your own."
    return f"{reason} These can: {names}."
