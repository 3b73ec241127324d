"""Go on from the best state of a checkpoint that an earlier release wrote. Its entries are kept as they are.

Formats 2 and 3 have snapshots if the state is plain data. Under plain moves they also have a row for each
evaluation, with a digest of the state, and now and then the state itself.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ssrepro.annealing import mistakes, stages
from ssrepro.annealing.chain import generator_at
from ssrepro.annealing.copies import Frozen
from ssrepro.annealing.schedules.given import Given
from ssrepro.annealing.state import Search
from ssrepro.model.errors import InputError
from ssrepro.model.settings import FIELDS
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.journal import FORMAT_KEY
from ssrepro.search.plain_data import decode

RELEASE = "ffcf6b5"  # The last that resumes formats 2 and 3 by replay.
REMEMBERED = 50  # So many states for each chain are candidates for the one from which a move was made.


def header(stored: dict[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
    """Return an earlier header in today's terms. Its `args` cannot be compared, so `verify` stands in."""
    stored = {key: each.default for key, each in FIELDS.items()} | stored
    start = "a function" if "start" in stored["code"] else stored["start"]
    return {key: stored.get(key) for key in ours} | {
        FORMAT_KEY: ours[FORMAT_KEY],
        "apply": bool(stored.get("apply")),
        "bias": bool(stored.get("bias")),
        "start": ours["start"] if start.startswith(ours["start"]) else start,
        "args": ours["args"],
    }


def budgets(header: dict[str, Any], entries: list[Any]) -> list[int]:
    return [each["maxfev"] for each in [header, *entries] if isinstance(each, dict) and "maxfev" in each]


def resume(search: Search, path: Path, header: dict[str, Any], entries: list[Any], maxfev: int) -> Any:
    """Put the search at the best state of these entries, if they have one. Return the stored clock."""
    rows = {each[0]: each[1:3] for each in entries if isinstance(each, list)}
    snapshots = [each["snapshot"] for each in entries if "snapshot" in each]
    if not (rows or snapshots):
        return None
    whole = [(each["best_f"], each["best_x"]) for each in snapshots]
    whole += [
        (cost, stored["state"]) for stored, cost in rows.values() if "state" in stored and cost is not None
    ]
    costs = {number: math.inf if cost is None else cost for number, (_, cost) in sorted(rows.items())}
    lowest = min([*costs.values(), *(cost for cost, _ in whole)])
    if found := [stored for cost, stored in whole if cost == lowest]:
        best = decode(found[0])
    elif frozen := _found_again(search, rows, min(costs, key=costs.__getitem__)):
        best = frozen[0].copy()
    else:
        raise InputError(
            f"checkpoint: {path} is from an earlier ssrepro, and holds only the costs of its states. Your "
            "start and move do not give those states again, so it was left as it is. Give the functions that "
            f"it began with, or resume it with the release {RELEASE}."
        )
    table: dict[int, Any] = {}
    for first, new in (each["rows"] for each in snapshots if "rows" in each):
        table.update(enumerate(map(tuple, new), first))
    nfev = max([*(number + 1 for number in rows), *(each["nfev"] for each in snapshots)])
    go_on_from(search, best, lowest, nfev, np.array(list(table.values()), stages.ROW).tobytes(), maxfev)
    return snapshots[-1].get("clock") and snapshots[-1]["clock"][:2] if snapshots else None


def go_on_from(search: Search, best: Any, cost: float, nfev: int, table: bytes, maxfev: int) -> None:
    """Put every chain at this state. Given temperatures go on falling, and self-set ones are found anew."""
    tally = search.tally
    tally.nfev, tally.best_f, tally.best_x = nfev, cost, search.copier.freeze(best)
    search.return_to_the_best()
    search.budget, search.spent, search.stages, search.has_begun_again = maxfev, nfev, table, True
    search.has_legal_move = search.has_changed = True
    search.schedule_start = nfev % len(search.chains) if isinstance(search.schedule, Given) else nfev
    for chain in search.chains:
        chain.rounds = chain.steps = nfev // len(search.chains)


def _found_again(search: Search, rows: dict[int, Any], wanted: int) -> list[Frozen]:
    """Make the stored moves again, without their costs, and return the state of evaluation `wanted`.

    Moves draw from a generator of their own, so only the state that each was made from is unknown. The recent
    states are tried, likeliest first, until the proposal has the stored digest.
    """
    m, move = len(search.chains), search.functions.guarded().move
    first, recent = min(rows), {fingerprint(each.state.copy()): each.state for each in search.chains}
    likeliest = [[digest] for digest in (fingerprint(each.state.copy()) for each in search.chains)]
    # Speculation takes its generator back to where it was after one of its recent moves.
    depth = 2 * search.settings.m if search.method.own_loop else 1
    positions = [[each.rng.bit_generator.state] for each in search.chains]
    lowest, best = math.inf, dict[str, Frozen]()
    for number in range(first, wanted + 1):
        stored, cost = rows.get(number, (None, None))  # A damaged line is taken to be the likeliest move.
        i = (number - first) % m
        digest = likeliest[i][0]
        if number >= first + m:
            bases = recent | best
            for base, position in ((b, p) for b in [*likeliest[i], *reversed(bases)] for p in positions[i]):
                if base in bases:
                    given, rng = bases[base].copy(), generator_at(position)
                    new = mistakes.checked_state(move(given, rng), given)
                    digest = fingerprint(new)
                    if stored is None or digest == stored["digest"]:
                        break
            likeliest[i], positions[i] = [base, digest], [rng.bit_generator.state, *positions[i]][:depth]
            for key, state in (base, bases[base]), (digest, search.copier.freeze(new)):
                recent.pop(key, None)
                recent[key] = state
            recent = dict(list(recent.items())[-REMEMBERED * max(m, depth) :])
        if stored and digest != stored["digest"]:
            return []
        if number == wanted or (cost is not None and cost < lowest):
            lowest, best = cost, {digest: recent[digest]}
    return list(best.values())
