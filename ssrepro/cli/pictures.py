"""The commands that write the report and draw pictures."""

import math
from pathlib import Path

import click

from ssrepro.cli.saving import save
from ssrepro.cli.tables import show_tables, warn_of_edited_tables
from ssrepro.cli.terminal import PATH, folders, method_option, say
from ssrepro.methods.table import METHODS, SS
from ssrepro.model.cells import Entry, Series
from ssrepro.model.errors import InputError
from ssrepro.model.method import Method
from ssrepro.model.problem import Problem
from ssrepro.model.settings import Scoring, Settings
from ssrepro.model.text import fold, suggestion
from ssrepro.problems.catalogue import OTHER_NAMES

FORMATS = ("png", "svg", "pdf")
MOST_TRACED = 10**7  # The most coordinates that `trace` keeps in memory.
TRACED = [each.name for each in METHODS.values() if each.engine == "lanes" and "m" in each.keys]


def save_and_say(path: Path, data: bytes) -> None:
    save(path, data)
    say(f"Wrote {path}")


def format_of(path: Path, option: str) -> str:
    if (form := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"{option} {path}: the name must end in .png, .svg or .pdf.")
    return form


@click.command()
@folders
@method_option
@click.option("--out", type=PATH, default="report.html", show_default=True, metavar="FILE")
def report(dirs: tuple[Path, ...], labels: tuple[str, ...], out: Path) -> None:
    """Write one self-contained HTML report.

    \b
    Example:
      ssrepro report results/table1 results/table2 --out report.html
    """
    from ssrepro.analysis.configurations import with_only
    from ssrepro.analysis.study import gather
    from ssrepro.render.report import html

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the report's name must end in .html.")
    studies = with_only(labels, gather(dirs))
    warn_of_edited_tables(studies)
    save_and_say(out, html(studies).encode(errors="backslashreplace"))


@click.command()
@folders
@method_option
@click.option("--out", type=PATH, default="figures", show_default=True, metavar="DIR")
@click.option(
    "--format", "form", type=click.Choice(FORMATS, case_sensitive=False), default="png", show_default=True
)
def figures(dirs: tuple[Path, ...], labels: tuple[str, ...], out: Path, form: str) -> None:
    """Write the report's figures as files, for a manuscript.

    To draw the ranks against another control method, use `ssrepro compare --control METHOD --figure FILE`.

    \b
    Example:
      ssrepro figures results/table1 --format pdf
    """
    from ssrepro.analysis.configurations import with_only
    from ssrepro.analysis.study import caveats, gather
    from ssrepro.render.report import figure_files

    studies = with_only(labels, gather(dirs))
    for note in caveats(studies):
        say(note)
    for name, picture in figure_files(studies, form):
        save_and_say(out / name, picture)


@click.command(context_settings={"show_default": True})
@click.argument("function", required=False)
@click.option("--experiment", default="table1", help="The experiment with the function and the settings.")
@click.option(
    "--sort",
    "sorts",
    type=click.Choice(["copy", "swap", "greedy", "none"]),
    multiple=True,
    help="Sample-Sort with this sort. Repeat it to draw several side by side. [default: copy, swap]",
)
@click.option(
    "--method",
    "methods",
    type=click.Choice(TRACED, case_sensitive=False),
    multiple=True,
    help="A method with several chains. It can be repeated too.",
)
@click.option("--m", type=click.IntRange(2, 100), help="Samplers, in place of the experiment's m.")
@click.option("--iterations", type=click.IntRange(1), default=10_000, help="The budget per dimension.")
@click.option("--seed", type=int, help="The seed, in place of the experiment's.")
@click.option("--run", type=click.IntRange(0, 10**9), default=0, help="The run's number.")
@click.option("--out", type=PATH, default="trace.png", metavar="FILE", help="PNG, SVG or PDF.")
def trace(
    function: str | None,
    experiment: str,
    sorts: tuple[str, ...],
    methods: tuple[str, ...],
    m: int | None,
    iterations: int,
    seed: int | None,
    run: int,
    out: Path,
) -> None:
    """Draw one run, and print how its chains passed states.

    By default it shows Sample-Sort under the copying and the swapping sort. The picture has each sampler's
    cost and, in two dimensions, its path. The tables give each temperature's acceptance and exchange rates,
    and the families that survive. An iteration is one step of every sampler.

    FUNCTION is GoldPrice by default, or else the experiment's first. A method has its first settings in
    the experiment, and one that is not there has those of the first annealer. All begin with the same random
    numbers. Your own function is run, and in two dimensions is also evaluated on a grid of 40,000 points.

    \b
    Example:
      ssrepro trace Branin
      ssrepro trace --method parallel_tempering --method population_annealing
      ssrepro trace Camel --experiment camel --out camel.pdf
    """
    from ssrepro.render.pictures import paths, style
    from ssrepro.render.tables.traces import NOTE, trace_table
    from ssrepro.runs.batch import Batch
    from ssrepro.runs.trace import watch
    from ssrepro.spec.experiment import read_experiment

    form = format_of(out, "--out")
    plan = read_experiment(experiment, seed=seed)
    problems = {entry.cell.problem.name: entry.cell.problem for entry in plan.entries}
    problem = _find_problem(
        function or next(each for each in ["GoldPrice", *problems] if each in problems), problems, plan.name
    )
    entries = [entry for entry in plan.entries if entry.cell.problem == problem]
    shown = {
        sort: _series_in(entries, SS).but(sort=sort)
        for sort in sorts or (() if methods else ("copy", "swap"))
    }
    shown |= {name: _series_in(entries, METHODS[name]) for name in methods}
    m = m or next(iter(shown.values())).settings.m
    if not problem.is_plain_box:
        raise InputError(
            f"trace draws paths in a plain box, but {problem.name} has other variables or states."
        )
    least = math.ceil(m / problem.dimension)
    most = MOST_TRACED // problem.dimension**2
    if not least <= iterations <= most:
        raise InputError(f"--iterations must be from {least} to {most:,} for this function and m.")
    entry = _series_in(entries, SS).but(m=m).entry(problem, iterations)
    batch = Batch(entry, plan.seed, range(run, run + 1), plan.code_for(entry.cell))
    shown = {name: series.but(m=m) for name, series in shown.items()}
    traces, landscape = watch(batch, shown)
    with style.house_style():
        save_and_say(out, style.encode(paths.draw(entry.cell, traces, landscape), form))
    tables = [trace_table(paths.title_of(name), each) for name, each in traces.items()]
    tables[-1].notes.append(NOTE)
    show_tables(tables, "text")


def _series_in(entries: list[Entry], method: Method) -> Series:
    annealers = [each.series for each in entries if each.cell.method.is_annealer]
    series = min(annealers, key=lambda each: each.method != method, default=Series(SS, Settings(), Scoring()))
    return series.but(method, clock="evaluations", budget="per_dimension")


def _find_problem(typed: str, problems: dict[str, Problem], experiment: str) -> Problem:
    built_in = {name: name for name, problem in problems.items() if problem.is_built_in}
    names = {fold(other): name for other, name in (built_in | OTHER_NAMES).items()}
    if problem := problems.get(typed) or problems.get(names.get(fold(typed), "")):
        return problem
    raise InputError(
        f"the experiment {experiment} has no function {typed}. {suggestion(typed, problems)} To use another "
        "experiment, give --experiment."
    )
