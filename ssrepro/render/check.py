"""What `ssrepro check` prints."""

from ssrepro.analysis.bundled_readings import baseline_comparisons
from ssrepro.analysis.panels import panels, readings
from ssrepro.analysis.published import summary
from ssrepro.analysis.regression import CheckResult
from ssrepro.analysis.study import Study
from ssrepro.model.text import counted
from ssrepro.render.tables import plain

MOST_READINGS = 4
LOW_POWER = 0.1  # A pass draws a warning if a change of this size in every rate could go undetected.


def check_report(studies: list[Study], outcome: CheckResult) -> str:
    lines = _against_the_paper(studies)
    if outcome.without_baseline:
        lines.append(
            f"Not checked, because the baseline lacks them: {counted(outcome.without_baseline, 'cell')}."
        )
    if outcome.withheld:
        lines.append(
            f"No verdict on {counted(outcome.withheld, 'cell')} under calibration=cell. Their rates are "
            "conditional on one draw of the calibration, which only a baseline with the same seed shares."
        )
    lines += [f"FAILED: {failure}" for failure in outcome.failures] or [_passed(outcome)]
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


def _passed(outcome: CheckResult) -> str:
    verdict = (
        "PASSED, but with too few runs to detect much" if outcome.detectable_change > LOW_POWER else "PASSED"
    )
    return (
        f"{verdict}: no change from the baseline beyond chance, in {counted(outcome.compared, 'cell')}. "
        f"A change of less than {outcome.detectable_change:.2g} in every rate could go unseen."
    )
