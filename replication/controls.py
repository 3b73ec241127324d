"""Two controls: Sample-Sort with no sort, and serial annealing that is cold from its first step."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from replication.support import FIT_BUDGETS, run_entries
from ssrepro.analysis import claims
from ssrepro.analysis.published import BUDGETS, Comparison, comparisons, distance
from ssrepro.model.cells import Series
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.spec.experiment import read_experiment

COLD_TEMPERATURES = (1.0, 0.1, 0.01)


class Controls(NamedTuple):
    no_sort: list[Comparison]
    t_high: float
    cold_from_centre: list[Comparison]
    cold_from_random: list[Comparison]


def _compared(
    groups: Sequence[Sequence[Series]], budgets: Sequence[int], like: str, folder: str
) -> list[list[Comparison]]:
    """Compare each group with the paper, using the seed and the number of runs of the experiment `like`."""
    places = list(itertools.product(PROBLEMS.values(), budgets))
    entries = [[series.entry(*place) for series in group for place in places] for group in groups]
    study = run_entries(read_experiment(like), itertools.chain(*entries), folder)
    return [comparisons(study.tallies[entry] for entry in own) for own in entries]


def measure() -> Controls:
    """T_H is chosen on the two smaller budgets. The controls are then run with table1's seed."""
    ss, sa = claims.readings()["literal"]
    candidates = [[sa.but(start="centre", t_high=each)] for each in COLD_TEMPERATURES]
    distances = map(distance, _compared(candidates, FIT_BUDGETS, "departures", "cold-start"))
    _, t_high = min(zip(distances, COLD_TEMPERATURES, strict=True))
    groups = [
        [ss.but(sort="none", m=m) for m in (10, 100)],
        [sa.but(t_high=t_high, start="centre")],
        [sa.but(t_high=t_high)],
    ]
    no_sort, from_centre, from_random = _compared(groups, BUDGETS, "table1", "controls")
    return Controls(no_sort, t_high, from_centre, from_random)


def no_sort(found: Controls) -> str:
    return f"With no sort at all, SS's distance is {distance(found.no_sort):.2f}."


def cold_start(found: Controls) -> str:
    return (
        f"With its first temperature T_H fixed at {found.t_high:g} (the best of {len(COLD_TEMPERATURES)} "
        f"values on the two smaller budgets), SA's distance is {distance(found.cold_from_centre):.2f} if it "
        f"starts at the centre, and {distance(found.cold_from_random):.2f} if it starts at a random point."
    )
