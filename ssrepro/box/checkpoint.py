"""The checkpoint of `minimize` and `Optimizer`, which stores every evaluation as it arrives.

A method is deterministic, so replaying the stored costs resumes it. `surrogate` reads the points instead.
"""

import contextlib
import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from ssrepro.box.identity import NEW_SEARCH, Identity
from ssrepro.box.options import BoxOptions
from ssrepro.box.returned import Returned, true_cost
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import Failure
from ssrepro.problems.fingerprint import digest
from ssrepro.search.journal import FORMAT_KEY, Journal
from ssrepro.search.locking import locked, open_to_write

FORMAT = 2
# A stored point is taken for the one proposed if they are this close, as a share of each range. scipy's
# methods and a user's constraints may round differently on another CPU.
SAME_POINT = 1e-9


class Checkpoint:
    def __init__(self, options: BoxOptions, call: tuple[Any, Any] | None = None) -> None:
        """`call` is the function and its `args`. With no `maxfev` in the options, the stored one is used."""
        assert options.checkpoint is not None
        self.options = options
        self.path = options.checkpoint
        self.maxfev = options.maxfev or 0
        self.header: dict[str, Any] = {}
        self.asked: set[int] = set()
        self.unread: dict[int, list[Any]] = {}  # The entries that are not yet replayed, by number.
        self.carried: int | None = None  # How many trials come from a search that cannot be replayed.
        self._identity = Identity(options, call)
        self._real_path = Path(os.path.realpath(self.path))  # The caller may change directory later.
        self._same_point = SAME_POINT * np.ptp(options.space.bounds, axis=1)
        self._journal = Journal(self.path)
        self._news: deque[list[Any]] = deque()  # `surrogate` reads the entries from here, in their order.
        self._budgets: set[int] = set()
        self._unwritten: list[dict[str, Any]] = []  # These wait, so that a refused call changes nothing.
        self._on_replay: dict[int, Callable[[Floats], None]] = {}

    @contextlib.contextmanager
    def held(self) -> Iterator[Self]:
        """Open the file for a whole search. Any other caller is refused meanwhile."""
        with contextlib.ExitStack() as stack:
            with locked(self._real_path, "call"):
                stack.enter_context(locked(self._real_path, "search"))
            stack.enter_context(self._opened(may_begin_again=True))
            yield self

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Open the file for one call of an Optimizer. It waits for other such calls, but not for a search."""
        with locked(self._real_path, "call"), locked(self._real_path, "search"), self._opened():
            yield

    @contextlib.contextmanager
    def _opened(self, may_begin_again: bool = False) -> Iterator[None]:
        with open_to_write(self._real_path, must_exist=bool(self.header)) as file:
            header = self._journal.attach(file)
            # If the first call failed before any evaluation, its mended successor must not be refused.
            is_unused = may_begin_again and header and "args" in header and not self._journal.has_entries()
            self._read(None if is_unused else header)
            yield
            if self._unwritten:
                self._append()

    def _read(self, header: dict[str, Any] | None) -> None:
        if self.header and header != self.header:
            raise InputError(
                f"checkpoint: {self.path} was replaced since this Optimizer was made. Make a new one."
            )
        if header is None:
            header = {FORMAT_KEY: FORMAT, **self._identity.header}
            header |= {"maxfev": self.options.budget, "carried": 0}
            self._journal.begin(header)
        elif not self.header:
            self._identity.require_the_same(header, self.path)
        for entry in header, *self._journal.new_entries():
            if isinstance(entry, dict):
                self._budgets.add(entry["maxfev"])
                self.carried = entry.get("carried", self.carried)
            else:
                self.asked.add(entry[0])
                if self.options.method.is_anytime:
                    self._news.append(entry)
                else:
                    self.unread[entry[0]] = entry
        self.maxfev = self.maxfev or max(self._budgets)
        if self.maxfev < max(self._budgets) and self.maxfev not in self._budgets:
            raise InputError(
                f"checkpoint: {self.path} is from another problem, or had a larger maxfev, "
                f"{max(self._budgets)}. The points depend on maxfev, so it can be raised but not lowered."
            )
        self.header = header

    def costs(self) -> dict[int, float]:
        """Return the finite costs that are within the budget and not yet replayed, by number."""
        entries = [*self.unread.values(), *self._news]
        costs = {entry[0]: _cost_from(*entry[2:]) for entry in entries if len(entry) > 2}
        return {
            number: costs[number]
            for number in sorted(costs)
            if number < self.maxfev and math.isfinite(costs[number])
        }

    def call_with_point(self, number: int, function: Callable[[Floats], None]) -> None:
        """Call it now. Format 1 has a digest in place of each point, so there it waits for the replay."""
        stored = next(entry[1] for entry in [*self.unread.values(), *self._news] if entry[0] == number)
        if isinstance(stored, str):
            self._on_replay[number] = function
        else:
            function(np.array(stored, float))

    def carry(self) -> None:
        """Mark the stored trials as those of another search, from whose best point a new one goes on."""
        self.carried = max(self.asked, default=-1) + 1
        self._unwritten.append({"maxfev": min(self._budgets), "carried": self.carried})

    def carried_points(self) -> Floats | None:
        """Return None for format 1. A trial whose line was lost gets the point of the one before it."""
        stored = {number: entry[1] for number, entry in self.unread.items() if number < (self.carried or 0)}
        if self.header[FORMAT_KEY] == 1 or not stored:
            return None
        points = [stored[min(stored)]]
        for number in range(self.carried or 0):
            points.append(stored.get(number, points[-1]))
        return np.array(points[1:], float)

    def budgets(self) -> Iterator[int]:
        """The points depend on the budget, so a search goes through the stored ones before a larger one."""
        budget = 0
        while budget < self.maxfev:
            budget = min((each for each in self._budgets if each > budget), default=self.maxfev)
            if budget not in self._budgets:
                self._unwritten.append({"maxfev": budget})
                self._budgets.add(budget)
            yield budget

    def add_pending(self, points: dict[int, Floats]) -> None:
        """Store that these trials were handed out."""
        self._append(*([number, point.tolist()] for number, point in points.items()))

    def add(self, number: int, point: Floats, cost: float) -> None:
        entry = [
            number,
            point.tolist(),
            true_cost(cost) if cost < math.inf else None,
            getattr(cost, "reason", ""),
        ]
        self._append([*entry, cost.g] if isinstance(cost, Returned) else entry)

    def _append(self, *entries: list[Any]) -> None:
        self._journal.append(*self._unwritten, *entries)
        self._unwritten.clear()

    def news(self) -> Iterator[tuple[int, Floats, float | None]]:
        """Yield what has been read since the last call. A point that was only handed out has no cost."""
        while self._news:
            number, point, *outcome = self._news.popleft()
            yield number, np.array(point, float), _cost_from(*outcome) if outcome else None

    def has_cost(self, number: int) -> bool:
        return len(self.unread.get(number, ())) > 2

    def stored_cost(self, number: int, point: Floats) -> float | None:
        """Replay one trial. `point` is set to the stored one, from which it may differ by rounding."""
        _, stored, *outcome = self.unread.pop(number)
        space = self.options.space
        if isinstance(stored, str):  # Format 1 rounded centroids, and points on a log scale, in another way.
            may_differ = self.options.noisy or (space.log | space.asinh).any()
            is_same = may_differ or stored == digest(point.tobytes())
        else:
            is_same = stored == point.tolist() or (abs(point - stored) <= self._same_point).all()
            point[:] = stored if is_same else point
        if not is_same:
            raise InputError(
                f"checkpoint: evaluation {number} in {self.path} is of another point than the search now "
                f"asks for. The constraints differ, or the version of a library does. {NEW_SEARCH}"
            )
        if number in self._on_replay:
            self._on_replay.pop(number)(point)
        return _cost_from(*outcome) if outcome else None


def _cost_from(cost: float | None, reason: str, g: list[float] | None = None) -> float:
    if cost is None:
        return Failure(reason) if reason else math.inf
    return cost if g is None else Returned(cost, g)
