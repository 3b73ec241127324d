"""One search on a user's states: its budget, its random numbers, and its stages of temperature."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ssrepro.model.settings import Settings
from ssrepro.states.moves import Moves, Sampler, Trial
from ssrepro.states.thermostat import Thermostat

STAGES = 100
SHORTEST_STAGE = 20  # Evaluations.
LONGEST_STAGE = 20_000


class Stage(NamedTuple):
    progress: float  # From 0 in the first stage to 1 in the last.
    end: int  # The clock's reading at which it is over.


class Course:
    def __init__(
        self,
        moves: Moves,
        settings: Settings,
        budget: int,
        seed: np.random.SeedSequence,
        counts_starts: bool = False,
    ) -> None:
        self.moves = moves
        self.settings = settings
        self.budget = budget
        self.counts_starts = counts_starts
        self.wants_to_stop: Callable[[], bool] = lambda: False
        self.thermostat = Thermostat(settings)
        # A stream for each purpose, so that what one draws never shifts another.
        self.seed, accepting, sorting = seed.spawn(3)
        self.accepting = np.random.default_rng(accepting)
        self.sorting = np.random.default_rng(sorting)
        self.samplers: list[Sampler] = []
        self.changes: list[float] = []  # In cost, by this stage's trials.
        self.spent = 0  # The clock, in evaluations.
        self.rounds = 0
        self.last_f = math.nan
        self.called_off = False

    def place(self, m: int) -> list[Sampler]:
        m = min(m, self.budget) if self.counts_starts else m
        self.samplers = self.moves.place(list(map(np.random.default_rng, self.seed.spawn(m))))
        if self.counts_starts:
            self.spent = self.moves.count = m
        return self.samplers

    def stages(self, width: int) -> Iterator[Stage]:
        """Each holds whole rounds of this many evaluations."""
        length = min(max(self.budget // STAGES, SHORTEST_STAGE), LONGEST_STAGE)
        length = math.ceil(length / width) * width
        first = self.spent
        last = first + (self.budget - first) // width * width
        while self.spent < last and not self.has_arrived and not self.called_off:
            progress = (self.spent - first) / max(last - first - length, 1)
            yield Stage(min(progress, 1.0), min(self.spent + length, last))
            self.thermostat.observe(self.changes)
            self.changes.clear()
            self.moves.audit(self.samplers)
            self.called_off = self.wants_to_stop()

    @property
    def has_arrived(self) -> bool:
        return self.moves.best_f <= self.moves.target

    def is_within(self, stage: Stage) -> bool:
        return self.spent < stage.end and not self.has_arrived

    def cooling(self, stage: Stage) -> float:
        return self.thermostat.cooling(stage.progress, self.rounds + 1)

    def evaluate(self, trials: list[Trial], charge: int) -> None:
        """One round, which moves the clock on by `charge`."""
        self.moves.evaluate(trials)
        self.last_f = trials[0].f
        self.spent += charge
        self.rounds += 1

    def metropolis(self, sampler: Sampler, trial: Trial, temperature: float) -> bool:
        """Eq. 4, in logarithms: the rise may be up to T (bias − ln u)."""
        luck = self.accepting.standard_exponential() + trial.bias
        rise = trial.f - sampler.f
        self.changes.append(rise)
        if sampler.f == math.inf or (luck > -math.inf and rise < math.inf and rise <= temperature * luck):
            self.moves.take(sampler, trial)
            return True
        return False
