"""Every evaluation, stored as it arrives. A search is deterministic, so replaying the costs resumes it."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import filelock

from ssrepro.model import locks
from ssrepro.model.errors import InputError, warn
from ssrepro.problems.costs import Failure
from ssrepro.search.identity import ADVICE, Identity
from ssrepro.search.journal import FORMAT, FORMAT_KEY, Journal
from ssrepro.search.returned import Returned, true_cost


class Checkpoint:
    def __init__(self, path: Path, identity: Identity, maxfev: int | None, default_maxfev: int = 0) -> None:
        """With no `maxfev` the stored one is used, and for a new file the default."""
        self.path = path
        self.identity = identity
        self.maxfev = maxfev or 0
        self.header: dict[str, Any] = {}
        self.asked: set[int] = set()
        self._default_maxfev = default_maxfev
        self._real_path = Path(os.path.realpath(path))  # The caller may change directory later.
        self._journal = Journal(path)
        self._entries: dict[int, list[Any]] = {}  # Those that are not yet replayed, by number.
        self._budgets: set[int] = set()
        self._unwritten: list[dict[str, Any]] = []  # These are stored with the next cost.

    @property
    def format(self) -> int:
        return self.header[FORMAT_KEY]

    @property
    def seed(self) -> list[int]:
        return self.header["seed"]

    @contextlib.contextmanager
    def held(self) -> Iterator[Self]:
        """For a whole search. Any other caller is refused meanwhile."""
        with contextlib.ExitStack() as stack:
            with self._lock("call"):
                stack.enter_context(self._lock("search"))
            stack.enter_context(self._opened(may_begin_again=True))
            yield self

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """For one call of an Optimizer. It waits for another such call, but not for a whole search."""
        with self._lock("call"), self._lock("search"), self._opened():
            yield

    @contextlib.contextmanager
    def _lock(self, kind: str) -> Iterator[None]:
        path = self._real_path.with_name(f".{self._real_path.name}.{kind}.lock")
        try:
            os.stat(path.parent)  # filelock would create a missing folder.
            lock = locks.acquire(path, timeout=-1 if kind == "call" else 0)
        except filelock.Timeout:
            raise InputError(
                f"checkpoint: another search is using {self.path}. Wait for it to end, or choose another "
                "path."
            ) from None
        except OSError as error:
            raise InputError(f"checkpoint: cannot write {self.path}: {error.strerror}.") from None
        try:
            yield
        finally:
            lock.release()

    @contextlib.contextmanager
    def _opened(self, may_begin_again: bool = False) -> Iterator[None]:
        try:
            file = self._real_path.open("r+b" if self.header else "a+b")
        except OSError as error:
            raise InputError(f"checkpoint: cannot write {self.path}: {error.strerror}.") from None
        with file:
            header = self._journal.attach(file)
            # If the first call failed before any evaluation, its mended successor must not be refused.
            is_unused = may_begin_again and header and "code" in header and not self._journal.has_entries()
            self._read(None if is_unused else header)
            yield

    def _read(self, header: dict[str, Any] | None) -> None:
        if self.header and header != self.header:
            raise InputError(
                f"checkpoint: {self.path} was replaced since this Optimizer was made. Make a new one."
            )
        if header is None:
            header = self._new_header()
            self._journal.begin(header)
        elif not self.header:
            self._require_the_same(header)
        self._budgets.add(header["maxfev"])
        differing: set[str] = set()
        for entry in self._journal.new_entries():
            if isinstance(entry, list):
                self._keep(entry)
                self.asked.add(entry[0])
            elif "snapshot" in entry:
                self._keep_snapshot(entry["snapshot"])
            else:
                self._budgets.add(entry["maxfev"])
                differing.update(entry.get("differing", ()))
        if differing:
            warn(
                f"Some costs in {self.path} came from workers that had other values for "
                f"{', '.join(sorted(differing))} than the process that started them. {ADVICE}"
            )
        self.maxfev = self.maxfev or max(self._budgets)
        if self.maxfev < max(self._budgets) and self.maxfev not in self._budgets:
            raise InputError(
                f"checkpoint: {self.path} is from another problem, or had a larger maxfev, "
                f"{max(self._budgets)}. The points depend on maxfev, so it can be raised but not lowered."
            )
        self.header = header

    def _new_header(self) -> dict[str, Any]:
        return {FORMAT_KEY: FORMAT, **self.identity.header(), "maxfev": self.maxfev or self._default_maxfev}

    def _require_the_same(self, header: dict[str, Any]) -> None:
        self.identity.require_the_same(header, self.path)

    def _keep_snapshot(self, snapshot: dict[str, Any]) -> None:
        """Only `anneal` writes them."""

    def _keep(self, entry: list[Any]) -> None:
        self._entries[entry[0]] = entry

    @property
    def first_budget(self) -> int:
        return min(self._budgets)

    def budgets(self) -> Iterator[int]:
        """The points depend on the budget, so a search goes through the stored ones before a larger one."""
        budget = 0
        while budget < self.maxfev:
            budget = min((each for each in self._budgets if each > budget), default=self.maxfev)
            if budget not in self._budgets:
                self._journal.append({"maxfev": budget})
                self._budgets.add(budget)
            yield budget

    def add_pending(self, points: dict[int, Any]) -> None:
        """Store that these trials were handed out."""
        self._journal.append(*([number, self._stored_form(point, None)] for number, point in points.items()))

    def add(self, number: int, point: Any, cost: float) -> None:
        entry = [number, self._stored_form(point, cost)]
        entry += [true_cost(cost) if cost < math.inf else None, getattr(cost, "reason", "")]
        if isinstance(cost, Returned):
            entry.append(cost.g)
        self._journal.append(*self._unwritten, entry)
        self._unwritten.clear()

    def note_differing(self, names: list[str]) -> None:
        """The header does not describe these globals as the workers have them. Older readers need maxfev."""
        self._unwritten.append({"maxfev": self.first_budget, "differing": names})

    @property
    def unread(self) -> dict[int, list[Any]]:
        """The entries that are not yet replayed, by number."""
        return self._entries

    def has_cost(self, number: int) -> bool:
        return len(self._entries.get(number, ())) > 2

    def stored_cost(self, number: int, point: Any) -> float | None:
        _, stored, *outcome = self._entries.pop(number)
        if not self._recognise(number, stored, point) or not outcome:
            return None
        return cost_from(*outcome)

    def _stored_form(self, point: Any, cost: float | None) -> Any:
        raise NotImplementedError

    def _recognise(self, number: int, stored: Any, point: Any) -> bool:
        raise NotImplementedError


def cost_from(cost: float | None, reason: str, g: list[float] | None = None) -> float:
    if cost is None:
        return Failure(reason) if reason else math.inf
    return cost if g is None else Returned(cost, g)
