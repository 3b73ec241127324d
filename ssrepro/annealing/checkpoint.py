"""The checkpoint of `anneal`."""

import math
from typing import Any

from ssrepro.model.errors import warn
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.checkpoint import Checkpoint
from ssrepro.search.plain_data import encode, is_plain_data


class StateCheckpoint(Checkpoint):
    """Of `anneal`. States can be large, so it stores a digest of each, and only a new best in full."""

    _best_stored = math.inf
    _has_warned = False

    def add_snapshot(self, snapshot: dict[str, Any]) -> None:
        self._journal.append({"snapshot": snapshot})

    def _stored_form(self, point: Any, cost: float | None) -> Any:
        state = point.copy()
        stored = {"digest": fingerprint(state)}
        if cost is not None and cost < self._best_stored and is_plain_data(state):
            self._best_stored = cost
            stored["state"] = encode(state)
        return stored

    def _recognise(self, number: int, stored: Any, point: Any) -> bool:
        is_the_same = stored["digest"] == fingerprint(point.copy())
        if not is_the_same and not self._has_warned:
            self._has_warned = True
            warn(
                f"From evaluation {number} on, the states are not those in {self.path}, so they are "
                "evaluated again. For a search to repeat, start and move must draw only from the rng that "
                "they are given, and must not depend on the order of a set."
            )
        return is_the_same
