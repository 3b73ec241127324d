"""The tables of `ssrepro compare`: errors by problem, and mean ranks with their tests."""

from collections.abc import Iterator

import numpy as np

from ssrepro.analysis.comparison import Block, MethodComparison
from ssrepro.analysis.rank_tests import ALPHA, can_be_significant, fewest_problems
from ssrepro.model.cells import spell_allowance
from ssrepro.model.groups import grouped
from ssrepro.model.text import counted
from ssrepro.render.tables.instances import value_text
from ssrepro.render.tables.table import Column, Row, Table, TableCell, fixed, simple

VERDICTS = {"better": "better than the control", "worse": "worse than the control"}
DIMENSIONS = (
    "A function in several dimensions is one problem: its ranks are averaged, and wins go by majority. "
)


def comparison_tables(comparisons: list[MethodComparison], has_bold: bool, by_problem: bool) -> list[Table]:
    """The ranks come last, where a terminal leaves them in view."""
    errors: list[Table] = []
    ranks = []
    for comparison in comparisons:
        errors += error_tables(comparison, has_bold, by_problem)
        shown = []
        if comparison.has_enough_problems or not by_problem:
            ranks.append(rank_table(comparison))
            shown = ranks[-1].notes
        errors[-1].notes = [note for note in comparison_notes(comparison, by_problem) if note not in shown]
    return errors + ranks


def at_budget(comparison: MethodComparison) -> str:
    settings = [method.series.settings for method in comparison.methods]
    unit = "rounds" if all(each.clock == "rounds" for each in settings) else "evaluations"
    per = "" if any(each.budget == "total" for each in settings) else " per dimension"
    return f"at {spell_allowance(comparison.budget, unit + per)}"


def p_value(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}"


def rank_table(comparison: MethodComparison) -> Table:
    rows = []
    for index in comparison.best_first:
        test = comparison.sign_tests.get(index)
        outcome = [str(test.wins), str(test.ties), str(test.losses), p_value(test.p)] if test else [""] * 4
        label = comparison.methods[index].label
        verdict = comparison.verdict(index)
        rows.append([label, fixed(comparison.mean_ranks[index], 3), *outcome, VERDICTS.get(verdict, verdict)])
    title = f"Mean ranks over {counted(len(comparison.problems), 'problem')}, {at_budget(comparison)}"
    header = ["Method", "Mean rank", "Wins", "Ties", "Losses", "p", "Verdict"]
    table = simple(title, header, rows, numeric=(1, 2, 3, 4, 5))
    pooled = any(block.instances > 1 for block in comparison.blocks)
    table.caption = (
        "On each problem the methods are ranked by their mean error, and 1 is best. "
        + ("The instances of a function count as one problem. " if pooled else "")
        + (DIMENSIONS if len(comparison.problems) < len(comparison.blocks) else "")
        + f"Each method's wins, ties and losses are against {comparison.methods[comparison.control].label}. "
        "A win is a problem on which the row's method has the lower error. "
        "p is from a two-sided sign test with Holm's adjustment. "
        f"A difference is significant if p is at most {ALPHA}."
    )
    if test_of_all := comparison.friedman:
        statistic, uncorrected = fixed(test_of_all.statistic), fixed(test_of_all.uncorrected)
        plain = f" ({uncorrected} without the correction for ties)" if uncorrected != statistic else ""
        table.notes.append(
            f"Friedman's test: chi-squared = {statistic}{plain}, {len(comparison.methods) - 1} degrees of "
            f"freedom, p = {p_value(test_of_all.p)}."
        )
    else:
        table.notes.append("Friedman's test needs three methods. For two, the sign test takes its place.")
    table.notes += comparison_notes(comparison)
    return table


def comparison_notes(comparison: MethodComparison, by_problem: bool = False) -> list[str]:
    """What a reader must know beside the numbers."""
    notes = []
    methods = len(comparison.methods)
    runs = min(len(block.errors[0]) for block in comparison.blocks)
    if by_problem and not can_be_significant(runs, len(comparison.rank_sum_tests)):
        notes.append(
            f"There are too few runs. With {counted(runs, 'run')}, a method can beat the control in every "
            "one and still be marked =."
        )
    if not by_problem and not comparison.has_enough_problems:
        notes.append(
            f"There are too few problems to conclude anything. With {methods} methods, a significant "
            f"difference from the control needs at least {fewest_problems(methods)} problems. "
            "To test the runs on each problem instead, use compare --by-problem."
        )
    return notes + comparison.notes


