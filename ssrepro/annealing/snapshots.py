"""A search's whole state between two jobs, as JSON.

Every later release must be able to go on from a snapshot. For that it needs only `nfev`, `budget`, `clock`,
`stages`, `lowest`, and the first of `states`, which has that cost. The rest is for the same `revision` alone.
"""

import base64
import contextlib
from typing import Any

from ssrepro.annealing.chain import chain_from, generator_at
from ssrepro.annealing.schedules.self_set import REVISION
from ssrepro.annealing.state import Search, Stage
from ssrepro.annealing.stored_states import Catalogue
from ssrepro.search.plain_data import encode

Snapshot = dict[str, Any]
_FIELDS = (
    "budget",
    "spent",
    "schedule_start",
    "schedule_start_time",
    "best_when",
    "holder",
    "has_begun_again",
    "has_legal_move",
    "has_changed",
    "seconds_per_move",
)


def take(search: Search) -> Snapshot:
    """Return the search as it is now. This is quick, because it only refers to the states."""
    return {
        "nfev": search.tally.nfev,
        "best_f": search.tally.best_f,
        "best_x": search.tally.best_x,  # `load` shows these three, and the search itself reads the others.
        "revision": REVISION,
        **{name: getattr(search, name) for name in _FIELDS},
        "clock": [search.seconds, search.elapsed] if search.is_by_the_clock else None,
        "lowest": search.tally.best_f,
        "states": [search.tally.best_x, *(each.state for each in search.chains)],
        "chains": [each.record() for each in search.chains],
        "exchanging": search.exchanging.bit_generator.state,
        "schedule": search.schedule.snapshot(),
        "stage": search.stage,
        "stages": search.stages,
    }


def as_json(snapshot: Snapshot, catalogue: Catalogue, is_plain: bool) -> Snapshot:
    """Put the states themselves in a snapshot. Raise `TypeError` if they cannot be stored."""
    best, *states = snapshot["states"]
    if is_plain:
        copies = {id(each): each.copy() for each in states}
        states = [copies[id(each)] for each in states]
    shown = None
    with contextlib.suppress(TypeError, RecursionError):  # `load` shows only plain data.
        shown = encode(snapshot["best_x"].copy())
    texts = {"states": catalogue.dumps([best.copy(), *states]), "stages": snapshot["stages"]}
    return (
        snapshot | {"best_x": shown} | {key: base64.b64encode(each).decode() for key, each in texts.items()}
    )


def states_in(snapshot: Snapshot, catalogue: Catalogue) -> list[Any]:
    return catalogue.loads(base64.b64decode(snapshot["states"]))


def stages_in(snapshot: Snapshot) -> bytes:
    return base64.b64decode(snapshot["stages"])


def restore(search: Search, snapshot: Snapshot, catalogue: Catalogue) -> None:
    best, *states = states_in(snapshot, catalogue)
    if search.functions.is_plain:
        states = list(map(search.copier.freeze, states))
    for name in _FIELDS:
        setattr(search, name, snapshot[name])
    tally = search.tally
    tally.nfev, tally.best_f, tally.best_x = snapshot["nfev"], snapshot["lowest"], search.copier.freeze(best)
    search.chains = list(map(chain_from, states, snapshot["chains"]))
    search.exchanging = generator_at(snapshot["exchanging"])
    vars(search.schedule).update(snapshot["schedule"])
    search.stage = snapshot["stage"] and Stage(*snapshot["stage"])
    search.stages = stages_in(snapshot)
