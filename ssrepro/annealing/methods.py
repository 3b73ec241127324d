"""The methods of `anneal`. Most are Metropolis chains that differ only in how they pass states.

To add one, write its rule as `exchanges.py` describes, make an `Annealer` of it as below, and name that as
`on_states` in the method's entry in `ssrepro/methods/table.py`. `Method` in `ssrepro/model/method.py`
describes the rest of an entry.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ssrepro.annealing import diagnostics
from ssrepro.annealing.exchanges import Exchange, adopt_best, resample, sort, swap_pairs
from ssrepro.annealing.schedules.base import Schedule
from ssrepro.annealing.schedules.self_set import SelfSet
from ssrepro.annealing.schedules.spaced import SpacedLadder
from ssrepro.annealing.single_chain import ParallelMoves, SingleChainLoop, Speculative
from ssrepro.annealing.state import Search
from ssrepro.model.settings import Settings

# More exchanges would mix a ladder better, but workers wait for each other at every one.
LADDER_EXCHANGES = 250


class Annealer(NamedTuple):
    has_m_chains: bool = True
    exchange: Callable[[Settings], Exchange | None] = lambda settings: None
    is_a_ladder: bool = False  # Whether each chain has its own constant temperature. Otherwise they all cool.
    own_loop: type[SingleChainLoop] | None = None  # For a method that spends m evaluations on one chain.
    fixed_settings: Mapping[str, Any] = {}
    self_set: type[Schedule] = SelfSet  # Its schedule, unless the user gives the temperatures.
    diagnose: Callable[[Search], str] = lambda search: ""  # A warning for the caller of `anneal`.


def _adoptions(s: Settings) -> Exchange:
    return Exchange(adopt_best, s.period, can_compile=True, period_key="period")


def _sorts(s: Settings) -> Exchange | None:
    if s.sort == "none":
        return None
    options = s.N, s.direction == "hot_to_cold", s.sort == "swap", s.sort == "greedy"
    return Exchange(sort, s.sort_period, options, can_compile=True, period_key="sort_period")


serial = Annealer(has_m_chains=False)
hajek = serial._replace(fixed_settings={"schedule": "logarithmic"})
independent = Annealer()
interacting = Annealer(exchange=_adoptions)
sample_sort = Annealer(exchange=_sorts, is_a_ladder=True)
azencott = sample_sort._replace(fixed_settings={"sort": "greedy"})
parallel_moves = serial._replace(own_loop=ParallelMoves)
speculative = serial._replace(own_loop=Speculative)
parallel_tempering = Annealer(
    exchange=lambda settings: Exchange(swap_pairs, times=LADDER_EXCHANGES, can_compile=True),
    is_a_ladder=True,
    self_set=SpacedLadder,
    diagnose=diagnostics.rare_swaps,
)
population_annealing = Annealer(
    exchange=lambda settings: Exchange(resample, when_it_cools=True),
    diagnose=diagnostics.early_collapse,
)
