"""The experiment `bbob`, with CMA-ES added as a solver."""

from pathlib import Path

import numpy as np
from scipy.stats import sem

import ssrepro
from benchmarks.support import ROOT, figures
from ssrepro.analysis.panels import panels
from ssrepro.analysis.runtimes import share_of_targets
from ssrepro.analysis.study import Tally, gather
from ssrepro.model import bundled
from ssrepro.model.groups import grouped
from ssrepro.render.tables.table import Table

RESULTS = ROOT / "results" / "bench"  # Kept, so that the benchmark can be resumed.
CMA_ES = f"  - CMA-ES: {{solver: '{Path(__file__).with_name('cma_es.py')}:search'}}\n"


def measure() -> list[Table]:
    experiment = RESULTS / "bbob.yaml"
    RESULTS.mkdir(parents=True, exist_ok=True)
    experiment.write_text(bundled.experiments()["bbob"].read_text() + CMA_ES)
    ssrepro.run(experiment, RESULTS / "bbob")
    [panel] = panels(gather([RESULTS / "bbob"]))
    by_dimension = grouped(panel.problems, lambda problem: problem.dimension)
    rows = []
    for series in panel.series:
        shares = [_share(panel.pooled(series, each, panel.budgets[-1])) for each in by_dimension.values()]
        rows.append([series.label, *shares])
    title = "Share of 51 targets, ± its standard error over the instances"
    return [figures(title, ["Method", *(f"{each}-D" for each in by_dimension)], rows)]


def _share(tallies: list[Tally]) -> str:
    instances = grouped(tallies, lambda tally: tally.entry.cell.problem.instance)
    means = [np.mean(list(map(share_of_targets, own))) for own in instances.values()]
    return f"{np.mean(means):.3f} ± {sem(means):.3f}"
