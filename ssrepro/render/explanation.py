"""The report's account of why the paper does not replicate. docs/replication.md has the evidence."""

from ssrepro.analysis.bundled_readings import baseline_comparisons
from ssrepro.analysis.published import BUDGETS, average_score, distance, of_method
from ssrepro.model.bundled import DATA

COLLAPSE_PICTURE = DATA / "collapse.png"
DEPARTURES_PICTURE = DATA / "departures.png"
ANSWER = (
    "No. As written, the paper does not give its published numbers. It finds Sample-Sort comparable to "
    "serial annealing at large budgets, but in our runs Sample-Sort falls well behind."
)


def source() -> str:
    runs = baseline_comparisons("literal")[0].ours.runs
    return (
        f"Down to “Your results”, the figures are stored ones, from {runs:,} runs a cell, and not from your "
        "runs. The distance is the mean absolute difference from the published success rates."
    )


def explanation() -> dict[str, str]:
    """Return paragraphs by their headings. The figures come from the bundled baseline."""
    return {
        "Why": (
            "The paper's pseudocode (Fig. 2) lets each of Sample-Sort's (SS) chains copy a neighbour's "
            "state, a step that it calls the sort. So the chains soon collapse onto one state. If they swap "
            "states instead, and nothing else changes, SS's distance falls from "
            f"{_distance('literal', 'SS')} to {_distance('swapped', 'SS')}. Swapping puts SS ahead of serial "
            "annealing (SA) at the largest budget: SS's success rate less SA's is "
            f"{_scores('swapped')} with 10 and 100 chains, where copying gives {_scores('literal')}. "
            "It does not reproduce SA's early lead."
        ),
        "A second cause": (
            "SA has no sort, yet the published SA is far from the one that the paper describes. It behaves "
            "like a chain that starts at a low temperature, at the centre of the search box. Under the "
            "likely reading, whose six departures from the text we fitted to the published rates, SA's "
            f"distance falls from {_distance('literal', 'SA')} to {_distance('likely', 'SA')}. Against that "
            "SA, SS only draws level."
        ),
        "How sure": (
            "The failure and the effect of swapping are as good as certain: our second implementation gives "
            "the same rates, and an exact calculation shows that copying distorts the Boltzmann "
            "distribution. What the authors ran is an inference. Their prose says “exchange”, but uses the "
            "word loosely. No sort at all fits the published rates nearly as well as swapping, the account "
            "of SA is a fit, and some cells stay unexplained. We have neither seen the authors' code nor "
            "asked them."
        ),
        "In practice": (
            "Swap states, and never copy them. We gave SA and SS with swaps the same tuning on the paper's "
            "functions, and compared them on twelve others. With equal numbers of evaluations, the intervals "
            "are too wide to name a winner. With several processors SS beats one SA chain, but independent "
            "chains do nearly as well."
        ),
    }


def _distance(reading: str, method: str) -> str:
    return f"{distance(of_method(baseline_comparisons(reading), method)):.2f}"


def _scores(reading: str) -> str:
    counts = {each.cell: each.ours for each in baseline_comparisons(reading)}
    return " and ".join(f"{average_score(counts, m, BUDGETS[-1]):+.2f}" for m in (10, 100))
