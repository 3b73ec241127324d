"""All that a search holds."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ssrepro.annealing.chain import TRAVEL, Chain
from ssrepro.annealing.copies import Copier
from ssrepro.annealing.deltas import DeltaChecks
from ssrepro.annealing.exchanges import ENDLESS, Exchange
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.inner_loop import Best
from ssrepro.annealing.metropolis import NOBODY
from ssrepro.annealing.schedules.base import Progress, Schedule
from ssrepro.model.settings import Settings
from ssrepro.search.tally import Tally

if TYPE_CHECKING:
    from ssrepro.annealing.methods import Annealer


class Stage(NamedTuple):
    """The stage in hand. It ends after a number of moves or at a time, whichever comes first."""

    end: int  # As a value of `spent`.
    end_time: float  # As a value of `elapsed`.
    first_nfev: int
    first_round: int
    period: int
    reference: float  # A cost at its start.
    negligible: float  # The next three are as in `Plan`.
    cooling: int
    cooling_start: int
    first_divisor: float  # The factor by which the temperatures had then fallen, under such a `cooling`.


@dataclass(slots=True)
class Search:
    functions: Functions
    copier: Copier
    checks: DeltaChecks
    method: "Annealer"
    settings: Settings
    exchange: Exchange | None
    target: float
    counts_every_call: bool  # Whether the budget also pays for the calls of `cost` that are not moves.
    # A snapshot stores all that follows.
    tally: Tally  # It counts the evaluations, and has the best state as `Frozen`.
    schedule: Schedule
    chains: list[Chain]
    exchanging: np.random.Generator  # Each purpose has a generator, so what one draws never shifts another.
    # The schedule runs on these. They count evaluations, or under `clock: rounds` m for each round.
    budget: int
    spent: int = 0
    schedule_start: int = 0
    # By the clock it runs on these: the seconds for all calls together, and those before the schedule began.
    seconds: float = math.inf
    schedule_start_time: float = 0.0
    stage: Stage | None = None
    stages: bytes = b""  # The rows of `result.stages`.
    best_when: int = -1  # These two are as in `Best`.
    holder: int = NOBODY
    has_begun_again: bool = False
    has_legal_move: bool = False
    has_changed: bool = False  # Whether a move has been seen to do anything.
    seconds_per_move: float = 0.0  # It is 0 until it has been measured.
    jobs: int = 0  # How often this call has begun to move the chains.

    @property
    def is_by_the_clock(self) -> bool:
        return self.seconds < math.inf

    @property
    def elapsed(self) -> float:
        """The seconds of all calls so far. It is 0 unless the search cools by the clock."""
        return self.seconds - self.tally.seconds_left() if self.is_by_the_clock else 0.0

    @property
    def spare(self) -> int:
        """The evaluations that are kept for checking the result. A tiny budget has none."""
        return int(self.counts_every_call and self.budget > 2 * len(self.chains))

    @property
    def last(self) -> int:
        """The moves at which the search ends: the budget, less what is too little for a whole round."""
        usable = self.budget - self.spare
        return usable - (usable - self.schedule_start) % len(self.chains)

    @property
    def is_finished(self) -> bool:
        return self.spent >= self.last or self.elapsed >= self.seconds

    @property
    def rounds(self) -> int:
        """The rounds that every chain has made."""
        return min(each.rounds for each in self.chains)

    @property
    def is_between_rounds(self) -> bool:
        """It is false if slow moves were stopped when only some chains had made theirs."""
        return len({each.rounds for each in self.chains}) == 1

    @property
    def travel(self) -> float:
        return sum(each.sums[TRAVEL] for each in self.chains)

    @property
    def period(self) -> int:
        return self.stage.period if self.stage else ENDLESS

    def progress(self) -> Progress:
        done, steps = self.spent - self.schedule_start, self.chains[0].steps
        if self.is_by_the_clock:
            share = (self.elapsed - self.schedule_start_time) / (self.seconds - self.schedule_start_time)
            return Progress(min(share, 1.0), done, None, steps)
        total = max(self.last - self.schedule_start, 1)
        return Progress(done / total, done, total, steps)

    def copy_for_a_chain(self, state: Any) -> Any:
        return self.copier.freeze(state) if self.functions.is_plain else self.copier.copy(state)

    def copy_of(self, chain: Chain) -> Any:
        """Return a copy of the chain's state, as the user's own kind of state."""
        return chain.state.copy() if self.functions.is_plain else self.copier.copy(chain.state)

    def offer_best(self, best: Best) -> None:
        """Keep this state if none was better or earlier, in whatever order the chains report."""
        tally = self.tally
        if best.state is not None and (best.f, best.when) <= (tally.best_f, self.best_when):
            tally.best_f, self.best_when, self.holder, tally.best_x = best

    def return_to_the_best(self) -> None:
        self.holder = NOBODY
        for chain in self.chains:
            chain.state, chain.f = self.copy_for_a_chain(self.tally.best_x.copy()), self.tally.best_f
