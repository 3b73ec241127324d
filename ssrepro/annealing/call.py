"""What surrounds the main loop in a call of `anneal`: resuming, reporting, and checking the result."""

import contextlib
import math
import pickle
import random
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.annealing import loop, mistakes, results, stages
from ssrepro.annealing.explorer import Explorer
from ssrepro.annealing.state import Search
from ssrepro.model.errors import warn
from ssrepro.search.arguments import Callback
from ssrepro.search.progress import Show
from ssrepro.search.results import attached_to_exceptions
from ssrepro.search.tally import OUT_OF_TIME
from ssrepro.search.verify import require_same_cost

if TYPE_CHECKING:
    from ssrepro.annealing.checkpoint import Checkpoint

SKIPS = "verify=False. A search that minimize began with noisy=True is never checked"


def global_generators() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))


class Call:
    def __init__(
        self,
        explorer: Explorer,
        maxfev: int,
        checkpoint: "Checkpoint | None",
        callback: Callback | None,
        show: Show | None,
        generators: bytes | None,
    ) -> None:
        """If the search is meant to repeat, `generators` is the state of the global ones before it began."""
        self.search, self.explorer, self.maxfev = explorer.search, explorer, maxfev
        self.checkpoint, self.show, self.generators = checkpoint, show, generators
        search, tally = self.search, self.search.tally
        if callback:
            tally.callback = lambda: callback(
                results.best_so_far(search), results.status(search, maxfev, tally)[0]
            )

    def run(self, verify: bool) -> OptimizeResult:
        search, asked_seconds = self.search, self.search.seconds
        with attached_to_exceptions(self._so_far):
            verified = self._resume(verify)
            self._run_the_loop()
            has_more = search.budget < self.maxfev or search.elapsed < asked_seconds < math.inf
            is_stopped = search.tally.stop_reason not in ("", OUT_OF_TIME if search.is_by_the_clock else "")
            if has_more and not is_stopped:
                loop.begin_again(search, self.maxfev, asked_seconds)
                self._run_the_loop()
            loop.audit(search)
            if search.spare and search.tally.best_x is not verified:
                results.require_its_cost(search, self.explorer)
        result = results.final_result(search, self.maxfev, self.checkpoint is not None)
        if self.show:
            self.show(search.tally)
        return result

    def _resume(self, verify: bool) -> Any:
        """Start the clock, where a checkpoint has it. Return the best state, if it needs no further check."""
        search, tally, verified = self.search, self.search.tally, None
        clock = self.checkpoint.resume(self.maxfev) if self.checkpoint else None
        if self.checkpoint and not math.isnan(search.chains[0].f):
            verified = tally.best_x
            if verify:
                self._verify(self.checkpoint.file.path)
            self._mend_the_running_sums()
        if clock:
            seconds, elapsed = clock
            search.seconds = seconds if elapsed >= seconds else search.seconds  # A finished search stays so.
            tally.maxtime = search.seconds - elapsed
        tally.start_clock()
        return verified

    def _verify(self, path: Path) -> None:
        search, stored = self.search, self.search.tally.best_f
        [now] = self.explorer.costs([search.tally.best_x])
        # Within a stage, incremental moves have only a running sum, with more rounding in it.
        if not (search.travel and search.checks.is_rounding(stored, now, search.travel)):
            costs = np.abs([stored, *stages.table(search)["mean_cost"]])
            require_same_cost(stored, now, path, SKIPS, costs[np.isfinite(costs)].max(initial=0.0))

    def _mend_the_running_sums(self) -> None:
        """Keep a change in the cost function from being taken for a mistake in the deltas."""
        search = self.search
        for chain in () if search.functions.is_plain else search.chains:
            true = search.functions.cost_of(search.copy_of(chain))
            chain.f = chain.f if search.checks.is_rounding(chain.f, true, search.travel) else true

    def _run_the_loop(self) -> None:
        try:
            loop.run(self.search, self.explorer, self._report, self._show_and_save)
        except BaseException:
            if self.checkpoint:
                with contextlib.suppress(Exception):  # Nothing may hide the error itself.
                    self.search.copier.undo_changes()
                    self.checkpoint.save_after_an_exception(self.explorer.loop.interrupted_best)
            raise
        if self.checkpoint:
            self.checkpoint.save()

    def _report(self) -> None:
        if self.checkpoint:
            self.checkpoint.note()  # The callback may raise.
        if self.generators:
            generators, self.generators = self.generators, None
            if global_generators() != generators or not _compiled_move_repeats(self.search):
                warn(mistakes.GLOBAL_GENERATOR)
        self.search.tally.call_back()

    def _show_and_save(self) -> None:
        if self.show:
            self.show(self.search.tally)
        if self.checkpoint:
            self.checkpoint.save_if_due()

    def _so_far(self) -> OptimizeResult:
        best = results.best_so_far(self.search, self.explorer.loop.interrupted_best)
        return OptimizeResult(**best, stages=stages.table(self.search))


def _compiled_move_repeats(search: Search) -> bool:
    if "move" not in search.functions.jitted:
        return True
    from ssrepro.annealing.compiled import draws_only_from_rng

    return draws_only_from_rng(search)
