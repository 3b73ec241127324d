"""Begin and end the stages, and keep the table `result.stages`."""

import math

import numpy as np

from ssrepro.annealing.chain import mean_cost, no_sums, relaxation_time, statistics_of, swaps_by_pair
from ssrepro.annealing.exchanges import ENDLESS
from ssrepro.annealing.metropolis import divisor
from ssrepro.annealing.schedules.base import SHORTEST_STAGE, STAGES, Observed
from ssrepro.annealing.state import Search, Stage

# These three bound a period that the search chooses.
LONGEST_PERIOD = 2_000_000  # In moves of all chains together.
MOST_EXCHANGES_A_SECOND = 300  # By the clock. With more, workers would spend much of their time waiting.
# A problem that relaxes in this many steps exchanges that often: it gains much by that, and needs no workers.
# The limit rises with the cube, so that from about 300 steps on it no longer holds workers back.
TINY = 20
ROW = np.dtype(
    [
        ("stage", "<i8"),
        ("nfev", "<i8"),
        ("temperature", "<f8"),
        ("mean_cost", "<f8"),
        ("acceptance", "<f8"),
        ("exchange", "<f8"),
        ("families", "<i8"),
        ("best", "<f8"),
    ]
)


def begin(search: Search) -> None:
    """Ask the schedule for the next stage, and give the chains their temperatures."""
    progress, m, made = search.progress(), len(search.chains), search.rounds
    plan = search.schedule.next_stage(progress)
    moves, end_time = plan.moves, math.inf
    if progress.total_moves is None:
        end_time = search.elapsed + plan.share * (search.seconds - search.schedule_start_time)
    else:
        moves = min(moves, max(plan.share * progress.total_moves, SHORTEST_STAGE))
    rounds, period = math.ceil(min(moves, search.budget) / m), _period(search)
    if search.exchange and search.exchange.times and period <= rounds:
        rounds = round((made + rounds) / period) * period - made  # Workers then wait once for both ends.
    for chain, temperature in zip(search.chains, plan.temperatures, strict=True):
        chain.temperature = float(temperature)
    lowest = min(each.f for each in search.chains)
    falls = (progress.steps - plan.cooling_start) // search.settings.iterations_per_temperature
    search.stage = Stage(
        end=min(search.spent + rounds * m, search.last),
        end_time=min(end_time, search.seconds),
        first_nfev=search.tally.nfev,
        first_round=made,
        period=period,
        reference=lowest if lowest < math.inf else 0.0,
        negligible=plan.negligible,
        cooling=plan.cooling,
        cooling_start=plan.cooling_start,
        first_divisor=divisor(plan.cooling, falls),
    )


def _period(search: Search) -> int:
    """Return the method's period, or one that gives its number of exchanges at the speed so far."""
    if not (search.exchange and search.exchange.times):
        return search.exchange.period if search.exchange else ENDLESS
    progress, times, steps = search.progress(), search.exchange.times, search.schedule.relaxation_time
    if search.is_by_the_clock:
        times = min(times, max(int(search.seconds * MOST_EXCHANGES_A_SECOND), STAGES))
    moves = progress.total_moves or progress.moves / max(progress.share, 1e-9)
    period = max(int(min(moves / times, LONGEST_PERIOD) / len(search.chains)), 1)
    return math.ceil(min(period, steps * (steps / TINY) * (steps / TINY))) if steps else period


def is_over(search: Search) -> bool:
    """Say whether the stage in hand has made its moves, or has used its time and finished a round."""
    assert search.stage is not None
    is_late = search.elapsed >= search.stage.end_time and (search.is_between_rounds or search.is_finished)
    return search.spent >= search.stage.end or is_late


def end(search: Search) -> Observed:
    """Add the stage in hand to the table, and return what the schedule may learn from it."""
    stage, chains = search.stage, search.chains
    assert stage is not None
    search.stages += _rows_of_the_stage_in_hand(search)
    statistics = statistics_of(chains, stage.reference)
    if search.exchange and search.exchange.times and chains[0].temperature:
        search.schedule.relaxation_time = search.schedule.relaxation_time or relaxation_time(
            chains[0], chains[-1]
        )
    search.stage, pairs = None, swaps_by_pair(chains)
    costs, means = [each.f for each in chains], [mean_cost(each.sums, stage.reference) for each in chains]
    for chain in chains:
        chain.sums = no_sums()
    return Observed(statistics, costs, means, search.tally.best_f, search.progress(), pairs)


def _rows_of_the_stage_in_hand(search: Search) -> bytes:
    """Return one row, or one for each temperature of a ladder. There is none before the first move."""
    stage, tally, chains = search.stage, search.tally, search.chains
    if stage is None or tally.nfev <= stage.first_nfev:
        return b""
    number = np.frombuffer(search.stages, ROW)["stage"][-1] + 1 if search.stages else 0
    families, moves = len({each.family for each in chains}), (tally.nfev - stage.first_nfev) / len(chains)
    rows = []
    for group in [[each] for each in chains] if search.schedule.is_a_ladder else [chains]:
        s, temperature = statistics_of(group, stage.reference), group[0].temperature / stage.first_divisor
        rows.append(
            (
                number,
                tally.nfev,
                temperature,
                s.mean_cost,
                s.accepted / moves,
                s.exchange,
                families,
                tally.best_f,
            )
        )
    return np.array(rows, ROW).tobytes()


def table(search: Search) -> np.ndarray:
    """Return all the rows, with those of a stage that was cut short."""
    return np.frombuffer(search.stages + _rows_of_the_stage_in_hand(search), ROW).copy()


def latest_rows(search: Search) -> np.ndarray:
    """Return the rows of the last stage that is over."""
    return np.frombuffer(search.stages, ROW)[-(len(search.chains) if search.schedule.is_a_ladder else 1) :]
