"""The commands that print tables and verdicts."""

import math
import re
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssrepro.cli.terminal import FAILED, PATH, folders, method_option, say, show
from ssrepro.model import bundled
from ssrepro.model.errors import InputError
from ssrepro.model.settings import percentage_warning
from ssrepro.model.text import first_few

if TYPE_CHECKING:
    from ssrepro.analysis.study import Study
    from ssrepro.render.tables.table import Table

WRITERS = {"text": "plain", "markdown": "markdown", "latex": "latex"}


def format_option(*more: str) -> Any:
    """Add --format, and also --caption and --label, which `show_tables` finds in the context."""
    choices = click.Choice([*WRITERS, *more], case_sensitive=False)
    form = click.option("--format", "form", type=choices, default="text", show_default=True)
    text = partial(click.option, metavar="TEXT", expose_value=False, callback=_keep)
    caption = text("--caption", help="The first table's caption, as plain text.")
    label = text("--label", help="Its label in LaTeX. Later tables add -2, -3 and so on.")
    return lambda command: form(caption(label(command)))


def _keep(ctx: click.Context, option: click.Parameter, value: str | None) -> None:
    if option.name == "label" and not re.fullmatch(r"[\w:.+/ -]*", value or "", re.ASCII):
        raise click.BadParameter("use only letters, digits and : . + / - _")
    ctx.meta[f"ssrepro.{option.name}"] = value or ""


def show_tables(
    tables: "list[Table]", form: str, notes: list[str] | None = None, labels: Sequence[str] = ()
) -> None:
    for note in notes or []:
        say(note)
    given = click.get_current_context().meta
    if caption := given.get("ssrepro.caption"):
        for first in [table for table in tables if table.rows][:1]:
            first.retitle(caption)
    write = import_module(f"ssrepro.render.tables.{WRITERS[form]}").write
    show(write(tables, labels, given["ssrepro.label"]) if form == "latex" else write(tables))


def warn_of_edited_tables(studies: "list[Study]") -> None:
    for folder in (folder for study in studies for folder in study.folders if folder.published):
        from ssrepro.runs.staleness import stale_table

        for note in stale_table(folder.path).changed:
            say(note)


