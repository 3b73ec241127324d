"""Run the experiments that the replication rests on. Stored runs are reused, so a second call is quick."""

import subprocess
import sys
from collections.abc import Iterable
from dataclasses import replace

from benchmarks.support import ROOT
from ssrepro.analysis.published import BUDGETS
from ssrepro.analysis.study import Study, gather
from ssrepro.model.cells import Entry
from ssrepro.runs.runner import Listener, run_experiment
from ssrepro.spec.experiment import Experiment, read_experiment

RESULTS = ROOT / "results" / "replication"
# Readings are chosen on the two smaller budgets. The largest is no blind test, because we had seen it.
FIT_BUDGETS = BUDGETS[:-1]


def ssrepro(*arguments: object) -> str:
    command = [sys.executable, "-m", "ssrepro", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def run(*names: str) -> list[Study]:
    """Run these bundled experiments."""
    for name in names:
        run_experiment(read_experiment(name), RESULTS / name, listener=Listener(print))
    return gather([RESULTS / name for name in names])


def run_entries(experiment: Experiment, entries: Iterable[Entry], folder: str) -> Study:
    """Run these cells in place of the experiment's own, with its seed, number of runs and objectives."""
    chosen = replace(experiment, entries=list(dict.fromkeys(entries)))
    run_experiment(chosen, RESULTS / folder, listener=Listener(print))
    [study] = gather([RESULTS / folder])
    return study
