"""Histograms of a cell's runs and their text form, with which `check` can compare more than successes."""

import re
from collections import Counter

import numpy as np

from ssrepro.analysis.study import CellTally
from ssrepro.model.problem import Problem
from ssrepro.store.parts import Part

Histogram = Counter[int]  # From a bin to the number of runs in it.

MEASURES = {
    "best_f": "the best costs",
    "final_f": "the final costs",
    "t_high": "the temperatures T_H",
    "t_low": "the temperatures T_L",
    "on_wall": "the shares of best points on the boundary",
}
LOWEST_BIN = -32
HIGHEST_BIN = 64
# `best_f:-3:12/0/88` means 12 runs in the bin from 2⁻³, none in the next, and 88 in the third.
_WRITTEN = re.compile(r"(?P<measure>\w+):(?P<first>-?\d+):(?P<counts>\d+(/\d+)*)", re.ASCII)


def histograms(tally: CellTally) -> dict[str, Histogram]:
    """The bins are fixed in advance, so that two sets of runs can be compared exactly."""
    found: dict[str, Histogram] = {measure: Counter() for measure in MEASURES}
    for part in tally.parts:
        for measure, bins in _bins(part, tally.entry.cell.problem).items():
            found[measure].update(bins.tolist())
    return {measure: histogram for measure, histogram in found.items() if histogram}


def _bins(part: Part, problem: Problem) -> dict[str, np.ndarray]:
    points = part.values("best_x").flatten().to_numpy().reshape(len(part.runs), len(problem.bounds))
    low, high = np.reshape(problem.bounds, (-1, 2)).T
    on_wall = ((points == low) | (points == high)) & (low < high)
    return {
        "best_f": _powers_of_two(part.column("best_f") - problem.optimum),
        "final_f": _powers_of_two(part.column("final_f") - problem.optimum),
        "t_high": _powers_of_two(part.column("t_high")),
        "t_low": _powers_of_two(part.column("t_low")),
        "on_wall": on_wall.any(axis=1).astype(int),
    }


def _powers_of_two(values: np.ndarray) -> np.ndarray:
    """Bin k starts at 2**k. Unlike a logarithm, `frexp` is exact on every machine."""
    present = values[~np.isnan(values)]
    return np.frexp(np.clip(present, 2.0**LOWEST_BIN, 2.0**HIGHEST_BIN))[1] - 1


def to_text(found: dict[str, Histogram]) -> str:
    """Write each as in `best_f:-3:12/0/88`: the measure, the first bin, and the counts from that bin up."""
    words = []
    for measure, histogram in found.items():
        counts = [str(histogram[each]) for each in range(min(histogram), max(histogram) + 1)]
        words.append(f"{measure}:{min(histogram)}:{'/'.join(counts)}")
    return " ".join(words)


def from_text(text: str) -> dict[str, Histogram]:
    found: dict[str, Histogram] = {}
    for word in text.split():
        if not (match := _WRITTEN.fullmatch(word)):
            raise ValueError(f"histograms has {word[:40]!r}, which is not like best_f:-3:12/0/88")
        counts = map(int, match["counts"].split("/"))
        found[match["measure"]] = Counter(dict(enumerate(counts, int(match["first"]))))
    return found