def _tolerance(ctx: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter("it must be a number of at least 0.")
    if value is not None and (warning := percentage_warning(str(option.name), value)):
        say(warning)
    return value


tolerance_option = partial(click.option, type=float, callback=_tolerance)


@click.command()
@folders
@method_option
@format_option("csv", "json")
@click.option(
    "--published", is_flag=True, help="Print the published figures beside ours, and mark those that differ."
)
@click.option(
    "--errors", is_flag=True, help="Print the best, worst, median, mean and std of the errors instead."
)
@click.option("--intervals", is_flag=True, help="Add 95% intervals. CSV and JSON always have them.")
@click.option(
    "--score", type=click.Choice(["best", "final", "last"]), help="Judge the stored runs by this cost."
)
@tolerance_option("--tolerance", help="The relative tolerance for success.")
@tolerance_option("--zero-tolerance", help="The tolerance if the optimum is 0.")
@tolerance_option("--absolute-tolerance", help="An absolute tolerance, replacing both.")
@click.option("--best", is_flag=True, help="Print each function's best point and its run instead.")
@click.option("--runtimes", is_flag=True, help="Print expected running times and their ratios instead.")
def table(
    dirs: tuple[Path, ...],
    labels: tuple[str, ...],
    form: str,
    published: bool,
    errors: bool,
    intervals: bool,
    best: bool,
    runtimes: bool,
    **scoring: Any,
) -> None:
    """Print results in the paper's layout.

    With no DIR, it takes every experiment directly under results/.

    \b
    Example:
      ssrepro table --published
      ssrepro table results/quick --intervals --format latex
    """
    from ssrepro.analysis.best import best_points
    from ssrepro.analysis.configurations import with_only
    from ssrepro.analysis.panels import panels
    from ssrepro.analysis.records import records
    from ssrepro.analysis.runtimes import why_unknown
    from ssrepro.analysis.study import Study, caveats, gather
    from ssrepro.analysis.verdicts import own_verdicts
    from ssrepro.render.tables import data
    from ssrepro.render.tables.errors import published_table, summary_tables
    from ssrepro.render.tables.runtimes import runtime_table
    from ssrepro.render.tables.scores import score_tables
    from ssrepro.render.tables.summaries import best_table

    if best + runtimes + errors > 1:
        raise InputError("--best, --runtimes and --errors are different tables. Ask for one.")
    changes = {key: value for key, value in scoring.items() if value is not None}
    studies = with_only(labels, gather(dirs, changes))
    own = own_verdicts(studies) if published else []
    for note in (note for each in own for note in each.table.notes):
        say(note)
    warn_of_edited_tables(studies if published else [])
    if form not in WRITERS:
        tallies = [tally for study in studies for tally in study.tallies.values()]
        for note in [*caveats(studies), *(why_unknown(tallies) if runtimes else [])]:
            say(note)
        write = data.as_csv if form == "csv" else data.as_json
        show(write(best_points(studies) if best else records(studies, published, runtimes, errors)))
    elif best:
        show_tables([best_table(best_points(studies))], form, caveats(studies), labels)
    elif runtimes:
        show_tables(list(map(runtime_table, panels(studies))), form, caveats(studies), labels)
    elif errors:
        show_tables(
            [*summary_tables(panels(studies)), *map(published_table, own)], form, caveats(studies), labels
        )
    else:
        shown = [[each for each in study.folders if not (own and each.published)] for study in studies]
        scores = score_tables(
            [Study(each) for each in shown if each] if own else studies, published, intervals
        )
        show_tables([*map(published_table, own), *scores], form, caveats(studies) if own else [], labels)


@click.command()
@folders
@click.option(
    "--baseline", type=PATH, metavar="CSV", help="A file or a folder of them. [default: the bundled one]"
)
@click.option("--published", is_flag=True, help="Test against the published table, and not a baseline.")
def check(dirs: tuple[Path, ...], baseline: Path | None, published: bool) -> None:
    """Fail if results have moved from the baseline, are incomplete, or are out of date.

    Unchanged code passes with at least 997 seeds in 1,000. With the bundled baseline, it also fails if the
    distance to the paper has grown beyond chance. The known disagreement with the paper is then reported,
    but does not fail the check.

    With --published, it fails if a cell differs from the experiment's published table. A faithful
    replication passes with at least 99 seeds in 100.

    \b
    Example:
      ssrepro run quick
      ssrepro check results/quick
    """
    from ssrepro.analysis import regression
    from ssrepro.analysis.baseline import read_baseline
    from ssrepro.analysis.study import gather, shortfalls
    from ssrepro.analysis.verdicts import table_verdict
    from ssrepro.render.check import check_report, published_report
    from ssrepro.runs.staleness import stale, stale_table

    if published and baseline:
        raise InputError("--published and --baseline are two different checks. Run one at a time.")
    studies = gather(dirs)
    pairs = [(study, folder) for study in studies for folder in study.folders]
    outdated = []
    for _, folder in pairs:
        changed, unavailable = stale(folder.path)
        if changed:
            outdated.append(f"Run the experiment again, with --update.\n{first_few(changed)}")
        if unavailable:
            say(f"These runs are judged as they were stored.\n{first_few(unavailable)}")
        if published:
            edited, missing = stale_table(folder.path)
            outdated += edited
            for note in missing:
                say(note)
    if published:
        verdicts = [table_verdict(*pair) for pair in pairs]
        text, passed = published_report(verdicts, shortfalls(studies) + outdated)
    else:
        result = regression.check(studies, read_baseline(baseline or bundled.BASELINE), baseline is None)
        result.failures.extend(outdated)
        text, passed = check_report(studies, result, baseline is None), not result.failures
    show(text)
    if not passed:
        raise SystemExit(FAILED)


@click.command()
@folders
@format_option()
@click.option(
    "--top", type=click.IntRange(1), default=10, show_default=True, help="Readings to list for each method."
)
def rank(dirs: tuple[Path, ...], form: str, top: int) -> None:
    """Rank the readings of a sweep by distance from the paper.

    \b
    Example:
      ssrepro run search
      ssrepro rank results/search --top 5
    """
    from ssrepro.analysis import ranking
    from ssrepro.analysis.study import caveats, gather
    from ssrepro.render.tables.summaries import ranking_table

    studies = gather(dirs)
    if not (ranked := ranking.rank(studies)):
        raise InputError("the paper has none of these cells. It has SA, and SS with m = 10 or 100 and N = 1.")
    show_tables([ranking_table(method, each, top) for method, each in ranked.items()], form, caveats(studies))


@click.command()
@folders
@format_option()
def claims(dirs: tuple[Path, ...], form: str) -> None:
    """Judge the paper's three claims, and then its detailed statements.

    Each is judged under every reading of the paper for which the results have runs.

    \b
    Example:
      ssrepro run claims
      ssrepro run boltzmann
      ssrepro claims
    """
    from ssrepro.analysis.claims import verdicts
    from ssrepro.analysis.main_claims import main_verdicts
    from ssrepro.analysis.study import caveats, gather
    from ssrepro.render.tables.claims import main_table, verdict_table

    studies = gather(dirs)
    if not (found := verdicts(studies)):
        raise InputError(
            "by themselves, these results bear on no claim. `ssrepro replicate` judges the three claims. For "
            "the detailed statements, first use `ssrepro run claims` and `ssrepro run boltzmann`."
        )
    show_tables([main_table(main_verdicts(studies)), verdict_table(found)], form, caveats(studies))


@click.command("list")
@click.argument(
    "what", type=click.Choice(["functions", "methods", "settings", "experiments"]), required=False
)
@format_option()
def list_(what: str | None, form: str) -> None:
    """List the functions, methods, settings and bundled experiments.

    \b
    Example:
      ssrepro list settings
    """
    from ssrepro.render.tables.listings import LISTINGS

    show_tables([listing() for name, listing in LISTINGS.items() if what in (None, name)], form)
