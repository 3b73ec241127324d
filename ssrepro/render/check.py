"""What `ssrepro check` prints."""

from ssrepro.analysis.agreement import unseen_runs
from ssrepro.analysis.bundled_readings import baseline_comparisons
from ssrepro.analysis.panels import panels, readings
from ssrepro.analysis.published import summary
from ssrepro.analysis.regression import CheckResult
from ssrepro.analysis.study import Study
from ssrepro.analysis.verdicts import CellVerdict, TableVerdict
from ssrepro.model.text import counted, first_few
from ssrepro.render.tables import plain
from ssrepro.render.tables.errors import published_table

MOST_READINGS = 4
LOW_POWER = 0.1  # A pass draws a warning if a change of this size in every rate could go undetected.


def check_report(studies: list[Study], result: CheckResult, with_paper: bool) -> str:
    has_own_tables = all(folder.published for study in studies for folder in study.folders)
    lines = _against_the_paper(studies) if with_paper and not has_own_tables else []
    gaps = {"Not checked, because the baseline lacks them: {}.": result.without_baseline}
    if not with_paper:  # No experiment has every cell of the bundled baseline, which has no means.
        gaps["Not checked, because the results lack them: {} of the baseline."] = result.unused
        gaps["The baseline has no mean errors for {}. A new one would detect more."] = result.without_means
    lines += [text.format(counted(cells, "cell")) for text, cells in gaps.items() if cells]
    if result.same_seed:
        lines.append(
            f"The runs of {counted(result.same_seed, 'cell')} have the baseline's seed. Unless the code has "
            "changed, they are the very runs that made the baseline, and cannot differ from it."
        )
    if result.suspect and not result.failures:
        lines.append(
            "In these cells every run is worse than every run of the baseline, but there are too few runs to "
            f"rule out chance:\n{first_few(map(str, result.suspect))}"
        )
    lines += [f"FAILED: {failure}" for failure in result.failures] or [_passed(result)]
    return plain.wrap("\n".join(lines))


def _against_the_paper(studies: list[Study]) -> list[str]:
    lines = [
        "The paper as written does not give its published numbers. That does not fail this check.",
        f"  The bundled baseline: {summary(baseline_comparisons('literal'))}",
    ]
    compared = [reading for reading in readings(panels(studies)) if reading.comparisons]
    for reading in compared[:MOST_READINGS]:
        name = f"{reading.name} (with departures)" if reading.departures else reading.name
        lines.append(f"  {name}: {summary(reading.comparisons)}")
    return lines


def published_report(verdicts: list[TableVerdict], failures: list[str]) -> tuple[str, bool]:
    """Return what `check --published` prints, and whether it passed. `failures` were found elsewhere."""
    lines, failures = [note for verdict in verdicts for note in verdict.table.notes], list(failures)
    for verdict in verdicts:
        if verdict.table.misspelt:
            failures.append(
                f"These rows of the table of {verdict.name} nearly name a cell that is unchecked. Correct or "
                f"delete them, and run the experiment again.\n{first_few(verdict.table.misspelt)}"
            )
        if differing := [str(each.tally.entry.cell) for each in verdict.cells if each.differs]:
            finding = f"{verdict.name} differs from the published table in {counted(len(differing), 'cell')}"
            failures.append(f"{finding}:\n{first_few(differing)}")
        elif verdict.tested and not any(each.could_differ() for each in verdict.tested):
            failures.append(f"{verdict.name} has too few runs for any cell to differ. Add some with --runs.")
    tested = [cell for verdict in verdicts for cell in verdict.tested]
    if not tested:
        failures.append("Nothing was checked. Name a table in the experiment, under the key published.")
    else:
        lines.append(_what_could_be_missed(tested))
    lines += [f"FAILED: {failure}" for failure in failures] or [
        f"PASSED: no difference from the published figures beyond chance, in {counted(len(tested), 'cell')}."
    ]
    tables = plain.write(published_table(verdict, with_power=True) for verdict in verdicts)
    return f"{tables}\n" + plain.wrap("\n".join(lines)), not failures


def _what_could_be_missed(cells: list[CellVerdict]) -> str:
    sentence = "The last column has the worst result that would still pass: a smaller change could be missed."
    sizes = {(c.tally.runs, c.paper.runs, c.level): c for c in cells if not c.paper.successes}.values()
    shares = [unseen_runs(each.tally.runs, each.paper, each.level) / each.tally.runs for each in sizes]
    if shares:
        sentence += (
            " It is the mean error if every one of our runs rose by the same amount. A change of any size in "
            f"up to {max(shares):.0%} of a cell's runs could be missed too."
        )
    return sentence


def _passed(result: CheckResult) -> str:
    verdict = (
        "PASSED, but with too few runs to detect much" if result.detectable_change > LOW_POWER else "PASSED"
    )
    return (
        f"{verdict}: no change from the baseline beyond chance, in {counted(result.compared, 'cell')}. "
        f"A change of less than {result.detectable_change:.2g} in every rate could go unseen."
    )
