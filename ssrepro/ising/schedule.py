"""The temperatures: as dwave-samplers' parameters give them, or else from the model."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.ising.model import Model
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError

KINDS = "linear", "geometric", "custom"
# The default range. These were chosen on the generated models of benchmarks/ising_models.py, with seed 0.
HOT = 0.3  # The first T, over the mean barrier. That mean is weighted by size, so heavy terms melt too.
# The last T lets the smallest gap freeze. On real weights that gap is tiny, so the lowest tenth limit it,
FROZEN, FLOOR = 10, 12
MINORITY = 0.01  # unless this share of the gaps is smaller still, as with light terms beside heavy ones.
QUENCH = 0.04  # Over this last share of the sweeps,
FEWEST_QUENCHING = 2  # but at least so many,
DEEP = 1e4  # T then falls by this factor more, or to below the smallest gap, to end in a local minimum.


class Schedule(NamedTuple):
    at: Callable[[Floats], Floats]  # The betas at these shares of the search, which run from 0 to 1.
    beta_range: list[float]
    exponent: int = 0  # `at` is for the model over 2 to this power, so that no beta overflows.

    def in_units(self, model: Model, shares: Floats) -> Floats:
        """The betas for the model's integer weights."""
        with np.errstate(over="ignore"):
            return np.ldexp(self.at(shares), model.exponent - self.exponent) * model.unit


def given_schedule(kind: str, beta_range: Any, beta_schedule: Any, temperatures: int) -> Schedule | None:
    """Return the schedule that the arguments give, or None if they leave the range to the model."""
    if kind not in KINDS:
        raise InputError(f"beta_schedule_type must be 'geometric', 'linear' or 'custom', not {kind!r}.")
    if (kind == "custom") != (beta_schedule is not None):
        raise InputError("beta_schedule and beta_schedule_type='custom' go together. Give both or neither.")
    ends = None if beta_range is None else read_betas("beta_range", beta_range).tolist()
    if ends is not None and len(ends) != 2:
        raise InputError(f"beta_range must be the first and the last beta, not {beta_range!r:.80}.")
    if kind == "custom":
        betas = read_betas("beta_schedule", beta_schedule)
        if ends not in (None, own := betas[[0, -1]].tolist()):
            raise InputError(f"beta_range is {ends}, but beta_schedule runs over {own}. Omit beta_range.")
        return Schedule(lambda shares: betas[np.rint(shares * (len(betas) - 1)).astype(int)], own)
    if ends is None:
        return None
    if temperatures <= 1:  # As in dwave-samplers, a single temperature is the last.
        return Schedule(lambda shares: np.full(len(shares), ends[1]), ends)
    if kind == "geometric" and min(ends) == 0:
        raise InputError("a geometric beta_range cannot include 0. Use beta_schedule_type='linear'.")
    first, last = np.minimum(ends, 1e300)  # Nothing can be interpolated from infinity.
    return Schedule(lambda shares: _between(first, last, shares, kind), ends)


def default_schedule(model: Model, kind: str, temperatures: float, levels: int = 0) -> Schedule:
    """Choose so many `temperatures`. With `levels`, they fall in that many steps before the descent."""
    gaps = model.gaps if len(model.gaps) else np.ones(1)
    smallest, minority, low = np.quantile(gaps, [0, MINORITY, 0.1])
    cold = min(max(smallest / FROZEN, low / FLOOR), minority)
    hot = max(HOT * np.square(model.barriers).sum() / (model.barriers.sum() or 1), cold)
    ends = hot, cold, min(cold / DEEP, smallest / 40)
    first, last, deepest = (1 / np.array(ends)).astype(np.float32).tolist()  # This hides a CPU's last bits.
    cooling = 1 - min(max(QUENCH, FEWEST_QUENCHING / max(temperatures, 1)), 0.5)

    def at(shares: Floats) -> Floats:
        quench = _between(last, deepest, np.maximum(shares - cooling, 0) / (1 - cooling), "geometric")
        cooled = np.minimum(shares / cooling, 1)
        if levels:
            cooled = (np.minimum(np.floor(cooled * levels), levels - 1) + 0.5) / levels
        return np.where(shares > cooling, quench, _between(first, last, cooled, kind))

    with np.errstate(over="ignore"):
        return Schedule(at, np.ldexp([first, last], -model.exponent).tolist(), model.exponent)


def _between(first: float, last: float, shares: Floats, kind: str) -> Floats:
    if kind == "linear":
        return first + (last - first) * shares
    return np.exp(math.log(first) + (math.log(last) - math.log(first)) * shares)


def read_betas(name: str, given: Any) -> Floats:
    with contextlib.suppress(TypeError, ValueError):
        betas = np.array(given, float)
        if betas.ndim == 1 and betas.min() >= 0:
            return betas
    raise InputError(f"{name} must be a sequence of numbers of at least 0, not {given!r:.80}.")
