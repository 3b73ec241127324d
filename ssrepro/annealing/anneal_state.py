"""All that a search on a user's states holds between two rounds, and the form that its methods take."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing.meetings import Meetings
from ssrepro.annealing.moves import Moves, Sampler, Trial
from ssrepro.annealing.temperatures import Temperatures
from ssrepro.model.settings import Settings


@dataclass(slots=True)
class AnnealState:
    moves: Moves
    settings: Settings
    temperatures: Temperatures
    samplers: list[Sampler]
    meetings: Meetings
    sorting: np.random.Generator  # Each purpose has a generator, so that what one draws never shifts another.
    # The schedule runs on these. They count evaluations, or under `clock: rounds` m for each round.
    budget: int
    spent: int = 0
    schedule_start: int = 0
    stage_end: int = 0
    stage_temperatures: list[float] = field(default_factory=list)  # One for each sampler.
    # The temperatures follow the changes in cost of a stage's last trials. Large ones may be only counted.
    changes: list[float] = field(default_factory=list)
    large_changes: int = 0
    recording_start: int = 0
    rounds: int = 0
    last_f: float = math.nan
    is_waiting: bool = False  # For the costs of a round.
    # For `parallel_moves` and `speculative`.
    acceptance: float = 1.0  # The recent share of moves that were accepted.
    has_gone_parallel: bool = False
    extra_steps: int = 0  # The chain's steps beyond one a round.

    def generators(self) -> list[np.random.Generator]:
        return [self.sorting, *(rng for each in self.samplers for rng in (each.rng, each.accepting))]

    def metropolis(self, sampler: Sampler, trial: Trial, temperature: float) -> bool:
        """Eq. 4, in logarithms: the rise in cost may be up to T (bias − ln u)."""
        threshold = sampler.accepting.standard_exponential() + trial.bias
        rise = trial.f - sampler.f
        self.changes.append(rise)
        is_possible = threshold > -math.inf and rise < math.inf
        if sampler.f == math.inf or (is_possible and rise <= temperature * threshold):
            self.moves.take(sampler, trial)
            return True
        return False


class Annealer(NamedTuple):
    """A method for a user's states."""

    ask: Callable[[AnnealState], Any]  # It returns a round's trials, and charges for them in `spent`.
    tell: Callable[[AnnealState, Any], None]  # It gets the trials back, with their costs.
    meetings: Callable[[Settings], Meetings] | None = None  # Only for chains that `metropolis.py` can run.
    has_m_samplers: bool = False
    is_a_ladder: bool = False
    first_acceptance: float = 1.0
    fixed_settings: Mapping[str, Any] = {}
