"""SA, Sample-Sort and their relatives, on a user's states, one round at a time."""

from ssrepro.annealing import meetings
from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.meetings import Meetings
from ssrepro.annealing.moves import Trial
from ssrepro.model.settings import Settings


def _propose(state: AnnealState) -> list[Trial]:
    """Eq. 6: every sampler makes one move."""
    sort_if_due(state)
    trials = [state.moves.propose(sampler) for sampler in state.samplers]
    state.spent += len(trials)
    return trials


def _accept(state: AnnealState, trials: list[Trial]) -> None:
    for sampler, trial, temperature in zip(state.samplers, trials, state.stage_temperatures, strict=True):
        state.metropolis(sampler, trial, temperature)
    adopt_if_due(state)


def sort_if_due(state: AnnealState) -> None:
    rule = state.meetings
    if rule.sorts and state.rounds % rule.period == 0:
        costs = [sampler.f for sampler in state.samplers]
        _hand_over(state, meetings.sort(costs, state.stage_temperatures, rule, state.sorting), costs)


def adopt_if_due(state: AnnealState) -> None:
    rule = state.meetings
    if rule.adopts_best and state.rounds % rule.period == 0:
        costs = [sampler.f for sampler in state.samplers]
        _hand_over(state, meetings.adopt_best(costs), costs)


def _hand_over(state: AnnealState, sources: list[int], costs: list[float]) -> None:
    old = [sampler.state for sampler in state.samplers]
    m = len(old)
    for sampler, source, cost in zip(state.samplers, sources, costs, strict=True):
        sampler.state = old[source] if source < m else state.moves.share(old[source - m])
        sampler.f = cost


def _never(_: Settings) -> Meetings:
    return Meetings()


def _adoptions(s: Settings) -> Meetings:
    return Meetings(s.period, adopts_best=True)


def _sorts(s: Settings) -> Meetings:
    if s.sort == "none":
        return Meetings()
    return Meetings(
        s.sort_period,
        sorts=True,
        swaps=s.sort == "swap",
        is_greedy=s.sort == "greedy",
        hops=s.N,
        hottest_first=s.direction == "hot_to_cold",
    )


serial = Annealer(_propose, _accept, _never)
hajek = serial._replace(fixed_settings={"schedule": "logarithmic"})
independent = serial._replace(has_m_samplers=True)
interacting = independent._replace(meetings=_adoptions)
sample_sort = independent._replace(meetings=_sorts, is_a_ladder=True)
azencott = sample_sort._replace(fixed_settings={"sort": "greedy"})
