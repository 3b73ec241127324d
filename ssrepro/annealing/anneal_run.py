"""Put together the parts of a search on a user's states, for `anneal`, and report its result."""

import time
from typing import TYPE_CHECKING, Any

from scipy.optimize import OptimizeResult

from ssrepro.annealing import loop, snapshots
from ssrepro.annealing.anneal_state import Annealer, AnnealState
from ssrepro.annealing.mistakes import NEVER_MOVED
from ssrepro.annealing.moves import DeltaMoves
from ssrepro.annealing.slices import Slices
from ssrepro.model.errors import InputError
from ssrepro.search.ledger import Evaluate, Ledger
from ssrepro.search.results import verdict
from ssrepro.search.tally import OUT_OF_TIME

if TYPE_CHECKING:
    from ssrepro.annealing.checkpoint import StateCheckpoint

# A snapshot is stored at the end of a stage, if this share of the budget or this time has passed.
SNAPSHOT_SHARE = 0.009
SNAPSHOT_SECONDS = 30.0


class AnnealRun:
    def __init__(self, state: AnnealState, search: Ledger, checkpoint: "StateCheckpoint | None") -> None:
        self.state = state
        self.search = search
        self.checkpoint = checkpoint
        self.is_incremental = isinstance(state.moves, DeltaMoves)
        if checkpoint and checkpoint.snapshot:
            snapshots.restore(state, checkpoint.snapshot)
        elif checkpoint and self.is_incremental:
            self._snapshot()  # It refuses a state that cannot be stored, before the search begins.
        self._stored_at = state.spent, time.monotonic()
        search.tally.start_clock()

    def run(self, method: Annealer, evaluate: Evaluate, slices: Slices | None) -> None:
        state = self.state
        budgets = self.checkpoint.budgets() if self.checkpoint else [state.budget]
        proposals = loop.anneal(state, method, budgets, not self.is_incremental, slices, self._after_stage)
        try:
            self.search.run(proposals, evaluate)
        except BaseException:
            state.moves.copier.undo_changes()
            raise
        # Plain moves can stop within a round. Their costs since the last snapshot are stored one by one.
        if not state.is_waiting:
            self._store()
        state.moves.audit(state.samplers)

    def best_so_far(self) -> OptimizeResult:
        tally = self.search.so_far()
        x = self.state.moves.copier.copy(tally.best_x)
        return OptimizeResult(x=x, fun=float(tally.best_f), nfev=tally.nfev, nit=self.state.rounds)

    def result(self, maxfev: int, target: float | None) -> OptimizeResult:
        result = self.best_so_far()
        problem = NEVER_MOVED if self.state.moves.has_never_moved else ""
        result.update(verdict(self.search.so_far(), maxfev, target, problem))
        if result.message == OUT_OF_TIME and not self.checkpoint and result.nfev < maxfev / 2:
            result.message += f" It had not cooled, after {result.nfev:,} of {maxfev:,} moves. Lower maxfev."
        return result

    def _after_stage(self) -> None:
        spent, moment = self._stored_at
        if self.state.spent - spent >= SNAPSHOT_SHARE * self.state.budget or (
            time.monotonic() - moment >= SNAPSHOT_SECONDS
        ):
            self._store()
        self.search.tally.call_back()
        if self.search.show_progress:
            self.search.show_progress(self.search.tally)

    def _store(self) -> None:
        if self.checkpoint and self.state.spent > self._stored_at[0]:
            self._stored_at = self.state.spent, time.monotonic()
            if snapshot := self._snapshot():
                self.checkpoint.add_snapshot(snapshot)

    def _snapshot(self) -> dict[str, Any] | None:
        try:
            return snapshots.take(self.state)
        except (TypeError, RecursionError) as error:
            if not self.is_incremental:  # The stored costs are enough to resume from.
                return None
            raise InputError(
                f"checkpoint: with apply, the states themselves must be stored, and this one holds {error}. "
                "Build it from lists, tuples, dicts, sets, numbers, text and NumPy arrays, or leave out "
                "apply."
            ) from None
