"""The ask/tell core: one loop that evaluates, counts, stores and stops.

What to evaluate comes from a generator, `costs = yield points`. `box.py` has the one for `minimize` and
`Optimizer`, and `states/loop.py` the one for `anneal`. A point is anything with a `copy` method. A
generator that has nothing to evaluate yields an empty batch now and then, so that time can be checked.

A method that can be asked at any time is no generator, and `AnytimeLedger` drives it.
"""

import copy
from collections.abc import Callable, Generator, Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ssrepro.problems.costs import Failure, as_cost
from ssrepro.search.tally import Tally

if TYPE_CHECKING:
    from ssrepro.box.checkpoint import PointCheckpoint
    from ssrepro.search.checkpoint import Checkpoint

_FLOATS = (float, np.float64)

Proposals = Generator[Any, Any, None]
# Takes a point's index in its batch, and its cost. It returns True if no more should be evaluated.
Tell = Callable[[int, float], bool]
# Takes a batch and the indices in it to evaluate, and tells each cost as soon as it is known.
# In an asynchronous search the indices are an iterator, which proposes each point when it is taken.
Evaluate = Callable[[Any, Any, Tell], None]


class InTurn:
    """Evaluates the points one after another, in this process. The function gets a copy of each."""

    def __init__(self, call: Callable[[Any], Any]) -> None:
        self.call = call

    def __call__(self, points: Any, indices: Sequence[int], tell: Tell) -> None:
        for index in indices:
            if tell(index, as_cost(self.call(points[index].copy()))):
                return


def _unwrapped(error: RuntimeError) -> BaseException:
    """Python wraps a StopIteration that a user's code raises within a generator."""
    is_wrapped = str(error) == "generator raised StopIteration"
    return error.__cause__ if is_wrapped and error.__cause__ else error


