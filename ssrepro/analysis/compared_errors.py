"""The errors that `compare` ranks: those of equally many runs, after equally many evaluations."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ssrepro.analysis.study import ROUNDING, CellTally
from ssrepro.model.settings import departures
from ssrepro.model.text import fold
from ssrepro.spec.document import Node, parse

# Errors that agree to this many digits differ only by rounding, and are tied.
SIGNIFICANT_DIGITS = 12


class Tolerance(NamedTuple):
    """The largest error that counts as 0, and how a caption gives it."""

    size: float = 0.0
    text: str = ""


def rounded(error: float) -> float:
    return float(f"{error:.{SIGNIFICANT_DIGITS}g}")


def common_budget(tallies: Iterable[CellTally]) -> int:
    return min(tally.entry.cell.budget for tally in tallies)


def equal_errors(tallies: list[CellTally]) -> list[np.ndarray]:
    """Each method's errors on one instance, or its costs if the optimum is unknown.

    All methods get the same number of runs, because the mean of few skewed errors is usually too low.
    """
    runs = min(tally.runs for tally in tallies)
    evaluations = common_budget(tallies)
    return [_as_errors(_best_by(tally, evaluations)[:runs], tallies) for tally in tallies]


def errors_of(tally: CellTally) -> np.ndarray:
    """Return the final errors of all of a cell's runs, with those within its tolerance as 0."""
    return _as_errors(tally.costs(), [tally])


def _as_errors(costs: np.ndarray, tallies: list[CellTally]) -> np.ndarray:
    if (optimum := tallies[0].entry.cell.problem.optimum) is None:
        return costs
    above = max(tolerance_of(tallies).size, 10.0**-SIGNIFICANT_DIGITS * abs(optimum))
    # A cost far below the stated optimum has a negative error, so that it beats one at the optimum.
    below = max(above, ROUNDING * (abs(optimum) or 1))
    return np.where((optimum - below <= costs) & (costs <= optimum + above), 0.0, costs - optimum)


def tolerance_of(tallies: list[CellTally]) -> Tolerance:
    """The smallest of the methods' tolerances on one instance."""
    return min(map(_chosen_tolerance, tallies))


def _chosen_tolerance(tally: CellTally) -> Tolerance:
    """The default is the paper's rule for success. It would hide real differences, so it is not used."""
    scoring, optimum = tally.entry.scoring, tally.entry.cell.problem.optimum
    chosen = _keys_given(tally.experiment) | set(map(fold, departures(vars(scoring))))
    if optimum is not None and scoring.absolute_tolerance is not None:
        return Tolerance(scoring.absolute_tolerance, f"{scoring.absolute_tolerance:g}")
    if optimum and "tolerance" in chosen:
        return Tolerance(
            scoring.tolerance * abs(optimum), f"{100 * scoring.tolerance:g}% of a nonzero optimum"
        )
    if optimum == 0 and fold("zero_tolerance") in chosen:
        return Tolerance(scoring.zero_tolerance, f"{scoring.zero_tolerance:g}")
    return Tolerance()


@cache
def _keys_given(experiment: str) -> set[str]:
    """The folded keys of an experiment file and its methods. Only these show that a default was chosen."""

    def keys(node: Node) -> Iterator[str]:
        if isinstance(node.value, dict):
            yield from map(fold, node.value)
            children = [
                child for key, child in node.value.items() if fold(key) not in ("options", "functions")
            ]
        else:
            children = node.value if isinstance(node.value, list) else []
        for child in children:
            yield from keys(child)

    return set(keys(parse(experiment)))


def _best_by(tally: CellTally, evaluations: int) -> np.ndarray:
    """Each run's lowest cost within this many evaluations. Without histories, its lowest cost at the end."""
    if tally.has_history and tally.total_evaluations().max() > evaluations:
        return np.array([history.best_by(np.array(evaluations)) for history in tally.histories()])
    return tally.column("best_f")