def error_tables(
    comparison: MethodComparison, has_bold: bool = True, by_problem: bool = False
) -> Iterator[Table]:
    """One for each suite and dimension, as papers have them, so that each fits on a page."""

    def heading(row: int) -> str:
        problem = comparison.blocks[row].problem
        if problem.suite:
            return f"Error on {problem.suite} in {problem.dimension} dimensions"
        if problem.format:
            return "Value" if problem.optimum is None else "Distance from the best known value"
        return "Cost" if problem.optimum is None else "Error"

    columns = [Column("Problem", numeric=False), *(Column(method.label) for method in comparison.methods)]
    for title, indices in grouped(range(len(comparison.blocks)), heading).items():
        blocks = [comparison.blocks[index] for index in indices]
        rows = [_error_row(comparison, index, by_problem) for index in indices]
        caption = _error_caption(blocks, has_bold)
        if by_problem:
            rows.append(_count_row(comparison, indices))
            caption += f" {_key_to_marks(comparison)}"
        yield Table(f"{title}, {at_budget(comparison)}", columns, rows, caption)


def _key_to_marks(comparison: MethodComparison) -> str:
    control = comparison.methods[comparison.control].label
    return (
        f"A method is better (+) or worse (−) than {control}, or not significantly different (=), by a "
        f"two-sided Wilcoxon rank-sum test at the {ALPHA:.0%} level, with Holm's correction for "
        f"{counted(len(comparison.rank_sum_tests), 'test')}. The test ranks the runs, so a method with the "
        "best mean can still be marked worse."
    )


def _error_row(comparison: MethodComparison, row: int, by_problem: bool) -> Row:
    block, means = comparison.blocks[row], comparison.means[row]
    problem = block.problem
    # Costs, unlike errors, often differ only in their later digits.
    form = ".6g" if problem.optimum is None else ".2e"
    values = [TableCell(f"f{problem.number}" if problem.suite else block.name)]
    for index, (errors, mean) in enumerate(zip(block.errors, means, strict=True)):
        text = format(mean, form) if mean else "0"
        if problem.format:
            shown = problem.value_of(mean) if problem.optimum is None else mean
            text = value_text(shown, 1) if np.isfinite(mean) else "late"
        if len(errors) > 1 and np.isfinite(mean) and errors.any():
            with np.errstate(over="ignore"):
                text += (
                    f" ± {errors.std(ddof=1):{'.3g' if problem.format else '.2e'}}"
                    if np.ptp(errors)
                    else " ± 0"
                )
        if by_problem and (test := comparison.rank_sum_tests.get((row, index))):
            text += f" ({test.verdict.replace('-', '−')})"
        values.append(TableCell(text, best=bool(mean == means.min() < np.inf)))
    return Row(values)


def _count_row(comparison: MethodComparison, rows: list[int]) -> Row:
    """How many problems of this table have each verdict."""
    texts = ["+/=/−"]
    for index in range(len(comparison.methods)):
        verdicts = [test.verdict for row in rows if (test := comparison.rank_sum_tests.get((row, index)))]
        texts.append("/".join(str(verdicts.count(sign)) for sign in "+=-") if verdicts else "control")
    return Row(list(map(TableCell, texts)), "total")


def _error_caption(blocks: list[Block], has_bold: bool) -> str:
    counts = sorted({len(block.errors[0]) for block in blocks})
    runs = f"{counts[0]:,} runs" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,} runs"
    pooled = ", pooled over the instances" if any(block.instances > 1 for block in blocks) else ""
    mark = "in bold" if has_bold else "starred"
    if counts == [1]:
        sentences = [f"The result of one run. The best in each row is {mark}."]
    else:
        sentences = [f"Mean ± standard deviation of {runs}{pooled}. The best mean in each row is {mark}."]
    if any(block.problem.format and np.isinf(each).any() for block in blocks for each in block.errors):
        sentences.append("A method is late if any run had no solution in time, and then ranks last there.")
    if limits := " or ".join(dict.fromkeys(block.tolerance.text for block in blocks if block.tolerance.size)):
        sentences.append(f"An error of at most {limits} counts as 0.")
    return " ".join(sentences)
