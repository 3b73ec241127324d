"""Tests of the search itself: on functions that it has not seen, and on tables whose source is known."""

from collections import Counter
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.support import figures
from replication import search
from replication.search import Rates, Reading
from replication.support import RESULTS
from ssrepro.analysis.study import gather
from ssrepro.model.cells import Series, spell
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.render.tables.table import Table, fixed
from ssrepro.runs.runner import run_experiment
from ssrepro.spec.experiment import read_experiment

HIDDEN = 20
SEED = 2010
# Departures that the search cannot find, since its sweep lacks them.
STRANGERS: list[dict[str, Any]] = [
    {"step": 0.02},
    {"boundary": "wrap"},
    {"move": "all"},
    {"p_low": 0.5},
    {"t_low": 0.1},
]


class Trial(NamedTuple):
    hidden: dict[str, Any]
    found: dict[str, Any]
    distance: float


def hide(ss: Series, sa: Series, readings: list[Reading], number: int) -> Trial:
    """Make a table of 100 runs a cell with a new seed, and give it to the search as if it were published."""
    entries = [
        series.entry(each, budget) for series, budget in search.columns(ss, sa) for each in PROBLEMS.values()
    ]
    folder = RESULTS / "hidden" / str(number)
    run_experiment(replace(read_experiment("shared", seed=SEED + number), entries=entries), folder)
    table = search.rates(gather([folder])[0], ss, sa)
    found = search.choose(readings, table)
    return Trial(ss.reading | sa.reading, found.departures, found.distance(table))


def hidden_trials(readings: list[Reading]) -> tuple[list[Trial], list[Trial]]:
    """Readings drawn at random from the sweep, and others that each have one departure from outside it."""
    allowed = [each for each in readings if len(each.departures) <= search.MOST_DEPARTURES]
    order = np.random.default_rng(SEED).permutation(len(allowed))
    drawn = [allowed[index] for index in order[: HIDDEN + len(STRANGERS)]]
    inside = [hide(each.ss, each.sa, readings, number) for number, each in enumerate(drawn[:HIDDEN])]
    outside = []
    for number, (each, stranger) in enumerate(zip(drawn[HIDDEN:], STRANGERS, strict=True), HIDDEN):
        outside.append(hide(each.ss.but(**stranger), each.sa.but(**stranger), readings, number))
    return inside, outside


def summary(readings: list[Reading], table: Rates, inside: list[Trial], outside: list[Trial]) -> str:
    fitted = search.choose(readings, table).distance(table)
    folds = search.leave_one_out(readings, table)
    unseen = fmean(each.distance(table, [left_out]) for left_out, each in enumerate(folds))
    copying = search.choose([each for each in readings if "sort" not in each.departures], table)
    return (
        f"- **The fit.** The choice among {len(readings):,} readings is at {fitted:.3f}. Among those that "
        f"copy, it is at {copying.distance(table):.3f}.\n"
        f"- **Leaving a function out.** Chosen on eight and scored on the ninth, it is at {unseen:.3f}.\n"
        f"- **Hidden readings.** {len(inside)} were drawn from the sweep. {_outcome(inside)}\n"
        f"- **Hidden readings that the sweep lacks.** {len(outside)} more each had one departure from "
        f"outside it. {_outcome(outside)}"
    )


def _outcome(trials: list[Trial]) -> str:
    missed = Counter(key for each in trials for key, _ in each.hidden.items() - each.found.items())
    invented = Counter(key for each in trials for key, _ in each.found.items() - each.hidden.items())
    total = sum(len(each.hidden) for each in trials)
    return (
        f"The search found {total - missed.total()} of their {total} departures, at a mean distance of "
        f"{fmean(each.distance for each in trials):.3f}. It missed {_listed(missed)}, and invented "
        f"{_listed(invented)}."
    )


def _listed(keys: Counter[str]) -> str:
    return ", ".join(f"`{key}` ({count})" for key, count in keys.most_common()) or "none"


def departures(readings: list[Reading], table: Rates, inside: list[Trial]) -> Table:
    chosen = search.choose(readings, table)
    folds = search.leave_one_out(readings, table)
    rows = []
    for key, value in chosen.departures.items():
        without = [each for each in readings if each.departures.get(key) != value]
        rival = search.choose(without, table)
        instead = dict(item for item in rival.departures.items() if item not in chosen.departures.items())
        having = [each for each in inside if each.hidden.get(key) == value]
        rows.append(
            [
                spell({key: value}),
                str(sum(each.departures.get(key) == value for each in folds)),
                f"{sum(each.found.get(key) == value for each in having)} of {len(having)}",
                fixed(rival.distance(table), 3),
                spell(instead) or "nothing",
            ]
        )
    header = ["Departure", "Folds of 9", "Found if hidden", "Best without", "Which adds"]
    return figures("", header, rows)
