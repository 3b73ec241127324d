"""The command that runs an experiment."""

import contextlib
import logging
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ssrepro.cli.terminal import PATH, progress_bar, say, show, stoppable
from ssrepro.model.errors import RunError
from ssrepro.model.text import counted

if TYPE_CHECKING:
    from ssrepro.spec.experiment import Experiment

MOST_TABLES = 6


@click.command()
@click.argument("experiment")
@click.option("--out", type=PATH, metavar="DIR", help="[default: results/<file stem>]")
@click.option("--runs", type=int, metavar="K", help="Runs per cell, overriding the file.")
@click.option("--seed", type=int, metavar="S", help="The seed, overriding the file.")
@click.option("--jobs", type=click.IntRange(1, 4096), metavar="J", help="Cores to use. [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--fresh", is_flag=True, help="First remove the results that ssrepro wrote in DIR.")
@click.option(
    "--update", is_flag=True, help="Redo the cells whose code or definition has changed, and keep the rest."
)
@click.option("--quiet", is_flag=True, help="Print only the table, warnings and errors.")
@click.option("--dry-run", is_flag=True, help="Print the cells, evaluations and likely time. Store nothing.")
def run(
    experiment: str,
    out: Path | None,
    runs: int | None,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    fresh: bool,
    update: bool,
    quiet: bool,
    dry_run: bool,
) -> None:
    """Run an experiment, or what is left of it, and print its table.

    EXPERIMENT is a YAML file or the name of a bundled one. Any code that the file names is run.

    \b
    Example:
      ssrepro run quick
      ssrepro run table1 --runs 1000 --out results/long
      ssrepro run mine.yaml --update
    """
    if scheduler is not None:
        logging.disable(logging.ERROR)  # Dask logs a traceback for errors that we report in one line.
    with stoppable("Stopped." if dry_run else f"Stopped. {how_to_resume(fresh)}"):
        from ssrepro.runs.runner import check_flags
        from ssrepro.spec.experiment import read_experiment

        check_flags(fresh, update)
        plan = read_experiment(experiment, runs, seed)
        out = out or plan.default_out
        if dry_run:
            return _dry_run(plan, out, jobs, fresh, update)
        run_with_progress(plan, out, jobs, scheduler, fresh, quiet, update)
        _closing_table(out)
        if plan.solvers and len({entry.cell.method for entry in plan.entries}) > 1 and not quiet:
            say(f"To rank the methods and test their differences: ssrepro compare {shlex.quote(str(out))}")


def how_to_resume(fresh: bool) -> str:
    again = "again without --fresh" if fresh else "again"
    return f"Finished runs are kept. To resume, run the same command {again}."


def run_with_progress(
    plan: "Experiment",
    out: Path,
    jobs: int | None,
    scheduler: str | None = None,
    fresh: bool = False,
    quiet: bool = False,
    update: bool = False,
) -> None:
    from ssrepro.runs.runner import SILENT, Listener, run_experiment

    with contextlib.nullcontext(SILENT.progress) if quiet else progress_bar() as progress:
        listener = Listener(SILENT.info if quiet else say, say, progress)
        try:
            run_experiment(plan, out, jobs, scheduler, fresh, listener, update)
        except RunError as error:
            edit = (
                " If you first edit the code, its data or its options, add --update."
                if plan.code or plan.solvers
                else ""
            )
            raise RunError(f"{error}\n{how_to_resume(fresh)}{edit}") from error


def _closing_table(out: Path) -> None:
    from ssrepro.analysis.comparison import compare_methods
    from ssrepro.analysis.configurations import configurations
    from ssrepro.analysis.panels import panels, readings
    from ssrepro.analysis.ranking import rank
    from ssrepro.analysis.study import caveats, gather
    from ssrepro.analysis.verdicts import own_verdicts
    from ssrepro.render.tables import plain
    from ssrepro.render.tables.comparison import rank_table
    from ssrepro.render.tables.errors import has_errors_table, published_table, summary_tables
    from ssrepro.render.tables.scores import score_tables
    from ssrepro.render.tables.speedups import speed_up_tables
    from ssrepro.render.tables.summaries import ranking_table

    studies = gather([out])
    every_panel = panels(studies)
    summary = [table for reading in readings(every_panel) for table in speed_up_tables(reading)]
    if len(every_panel) > MOST_TABLES and not summary:
        summary = [ranking_table(method, each, 5) for method, each in rank(studies).items()]
    last = list(summary_tables(list(filter(has_errors_table, every_panel))))
    last = (last if len(last) <= MOST_TABLES else []) + list(map(published_table, own_verdicts(studies)))
    count = len(every_panel)
    if len(every_panel) == 1 or not summary:
        tables = score_tables(studies)
        count = sum(bool(table.rows) for table in tables)
        methods = configurations(study.tallies.values() for study in studies) if count > MOST_TABLES else []
        if not (summary := [rank_table(each) for each in compare_methods(methods) if len(each.blocks) > 1]):
            return show(plain.write(tables + last))
    show(plain.write(summary + last))
    for note in caveats(studies):
        say(note)
    say(f"This experiment has {count:,} tables. To print them: ssrepro table {shlex.quote(str(out))}")


def _dry_run(plan: "Experiment", out: Path, jobs: int | None, fresh: bool, update: bool) -> None:
    from ssrepro.render.tables import plain
    from ssrepro.render.tables.table import simple
    from ssrepro.runs.estimate import forecast
    from ssrepro.runs.runner import Listener
    from ssrepro.workers.processes import usable_cores

    left = forecast(plan, None if fresh else out, update, Listener(say, say))
    cores = min(jobs or usable_cores(), usable_cores()) if plan.is_timed else jobs or usable_cores()
    rows = [
        [f"{each.runs:,}", f"{each.evaluations:,}" if each.evaluations else "", each.cell] for each in left
    ]
    table = simple(f"{plan.name}: what is left to run", ["Runs", "Evaluations", "Cell"], rows, numeric=(0, 1))
    todo = sum(each.runs for each in left)
    evaluations = sum(each.evaluations for each in left)
    seconds = sum(each.core_seconds for each in left)
    table.notes = [
        f"{counted(len(plan.cells()), 'cell')} of {counted(plan.runs, 'run')}, seed {plan.seed}. To do: "
        f"{counted(todo, 'run')}{'' if plan.is_timed else ' and ' + counted(evaluations, 'evaluation')}.",
        f"Estimated time: {_duration(seconds / cores)} on {counted(cores, 'core')}.",
    ]
    show(plain.write([table]))


def _duration(seconds: float) -> str:
    for unit, length in ("day", 86_400), ("hour", 3_600), ("minute", 60):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(round(seconds), "second") if seconds >= 1 else "under a second"
