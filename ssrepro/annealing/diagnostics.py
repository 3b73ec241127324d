"""Warnings about chains that did not move or pass states as their method needs."""

import itertools

import numpy as np

from ssrepro.annealing import stages
from ssrepro.annealing.schedules.given import Given
from ssrepro.annealing.state import Search

RARE = 0.01  # A pair that swaps less often than this cuts the ladder in two.
FEWEST_STAGES = 20  # With fewer, the search was too short to judge.
EARLY = 0.1  # Of the stages.
FEW_CHAINS = 4  # So few fall to one family by chance, whatever temperatures the search sets.
TOO_DEAR = "method='SA' if you cannot afford that"


def rare_swaps(search: Search) -> str:
    """Judge the stages of the last ladder, but not the first few, in which the starts are sorted by cost."""
    ladder = search.schedule.ladder
    if not ladder:
        return ""
    table = stages.table(search).reshape(-1, len(ladder))
    rates = table["exchange"][(table["temperature"] == ladder).all(axis=1)]
    rates = rates[np.isfinite(rates).all(axis=1)][int(EARLY * len(rates)) :]
    if len(rates) < FEWEST_STAGES:
        return ""
    # A temperature's rate is the mean of its two pairs' rates, and the coldest has only one pair.
    pairs = list(itertools.accumulate(rates.mean(axis=0)[:-1], lambda below, mean: 2 * mean - below))
    if (rate := min(pairs)) >= RARE:
        return ""
    i = pairs.index(rate)
    # A ladder that set itself has already narrowed its range. Its chains usually froze for lack of moves.
    cure = "a narrower range of them" if isinstance(search.schedule, Given) else TOO_DEAR
    return (
        f"The chains at the temperatures {ladder[i]:.3g} and {ladder[i + 1]:.3g} swapped in only "
        f"{abs(rate):.1%} of their attempts, so states hardly crossed the ladder. Use more moves for each "
        f"chain and more temperatures, such as m={2 * len(ladder)}, or {cure}."
    )


def early_collapse(search: Search) -> str:
    """Judge a whole cooling, unless it went on from an earlier one's best state."""
    began, m = search.schedule.main_part_began, len(search.chains)
    if began is None or not search.is_finished or search.has_begun_again:
        return ""
    if m <= FEW_CHAINS and not isinstance(search.schedule, Given):
        return ""
    table = stages.table(search)
    table = table[table["nfev"] > began + search.schedule_start]
    if len(table) < FEWEST_STAGES or (share := np.mean(table["families"] > 1)) >= EARLY:
        return ""
    cure = "a higher t_high" if isinstance(search.schedule, Given) else TOO_DEAR
    return (
        f"All {m} chains descended from one start after the first {max(share, 0.01):.0%} of the cooling, so "
        "the population compared few regions of the problem. Use a larger m with as many more moves, "
        f"or {cure}."
    )
