"""The main loop: explore, exchange, adapt, report, save."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ssrepro.annealing import metropolis, stages
from ssrepro.annealing.chain import TRAVEL
from ssrepro.annealing.exchanges import beta_of
from ssrepro.annealing.explorer import Explorer, rounds_between_looks
from ssrepro.annealing.inner_loop import numbers_of, take_numbers
from ssrepro.annealing.signals import finishing_first
from ssrepro.annealing.state import Search
from ssrepro.search.tally import REACHED_TARGET


def run(
    search: Search,
    explorer: Explorer,
    report: Callable[[], None] = lambda: None,
    save: Callable[[], None] = lambda: None,
) -> None:
    """Go on until the search is finished or has a reason to stop. A resumed one may begin within a stage."""
    explorer.evaluate_the_starts(save)
    look_for_a_stop(search)
    while not (search.is_finished or search.tally.stop_reason):
        # Incremental moves change the states in place, so Ctrl-C waits until they can be saved.
        with finishing_first(not search.functions.is_plain):
            if search.stage is None:
                begin_a_stage(search)
            explorer.explore(save)  # Up to the next exchange or the stage's end, and for some 20 ms at most.
            if search.rounds % search.period == 0 and search.is_between_rounds:
                exchange(search)
            look_for_a_stop(search)
            if stages.is_over(search):
                adapt(search)
                report()
            save()


def begin_a_stage(search: Search) -> None:
    earlier = search.chains[0].temperature
    stages.begin(search)
    now, is_main_part = search.chains[0].temperature, search.schedule.main_part_began is not None
    if search.exchange and search.exchange.when_it_cools and 0 < now < earlier and is_main_part:
        exchange(search, beta_of(now) - beta_of(earlier), search.schedule.mean_costs)


def exchange(search: Search, options: Any = None, weighed_costs: Sequence[float] = ()) -> None:
    """Let the method's rule pass states among the chains. The inner loop does the same for short periods."""
    method = search.exchange
    assert method is not None

    def rule(ensemble: Any, rng: Any) -> None:
        method.rule(ensemble._replace(costs=list(weighed_costs) or ensemble.costs), rng)

    n, search.holder = numbers_of(search.chains), metropolis.NOBODY
    metropolis.build_exchange(rule)(n, method.options if options is None else options, search.exchanging)
    take_numbers(search.chains, [each.state for each in search.chains], n.f, n.families, n.places)


def adapt(search: Search) -> None:
    audit(search)
    if search.schedule.adapt(stages.end(search)):
        search.return_to_the_best()


def look_for_a_stop(search: Search) -> None:
    tally = search.tally
    tally.check_clock()
    if tally.best_f > search.target or search.rounds % rounds_between_looks(search):
        return
    if search.is_between_rounds:
        audit(search)  # The true cost must reach the target, and not only a running sum.
        if tally.best_f <= search.target:
            tally.stop_reason = REACHED_TARGET


def audit(search: Search) -> None:
    """Replace each running sum of deltas by the true cost, and refuse them if the two differ."""
    search.copier.require_no_changes()
    if search.functions.is_plain:
        return
    search.checks.judge()
    tally, travel = search.tally, search.travel
    for chain in search.chains:
        true = search.functions.cost_of(search.copy_of(chain))
        search.checks.require_no_drift(chain.f, true, travel)
        chain.f, chain.sums[TRAVEL] = true, 0.0
    if tally.best_f < math.inf and tally.best_x is not search.checks.audited_best:
        search.checks.audited_best = tally.best_x
        tally.best_f = search.functions.cost_of(tally.best_x.copy())
        if tally.improvements:
            tally.improvements[-1] = tally.improvements[-1][0], tally.best_f


def begin_again(search: Search, budget: int, seconds: float) -> None:
    """Give a finished search a new schedule from its best state, for a budget or a time that was raised."""
    if search.stage:
        stages.end(search)
    search.return_to_the_best()
    search.tally.stop_reason = ""
    search.schedule_start, search.schedule_start_time = search.spent, search.elapsed
    if search.is_by_the_clock:
        search.tally.deadline += seconds - search.seconds
    search.budget, search.seconds, search.has_begun_again = budget, seconds, True
    search.schedule.restart()
