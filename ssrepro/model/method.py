"""What the rest of the program knows of a method, without loading it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ssrepro.model.settings import SETTING_KEYS, SIZE_KEYS, Settings
from ssrepro.model.text import counted

MOST_GIGABYTES = 2  # For one run.
LOW_KEYS = ("t_low", "p_low", "gap")


@dataclass(frozen=True)
class Method:
    name: str
    meaning: str = field(compare=False)
    # "module:function", a function from a Task and Settings to a Record. It is imported when first run.
    search: str = field(compare=False)
    keys: tuple[str, ...] = field(default=("budget",), compare=False)  # The settings that it reads.
    origin: Literal["paper", "ours", "scipy"] = field(default="ours", compare=False)
    # Compiled code runs in threads, and Python in processes. With "lanes", many runs advance together.
    engine: Literal["lanes", "compiled", "python"] = field(default="python", compare=False)
    usual_m: int = field(default=10, compare=False)  # In `minimize`.

    @property
    def label(self) -> str:
        return f"{self.name} (ours)" if self.origin == "ours" else self.name

    def used(self, settings: Settings) -> dict[str, Any]:
        """The settings that make a difference to this method, given the others."""
        idle = self._idle(settings)
        return {key: getattr(settings, key) for key in SETTING_KEYS if key in self.keys and key not in idle}

    def _idle(self, settings: Settings) -> set[str]:
        idle = set(SETTING_KEYS) - set(self.keys)
        if "sort" in self.keys and settings.sort == "none":
            idle |= {"N", "direction"}
        if "schedule" in self.keys and settings.schedule != "geometric":
            idle |= set(LOW_KEYS)
        if settings.t_high is not None:
            idle |= {"p_high"}
        if settings.t_low is not None:
            idle |= {"p_low", "gap"}
        if settings.delta == "moves":
            idle |= {"gap"}
        if {"p_high", "p_low"} <= idle:
            idle |= {"delta"} if settings.start == "best" else {"delta", "points", "calibration"}
        return idle

    def tidied(self, settings: Settings) -> Settings:
        """With those that make no difference put back to their defaults."""
        return Settings(**self.used(settings))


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
