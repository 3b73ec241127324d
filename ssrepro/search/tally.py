"""The count of evaluations, the best point so far, and the reason to stop, for any search in Python."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

REACHED_TARGET = "Reached the target."
STOPPED_BY_CALLBACK = "The callback stopped the search."
OUT_OF_TIME = "Ran out of time."


@dataclass(slots=True)
class Tally:
    maxfev: int = 2**62  # The evaluations that may have been made by the end of the present phase.
    target: float = -math.inf
    maxtime: float = math.inf
    callback: Callable[[], Any] | None = None
    improvements: list[tuple[int, float]] | None = None  # If wanted: the evaluation and cost of each best.

    nfev: int = 0
    nit: int = 0
    best_f: float = math.inf
    best_x: Any = None
    stop_reason: str = ""  # Why the search must end before its budget is spent.
    deadline: float = math.inf

    def count(self, points: Any, costs: Sequence[float]) -> None:
        """Take in a batch. The points may change afterwards, so the best one is copied."""
        if min(costs) < self.best_f or self.best_x is None:
            for index, cost in enumerate(costs):
                self.nfev += 1
                if cost < self.best_f or self.best_x is None:
                    self.set_best(points[index].copy(), cost)
        else:
            self.nfev += len(costs)
        self.nit += 1

    def set_best(self, point: Any, cost: float) -> None:
        self.best_x = point
        self.best_f = cost
        if cost <= self.target:
            self.stop_reason = REACHED_TARGET

    def note_improvement(self, number: int, cost: float) -> None:
        if self.improvements is not None and cost < (
            self.improvements[-1][1] if self.improvements else math.inf
        ):
            self.improvements.append((number, cost))

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def call_back(self) -> None:
        try:
            answer = self.callback() if self.callback else None
        except StopIteration:
            answer = True
        # A callback that only logs may happen to return something, such as a count of bytes.
        if answer is True or answer is np.True_:
            self.stop_reason = STOPPED_BY_CALLBACK

    def start_clock(self) -> None:
        self.deadline = time.monotonic() + self.maxtime

    def check_clock(self) -> None:
        if time.monotonic() > self.deadline:
            self.stop_reason = self.stop_reason or OUT_OF_TIME
