"""Compute the runs that a results folder is missing, or that an update replaces."""

import contextlib
import functools
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ssrepro.model.errors import InputError
from ssrepro.model.text import counted, first_few
from ssrepro.problems.sources import declared_sources
from ssrepro.runs import pools
from ssrepro.runs.batch import columns_of
from ssrepro.runs.batching import Work
from ssrepro.runs.dispatch import compute_batches
from ssrepro.runs.probe import engine_id
from ssrepro.runs.resume import Backlog, Planner, describe
from ssrepro.spec.experiment import Experiment
from ssrepro.store import update as updates
from ssrepro.store import write as store
from ssrepro.store.compact import compact, finish_merging
from ssrepro.store.lock import locked
from ssrepro.store.names import STAGING
from ssrepro.store.read import Folder, Manifest, scan, timing_cpus
from ssrepro.store.rows import to_table
from ssrepro.workers.processes import usable_cores


class Listener(NamedTuple):
    """Callbacks for a run's messages and progress."""

    info: Callable[[str], None] = lambda message: None
    warn: Callable[[str], None] = lambda message: None
    progress: Callable[[int, int], None] = lambda done, total: None


SILENT = Listener()


def check_flags(fresh: bool, update: bool) -> None:
    if fresh and update:
        raise InputError("--update keeps the unchanged cells, but --fresh removes every cell. Give only one.")


def run_experiment(
    experiment: Experiment,
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    listener: Listener = SILENT,
    update: bool = False,
) -> None:
    for warning in experiment.warnings:
        listener.warn(warning)
    # Every check of the input comes before the first change to the folder.
    with _pool(experiment, jobs or usable_cores(), scheduler) as pool:
        solvers = ({"solver": code} for code in experiment.solvers.values())
        for roles in dict.fromkeys(tuple(each.items()) for each in [*experiment.code.values(), *solvers]):
            pool.try_loading(dict(roles))
        with locked(out, listener.warn) as require_lock:
            planner = Planner(experiment)
            folder = _recover(out, fresh)
            backlog = planner.backlog(folder, update)
            destination = _prepare(planner, folder, backlog, listener)
            if backlog.work and not pool.workers():
                listener.warn("The cluster has no workers yet. Waiting for some.")
            kept = [part for part in folder.all_parts() if part.entry.cell.identity not in backlog.outdated]
            planner.cpus = timing_cpus(kept + planner.staged_parts(folder, set(backlog.outdated)))
            _compute(
                planner,
                backlog.work,
                pool,
                store.Writer(destination, experiment.seed, require_lock),
                listener,
            )
            require_lock()
            if outdated := set(backlog.outdated):
                staged = planner.staged_parts(folder, outdated)
                replaced = updates.commit(folder, outdated, staged, _manifest(experiment, out))
                listener.info(f"The replaced rows are in {replaced}.")
            compact(out)


def _recover(out: Path, fresh: bool) -> Folder:
    """Finish any merge or update that a kill interrupted, and read the folder."""
    if fresh:
        store.clear(out)
        updates.discard_staging(out)
        updates.discard_replaced(out)
    updates.finish(out)
    finish_merging(out)
    return scan(out)


def _prepare(planner: Planner, folder: Folder, backlog: Backlog, listener: Listener) -> Path:
    """Announce the work and write the manifest. Returns the folder that the new runs go to."""
    for notice in backlog.notices:
        listener.warn(notice)
    _check_files(folder, listener)
    if not backlog.has_changes:  # The edit that an unfinished update was for has been undone.
        updates.discard_staging(folder.path)
    destination = folder.path / STAGING if backlog.outdated else folder.path
    destination.mkdir(exist_ok=True)
    store.write_manifest(destination, _manifest(planner.experiment, folder.path))
    if backlog.outdated:
        listener.info(update_summary(planner, folder, backlog))
    listener.info(_summary(planner.experiment, folder, backlog))
    return destination


def _compute(
    planner: Planner, work: Work, pool: pools.Pool, writer: store.Writer, listener: Listener
) -> None:
    done, warn_once = 0, functools.cache(listener.warn)
    total = sum(len(runs) * entry.cell.effort for entry, runs in work)
    for entry, _ in work if planner.experiment.is_timed else ():
        engine_id(entry.cell)  # Later, this would take a core from a timed run.
    if work:
        listener.progress(done, total)
    try:
        for batch, result in compute_batches(
            planner.experiment, work, pool, listener.warn, writer.save_if_due
        ):
            cell = batch.entry.cell
            rows = to_table(batch.entry, batch.seed, batch.runs, columns_of(batch, result))
            planner.require_same_files(cell, result.sources)
            planner.require_same_cpu(cell, result.provenance.cpu)
            if result.warning:
                warn_once(result.warning)
            sources = declared_sources(batch.code) | result.sources
            writer.add(batch.entry, batch.runs, engine_id(cell), rows, sources, result.provenance)
            done += len(batch.runs) * cell.effort
            listener.progress(done, total)
    finally:
        writer.save()


def _pool(
    experiment: Experiment, jobs: int, scheduler: str | None
) -> contextlib.AbstractContextManager[pools.Pool]:
    if scheduler is not None:
        return pools.cluster(scheduler)
    if experiment.is_timed:
        return pools.timed(jobs)
    native = all(pools.is_native(cell) for cell, _ in experiment.entries)
    return pools.threads(jobs) if native else pools.processes(jobs)


def _check_files(folder: Folder, listener: Listener) -> None:
    for path in folder.damaged:
        store.hide_damaged(path)
        listener.warn(f"{path} is damaged. It is set aside, and its runs will be done again.")
    if folder.foreign:
        names = first_few(path.name for path in folder.foreign)
        listener.warn(
            f"ssrepro ignores these files in {folder.path}, but pandas.read_parquet will not:\n{names}"
        )


def _manifest(experiment: Experiment, out: Path) -> Manifest:
    e = experiment
    command = f"ssrepro run {shlex.quote(e.source)} --runs {e.runs} --seed {e.seed}"
    out = out.resolve()
    file = Path(os.path.relpath(e.path, out)) if e.path.anchor == out.anchor else e.path
    return Manifest(e.name, e.seed, e.runs, command, e.text, e.entries, file.as_posix(), e.published)


def update_summary(planner: Planner, folder: Folder, backlog: Backlog) -> str:
    extent = planner.extent(folder, backlog.outdated)
    return f"The update will {extent}. The changes are:\n{describe(backlog.outdated)}"


def _summary(experiment: Experiment, folder: Folder, backlog: Backlog) -> str:
    cells = len(experiment.cells())
    missing = sum(len(runs) for _, runs in backlog.work)
    reused = cells * experiment.runs - missing
    text = (
        f"{experiment.name}: {counted(cells, 'cell')} of {counted(experiment.runs, 'run')}, in {folder.path}."
    )
    if reused:
        text += f" Reused {counted(reused, 'stored run')}; {missing:,} to do."
    kept = [part.runs for part in folder.all_parts() if part.entry.cell.identity not in backlog.outdated]
    if extra := sum(len(range(max(runs.start, experiment.runs), runs.stop)) for runs in kept):
        text += f" The folder holds {extra:,} more than asked for; tables count them too."
    return text
