"""The checkpoint of `minimize` and `Optimizer`, which stores every point."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ssrepro.box.choice_labels import have_the_same_labels, require_the_same_objects
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError, warn
from ssrepro.problems.fingerprint import digest
from ssrepro.search.checkpoint import Checkpoint, cost_from

# A stored point is taken for the one proposed if they are this close, as a share of each range. scipy's
# methods and a user's constraints may round differently on another CPU.
SAME_POINT = 1e-9


class PointCheckpoint(Checkpoint):
    """Of `minimize` and `Optimizer`. Format 1 has a digest in place of each point."""

    def __init__(self, *arguments: Any, keeps_order: bool, notes: dict[str, Any]) -> None:
        """If it `keeps_order`, the entries are read through `news`, and otherwise by their numbers.

        `notes` go into a new header. They are no part of the identity, because older files lack them.
        """
        super().__init__(*arguments)
        self._notes = notes
        self._news: deque[list[Any]] | None = deque() if keeps_order else None

    def _new_header(self) -> dict[str, Any]:
        return super()._new_header() | self._notes

    def _require_the_same(self, header: dict[str, Any]) -> None:
        choices = self.identity.problem["choices"]
        if have_the_same_labels(choices, header.get("choices")):
            header = header | {"choices": choices}
        super()._require_the_same(header)
        if header.get("has_constraints") and not self._notes["has_constraints"]:
            warn(
                f"{self.path} was begun with constraints, but this call has none. If it adds a point that "
                "breaks them, calls that have them will be refused."
            )
        for name, digests in self._notes["digests"].items():
            stored = header.get("digests", {}).get(name)
            require_the_same_objects(name, choices[name], digests, stored, self.path)

    def _keep(self, entry: list[Any]) -> None:
        if self._news is None:
            super()._keep(entry)
        else:
            self._news.append(entry)

    def news(self) -> Iterator[tuple[int, Floats, float | None]]:
        """What has been read since the last call. A point that was only handed out has no cost."""
        while self._news:
            number, point, *outcome = self._news.popleft()
            yield number, np.array(point, float), cost_from(*outcome) if outcome else None

    def _stored_form(self, point: Floats, cost: float | None) -> Any:
        return digest(point.tobytes()) if self.format == 1 else point.tolist()

    def _recognise(self, number: int, stored: Any, point: Floats) -> bool:
        if stored == self._stored_form(point, None):
            return True
        bounds = np.array(self.header["bounds"]).T
        if self.format == 1:  # Its noisy searches evaluated centroids just outside the bounds.
            is_close = self.header["noisy"] and (point == bounds).any()
        elif is_close := (abs(point - stored) <= SAME_POINT * (bounds[1] - bounds[0])).all():
            point[:] = stored
        if not is_close:
            raise InputError(
                f"checkpoint: evaluation {number} in {self.path} is of another point than the search now "
                "asks for. The constraints differ, or the version of a library does. ssrepro.load still "
                "reads the file."
            )
        return True