class Ledger:
    def __init__(
        self,
        tally: Tally,
        checkpoint: "Checkpoint | None" = None,
        show_progress: Callable[[Tally], None] | None = None,
        after_batch: Callable[[], None] | None = None,
        keeps_history: bool = False,
        counts_failures: bool = False,
        check_cost: Callable[[float], None] | None = None,
    ) -> None:
        self.check_cost = check_cost
        self.tally = tally
        self.checkpoint = checkpoint
        self.show_progress = show_progress
        self.after_batch = after_batch
        self.history: list[tuple[Any, list[float]]] | None = [] if keeps_history else None
        self.failures: dict[int, tuple[Any, str]] = {}  # The point and the error, by evaluation number.
        # The open batch. It joins the tally when it is complete, so the order of its costs cannot matter.
        self.points: Any = ()
        self.costs: Any = []  # None where the cost is not yet known.
        self.missing: Sequence[int] = ()  # The indices that had no cost when the batch was opened.
        self._over_budget = 0  # How many more points were proposed than the batch holds.
        self._has_extras = any([checkpoint, show_progress, counts_failures, check_cost, tally.maxtime < inf])
        tally.start_clock()

    def run(self, proposals: Proposals, evaluate: Evaluate) -> None:
        is_simple = not (self._has_extras or self.after_batch or self.history is not None)
        if is_simple and isinstance(evaluate, InTurn):
            self._run_without_extras(proposals, evaluate.call)
            return
        while self.next_batch(proposals):
            evaluate(self.points, self.missing, self.tell)

    def _run_without_extras(self, proposals: Proposals, call: Callable[[Any], Any]) -> None:
        """`run` with its calls written out, which lowers the overhead on a quick function."""
        tally = self.tally
        send, count = proposals.send, tally.count
        costs: Any = None
        while not tally.stop_reason:
            try:
                points = proposed = send(costs)
            except StopIteration:
                return
            except RuntimeError as error:
                raise _unwrapped(error) from _unwrapped(error).__cause__
            if len(points) > tally.maxfev - tally.nfev:
                points = points[: tally.maxfev - tally.nfev]
            self.points = points
            self.costs = costs = []
            for index in range(len(points)):
                cost = call(points[index].copy())
                is_a_number = type(cost) in _FLOATS and (cost := float(cost)) > -inf
                costs.append(cost if is_a_number else as_cost(cost))
            if costs:
                count(points, costs)
            self.costs = ()
            if points is not proposed:
                costs = costs + [inf] * (len(proposed) - len(points))

    def tell(self, index: int, cost: float) -> bool:
        if not self._has_extras:
            self.costs[index] = cost
            return False
        if self.check_cost:
            self.check_cost(cost)
        self.costs[index] = cost
        if self.checkpoint:
            self.checkpoint.add(self.number_of(index), self.points[index], cost)
        self._note_failure(index)
        if self.show_progress:
            self.show_progress(self.so_far())
        self.tally.check_clock()
        return bool(self.tally.stop_reason)

    def number_of(self, index: int) -> int:
        return self.tally.nfev + index

    def untold(self) -> dict[int, int]:
        """The index in the open batch of each point that has no cost, by its number."""
        return {self.number_of(index): index for index, cost in enumerate(self.costs) if cost is None}

    def next_batch(self, proposals: Proposals) -> bool:
        """Count the open batch, and open the next one that needs evaluating. False if there is none."""
        tally = self.tally
        costs: Any = self.costs or None
        while not tally.stop_reason:
            if costs:
                tally.count(self.points, costs)
                self.costs = []
                if self.history is not None:
                    self.history.append((self.points.copy(), costs))
                if self.after_batch:
                    self.after_batch()
                if tally.stop_reason:
                    break
            try:
                points = proposals.send(costs + [inf] * self._over_budget if self._over_budget else costs)
            except StopIteration:
                self._over_budget = 0
                break
            except RuntimeError as error:
                raise _unwrapped(error) from _unwrapped(error).__cause__
            size = len(points)
            self._over_budget = 0
            if size > tally.maxfev - tally.nfev:
                self._over_budget = size - (tally.maxfev - tally.nfev)
                size -= self._over_budget
                points = points[:size]
            self.points = points
            self.costs = costs = [None] * size
            self.missing = range(size)
            if (size and not self._has_extras) or self._needs_evaluating():
                return True
        return False

    def _needs_evaluating(self) -> bool:
        if self.checkpoint and self.checkpoint.has_cost(self.tally.nfev):
            self.tally.start_clock()  # A replay is not charged to `maxtime`.
        elif not self.costs:
            self.tally.check_clock()
        self.replay()
        if self.show_progress and not self.missing:
            self.show_progress(self.so_far())
        return bool(self.missing)

    def replay(self) -> None:
        """Take the costs that the checkpoint has for the open batch."""
        if self.checkpoint is None:
            return
        first = self.tally.nfev
        for index in range(len(self.costs)):
            if self.costs[index] is None:
                self.costs[index] = self.checkpoint.stored_cost(first + index, self.points[index])
                self._note_failure(index)
        self.missing = [index for index, cost in enumerate(self.costs) if cost is None]

    def told(self) -> tuple[list[Any], list[float]]:
        """The points of the open batch that have a cost, and those costs."""
        indices = [index for index, cost in enumerate(self.costs) if cost is not None]
        return [self.points[index] for index in indices], [self.costs[index] for index in indices]

    def so_far(self) -> Tally:
        """The tally, with what is known of the open batch."""
        tally = copy.copy(self.tally)
        points, costs = self.told()
        if costs:
            tally.count(points, costs)
        return tally

    def _note_failure(self, index: int) -> None:
        if isinstance(cost := self.costs[index], Failure):
            self.failures[self.number_of(index)] = self.points[index].copy(), cost.reason
        elif self.check_cost:  # It must see the stored costs too.
            self.check_cost(cost)


class AnytimeMethod(Protocol):
    def propose(self, number: int, pending: list[Any]) -> Any:
        """None if it has no new point."""

    def tell(self, point: Any, cost: float, in_flight: int) -> None: ...

    def check_stored(self, number: int, point: Any) -> None:
        """Refuse a checkpoint's point that it could not have proposed."""


