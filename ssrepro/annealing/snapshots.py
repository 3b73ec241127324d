"""A search's whole state between two rounds, as JSON. The chains' states must be plain data."""

import dataclasses
import math
from typing import Any

from ssrepro.annealing.mistakes import DeltaChecks
from ssrepro.annealing.schedules.base import Plateau
from ssrepro.annealing.schedules.replayed import Replayed
from ssrepro.annealing.schedules.self_set import SelfSet
from ssrepro.annealing.state import AnnealState, Stage
from ssrepro.search.plain_data import decode, encode

_COUNTS = (
    "budget",
    "spent",
    "schedule_start",
    "rounds",
    "last_f",
    "acceptance",
    "has_gone_parallel",
    "extra_steps",
)


def take(state: AnnealState, rows_stored: int) -> dict[str, Any]:
    """Raises TypeError, naming the type, if a state is not plain data. Rows already stored are left out."""
    moves, tally = state.moves, state.tally
    return {
        **{name: getattr(state, name) for name in _COUNTS},
        "nfev": tally.nfev,
        "best_f": tally.best_f,
        "best_x": encode(tally.best_x),
        "best_sampler": [each.state is tally.best_x for each in state.chains],
        "samplers": [[encode(moves.release(each.state)), each.f] for each in state.chains],
        "chains": [[each.family, each.temperature, each.sums] for each in state.chains],
        "generators": [each.bit_generator.state for each in state.generators()],
        "clock": [state.seconds, state.elapsed, state.schedule_start_time] if state.is_by_the_clock else None,
        "rule": type(state.schedule).__name__,
        "schedule": state.schedule.snapshot(),
        "stage": state.stage and vars(state.stage) | {"changes": list(map(float, state.stage.changes))},
        "plateau": state.plateau,
        "rows": [rows_stored, state.stages[rows_stored:]],
        "idle_moves": moves.idle_moves,
        "illegal_moves": moves.illegal_moves,
        "checks": dataclasses.asdict(moves.checks),
    }


def restore(state: AnnealState, snapshot: dict[str, Any]) -> None:
    moves, tally = state.moves, state.tally
    for name in _COUNTS:
        setattr(state, name, snapshot[name])
    tally.resume(snapshot["nfev"], decode(snapshot["best_x"]), snapshot["best_f"])
    for chain, (stored, cost) in zip(state.chains, snapshot["samplers"], strict=True):
        chain.state, chain.f = moves.hold(decode(stored)), cost
    if any(snapshot["best_sampler"]):  # Under incremental moves, the best state can be a chain's own.
        tally.replace_best_state(state.chains[snapshot["best_sampler"].index(True)].state)
    for generator, stored in zip(state.generators(), snapshot["generators"], strict=True):
        generator.bit_generator.state = stored
    moves.idle_moves, moves.illegal_moves = snapshot["idle_moves"], snapshot.get("illegal_moves")
    if checks := snapshot["checks"]:
        moves.checks = DeltaChecks(checks["first"], checks["wants_more"], checks["typical"])
    if "schedule" not in snapshot:
        _restore_format_2(state, snapshot)
        return
    for chain, stored in zip(state.chains, snapshot["chains"], strict=True):
        chain.family, chain.temperature, chain.sums = stored
    state.schedule.restore(snapshot["schedule"])
    state.stage = snapshot["stage"] and Stage(**snapshot["stage"])
    state.plateau = Plateau(*snapshot["plateau"])


def _restore_format_2(state: AnnealState, snapshot: dict[str, Any]) -> None:
    """It has no families and no table of stages, and its self-set temperatures followed another rule."""
    schedule, earlier, temperatures = state.schedule, snapshot["temperatures"], snapshot["stage_temperatures"]
    if isinstance(schedule, Replayed):
        schedule.restore(earlier)
    elif isinstance(schedule, SelfSet):
        share_left = 1 - state.progress().share
        state.schedule_start = state.spent
        if earlier["descent_end"] is not None and temperatures[0] > 0:
            is_geometric = state.settings.schedule == "geometric"
            schedule.cool_from(temperatures if is_geometric else [earlier["t_high"]], share_left)
    elif state.spent < (end := snapshot["stage_end"]) and state.settings.schedule == "geometric":
        state.stage = Stage(end, math.inf, state.tally.nfev, 0.0, end, temperatures)
        for chain, temperature in zip(state.chains, temperatures, strict=True):
            chain.temperature = temperature
