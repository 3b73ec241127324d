"""The checkpoint of `anneal`."""

import math
from pathlib import Path
from typing import Any

from ssrepro.annealing.schedules.self_set import REVISION
from ssrepro.model.errors import warn
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.checkpoint import Checkpoint
from ssrepro.search.identity import Identity
from ssrepro.search.journal import FORMAT_KEY, LATEST_FORMAT
from ssrepro.search.plain_data import encode, is_plain_data

RULE_KEY = "rule for temperatures"
ENTRY_BYTES = 100  # The allowance for whole states grows by this much with each evaluation that is stored.
SMALL_STATE = 1000  # In bytes. It needs no allowance.


class StateCheckpoint(Checkpoint):
    """States can be large, so it stores a digest of each, and whole states only in proportion to those."""

    def __init__(self, path: Path, identity: Identity, maxfev: int) -> None:
        super().__init__(path, identity, maxfev)
        self.snapshot: dict[str, Any] | None = None  # The latest that this budget can use.
        self.rows: dict[int, tuple[float, ...]] = {}  # Of `result.stages`. Each snapshot has the new ones.
        self._lowest = math.inf
        self._unstored_best: tuple[int, Any, float] | None = None
        self._owed = {"best": 0, "snapshot": 0}  # Bytes that evaluations must make up for before the next.
        self.expects_the_same_states = True

    @property
    def has_the_present_rule(self) -> bool:
        return self.header.get(RULE_KEY) == REVISION

    @property
    def can_afford_a_snapshot(self) -> bool:
        return self._owed["snapshot"] <= SMALL_STATE

    def add_snapshot(self, snapshot: dict[str, Any]) -> None:
        self._journal.append({"snapshot": snapshot})
        self._owed["snapshot"] = len(str(snapshot))

    def add(self, number: int, point: Any, cost: float) -> None:
        self._owed = {kind: owed - ENTRY_BYTES for kind, owed in self._owed.items()}
        if cost < self._lowest:
            self._lowest, self._unstored_best = cost, (number, point, cost)
        super().add(number, point, cost)

    def store_the_best(self) -> None:
        """If its evaluation was stored without the state, store it again with it."""
        if self._unstored_best and is_plain_data(self._unstored_best[1].copy()):
            self._owed["best"] = 0
            super().add(*self._unstored_best)

    def _keep_snapshot(self, snapshot: dict[str, Any]) -> None:
        if snapshot["budget"] <= self.maxfev:
            self.snapshot = snapshot
            first, rows = snapshot.get("rows", (0, []))
            self.rows.update(enumerate(map(tuple, rows), first))

    def _new_header(self) -> dict[str, Any]:
        return super()._new_header() | {FORMAT_KEY: LATEST_FORMAT, RULE_KEY: REVISION}

    def _stored_form(self, point: Any, cost: float | None) -> Any:
        state = point.copy()
        stored = {"digest": fingerprint(state)}
        is_the_best = self._unstored_best and self._unstored_best[1] is point
        if is_the_best and self._owed["best"] <= SMALL_STATE and is_plain_data(state):
            stored["state"] = encode(state)
            self._owed["best"], self._unstored_best = len(str(stored)), None
        return stored

    def _recognise(self, number: int, stored: Any, point: Any) -> bool:
        is_the_same = stored["digest"] == fingerprint(point.copy())
        if not is_the_same and self.expects_the_same_states:
            self.expects_the_same_states = False
            warn(
                f"From evaluation {number} on, the states are not those in {self.path}, so they are "
                "evaluated again. For a search to repeat, start and move must draw only from the rng that "
                "they are given, and must not depend on the order of a set."
            )
        return is_the_same
