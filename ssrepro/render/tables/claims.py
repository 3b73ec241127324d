"""The verdicts on the paper's three claims, and on its detailed statements."""

from ssrepro.analysis import claims, main_claims
from ssrepro.analysis.bundled_readings import READINGS
from ssrepro.analysis.claims import Verdict
from ssrepro.analysis.main_claims import COMPARABLE, CONVERGES, ELSEWHERE, PARALLEL, SPEED_UP
from ssrepro.analysis.stats import Estimate
from ssrepro.render.tables.table import Table, fixed, simple

LABELS = {
    COMPARABLE: f"1. {COMPARABLE}",
    ELSEWHERE: ELSEWHERE,
    CONVERGES: f"2. {CONVERGES}",
    PARALLEL: f"3. {PARALLEL}",
    SPEED_UP: SPEED_UP,
}


def main_table(verdicts: list[Verdict]) -> Table:
    texts = {(each.statement, each.reading): _text(each) for each in verdicts}
    rows = [
        [label, *(texts.get((statement, name), "not run") for name in READINGS)]
        for statement, label in LABELS.items()
    ]
    table = simple("The paper's three claims", ["Claim", *READINGS], rows)
    table.rows = [row._replace(kind="detail") if row.values[0].text in LABELS else row for row in table.rows]
    table.caption = (
        "The literal reading is the paper as written. The swapped one swaps states where the paper copies "
        "them. The likely one has six departures, fitted to the published rates."
    )
    table.notes = [
        "1. The mean success rate of Sample-Sort (SS) less that of serial annealing (SA), when each sampler "
        "has 1,000 iterations per dimension. The claim holds if the 95% interval lies within "
        f"±{main_claims.MARGIN}, the largest difference that the paper calls comparable, and fails if it "
        f"lies outside. The first interval is over runs, and the second over functions. {published_lead()}",
        "2. The exact error in the cold sampler's probability of the lowest state, on a ring of four states. "
        "It holds only in that this probability is Boltzmann's.",
        "3. The evaluations that 10 samplers make at once, and how many times fewer rounds SS needs than SA.",
    ]
    for statement, command in (COMPARABLE, "replicate"), (SPEED_UP, "run parallel"):
        if (statement, "literal") not in texts:
            table.notes.append(f'To add the runs for "{statement}": ssrepro {command}')
    return table


def published_lead() -> str:
    whole, rest = (
        [main_claims.published_lead(m, left) for m in (10, 100)] for left in ((), main_claims.UNEXPLAINED)
    )
    return (
        f"At 100,000 the paper's own SS−SA is {plus_or_minus(whole[0])} for m = 10 and "
        f"{plus_or_minus(whole[1])} for m = 100, over functions. Without "
        f"{' and '.join(main_claims.UNEXPLAINED)} it is {fixed(rest[0].value)} and {fixed(rest[1].value)}."
    )


def plus_or_minus(estimate: Estimate, places: int = 2) -> str:
    reach = (estimate.high - estimate.low) / 2
    return fixed(estimate.value, places) + (f" ± {reach:.{places}f}" if reach else "")


def _text(verdict: Verdict) -> str:
    value, low, high = verdict.effect
    if verdict.statement == SPEED_UP:
        return f"{value:.1f}× ({low:.1f} to {high:.1f})" if value else "it never matches SA"
    places = {CONVERGES: 3, PARALLEL: 0}.get(verdict.statement, 2)
    return f"{verdict.verdict}: {plus_or_minus(verdict.effect, places)}"


def verdict_table(verdicts: list[Verdict]) -> Table:
    rows = []
    for each in verdicts:
        value, low, high = (fixed(number, 3) for number in each.effect)
        rows.append([str(each.claim), each.statement, each.reading, value, f"{low} to {high}", each.verdict])
    header = ["No.", "Statement", "Reading", "Effect", "95% interval", "Verdict"]
    table = simple("Its detailed statements", header, rows, numeric=(3, 4))
    table.notes = [
        "Effects are differences in mean success rate over the nine functions, and count as none within "
        f"±{claims.RATE_MARGIN}. For statement 4 it is the share of the budget spent before success "
        f"(±{claims.TIME_MARGIN}). For statement 5 it is the cold sampler's relative mean cost in a bowl "
        f"(±{claims.COST_MARGIN}), less Boltzmann's.",
        "A claimed difference holds if its interval is on the claimed side of zero, however small it is. "
        "Otherwise it fails if the interval is on the other side or counts as none. A claimed equality "
        "holds if the interval counts as none, and fails if no part of it does. Anything else is undecided.",
    ]
    for experiment, numbers in claims.left_out(verdicts).items():
        table.notes.append(
            f"Left out, wholly or in part, for lack of runs: {', '.join(f'statement {n}' for n in numbers)}. "
            f"To add the runs: ssrepro run {experiment}"
        )
    return table