class AnytimeLedger(Ledger):
    """The open batch is a dict by number. It grows with each proposal, and shrinks as costs are counted.

    The checkpoint has each proposal and each cost in their order, and resuming tells them to the method.
    """

    checkpoint: "PointCheckpoint | None"

    def begin(self, method: AnytimeMethod, batch_size: int, is_asynchronous: bool) -> None:
        self.method = method
        self.batch_size = batch_size
        self.is_asynchronous = is_asynchronous
        self.points, self.costs = {}, {}
        self.proposed = 0
        self._has_run_dry = False
        self.replay()
        self.tally.start_clock()  # A replay is not charged to `maxtime`.

    @property
    def can_propose(self) -> bool:
        tally = self.tally
        return not (tally.stop_reason or self._has_run_dry or tally.nfev + len(self.costs) >= tally.maxfev)

    def run(self, proposals: Any, evaluate: Evaluate) -> None:
        """What was in flight when an earlier call ended is evaluated first."""
        if self.is_asynchronous:
            evaluate(self.points, self._one_by_one(), self.tell)
            return
        while not self.tally.stop_reason and (self.ask() or self.costs):
            evaluate(self.points, list(self.untold()), self.tell)

    def _one_by_one(self) -> Iterator[int]:
        if not self.tally.stop_reason:
            yield from self.untold()
        while numbers := self.ask(1):
            yield numbers[0]

    def ask(self, count: int | None = None) -> list[int]:
        """The numbers of new points. With no count they fill the batch, unless it already has a cost."""
        if count is None:
            count = self.batch_size - len(self.costs) if len(self.untold()) == len(self.costs) else 0
        if count > 0:
            self._count_told()
        numbers: list[int] = []
        while len(numbers) < count and self.can_propose:
            point = self.method.propose(self.proposed, list(self.points.values()))
            if point is None:
                self._has_run_dry = True
                break
            numbers.append(self.proposed)
            if self.checkpoint:
                self.checkpoint.add(self.proposed, point, None)
            self._open(self.proposed, point)
        return numbers

    def tell(self, index: int, cost: float) -> bool:
        super().tell(index, cost)
        self._count_if_due()
        return bool(self.tally.stop_reason)

    def replay(self) -> None:
        for number, point, cost in self.checkpoint.news() if self.checkpoint else ():
            if number >= self.tally.maxfev:  # It belongs to a larger budget.
                continue
            if number not in self.costs:
                self.method.check_stored(number, point)
                self._count_told()
                self._open(number, point)
            if cost is not None:
                self.costs[number] = cost
                self._note_failure(number)
                self._count_if_due()

    def number_of(self, index: int) -> int:
        return index

    def untold(self) -> dict[int, int]:
        return {number: number for number, cost in self.costs.items() if cost is None}

    def told(self) -> tuple[list[Any], list[float]]:
        numbers = [number for number, cost in self.costs.items() if cost is not None]
        return [self.points[number] for number in numbers], [self.costs[number] for number in numbers]

    def _open(self, number: int, point: Any) -> None:
        self.points[number], self.costs[number] = point, None
        self.proposed = max(self.proposed, number + 1)

    def _count_if_due(self) -> None:
        if self.is_asynchronous or not self.untold():
            self._count_told()

    def _count_told(self) -> None:
        """In the order of their numbers, so that within a batch the order of arrival cannot matter."""
        points, costs = self.told()
        if not costs:
            return
        in_flight = len(self.costs)
        for number in self.costs.keys() - self.untold().keys():
            del self.points[number], self.costs[number]
        self.tally.count(points, costs)
        if self.history is not None:
            self.history.append((points, costs))
        for point, cost in zip(points, costs, strict=True):
            self.method.tell(point, cost, in_flight)
        if self.after_batch:
            self.after_batch()
