"""`ssrepro.run` and `ssrepro.load`: experiments from Python."""

import os
import warnings

import pandas as pd

from ssrepro.model.errors import InputError, RunError
from ssrepro.model.files import typed_path
from ssrepro.model.text import first_few
from ssrepro.search.checkpoint_table import checkpoint_table
from ssrepro.search.journal import is_checkpoint
from ssrepro.spec.experiment import read_experiment
from ssrepro.store.parts import read_rows
from ssrepro.store.read import open_results, pending_update_note


def run(
    experiment: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    update: bool = False,
    quiet: bool = False,
    dry_run: bool = False,
) -> pd.DataFrame:
    """Do what `ssrepro run` does, without printing, and return what `load` gives.

    `experiment` is a YAML file or the name of a bundled one. The other arguments are the
    command's options; it is always `quiet`. With `dry_run` it stores nothing, and returns a row for
    each cell that is unfinished: the `runs`, `evaluations` and likely `core_seconds` that are left.

    Raises `InputError` for bad input, and `RunError` if the work fails.
    """
    from ssrepro.runs.runner import Listener, check_flags, run_experiment

    if jobs is not None and not (hasattr(jobs, "__index__") and jobs >= 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}.")
    plan = read_experiment(experiment, runs, seed)
    folder = plan.default_out if out is None else typed_path(out)
    check_flags(fresh, update)
    listener = Listener(warn=warnings.warn)
    if dry_run:
        from ssrepro.runs.estimate import Forecast, forecast

        return pd.DataFrame(
            forecast(plan, None if fresh else folder, update, listener), columns=Forecast._fields
        )
    run_experiment(plan, folder, jobs, scheduler, fresh, listener, update)
    return load(folder)


def load(dir: str | os.PathLike[str]) -> pd.DataFrame:
    """One row for each run in a results folder, in the order of the experiment and then of the runs.

    Unlike `pandas.read_parquet`, it refuses damaged files and warns of an unfinished experiment.
    Given a checkpoint file, it returns one row for each evaluation, with the point `x` and its cost `fun`.
    """
    path = typed_path(dir)
    if path.is_file() and is_checkpoint(path):
        return checkpoint_table(path)
    if path.suffix == ".log" and not path.exists():
        raise InputError(f"there is no checkpoint {path}.")
    folder = open_results(path)
    if folder.damaged:
        raise RunError(
            f"damaged files; run the experiment again to repair:\n{first_few(map(str, folder.damaged))}"
        )
    if folder.has_pending_update:
        warnings.warn(pending_update_note(folder), stacklevel=2)
    if missing := folder.missing_count():
        warnings.warn(f"{folder.path} is unfinished: {missing:,} runs are missing.", stacklevel=2)
    return read_rows(list(folder.all_parts())).to_pandas()
