"""What is to be minimised, as plain data."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from typing import Any

from ssrepro.model.text import printable

Bounds = tuple[tuple[float, float], ...]
MAX_NAME = 60


@dataclass(frozen=True)
class Problem:
    name: str
    bounds: Bounds
    optimum: float | None = None
    difficulty: str = ""
    # For a user's function: how the experiment named it, and a digest of its code.
    objective: str = ""
    digest: str = ""
    # The variables' names, if any, and the indices of the integer and the logarithmic variables.
    names: tuple[str, ...] = ()
    integers: tuple[int, ...] = ()
    logarithms: tuple[int, ...] = ()
    has_constraints: bool = False
    size: int = 0  # The dimension of a problem on a user's own states, which has no bounds.
    # For a problem from a benchmark suite.
    suite: str = ""
    number: int = 0
    instance: int = 0
    # For a user's function with options: its name without them, and the options as JSON.
    base_name: str = ""
    options: str = ""
    # For an instance that was read from a file, whose `digest` is that of the file.
    format: str = ""

    @property
    def function(self) -> str:
        """The name in the experiment file. `name` adds the options to it, and so is unique."""
        return self.base_name or self.name

    def with_options(self, options: dict[str, Any]) -> "Problem":
        as_json = json.dumps(options, sort_keys=True)
        texts = (
            f"{key}={json.dumps(options[key], ensure_ascii=False, sort_keys=True)}" for key in sorted(options)
        )
        label = printable(" ".join(texts)).replace("\n", " ")
        if len(label) > MAX_NAME:  # The digest keeps the shortened names of two problems apart.
            label = f"{label[: MAX_NAME - 12]}... {hashlib.sha256(as_json.encode()).hexdigest()[:8]}"
        return replace(self, name=f"{self.function} {label}", base_name=self.function, options=as_json)

    @property
    def dimension(self) -> int:
        return self.size or len(self.bounds)

    @property
    def has_own_states(self) -> bool:
        return not self.bounds

    @property
    def is_plain_box(self) -> bool:
        return bool(self.bounds) and not (
            self.names or self.integers or self.logarithms or self.has_constraints
        )

    @property
    def is_built_in(self) -> bool:
        return not (self.objective or self.suite or self.format)

    def value_of(self, cost: Any) -> Any:
        """Return what people report, which for a cut is minus its cost. It is its own inverse."""
        return 0.0 - cost if self.format == "maxcut" else cost

    @property
    def definition(self) -> tuple[Bounds, int, str]:
        """Beside the name, this is all of the problem that the outcome of a run depends on."""
        return self.bounds, self.size, self.digest


def bounds_problem(label: str, low: float, high: float) -> str:
    """What is wrong with one variable's bounds, if anything."""
    if not math.isfinite(high - low):
        return f"{label} has bounds ({low:g}, {high:g}), but needs a finite range to search."
    return f"{label} has its bounds ({low:g}, {high:g}) reversed." if low > high else ""
