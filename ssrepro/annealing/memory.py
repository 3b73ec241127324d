"""Refuse a number of chains whose states cannot fit in memory, before the memory has run out."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from ssrepro.model.errors import InputError

MEASURABLE = 2**24  # In bytes. Less growth than this may have other causes.
ENOUGH_TO_MEASURE = 8
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def as_many_as_fit(others: Iterator[Any], chains: int, copies: int) -> list[Any]:
    """The states of all chains but the first. Each chain will hold `copies` of its state.

    A state's size is not guessed from its type, but taken from how the process grows as they are made.
    """
    if chains == 1:
        return []
    process = psutil.Process()
    before = process.memory_info()
    made, halfway = [], 0
    for count, state in enumerate(others, 1):
        made.append(state)
        if count & (count - 1) == 0:
            grown = process.memory_info().rss - before.rss
            size, halfway = (grown - halfway) / (count - count // 2), grown  # The first few cost extra.
            if grown >= MEASURABLE:
                needed, room = size * (chains * copies - 1), memory_left(process, before)
                if needed > room and (count >= ENOUGH_TO_MEASURE or 3 * grown > room):
                    raise InputError(_too_many(chains, needed, room))
    return made


def _too_many(chains: int, needed: float, room: float) -> str:
    return (
        f"m={chains:,} chains need about {needed / 1e9:,.1f} GB for their states, but this process may use "
        f"only {room / 1e9:,.1f} GB more. Lower m, or keep constant data out of the state."
    )


def memory_left(process: psutil.Process, used: Any) -> float:
    """The lowest of the limits of the machine, of a container and of the process, less what it had used."""
    try:
        swap = psutil.swap_memory().total
    except (OSError, RuntimeError):  # On Windows, the counters that it reads may be disabled.
        swap = 0
    rooms = [psutil.virtual_memory().total + swap - used.rss]
    for path in _cgroup_files():
        with contextlib.suppress(OSError, ValueError):  # The file says "max" if there is no limit.
            rooms.append(int(path.read_text()) + swap - used.rss)
    for name, size in ("RLIMIT_AS", used.vms), ("RLIMIT_DATA", getattr(used, "data", 0)):
        if (
            hasattr(psutil, name)
            and (limit := process.rlimit(getattr(psutil, name))[0]) != psutil.RLIM_INFINITY
        ):
            rooms.append(limit - size)
    return min(rooms)


def _cgroup_files() -> Iterator[Path]:
    """A container's limit is at the top, and a cluster job's on the way down to this process's group."""
    yield from map(Path, CGROUP_LIMITS)
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for top in map(Path, CGROUP_LIMITS):
                yield from (top.parent / each / top.name for each in [group, *group.parents])
