"""When a ledger's trials are opened and counted: in whole batches, or at any time.

`minimize` calls a policy's `run`. `Optimizer` calls its `catch_up`, `ask` and `tell`.
"""

import itertools
from collections.abc import Generator, Iterator
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from ssrepro.box.calling import Evaluate, InTurn
from ssrepro.box.ledger import Ledger
from ssrepro.problems.costs import as_cost

if TYPE_CHECKING:
    from ssrepro.box.anytime import AnytimeBox

_FLOATS = (float, np.float64)

# `costs = yield points`. With nothing to evaluate, it yields an empty batch now and then, for the clock.
Proposals = Generator[Any, Any, None]


def _unwrapped(error: RuntimeError) -> BaseException:
    """Python wraps a StopIteration that a user's code raises within a generator."""
    is_wrapped = str(error) == "generator raised StopIteration"
    return error.__cause__ if is_wrapped and error.__cause__ else error


class Batches:
    """A generator proposes a batch, and waits for all its costs. To resume, it proposes them all again."""

    def __init__(self, ledger: Ledger, proposals: Proposals) -> None:
        self.ledger = ledger
        self.proposals = proposals
        self._over_budget = 0  # How many more points were proposed than the batch holds.
        self._unasked: Iterator[int] = iter(())

    @property
    def goes_on(self) -> bool:
        return bool(self.ledger.points) and not self.ledger.tally.stop_reason

    def run(self, evaluate: Evaluate) -> None:
        ledger = self.ledger
        if not ledger.needs_each_cost:
            self._run_whole_batches(evaluate)
            return
        while self._next_batch():
            evaluate(ledger.points, ledger.untold(), ledger.tell)

    def _run_whole_batches(self, evaluate: Evaluate) -> None:
        """Only an interrupted batch is entered in the ledger, which lowers the cost of a quick function."""
        ledger, send = self.ledger, self.proposals.send
        tally = ledger.tally
        count = self._count_and_call_back if ledger.keeps_history or tally.callback else tally.count
        call = evaluate.call if isinstance(evaluate, InTurn) else None
        costs: Any = None
        while not tally.stop_reason:
            try:
                points = proposed = send(costs)
            except StopIteration:
                return
            except RuntimeError as error:
                raise _unwrapped(error) from _unwrapped(error).__cause__
            first = tally.nfev
            if len(points) > tally.maxfev - first:
                points = points[: tally.maxfev - first]
            costs = []
            try:
                if call:
                    for index in range(len(points)):
                        cost = call(points[index].copy())
                        is_a_number = type(cost) in _FLOATS and (cost := float(cost)) > -inf
                        costs.append(cost if is_a_number else as_cost(cost))
                elif len(points):
                    costs = [None] * len(points)
                    evaluate(points, range(len(points)), costs.__setitem__)
                if costs:
                    count(points, costs)
            except BaseException:
                if tally.nfev == first:
                    ledger.open(first, points)
                    ledger.costs.update(each for each in enumerate(costs, first) if each[1] is not None)
                raise
            if points is not proposed:
                costs = costs + [inf] * (len(proposed) - len(points))

    def _count_and_call_back(self, points: Any, costs: Any) -> None:
        self.ledger.count(points, costs)
        self.ledger.call_back()

    def ask(self, count: int | None) -> list[int]:
        ledger = self.ledger
        new = (number for number in self._unasked if number not in ledger.asked)
        numbers = list(itertools.islice(new, count)) if self.goes_on else []
        ledger.hand_out(numbers)
        return numbers

    def tell(self, number: int, cost: float) -> None:
        self.ledger.tell(number, cost)
        self.catch_up()

    def catch_up(self) -> None:
        """Take what others have stored, and go on if the batch has all its costs."""
        self._replay()
        if self.ledger.is_waiting:
            return
        try:
            self._next_batch()
        except BaseException as error:  # A generator that has raised cannot go on.
            self.ledger.tally.stop_reason = f"Stopped by {type(error).__name__}."
            raise
        self._unasked = iter(self.ledger.untold())

    def _next_batch(self) -> bool:
        """Count the open batch, and open the next one that needs evaluating. False if there is none."""
        ledger = self.ledger
        tally = ledger.tally
        costs: Any = None
        while not tally.stop_reason:
            if ledger.costs:
                costs = ledger.count_told()[1]
                ledger.call_back()
                if tally.stop_reason:
                    break
            over_budget, self._over_budget = self._over_budget, 0
            try:
                points = self.proposals.send(costs + [inf] * over_budget if over_budget else costs)
            except StopIteration:
                break
            except RuntimeError as error:
                raise _unwrapped(error) from _unwrapped(error).__cause__
            if len(points) > (room := tally.maxfev - tally.nfev):
                points, self._over_budget = points[:room], len(points) - room
            ledger.open(tally.nfev, points)
            if ledger.checkpoint and ledger.checkpoint.has_cost(tally.nfev):
                tally.start_clock()  # A replay is not charged to `maxtime`.
            elif not ledger.points:
                tally.check_clock()
            self._replay()
            if ledger.is_waiting:
                return True
            ledger.show()
            costs = []
        return False

    def _replay(self) -> None:
        """Take the costs that the checkpoint has for the open batch."""
        ledger = self.ledger
        if checkpoint := ledger.checkpoint:
            for number in sorted(checkpoint.unread.keys() & ledger.points.keys()):
                cost = checkpoint.stored_cost(number, ledger.points[number])
                if cost is not None and number not in ledger.costs:
                    ledger.enter(number, cost)


