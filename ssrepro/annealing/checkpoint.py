"""Keep a search and its checkpoint in step: resume from the file, and save snapshots to it."""

import pickle
import time
from typing import Any

from ssrepro.annealing import migration, mistakes, snapshots
from ssrepro.annealing.checkpoint_file import CheckpointFile
from ssrepro.annealing.explorer import SLOW_MOVE
from ssrepro.annealing.inner_loop import Best
from ssrepro.annealing.schedules.self_set import REVISION
from ssrepro.annealing.snapshots import Snapshot
from ssrepro.annealing.state import Search
from ssrepro.annealing.stored_states import Catalogue
from ssrepro.model.errors import InputError, warn
from ssrepro.search.plain_data import holds_a_set

# Saving may take this share of the time, and this many seconds more.
SHARE, ALLOWANCE = 0.05, 0.03
# Within that, a snapshot is written after each stage and each second, and after each job of slow moves.
SECONDS = 1.0
SECONDS_A_BYTE = 1.5e-8  # To encode and write a snapshot, until one has been timed.


class Checkpoint:
    def __init__(self, search: Search, file: CheckpointFile) -> None:
        """Refuse a state that cannot be stored."""
        self.search, self.file = search, file
        began = time.perf_counter()
        try:
            self.catalogue = Catalogue(search.functions, search.tally.best_x.copy(), search.copier.shared)
            began = time.perf_counter()
            size = len(self.catalogue.dumps(search.tally.best_x.copy()))
        except (TypeError, pickle.UnpicklingError) as error:
            raise _cannot_store(error) from None
        self._began = self._written_at = time.perf_counter()
        self._spent, self._last_cost = 0.0, (self._began - began + size * SECONDS_A_BYTE) * len(search.chains)
        self._noted: Snapshot | None = None  # The last moment at which the search was whole,
        self._jobs = 0  # and the jobs that had begun by then.
        self._ready: Snapshot | None = None  # The last snapshot with its states, if it is not yet written.
        self._written: tuple[Any, ...] = ()

    def resume(self, maxfev: int) -> list[float] | None:
        """Put the search where the file has it. By the clock, return its `maxtime` and the seconds used."""
        search, file = self.search, self.file
        budgets = [*file.snapshots] or migration.budgets(file.header, file.earlier)
        if maxfev < max(budgets) and maxfev not in file.snapshots:
            raise InputError(
                f"checkpoint: {file.path} is from another problem, or had a larger maxfev, {max(budgets)}. "
                "The temperatures depend on maxfev, so it can be raised but not lowered."
            )
        if not file.snapshots:
            return migration.resume(search, file.path, file.header, file.earlier, maxfev)
        snapshot = file.snapshots[max(each for each in budgets if each <= maxfev)]
        try:
            if snapshot["revision"] == REVISION:
                snapshots.restore(search, snapshot, self.catalogue)
            else:
                best, stages = snapshots.states_in(snapshot, self.catalogue)[0], snapshots.stages_in(snapshot)
                migration.go_on_from(search, best, snapshot["lowest"], snapshot["nfev"], stages, maxfev)
        except pickle.UnpicklingError as error:
            raise InputError(
                f"checkpoint: the states in {file.path} cannot be read, because {error}."
            ) from None
        if search.spent < min(search.last, maxfev) and holds_a_set(search.tally.best_x.copy()):
            warn(mistakes.ORDER_OF_SETS)
        self._written = _moment(snapshot)
        return snapshot["clock"]

    def note(self) -> None:
        """Remember the search as it is now, in case an exception comes before it is next whole."""
        self._noted, self._jobs = snapshots.take(self.search), self.search.jobs

    def save_if_due(self) -> None:
        search, now = self.search, time.perf_counter()
        self.note()
        # The search's last snapshot must be paid for as well as this one.
        if self._spent + 2 * self._last_cost > SHARE * (now - self._began) + ALLOWANCE:
            return
        is_due = (
            search.stage is None or search.seconds_per_move > SLOW_MOVE or now > self._written_at + SECONDS
        )
        if is_due or not search.functions.is_plain:  # The next job will change those states in place.
            self._fill_in_the_states()
            if is_due:
                self._write()
            self._last_cost = time.perf_counter() - now
            self._spent += self._last_cost

    def save(self) -> None:
        self.note()
        self._fill_in_the_states()
        self._write()

    def save_after_an_exception(self, best: Best | None) -> None:
        """Save the last whole state. `best` was found since, and is stored only for `load` to show."""
        if self._noted and best and best.f < self._noted["best_f"]:
            self._noted |= {"best_f": best.f, "best_x": best.state}
        if self.search.functions.is_plain or self._jobs == self.search.jobs:
            self._fill_in_the_states()
        self._write()

    def _fill_in_the_states(self) -> None:
        if self._noted and self._noted["nfev"] and _moment(self._noted) != self._written:
            try:
                self._ready = snapshots.as_json(self._noted, self.catalogue, self.search.functions.is_plain)
            except TypeError as error:
                self._noted = None
                raise _cannot_store(error) from None

    def _write(self) -> None:
        snapshot, self._ready = self._ready, None
        if snapshot:
            self.file.add(snapshot)
            self._written, self._written_at = _moment(snapshot), time.perf_counter()


def _moment(snapshot: Snapshot) -> tuple[Any, ...]:
    """Return what tells a snapshot from the one before it."""
    seconds, elapsed = snapshot["clock"] or (0, 0)
    return snapshot["nfev"], snapshot["best_f"], snapshot["budget"], not snapshot["stage"], elapsed >= seconds


def _cannot_store(error: Exception) -> InputError:
    return InputError(
        f"checkpoint: the state cannot be stored ({error}). Build it from lists, tuples, dicts, sets, "
        "numbers, text, NumPy arrays and your own classes, and keep the rest out of it."
    )
