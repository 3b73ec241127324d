"""Compute the runs that a results folder is missing."""

import contextlib
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ssrepro.model.text import counted, first_few
from ssrepro.runs import pools
from ssrepro.runs.batch import columns_of
from ssrepro.runs.dispatch import computed
from ssrepro.runs.pacing import Work, evaluations
from ssrepro.runs.probe import engine_id
from ssrepro.runs.resume import require_compatible, superseded
from ssrepro.spec.experiment import Experiment
from ssrepro.store import write as store
from ssrepro.store.compact import compact, finish_merging
from ssrepro.store.lock import locked
from ssrepro.store.read import Folder, missing_runs, scan
from ssrepro.store.rows import to_table
from ssrepro.workers.processes import usable_cores


class Listener(NamedTuple):
    say: Callable[[str], None] = lambda message: None
    warn: Callable[[str], None] = lambda message: None
    progress: Callable[[int, int], None] = lambda done, total: None


SILENT = Listener()


def run_experiment(
    experiment: Experiment,
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    listener: Listener = SILENT,
) -> None:
    for warning in experiment.warnings:
        listener.warn(warning)
    # All that can be refused comes before anything in the folder is touched.
    with _pool(experiment, jobs or usable_cores(), scheduler) as pool:
        for code in [*experiment.code.values(), *({"solver": each} for each in experiment.solvers.values())]:
            pool.try_loading(code)
        with locked(out, listener.warn) as require_lock:
            engines = engine_ids(experiment)
            work = _prepare(experiment, out, fresh, engines, listener)
            if work and not pool.workers():
                listener.warn("The cluster has no workers yet. Waiting for some.")
            writer = store.Writer(out, experiment.seed, require_lock)
            _compute(experiment, work, pool, engines, writer, listener)
            require_lock()
            compact(out)


def _compute(
    experiment: Experiment,
    work: Work,
    pool: pools.Pool,
    engines: dict[str, str],
    writer: store.Writer,
    listener: Listener,
) -> None:
    done = 0
    total = sum(len(runs) * evaluations(entry.cell) for entry, runs in work)
    if work:
        listener.progress(done, total)
    try:
        for batch, outcome in computed(experiment, work, pool, listener.warn, writer.save_if_due):
            cell = batch.entry.cell
            rows = to_table(batch.entry, batch.seed, batch.runs, columns_of(batch, outcome))
            writer.add(batch.entry, batch.runs, engines[cell.identity], rows)
            done += len(batch.runs) * evaluations(cell)
            listener.progress(done, total)
    finally:
        writer.save()


def _prepare(
    experiment: Experiment, out: Path, fresh: bool, engines: dict[str, str], listener: Listener
) -> Work:
    """Make the folder this experiment's, and say what it lacks."""
    if fresh:
        store.clear(out)
    finish_merging(out)
    folder = scan(out)
    require_compatible(experiment, folder, engines)
    if old := superseded(experiment, folder, engines):
        listener.warn(
            f"Kept {counted(len(old), 'finished cell')} of an earlier adaptive. "
            "It now gives other numbers. To run everything again, add --fresh."
        )
    _tidy(folder, listener)
    store.write_manifest(out, experiment, _command(experiment))
    if experiment.history and (
        without := sum(part.values("improved_at").null_count for part in folder.all_parts())
    ):
        listener.warn(
            f"{counted(without, 'stored run')} kept no history. To run them again with it, add --fresh."
        )
    work = missing_work(experiment, folder)
    listener.say(_plan(experiment, folder, work))
    return work


def engine_ids(experiment: Experiment) -> dict[str, str]:
    return {cell.identity: engine_id(cell) for cell, _ in experiment.cells()}


def missing_work(experiment: Experiment, folder: Folder) -> Work:
    return [
        (entry, runs)
        for entry in experiment.cells()
        for runs in missing_runs(folder.parts.get(entry.cell.identity, []), experiment.runs)
    ]


def _pool(
    experiment: Experiment, jobs: int, scheduler: str | None
) -> contextlib.AbstractContextManager[pools.Pool]:
    if scheduler is not None:
        return pools.cluster(scheduler)
    native = all(pools.is_native(cell) for cell, _ in experiment.entries)
    return pools.threads(jobs) if native else pools.processes(jobs)


def _tidy(folder: Folder, listener: Listener) -> None:
    for path in folder.damaged:
        store.set_aside(path)
        listener.warn(f"{path} is damaged. It is set aside, and its runs will be done again.")
    if folder.foreign:
        names = first_few(path.name for path in folder.foreign)
        listener.warn(
            f"ssrepro ignores these files in {folder.path}, but pandas.read_parquet will not:\n{names}"
        )


def _command(experiment: Experiment) -> str:
    return f"ssrepro run {shlex.quote(experiment.source)} --runs {experiment.runs} --seed {experiment.seed}"


def _plan(experiment: Experiment, folder: Folder, work: Work) -> str:
    cells = len(experiment.cells())
    missing = sum(len(runs) for _, runs in work)
    reused = cells * experiment.runs - missing
    plan = (
        f"{experiment.name}: {counted(cells, 'cell')} of {counted(experiment.runs, 'run')}, in {folder.path}."
    )
    if reused:
        plan += f" Reused {counted(reused, 'stored run')}; {missing:,} to do."
    if extra := sum(len(part.runs) for part in folder.all_parts()) - reused:
        plan += f" The folder holds {extra:,} more than asked for; tables count them too."
    return plan
