"""`ssrepro compare`."""

from pathlib import Path

import click

from ssrepro.cli.pictures import format_of, save_and_say
from ssrepro.cli.tables import WRITERS, format_option, show_tables, tolerance_option
from ssrepro.cli.terminal import PATH, folders, method_option, say, show
from ssrepro.model.errors import InputError


@click.command()
@folders
@click.option(
    "--control", metavar="METHOD", help="The method to test the others against. [default: the first]"
)
@method_option
@click.option(
    "--by-problem", is_flag=True, help="Mark each problem +, = or - by a rank-sum test of its runs."
)
@format_option("csv", "json")
@click.option(
    "--dimension", type=click.IntRange(1), metavar="D", help="Use only the problems of this dimension."
)
@tolerance_option(
    "--absolute-tolerance",
    metavar="E",
    help="Errors up to this size count as 0. [default: a tolerance that the experiment or its suite sets]",
)
@click.option("--figure", type=PATH, metavar="FILE", help="Also draw the ranks, as PNG, SVG or PDF.")
def compare(
    dirs: tuple[Path, ...],
    control: str | None,
    labels: tuple[str, ...],
    by_problem: bool,
    form: str,
    dimension: int | None,
    absolute_tolerance: float | None,
    figure: Path | None,
) -> None:
    """Rank the methods over the problems, and test their differences.

    It prints each method's error on each problem, the mean ranks, Friedman's test, and wins, ties and
    losses against a control method. With no DIR, it takes every experiment directly under results/.

    \b
    Example:
      ssrepro compare results/bbob --control adaptive --figure ranks.pdf
      ssrepro compare results/bbob --by-problem --format latex > tables.tex
    """
    from ssrepro.analysis import comparison
    from ssrepro.analysis.configurations import chosen, configurations, named
    from ssrepro.analysis.study import caveats, gather
    from ssrepro.render.tables import data
    from ssrepro.render.tables.comparison import comparison_notes, comparison_tables

    studies = gather(dirs, None if absolute_tolerance is None else {"absolute_tolerance": absolute_tolerance})
    every = configurations(study.tallies.values() for study in studies)
    wanted = chosen(labels, every)
    first = None if control is None else named(control, every, wanted)
    methods = [each for each in every if each in wanted or each is first]
    comparisons = comparison.compare_methods(methods, first, dimension)
    for note in caveats(studies):
        say(note)
    if not comparisons:
        places = {at for each in methods for at in each.tallies if dimension in (None, at[0].dimension)}
        if unstarted := " ".join(comparison.unstarted_notes(methods, places)):
            raise InputError(f"there is nothing to compare. {unstarted}")
        if len(methods) == 1 < len(every):
            raise InputError(
                f"there is nothing to compare, because --method keeps only '{methods[0].label}'. "
                "Name another method with a second --method, or with --control."
            )
        stored = sorted({problem.dimension for method in methods for problem, _ in method.tallies})
        if dimension and stored and dimension not in stored:
            listed = ", ".join(map(str, stored))
            raise InputError(
                f"there is nothing to compare in {dimension} dimensions. The results have: {listed}."
            )
        where = f" in {dimension} dimensions" if dimension else ""
        kept = " Only the methods that --method keeps are counted." if len(methods) < len(every) else ""
        raise InputError(
            f"there is nothing to compare: no problem{where} has runs of two methods at the same budget."
            + kept
        )
    if figure:
        from ssrepro.render.pictures import ranks, style

        with style.house_style():
            save_and_say(figure, style.encode(ranks.draw(comparisons, False), format_of(figure, "--figure")))
    if form in WRITERS:
        selection = [each.label for each in methods] if labels else []
        selection += ["by problem"] if by_problem else []  # So one manuscript can hold both kinds of table.
        return show_tables(comparison_tables(comparisons, form != "text", by_problem), form, labels=selection)
    for note in dict.fromkeys(note for each in comparisons for note in comparison_notes(each, by_problem)):
        say(note)
    records = list((comparison.problem_records if by_problem else comparison.comparison_records)(comparisons))
    show((data.as_csv if form == "csv" else data.as_json)(records))
