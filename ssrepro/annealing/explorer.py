"""Move the chains for a short time at once, so that Ctrl-C and the limits are seen.

This file decides how long that is, and whether workers share the moves. Neither has any effect on the search.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from ssrepro.annealing import mistakes, workers
from ssrepro.annealing.chain import ACCEPTED, DOWNHILL, LEGAL, MOVES, UPHILL, Chain
from ssrepro.annealing.copies import Frozen
from ssrepro.annealing.exchanges import ENDLESS
from ssrepro.annealing.functions import ROLES, Functions
from ssrepro.annealing.inner_loop import Best, Done, InnerLoop, Job
from ssrepro.annealing.metropolis import Terms
from ssrepro.annealing.schedules.base import SHORTEST_STAGE
from ssrepro.annealing.signals import postponing_signals
from ssrepro.annealing.single_chain import SingleChainLoop
from ssrepro.annealing.state import Search
from ssrepro.annealing.workers import Workers

SLOW_MOVE = 0.001  # In seconds, like the next two. The search is saved after each job of such moves.
JOB_SECONDS = 0.02
LONGEST_JOB_SECONDS = 1.0  # Jobs grow up to this if their states are slow to send or to copy.
MOVES_OF_AN_UNTIMED_JOB = 2**20
SECONDS_FOR_WORKERS = 0.002  # Workers save time only if the moves between two exchanges take this long.


@contextlib.contextmanager
def exploring(
    search: Search, asked: int | Callable[..., Any], warn: Callable[[str], None], is_timed: bool = True
) -> Iterator["Explorer"]:
    """Give an explorer, with its inner loop compiled if possible, and the workers that were asked for.

    Unless it `is_timed`, each job is as long as it can be, so that moves that use a global generator repeat.
    """
    with (
        postponing_signals()
        if search.functions.jitted or search.functions.apply
        else contextlib.nullcontext()
    ):
        loop = _compiled_loop(search, warn) or _python_loop(search, search.functions)
        with workers.opened(asked, search, loop, warn) as pool:
            try:
                yield Explorer(search, loop, pool, is_timed)
            except BaseException:
                search.copier.undo_changes()
                raise


def _python_loop(search: Search, functions: Functions) -> InnerLoop:
    if search.method.own_loop:
        return search.method.own_loop(functions, search.settings, search.copier)
    is_periodic = search.exchange and not search.exchange.when_it_cools
    return InnerLoop(functions, search.exchange if is_periodic else None, search.copier)


def _compiled_loop(search: Search, warn: Callable[[str], None]) -> InnerLoop | None:
    if not search.functions.jitted:
        return None
    from ssrepro.annealing import compiled  # It imports numba, which is slow.

    given = {role: each for role in ROLES if (each := getattr(search.functions, role)) is not None}
    if in_python := [role for role, each in given.items() if not compiled.is_compiled(each)]:
        reason = f"{' and '.join(in_python)} {'are' if in_python[1:] else 'is'} not compiled with njit"
    elif search.method.own_loop:
        reason = "parallel_moves and speculative have no compiled form"
    elif isinstance(loop := compiled.loop_for(search), str):
        reason = loop
    else:
        return loop
    warn(mistakes.not_compiled(reason))
    return None


def rounds_between_looks(search: Search) -> int:
    """Return how often several chains are brought level to look for the target: within 1% of their rounds."""
    if search.target == -math.inf or len(search.chains) == 1:
        return 1
    return 1 << max(search.rounds.bit_length() - 8, 0)


class Explorer:
    def __init__(self, search: Search, loop: InnerLoop, pool: Workers | None, is_timed: bool) -> None:
        self.search, self.loop, self.pool, self.is_timed = search, loop, pool, is_timed
        self.has_used_workers = False
        self._alone = workers.in_turn(loop)
        self._job_seconds, self._most_rounds = JOB_SECONDS, 1
        self._timed = 0.0, 0.0  # The seconds and the moves of the recent jobs.
        if not search.functions.is_plain:
            checked = search.functions.guarded()._replace(move=search.checks.checked_move)
            self._checking = workers.in_turn(_python_loop(search, checked))
        if pool and isinstance(loop, SingleChainLoop):
            loop.costs = self.costs

    def evaluate_the_starts(self, save: Callable[[], None]) -> None:
        """Evaluate the first here, to learn whether the others are slow enough for workers."""
        search, began = self.search, time.perf_counter()
        waiting = [each for each in search.chains if math.isnan(each.f)]

        def evaluate(chains: list[Chain]) -> None:
            states = [
                each.state if search.functions.is_plain else search.copier.freeze(each.state)
                for each in chains
            ]

            def tell(number: int, cost: float) -> None:
                chains[number].f = cost = float(cost)
                search.tally.nfev += search.counts_every_call
                search.offer_best(Best(cost, chains[number].index - len(search.chains), state=states[number]))
                search.seconds_per_move = search.seconds_per_move or time.perf_counter() - began
                if search.seconds_per_move > SLOW_MOVE:
                    save()

            self._workers_for(len(states)).run(states, tell)

        for chains in filter(None, [waiting[:1], waiting[1:]]):
            evaluate(chains)
        search.tally.note_improvement(search.tally.nfev, search.tally.best_f)
        save()

    def costs(self, states: list[Frozen]) -> list[float]:
        costs = [math.nan] * len(states)
        self._workers_for(len(states)).run(states, costs.__setitem__)
        return costs

    def explore(self, save: Callable[[], None]) -> None:
        """Make some rounds with all the chains. If moves are slow, save after each job, and perhaps stop."""
        search, began = self.search, time.perf_counter()
        is_checking = not search.functions.is_plain and search.checks.wants_more
        pool = self._checking if is_checking else self._workers_for_the_chains()
        jobs = self._jobs(pool, 1 if is_checking else self._rounds_in_time(pool.count))
        results: list[Done] = []

        def tell(_: int, done: Done) -> str:
            results.append(done)
            self._merge(done)
            if len(jobs) <= pool.count or len(results) == len(jobs) or not search.functions.is_plain:
                return ""
            save()
            search.tally.check_clock()
            return search.tally.stop_reason

        search.jobs += 1
        pool.run(jobs, tell)
        if not is_checking:
            self._note_the_time(results, pool.count, time.perf_counter() - began)

    def why_workers_were_idle(self) -> str:
        """Name the setting that kept the search to one core, if one did."""
        exchange = self.search.exchange
        if self.has_used_workers or not (self.pool and self.search.jobs and exchange and exchange.period_key):
            return ""
        enough = 10 * SECONDS_FOR_WORKERS / len(self.search.chains) / self.search.seconds_per_move
        return mistakes.idle_workers(
            f"with {exchange.period_key}={exchange.period}, the chains exchange states too often for "
            f"workers to save time. Try {exchange.period_key}={float(f'{max(enough, 1):.1g}'):.0f}"
        )

    def _workers_for_the_chains(self) -> Workers:
        search, stage = self.search, self.search.stage
        assert stage is not None
        if search.method.own_loop:  # It shares out only the calls of `cost`.
            return self._alone
        moves = stage.period * len(search.chains)
        if search.exchange and search.exchange.when_it_cools:
            seconds = (stage.end_time - search.elapsed if search.is_by_the_clock else math.inf) + JOB_SECONDS
            moves = min(
                stage.end - stage.first_nfev, int(min(seconds / (search.seconds_per_move or 1), ENDLESS))
            )
        if search.target > -math.inf:
            moves = min(moves, rounds_between_looks(search) * len(search.chains))
        return self._workers_for(moves)

    def _workers_for(self, moves: int) -> Workers:
        """The rule for workers: they make these moves if that is safe, and if the moves take long enough."""
        pool = self.pool
        if pool is None or not pool.is_safe():
            return self._alone
        if not (
            pool.is_always_used or (moves > 1 and moves * self.search.seconds_per_move >= SECONDS_FOR_WORKERS)
        ):
            return self._alone
        if not self.has_used_workers:
            self.has_used_workers, began = True, time.monotonic()
            pool.start()
            self.search.tally.deadline += time.monotonic() - began
        return pool

    def _rounds_in_time(self, workers: int) -> int:
        search, stage = self.search, self.search.stage
        assert stage is not None
        width = search.settings.m if search.method.own_loop else len(search.chains)
        if not self.is_timed:
            return max(MOVES_OF_AN_UNTIMED_JOB // width, 1)
        seconds = min(self._job_seconds, search.tally.seconds_left(), stage.end_time - search.elapsed)
        # An exception loses the job in hand, so that is also kept to a small share of the budget.
        moves = min(seconds * workers / (search.seconds_per_move or 1), search.budget / 80 + SHORTEST_STAGE)
        return max(min(math.ceil(moves / width), self._most_rounds), 1)

    def _jobs(self, pool: Workers, rounds: int) -> list[Job]:
        search, stage, tally = self.search, self.search.stage, self.search.tally
        assert stage is not None
        m, made = len(search.chains), search.rounds
        chains = [each for each in search.chains if each.rounds == made]
        count = min(pool.count, len(chains))
        if self.is_timed and rounds == 1:  # A round of slow moves is cut into several jobs.
            count = max(
                count, min(int(len(chains) * search.seconds_per_move / self._job_seconds), len(chains))
            )
        exchanges_within = count == 1 and len(chains) == m and pool.loop.exchange is not None
        rounds = 1 if len(chains) < m else min(rounds, (stage.end - search.spent) // m)
        if not exchanges_within:
            rounds = min(rounds, stage.period - made % stage.period)
            self._separate_the_states()
        if m > 1 and search.target > -math.inf:
            rounds = min(rounds, rounds_between_looks(search) - made % rounds_between_looks(search))
        terms = Terms(
            m,
            search.target if m == 1 else -math.inf,
            stage.reference,
            stage.negligible,
            stage.cooling,
            stage.cooling_start,
            search.settings.iterations_per_temperature,
            surveys=chains[0].temperature == 0 or not search.has_legal_move,
            keeps_lows=tally.improvements is not None or not pool.loop.is_compiled,
        )
        best = Best(tally.best_f, search.best_when, search.holder)
        period = stage.period if exchanges_within else ENDLESS
        left = stage.end - search.spent, search.last - search.spent
        # The jobs take the chains in turn, since a hot chain's moves take longer.
        return [
            Job(chains[i::count], rounds, terms, best, period, search.exchanging, *left) for i in range(count)
        ]

    def _separate_the_states(self) -> None:
        """Give a copy to each chain that shares its state, which incremental moves would change in place."""
        seen = set()
        for chain in (
            self.search.chains if self.search.exchange and not self.search.functions.is_plain else ()
        ):
            if id(chain.state) in seen:
                chain.state = self.search.copier.copy(chain.state)
            seen.add(id(chain.state))

    def _merge(self, done: Done) -> None:
        search, tally = self.search, self.search.tally
        for chain in done.chains:
            search.chains[chain.index], sums = chain, chain.sums
            search.has_legal_move |= sums[LEGAL] + sums[ACCEPTED] > 0
            search.has_changed |= sums[UPHILL] + sums[DOWNHILL] > 0 or sums[ACCEPTED] < sums[MOVES]
        for number, cost in done.lows if tally.improvements is not None else ():
            tally.note_improvement(tally.nfev + number, cost)
        search.offer_best(done.best)
        tally.nfev += done.evaluations
        search.spent += done.spent

    def _note_the_time(self, results: list[Done], workers: int, seconds: float) -> None:
        working = sum(each.seconds for each in results)
        moves = sum(each.evaluations for each in results)
        self._timed = self._timed[0] / 2 + working, self._timed[1] / 2 + moves
        self.search.seconds_per_move = max(self._timed[0] / self._timed[1], 1e-12)
        self._most_rounds = max(self._most_rounds, 8 * moves // len(self.search.chains))
        if len(results) <= workers:
            overhead = seconds - max(each.seconds for each in results)
            self._job_seconds = min(
                max(10 * overhead, JOB_SECONDS), LONGEST_JOB_SECONDS, 2 * self._job_seconds
            )
