"""A search's whole state between two rounds, as JSON. Its samplers' states must be plain data."""

import dataclasses
from typing import Any

from ssrepro.annealing.anneal_state import AnnealState
from ssrepro.annealing.mistakes import DeltaChecks
from ssrepro.annealing.moves import DeltaMoves
from ssrepro.search.plain_data import decode, encode

_NUMBERS: tuple[str, ...]
_NUMBERS = ("budget", "spent", "schedule_start", "stage_end", "stage_temperatures", "rounds", "last_f")
_NUMBERS += ("large_changes", "recording_start")
_NUMBERS_OF_METHODS = ("acceptance", "has_gone_parallel", "extra_steps")


def take(state: AnnealState) -> dict[str, Any]:
    """Raises TypeError, naming the type, if a state is not plain data."""
    moves = state.moves
    return {
        **{name: getattr(state, name) for name in (*_NUMBERS, *_NUMBERS_OF_METHODS)},
        "nfev": moves.tally.nfev,
        "best_f": moves.tally.best_f,
        "best_x": encode(moves.tally.best_x),
        "best_sampler": [each.state is moves.tally.best_x for each in state.samplers],
        "samplers": [[encode(moves.release(each.state)), each.f] for each in state.samplers],
        "generators": [each.bit_generator.state for each in state.generators()],
        "changes": list(map(float, state.changes)),
        "temperatures": state.temperatures.snapshot(),
        "idle_moves": moves.idle_moves,
        "checks": dataclasses.asdict(moves.checks) if isinstance(moves, DeltaMoves) else None,
    }


def restore(state: AnnealState, snapshot: dict[str, Any]) -> None:
    moves = state.moves
    for name in (*_NUMBERS, *_NUMBERS_OF_METHODS, "changes"):
        setattr(state, name, snapshot[name])
    moves.tally.nfev = snapshot["nfev"]
    moves.tally.set_best(decode(snapshot["best_x"]), snapshot["best_f"])
    for sampler, (stored, cost) in zip(state.samplers, snapshot["samplers"], strict=True):
        sampler.state, sampler.f = moves.hold(decode(stored)), cost
    if any(snapshot["best_sampler"]):  # Under incremental moves, the best state can be a sampler's own.
        moves.tally.best_x = state.samplers[snapshot["best_sampler"].index(True)].state
    for generator, stored in zip(state.generators(), snapshot["generators"], strict=True):
        generator.bit_generator.state = stored
    state.temperatures.restore(snapshot["temperatures"])
    moves.idle_moves = snapshot["idle_moves"]
    if isinstance(moves, DeltaMoves):
        moves.checks = DeltaChecks(**snapshot["checks"])
