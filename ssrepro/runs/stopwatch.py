"""The clock of one run, and what a run on states gives."""

import math
import time
from typing import NamedTuple

from ssrepro.methods.record import Record, new_record

LATEST = 1.05  # An answer counts if it comes within this multiple of the budget.


class Outcome(NamedTuple):
    record: Record
    state: str | None  # The best one, as JSON.
    elapsed: float


def no_solution(elapsed: float) -> Outcome:
    return Outcome(new_record(1, 0), None, elapsed)


class Stopwatch:
    """A run starts it once all is read, imported and compiled."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds = seconds

    def start(self) -> None:
        self._began = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def is_in_time(self, elapsed: float) -> bool:
        return elapsed <= LATEST * self.seconds

    def keep(self, outcome: Outcome) -> None:
        """Take the best answer so far, which stands if the run must be stopped."""
