"""The ledger of numbered trials. It stores each cost as it arrives, and counts the trials into the tally.

A trial is opened with a point. It is then told its cost, and at last it is counted. A policy from
`policies.py` decides when trials are opened and counted.
"""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import numpy as np

from ssrepro.box.checkpoint import Checkpoint
from ssrepro.box.options import BoxOptions
from ssrepro.box.returned import Returned
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import Failure
from ssrepro.search.progress import Show
from ssrepro.search.tally import STOPPED_BY_CALLBACK, Tally


class Ledger:
    def __init__(
        self,
        options: BoxOptions,
        tally: Tally,
        checkpoint: Checkpoint | None,
        show_progress: Show | None,
        after_failure: Callable[[], None] | None,
    ) -> None:
        self.tally = tally
        self.checkpoint = checkpoint
        self.show_progress = show_progress
        self.after_failure = after_failure
        self.points: dict[int, Any] = {}  # Of the open trials, by number.
        self.costs: dict[int, float] = {}  # Of the open trials that have been told.
        self.next_number = 0
        self.asked: set[int] = checkpoint.asked if checkpoint else set()  # The trials that were handed out.
        self.keeps_history = options.history or options.noisy or checkpoint is not None
        self._counted: list[tuple[Any, list[float]]] = []  # The points and costs of each batch.
        self._dimension = len(options.space.low)
        self.failures: dict[int, tuple[Any, str]] = {}  # The point and the error, by number.
        self.nfail = 0  # Those failures, and the costs that were NaN or infinite.
        self.has_new_costs = False  # Until then, every cost came from the checkpoint.
        self._lowest = inf  # Of `costs`.
        self.needs_each_cost = any(
            [checkpoint, show_progress, after_failure, options.returns_constraints, tally.maxtime < inf]
        )
        self._g_length: int | None = None
        for _, cost in options.known:
            self._require_the_same_length(cost)
        tally.start_clock()

    def open(self, first: int, points: Any) -> None:
        self.points.update(enumerate(points, first))
        self.next_number = max(self.next_number, first + len(points))

    def hand_out(self, numbers: Sequence[int]) -> None:
        if self.checkpoint and numbers:
            self.checkpoint.add_pending({number: self.points[number] for number in numbers})
        self.asked.update(numbers)

    def tell(self, number: int, cost: float) -> str:
        """Take a new cost, also after the search was stopped. Return why it has been stopped, if it has."""
        self.has_new_costs = True
        self.enter(number, cost)
        if self.checkpoint:
            self.checkpoint.add(number, self.points[number], cost)
        self.show()
        self.tally.check_clock()
        return self.tally.stop_reason

    def enter(self, number: int, cost: float) -> None:
        """Take a cost without storing it."""
        self._require_the_same_length(cost)
        self.costs[number] = cost
        if cost < self._lowest:
            self._lowest = cost
        elif cost == inf:
            self.nfail += 1
            if isinstance(cost, Failure):
                self.failures[number] = self.points[number].copy(), cost.reason
                if self.after_failure:
                    self.after_failure()

    def _require_the_same_length(self, cost: float) -> None:
        if isinstance(cost, Returned):
            if self._g_length not in (None, len(cost.g)):
                raise InputError(
                    f"g had {self._g_length} values at first, but now has {len(cost.g)}. Every evaluation "
                    "needs the same constraints, also those in known."
                )
            self._g_length = len(cost.g)

    def untold(self) -> list[int]:
        return [number for number in self.points if number not in self.costs]

    @property
    def is_waiting(self) -> bool:
        return len(self.costs) < len(self.points)

    def told(self) -> tuple[list[Any], list[float]]:
        """The open trials that have a cost, by number, so that the order of arrival cannot matter."""
        numbers = sorted(self.costs)
        return [self.points[number] for number in numbers], [self.costs[number] for number in numbers]

    def count_told(self) -> tuple[list[Any], list[float]]:
        """Close the trials that have a cost, and count them as one batch."""
        points, costs = self.told()
        self.count(points, costs)
        for number in self.costs:
            del self.points[number]
        self.costs.clear()
        self._lowest = inf
        return points, costs

    def count(self, points: Any, costs: list[float]) -> None:
        self.tally.count(points, costs)
        if self.keeps_history:
            self._counted.append((np.array(points, order="C"), costs))

    def history(self) -> tuple[Floats, list[float]]:
        """Return every evaluated point in order, and its cost as it was told, with any reason or `g`."""
        batches = [*self._counted, self.told()]
        points = np.concatenate([np.reshape(points, (-1, self._dimension)) for points, _ in batches])
        return points, [cost for _, costs in batches for cost in costs]

    def call_back(self) -> None:
        if self.tally.stop_reason != STOPPED_BY_CALLBACK:
            self.tally.call_back()

    def so_far(self) -> Tally:
        """The tally, with the open trials that have a cost."""
        tally = copy.copy(self.tally)
        if self.costs:
            tally.count(*self.told())
        return tally

    def show(self) -> None:
        """Show the progress. This does without `so_far`, whose time grows with the batch."""
        if self.show_progress:
            nfev, best_f = self.tally.nfev + len(self.costs), min(self.tally.best_f, self._lowest)
            self.show_progress(dataclasses.replace(self.tally, nfev=nfev, best_f=best_f))
