"""A checkpoint's file: a header of JSON, and then lines of JSON that are only ever appended.

The header describes the problem and gives the format's number. `minimize` and `Optimizer` read formats 1
and 2, and `anneal` 2 to 4. Each later line is a CRC-32 in hexadecimal, a space, and one of these values:

    [number, x, cost, error]            An evaluation. `cost` is null for a failure. Returned constraints
                                        are a fifth element. Format 1 may have a digest in place of `x`.
    [number, x]                         A trial that an `Optimizer` or `surrogate` has handed out.
    {"maxfev": n}                       A larger budget.
    {"maxfev": n, "carried": k}         The first k trials are from a search that cannot be replayed.
    {"snapshot": ...}                   A search by `anneal`. annealing/snapshots.py describes these.

A line whose checksum is wrong is skipped.
"""

import codecs
import contextlib
import json
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ssrepro.model.errors import InputError

FORMAT_KEY = "ssrepro checkpoint"
LATEST_FORMAT = 4
OPENING = b'{"%s": ' % FORMAT_KEY.encode()
SYNC_SECONDS = 1.0  # A power cut costs at most this. A kill costs nothing.


def is_checkpoint(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(100).removeprefix(codecs.BOM_UTF8).startswith(OPENING)


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._last_line = b""  # The last that was read or written, and where it ends.
        self._end = 0
        self._synced = 0.0

    def attach(self, file: BinaryIO) -> dict[str, Any] | None:
        """Use this open file. Returns its header, or None if it is empty or was cut off within the header."""
        self.file = file
        file.seek(0)
        line = file.readline()
        text = line.removeprefix(codecs.BOM_UTF8)
        if not text.startswith(OPENING) and not OPENING.startswith(text):
            raise InputError(f"checkpoint: {self.path} is some other kind of file. Choose another path.")
        if not line.endswith(b"\n") and b"\r" not in line:  # With other line ends, it holds the whole file.
            return None
        try:
            header = json.loads(text)
        except ValueError:
            raise InputError(f"checkpoint: the first line of {self.path} is damaged.") from None
        if header[FORMAT_KEY] > LATEST_FORMAT:
            raise InputError(f"checkpoint: {self.path} is from a later ssrepro. Upgrade it.")
        file.seek(self._end - len(self._last_line))
        if not self._end or file.read(len(self._last_line)) != self._last_line:  # New, or saved anew.
            self._last_line, self._end = line, len(line)
        return header

    def has_entries(self) -> bool:
        return self.file.seek(0, os.SEEK_END) > self._end

    def new_entries(self) -> Iterator[Any]:
        """Those that this object has not yet read or written."""
        self.file.seek(self._end)
        for line in self.file:
            self._last_line = line
            self._end += len(line)
            checksum, _, entry = line.strip().partition(b" ")
            if checksum == b"%08x" % zlib.crc32(entry):
                yield json.loads(entry)

    def begin(self, header: dict[str, Any]) -> None:
        """Empty the file and write the header, whose first key must be FORMAT_KEY."""
        self.file.truncate(0)
        self._end = 0
        self._write(json.dumps(header).encode() + b"\n")

    def append(self, *entries: Any) -> None:
        texts = [json.dumps(entry).encode() for entry in entries]
        after_a_kill = b"" if self._last_line.endswith(b"\n") else b"\n"
        self._write(after_a_kill + b"".join(b"%08x %s\n" % (zlib.crc32(text), text) for text in texts))

    def _write(self, lines: bytes) -> None:
        """Write all or nothing. It bypasses the buffer, which would try a failed write again on closing."""
        start = self.file.seek(0, os.SEEK_END)
        try:
            written = 0
            while written < len(lines):
                written += os.write(self.file.fileno(), lines[written:])
            if time.monotonic() > self._synced + SYNC_SECONDS:
                os.fsync(self.file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self.file.fileno(), start)
            error.filename = str(self.path)
            error.add_note("The checkpoint could not be written. What it held before is intact.")
            raise
        self._last_line = lines[lines.rfind(b"\n", 0, -1) + 1 :]
        self._end += len(lines)
