"""The recent uphill moves of a search, from which the acceptance rate at any temperature follows."""

import math

import numpy as np

FEWEST_RISES = 50  # A stage with fewer is pooled with those before it,
MOST_STAGES = 20  # up to this many.
ROUNDING = 1e-14  # A change this small, beside the cost, is rounding.
# A penalty is this many times larger than the rises below it, if there are several, or else than anything.
PENALTY_GAP = 10.0
FEWEST_BELOW_A_GAP = 5
WIDE_PENALTY_GAP = 1000.0

# A stage's increases in cost, without penalties, and the number of moves that they were found among.
Sample = tuple[np.ndarray, int]


def real_changes(changes: list[float], cost: float) -> np.ndarray:
    """Those that are finite and more than rounding. Sorted, since workers record them in any order."""
    new = np.sort(np.array(changes, float))
    is_exact = (new == np.round(new)) & (abs(cost) < 2**53)  # Sums of integers have no rounding.
    return new[np.isfinite(new) & (new != 0) & (is_exact | (abs(new) > ROUNDING * abs(cost)))]


def pooled(samples: list[Sample], changes: np.ndarray, moves: int, cost: float) -> list[Sample]:
    """The samples to keep after one more stage, with the latest first."""
    samples = [(changes[changes > 0], moves), *samples]
    penalty = smallest_penalty(all_rises(samples), -changes[changes < 0], cost)
    kept, count = [], 0
    for rises, among in samples[:MOST_STAGES]:
        kept.append((rises[rises < penalty], among))
        count += len(kept[-1][0])
        if count >= FEWEST_RISES:
            break
    return kept


def all_rises(samples: list[Sample]) -> np.ndarray:
    return np.concatenate([[], *(rises for rises, _ in samples)])


def accepted_at(temperature: float, rises: np.ndarray) -> float:
    """How many of these rises the Metropolis rule accepts on average."""
    with np.errstate(over="ignore"):
        return float(np.exp(rises / -max(temperature, 1e-308)).sum())


def temperature_for(accepted: float, rises: np.ndarray) -> float:
    """The inverse of `accepted_at`, by bisection."""
    low = min(math.log(rises.min()) - 4, 690)
    high = min(math.log(rises.max()) + 4, 690)
    while high - low > 0.02:
        middle = (low + high) / 2
        if accepted_at(math.exp(middle), rises) > accepted:
            high = middle
        else:
            low = middle
    return math.exp(low)


def smallest_penalty(rises: np.ndarray, falls: np.ndarray, cost: float) -> float:
    """The size from which a rise is taken for a penalty on an illegal state, or infinity if none is.

    A penalty stands above a gap in the sizes of the changes, and is large beside the cost itself. A weighted
    term that the cost still contains is not, so it is annealed like any other until it is gone.
    """
    sizes = np.sort(rises)
    below = np.concatenate([[0.0], sizes[:-1]])
    is_large = sizes / 1.5 > cost if cost > 0 else sizes > -cost / 2
    has_gap = (sizes / PENALTY_GAP >= below) & (np.arange(len(sizes)) >= FEWEST_BELOW_A_GAP)
    anything_below = np.maximum(below, abs(cost) or (falls.min() if len(falls) else 0.0))
    has_wide_gap = (anything_below > 0) & (sizes / WIDE_PENALTY_GAP >= anything_below)
    return float(sizes[is_large & (has_gap | has_wide_gap)].min(initial=math.inf))
