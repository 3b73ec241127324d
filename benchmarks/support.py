"""Timing, and writing results into the docs."""

import math
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
import scipy

from ssrepro.kernels.simd import VECTOR_WIDTH
from ssrepro.render.tables import markdown
from ssrepro.render.tables.table import Table, simple
from ssrepro.runs.machine import cpu
from ssrepro.workers.processes import usable_cores

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "results" / "bench"  # For runs that take minutes, and that no change of ours can alter.


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(*calls: Callable[[], object], rounds: int = 3) -> np.ndarray:
    """The fastest timing of each call. They are interleaved, so that other load affects them all alike."""
    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0)


def time_to_solution(time: float, rate: float) -> float:
    """Until runs of this length, each with this chance of success, have succeeded with a chance of 99%."""
    return time * max(math.log(0.01) / math.log1p(-min(rate, 0.99)), 1) if rate else math.inf


def are_the_same_runs(first: Any, second: Any) -> bool:
    return first.drop(columns="elapsed").equals(second.drop(columns="elapsed"))


def figures(title: str, header: list[str], rows: list[list[str]], labels: int = 1) -> Table:
    return simple(title, header, rows, numeric=tuple(range(labels, len(header))))


def machine() -> str:
    libraries = ", ".join(f"{each.__name__} {each.__version__}" for each in (llvmlite, np, scipy))
    cores = f"{usable_cores()} cores of {cpu()}, with vectors of {VECTOR_WIDTH} lanes"
    return f"Measured on {cores}: Python {platform.python_version()}, {libraries}."


def fill(page: str, name: str, content: str | list[Table]) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->`."""
    text = content if isinstance(content, str) else markdown.write(content)
    before, rest = (ROOT / page).read_text(encoding="utf-8").split(f"<!-- {name} -->\n")
    after = rest.split("<!-- end -->", 1)[1]
    (ROOT / page).write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", encoding="utf-8")
