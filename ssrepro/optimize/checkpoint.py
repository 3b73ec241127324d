"""Every evaluation, written down as it arrives. A search is deterministic, so replaying them resumes it.

The file is lines of JSON. The first describes the problem. Each other has an evaluation's number, a
digest of its point, its cost and any error, behind a checksum of its own.
"""

import functools
import hashlib
import json
import math
import numbers
import os
import time
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.optimize.calls import Failure
from ssrepro.optimize.workers import Fill, Keep

OPENING = b'{"ssrepro checkpoint": '
FORMAT = 1
SYNC_SECONDS = 1.0  # A power cut costs at most this. A kill costs nothing.


def describe_function(fun: Callable[..., Any], args: Any) -> dict[str, Any]:
    """As far as that can be told without calling it."""
    while isinstance(fun, functools.partial):
        args = (args, fun.args, tuple(fun.keywords.values()))
        fun = fun.func
    name = getattr(fun, "__name__", type(fun).__name__)
    code = getattr(fun, "__code__", None)
    body = _digest(code.co_code + repr(code.co_names).encode() + _numbers_in(code.co_consts)) if code else ""
    return {
        "fun": f"lambda {body}" if name == "<lambda>" else name,
        "args": _digest(_numbers_in(args)),
        "code": body,
    }


def _numbers_in(value: Any) -> bytes:
    if isinstance(value, tuple):
        return b",".join(map(_numbers_in, value))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.tobytes()
    return repr(value).encode() if isinstance(value, numbers.Number) else b""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


class Checkpoint:
    def __init__(self, path: Path, problem: dict[str, Any]) -> None:
        """If the problem's seed is None, that of the file is taken, or a new one. It is `self.seed`."""
        self.path = path
        self.done: dict[int, tuple[str, float]] = {}
        self.count = 0
        self.synced = 0.0
        problem = json.loads(json.dumps(problem))
        try:
            self.file: BinaryIO = path.open("a+b")
        except OSError as error:
            raise InputError(f"checkpoint: cannot write {path}: {error.strerror}.") from None
        try:
            self.seed = self._open(problem)
        except BaseException:
            self.file.close()
            raise

    def _open(self, problem: dict[str, Any]) -> list[int]:
        self.file.seek(0)
        *lines, torn = self.file.read().split(b"\n")
        first = lines[0] if lines else torn
        if not (first.startswith(OPENING) or (not lines and OPENING.startswith(first))):
            raise InputError(f"checkpoint: {self.path} is some other kind of file. Choose another path.")
        if not lines:
            problem["seed"] = problem["seed"] or np.random.default_rng().integers(2**63, size=4).tolist()
            self.file.truncate(0)
            self._write(json.dumps({"ssrepro checkpoint": FORMAT, **problem}).encode())
            return problem["seed"]
        stored = self._require_the_same(first, problem)
        for line in lines[1:]:
            checksum, _, entry = line.partition(b" ")
            if checksum == b"%08x" % zlib.crc32(entry):
                number, point, cost, reason = json.loads(entry)
                self.done[number] = point, Failure(reason) if reason else (math.inf if cost is None else cost)
        self.file.truncate(self.file.tell() - len(torn))
        return stored["seed"]

    def _require_the_same(self, header: bytes, problem: dict[str, Any]) -> dict[str, Any]:
        try:
            stored = json.loads(header)
        except ValueError:
            raise InputError(f"checkpoint: the first line of {self.path} is damaged.") from None
        if stored["ssrepro checkpoint"] > FORMAT:
            raise InputError(f"checkpoint: {self.path} is from a later ssrepro. Upgrade it.")
        asked = {key: value for key, value in problem.items() if key != "code" and (key != "seed" or value)}
        if differing := [key for key, value in asked.items() if stored.get(key) != value]:
            raise InputError(
                f"checkpoint: {self.path} is from another problem, which differs in {', '.join(differing)}. "
                "Choose another path, or remove the file."
            )
        if stored["code"] != problem["code"]:
            warnings.warn(
                f"fun has been edited since {self.path} was begun. Its costs are used.", stacklevel=5
            )
        return stored

    def around(self, fill: Fill) -> Fill:
        """`fill`, for only those points that the file lacks."""

        def replay_or_fill(points: Floats, keep: Keep) -> None:
            first = self.count
            self.count += len(points)
            digests = [_digest(point.tobytes()) for point in points]
            missing = [index for index in range(len(points)) if first + index not in self.done]
            for index in sorted(set(range(len(points))) - set(missing)):
                keep(index, self._replayed(first + index, digests[index]))

            def write_and_keep(place: int, cost: float) -> None:
                index = missing[place]
                self._add(first + index, digests[index], cost)
                keep(index, cost)

            if missing:
                fill(points[missing], write_and_keep)

        return replay_or_fill

    def _replayed(self, number: int, digest: str) -> float:
        point, cost = self.done.pop(number)
        if point != digest:
            raise InputError(
                f"checkpoint: evaluation {number + 1} in {self.path} is of another point than the search now "
                "asks for. The constraints differ, or the version of ssrepro does."
            )
        return cost

    def _add(self, number: int, digest: str, cost: float) -> None:
        value = float(cost) if cost < math.inf else None
        entry = json.dumps([number, digest, value, getattr(cost, "reason", "")]).encode()
        self._write(b"%08x %s" % (zlib.crc32(entry), entry))

    def _write(self, line: bytes) -> None:
        self.file.write(line + b"\n")
        self.file.flush()
        if time.monotonic() > self.synced + SYNC_SECONDS:
            os.fsync(self.file.fileno())
            self.synced = time.monotonic()

    def close(self) -> None:
        self.file.close()
