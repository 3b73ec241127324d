"""Every method on the paper's nine functions: the experiment `rivals`."""

import tempfile
from pathlib import Path

import ssrepro
from benchmarks.support import figures
from ssrepro.analysis import stats
from ssrepro.analysis.panels import panels
from ssrepro.analysis.study import gather
from ssrepro.render.tables.table import Table, fixed


def measure() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        ssrepro.run("rivals", folder)
        [panel] = panels(gather([Path(folder)]))
        rows = []
        for series in panel.series:
            counts = {
                tally.entry.cell.problem.name: tally.count
                for tally in panel.tallies()
                if tally.entry.series == series
            }
            value, low, high = stats.rate(stats.Count(*map(sum, zip(*counts.values(), strict=True))))
            worst = min(counts, key=lambda name, counts=counts: counts[name].rate)
            rows.append(
                [
                    series.label,
                    fixed(value, 3),
                    f"{low:.3f} to {high:.3f}",
                    f"{worst}, {counts[worst].rate:.2f}",
                ]
            )
    header = ["Method", "Mean success rate", "95% interval", "Worst function"]
    return [figures("The nine functions, at 1,000 evaluations per dimension", header, rows)]
