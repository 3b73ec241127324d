"""What a schedule is asked before and after each stage, and what it answers."""

import math
import pickle
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing.chain import Statistics
from ssrepro.annealing.metropolis import CONSTANT, INVERSE, LOGARITHMIC
from ssrepro.model.settings import Settings

STAGES = 100
SHORTEST_STAGE = 20  # In moves.
COOLING_WITHIN_A_STAGE = {"geometric": CONSTANT, "inverse": INVERSE, "logarithmic": LOGARITHMIC}


class Progress(NamedTuple):
    """How far a schedule has come. Moves are those of all chains together."""

    share: float  # Of its moves or of its time.
    moves: int
    total_moves: int | None  # It is None by the clock.
    steps: int  # Each chain's, since the search began.


class Plan(NamedTuple):
    """The next stage. It ends at whichever limit on its length comes first."""

    temperatures: list[float]  # One for each chain, coldest first.
    share: float = math.inf  # Of the schedule's moves or time.
    moves: float = math.inf
    negligible: float = 0.0  # The rest are as in `Terms`.
    cooling: int = CONSTANT
    cooling_start: int = 0


class Observed(NamedTuple):
    """What a schedule learns from a stage."""

    statistics: Statistics
    costs: list[float]  # Each chain's, at the end,
    mean_costs: list[float]  # and over the stage.
    best: float
    progress: Progress
    pairs: list[tuple[float, float]]  # As `chain.swaps_by_pair` gives them.


class Schedule:
    """Its attributes without a leading underscore are stored in snapshots, and must be plain data."""

    def __init__(self, settings: Settings, m: int, is_a_ladder: bool) -> None:
        self._settings, self._m = settings, m
        self.is_a_ladder = is_a_ladder
        self.ladder: list[float] = []  # Coldest first, once it is set.
        self.relaxation_time = 0.0  # Of the ladder's hot end, in steps, once it has been measured.
        self.mean_costs: list[float] = []  # Of the last stage, if resampling is to weigh the chains by them.
        self.t_high, self.t_low = settings.t_high, settings.t_low  # The ones used, for an experiment's rows.

    @property
    def main_part_began(self) -> int | None:
        """After how many moves. None while the schedule is still looking for its temperatures."""
        return 0

    def next_stage(self, progress: Progress) -> Plan:
        raise NotImplementedError

    def adapt(self, observed: Observed) -> bool:
        """Learn from a stage. True asks that every chain go back to the best state."""
        return False

    def restart(self) -> None:
        """Begin again, for a budget that was raised."""

    def snapshot(self) -> dict[str, Any]:
        stored = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return pickle.loads(pickle.dumps(stored))  # It is many times as quick as `deepcopy`.


def geometric_ladder(low: float, high: float, m: int) -> list[float]:
    """Return the temperatures of eq. 28, coldest first."""
    return np.geomspace(low, high, m).tolist()
