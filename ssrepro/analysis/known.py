"""What the bundled baseline says of the paper, for output that has no such runs of its own."""

import functools

from ssrepro.analysis.baseline import place_of, read_baseline
from ssrepro.analysis.published import Comparison, published
from ssrepro.model import bundled
from ssrepro.spec.experiment import read_experiment

# The bundled experiments that hold all 81 cells of each reading.
READINGS = {"literal": ("table1", "table2"), "likely": ("likely",)}


@functools.cache
def known(reading: str) -> list[Comparison]:
    found = {}
    for name in READINGS[reading]:
        references = read_baseline(bundled.BASELINE / f"{name}.csv")[name]
        for entry in read_experiment(bundled.experiments()[name]).entries:
            if paper := published(entry.cell):
                found[entry] = Comparison(entry.cell, references[place_of(entry)].successes, paper)
    return list(found.values())
