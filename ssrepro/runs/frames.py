"""`ssrepro.run` and `ssrepro.load`: experiments from Python."""

import os
import warnings
from pathlib import Path

import pandas as pd

from ssrepro.model.errors import InputError, RunError
from ssrepro.model.files import typed_path
from ssrepro.model.text import first_few
from ssrepro.spec.experiment import Experiment, read_experiment
from ssrepro.store.parts import read_rows
from ssrepro.store.read import open_results


def run(
    experiment: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    quiet: bool = False,
    dry_run: bool = False,
) -> pd.DataFrame:
    """Do what `ssrepro run` does, without printing, and return what `load` gives.

    `experiment` is a YAML file or the name of a bundled one. The other arguments are the
    command's options; it is always `quiet`. With `dry_run` it stores nothing, and returns a row for
    each cell that is unfinished: the `runs`, `evaluations` and likely `core_seconds` that are left.

    Raises `InputError` for bad input, and `RunError` if the work fails.
    """
    from ssrepro.runs.runner import Listener, run_experiment

    if jobs is not None and not (hasattr(jobs, "__index__") and jobs >= 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}.")
    plan = read_experiment(experiment, runs, seed)
    folder = plan.default_out if out is None else typed_path(out)
    if dry_run:
        return _what_is_left(plan, None if fresh else folder)
    run_experiment(plan, folder, jobs, scheduler, fresh, Listener(warn=warnings.warn))
    return load(folder)


def _what_is_left(plan: Experiment, folder: Path | None) -> pd.DataFrame:
    from ssrepro.runs.estimate import Forecast, forecast

    for warning in plan.warnings:
        warnings.warn(warning, stacklevel=3)
    return pd.DataFrame(forecast(plan, folder), columns=Forecast._fields)


def load(dir: str | os.PathLike[str]) -> pd.DataFrame:
    """One row for each run in a results folder, in the order of the experiment and then of the runs.

    Unlike `pandas.read_parquet`, it refuses damaged files and warns of an unfinished experiment.
    """
    folder = open_results(typed_path(dir))
    if folder.damaged:
        raise RunError(
            f"damaged files; run the experiment again to repair:\n{first_few(map(str, folder.damaged))}"
        )
    if missing := folder.missing_count():
        warnings.warn(f"{folder.path} is unfinished: {missing:,} runs are missing.", stacklevel=2)
    return read_rows(list(folder.all_parts())).to_pandas()
