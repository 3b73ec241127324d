"""Tell whether a checkpoint belongs to the function in hand, by the cost of its best point."""

import math
from pathlib import Path

from ssrepro.model.errors import InputError

# Another CPU or library may round differently. That moves a cost by less than this share of itself.
RELATIVE_ROUNDING = 1e-9
# A cost near zero is often a difference of larger terms, so it keeps their rounding errors.
ABSOLUTE_ROUNDING = 1e-12


def is_same_cost(stored: float, now: float, scale: float, rounding: float = RELATIVE_ROUNDING) -> bool:
    """`scale` is the size of the largest stored cost, so that a change is also seen if all are tiny."""
    return math.isclose(stored, now, rel_tol=rounding, abs_tol=ABSOLUTE_ROUNDING * min(scale, 1.0))


def require_same_cost(
    stored: float, now: float, path: Path, skips: str, scale: float, what: str = "the cost"
) -> None:
    """Refuse to resume if the stored best has another cost now. `skips` says how to skip this check."""
    if not is_same_cost(stored, now, scale):
        raise InputError(
            f"checkpoint: the best point in {path} had {what} {float(stored)!r}, but now has "
            f"{float(now)!r}, so the function or its data has changed. For a new search, choose another "
            f"path. If the cost is random, or the change does not matter, resume with {skips}."
        )
