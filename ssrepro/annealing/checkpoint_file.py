"""The file of `anneal`'s checkpoint: the problem that it belongs to, and the snapshots in it."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ssrepro.annealing import migration
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.snapshots import Snapshot
from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.journal import FORMAT_KEY, Journal
from ssrepro.search.locking import locked, open_to_write

FORMAT = 4
ROOM = 2**24  # In bytes. Once snapshots have added this much, the superseded ones are dropped.


@contextlib.contextmanager
def opened(
    path: Path, settings: dict[str, Any], functions: Functions, seed: list[int], is_seeded: bool, maxfev: int
) -> Iterator["CheckpointFile"]:
    """Lock and read the file, or begin it. A file from another problem is refused, and left as it is."""
    problem = settings | {
        "apply": functions.apply is not None,
        "bias": functions.bias is not None,
        "start": "a function" if callable(functions.start) else fingerprint(functions.start),
        "args": fingerprint([each for each in functions.args if not callable(each)], is_ordered=False),
    }
    header = json.loads(json.dumps({FORMAT_KEY: FORMAT, **problem, "seed": seed, "maxfev": maxfev}))
    with locked(path, "search"):
        file = CheckpointFile(path, header, [*problem, *["seed"] * is_seeded])
        try:
            yield file
        finally:
            file.close()


class CheckpointFile:
    def __init__(self, path: Path, header: dict[str, Any], identity: list[str]) -> None:
        """`identity` names the keys of `header` that a stored header must share."""
        self.path, self._real_path = path, Path(os.path.realpath(path))  # The caller may change directory.
        self.header, self.format = header, FORMAT
        self.earlier: list[Any] = []  # The entries that an earlier release wrote.
        self.snapshots: dict[int, Snapshot] = {}  # The last for each budget.
        self._journal, self._size = Journal(path), 0
        try:
            stored = self._journal.attach(open_to_write(self._real_path))
            if stored and "bounds" in stored:
                raise InputError(f"checkpoint: {path} is from another problem, of minimize or an Optimizer.")
            if stored and self._journal.has_entries():
                self._read(stored, identity)
            else:  # If the first call failed before any evaluation, its mended successor is not refused.
                self._journal.begin(header)
        except BaseException:
            self.close()
            raise

    def _read(self, stored: dict[str, Any], identity: list[str]) -> None:
        self.format = stored[FORMAT_KEY]
        if self.format < FORMAT:
            stored = migration.header(stored, self.header)
        if differing := [key for key in identity if stored.get(key) != self.header[key]]:
            raise InputError(
                f"checkpoint: {self.path} is from another problem, which differs in {', '.join(differing)}. "
                "To resume it, give what it began with. For a new search, choose another path."
            )
        self.header = stored
        for entry in self._journal.new_entries():
            if isinstance(entry, dict) and "revision" in entry.get("snapshot", ()):
                self.snapshots[entry["snapshot"]["budget"]] = entry["snapshot"]
            else:
                self.earlier.append(entry)

    def add(self, snapshot: Snapshot) -> None:
        self.snapshots[snapshot["budget"]] = snapshot
        if self.format < FORMAT or self._journal.file.seek(0, os.SEEK_END) > 2 * self._size + ROOM:
            self._write_anew()
        else:
            self._journal.append({"snapshot": snapshot})

    def _write_anew(self) -> None:
        """Replace the file in one step, so that a kill leaves either the old one or the new one."""
        draft = self._real_path.with_name(f".{self._real_path.name}.new")
        journal = Journal(self.path)
        with draft.open("w+b") as file:
            journal.attach(file)
            journal.begin(self.header)
            journal.append(*self.earlier, *({"snapshot": each} for each in self.snapshots.values()))
            os.fsync(file.fileno())
            self._size = file.seek(0, os.SEEK_END)
        draft.chmod(self._real_path.stat().st_mode)
        self.close()  # Windows cannot replace an open file.
        draft.replace(self._real_path)
        self._journal, self.format = journal, FORMAT
        journal.attach(open_to_write(self._real_path))

    def close(self) -> None:
        if hasattr(self._journal, "file"):
            self._journal.file.close()
