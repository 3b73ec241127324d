"""Find the scale of a problem's temperatures from a descent at T = 0, in stages that double in length.

Each stage finds about as many downhill moves as the last, until a local minimum is near. The mean size of the
last of those moves is the scale on which annealing has work to do.
"""

import itertools
import statistics
from typing import NamedTuple

# As shares of the budget, a descent takes at least this, since its first counts can drop by chance,
SHORTEST = 0.02
LONG = 0.15  # at most this if it is slowing,
LONGEST = 0.4  # and otherwise this.
SLOWING = 0.75  # It is slowing if a stage has only this share of the downhill moves of the richest stage.
ENOUGH_MOVES = 2_000_000  # However large the budget is, this is not too short.
FEWEST_FALLS = 15  # Fewer downhill moves give no scale.
# Nor do small steps down a long slope, of which more than this share go down, or steps that shrink by this
# factor in each stage. The barriers between minima may be far higher than any of those.
SLOPE_RATE = 0.2
SHRINKING = 0.4
POOLED = 1.5  # The scale is the mean of this many times as many downhill moves as any one stage had.
EXTRAPOLATION = 3  # A descent that is cut short would have gone on shrinking its moves, this many times over.


class Falls(NamedTuple):
    """The downhill moves in one stage."""

    rate: float  # Their share of all moves.
    number: float  # For each sampler. It is an estimate if only part of the stage was recorded.
    mean: float


def is_over(stages: list[Falls], spent: int, budget: int) -> bool:
    if not stages:
        return False
    if _converges(stages):
        return True
    left = stages[-1].number / (_most(stages) or 1)
    if left <= 0.5:
        return spent >= min(SHORTEST * budget, ENOUGH_MOVES)
    return 2 * spent >= (LONG if left <= SLOWING else LONGEST) * budget


def scale(stages: list[Falls]) -> float:
    """0 if there is none, as for a start that is already a local minimum."""
    number = total = 0.0
    for stage in reversed(stages):
        number += stage.number
        total += stage.number * stage.mean
        if number >= max(FEWEST_FALLS, POOLED * _most(stages)):
            break
    if number < FEWEST_FALLS or _converges(stages) or last_rate(stages) > SLOPE_RATE:
        return 0.0
    mean = total / number
    was_cut_short = len(stages) > 3 and stages[-1].number > SLOWING * _most(stages)
    if was_cut_short and mean < stages[-3].mean:
        return mean * (mean / stages[-3].mean) ** EXTRAPOLATION
    return mean


def last_rate(stages: list[Falls]) -> float:
    """The share of downhill moves just before they ran out: 1 in 20 on a spin glass, 1 in 2,000 on a tour."""
    return next(each.rate for each in reversed(stages) if each.number >= _most(stages) / 2)


def _converges(stages: list[Falls]) -> bool:
    """Whether the moves shrink stage after stage, as they do without end on continuous variables."""
    means = [each.mean for each in stages if each.mean][-6:]
    return len(means) == 6 and statistics.median(b / a for a, b in itertools.pairwise(means)) < SHRINKING


def _most(stages: list[Falls]) -> float:
    return max(each.number for each in stages)
