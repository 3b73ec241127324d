"""The experiment `bbob`, with CMA-ES added as a solver."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import sem

from benchmarks.support import KEPT, figures
from ssrepro.analysis.runtimes import share_of_targets
from ssrepro.analysis.study import CellTally, gather
from ssrepro.model import bundled
from ssrepro.model.groups import grouped
from ssrepro.render.tables.table import Table
from ssrepro.runs.runner import run_experiment
from ssrepro.spec.experiment import read_experiment

CMA_ES = f"  - CMA-ES: {{solver: '{Path(__file__).with_name('cma_es.py')}:search'}}\n"


def measure() -> list[Table]:
    experiment = KEPT / "bbob.yaml"
    KEPT.mkdir(parents=True, exist_ok=True)
    experiment.write_text(bundled.experiments()["bbob"].read_text() + CMA_ES)
    plan = read_experiment(experiment)
    rows = []
    for method, entries in grouped(plan.entries, lambda entry: entry.cell.method).items():
        # Each method has a folder, so that the others' runs are kept when `adaptive` is run afresh.
        folder = KEPT / f"bbob-{method.name}"
        run_experiment(replace(plan, entries=entries), folder, fresh=method.origin == "ours")
        [study] = gather([folder])
        by_dimension = grouped(study.tallies.values(), lambda tally: tally.entry.cell.problem.dimension)
        rows.append([method.label, *map(_share, by_dimension.values())])
    title = "Share of 51 targets, ± its standard error over the instances"
    return [figures(title, ["Method", *(f"{each}-D" for each in by_dimension)], rows)]


def _share(tallies: list[CellTally]) -> str:
    instances = grouped(tallies, lambda tally: tally.entry.cell.problem.instance)
    means = [np.mean(list(map(share_of_targets, own))) for own in instances.values()]
    return f"{np.mean(means):.3f} ± {sem(means):.3f}"