class Anytime:
    """A method proposes a point whenever it is asked. To resume, it is told the stored points and costs."""

    def __init__(self, ledger: Ledger, method: "AnytimeBox", batch_size: int, asynchronous: bool) -> None:
        self.ledger = ledger
        self.method = method
        self.batch_size = batch_size
        self.asynchronous = asynchronous
        self._has_run_dry = False
        self.catch_up()
        ledger.tally.start_clock()  # A replay is not charged to `maxtime`.

    @property
    def goes_on(self) -> bool:
        return self._can_propose or (bool(self.ledger.points) and not self.ledger.tally.stop_reason)

    @property
    def _can_propose(self) -> bool:
        tally = self.ledger.tally
        has_room = tally.nfev + len(self.ledger.points) < tally.maxfev
        return has_room and not (tally.stop_reason or self._has_run_dry)

    def run(self, evaluate: Evaluate) -> None:
        """Evaluate to the end, first what was in flight when an earlier call ended."""
        ledger = self.ledger
        if self.asynchronous:
            evaluate(ledger.points, self._one_by_one(), self.tell)
            return
        while not ledger.tally.stop_reason and (self.ask(None) or ledger.points):
            evaluate(ledger.points, ledger.untold(), self.tell)

    def _one_by_one(self) -> Iterator[int]:
        if not self.ledger.tally.stop_reason:
            yield from self.ledger.untold()
        while numbers := self.ask(1):
            yield numbers[0]

    def ask(self, count: int | None) -> list[int]:
        """The numbers of new trials. With no count they fill the batch, unless it already has a cost."""
        ledger = self.ledger
        if count is None:
            count = 0 if ledger.costs else self.batch_size - len(ledger.points)
        if count > 0:
            self._count_told()
        numbers: list[int] = []
        try:
            while len(numbers) < count and self._can_propose:
                point = self.method.propose(ledger.next_number, list(ledger.points.values()))
                self._has_run_dry = point is None
                if point is not None:
                    numbers.append(ledger.next_number)
                    ledger.open(ledger.next_number, [point])
        finally:  # Every open trial must be in the file, even if a constraint has raised.
            ledger.hand_out(numbers)
        return numbers

    def tell(self, number: int, cost: float) -> str:
        self.ledger.tell(number, cost)
        self._count_if_due()
        return self.ledger.tally.stop_reason

    def catch_up(self) -> None:
        """Take what is new in the checkpoint."""
        ledger = self.ledger
        for number, point, cost in ledger.checkpoint.news() if ledger.checkpoint else ():
            if number >= ledger.tally.maxfev:  # It belongs to a larger budget.
                continue
            if number not in ledger.points:
                self.method.require_feasible(number, point)
                self._count_told()
                ledger.open(number, [point])
            if cost is not None:
                ledger.enter(number, cost)
                self._count_if_due()

    def _count_if_due(self) -> None:
        if self.asynchronous or not self.ledger.is_waiting:
            self._count_told()

    def _count_told(self) -> None:
        if self.ledger.costs:
            in_flight = len(self.ledger.points)
            for point, cost in zip(*self.ledger.count_told(), strict=True):
                self.method.tell(point, cost, in_flight)
            self.ledger.call_back()
