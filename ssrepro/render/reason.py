"""Why the paper does not replicate, and how sure we are. docs/replication.md has the evidence."""

from ssrepro.analysis.known import known
from ssrepro.analysis.published import distance
from ssrepro.model.bundled import DATA

COLLAPSE = DATA / "collapse.png"


def reason() -> dict[str, str]:
    """Two paragraphs, under their headings."""
    return {
        "Why": (
            "The paper's sort copies a neighbour's state, so the samplers soon collapse onto one. Its prose "
            "says that they exchange states. With exchanges and five other departures (the likely "
            "reading, which treats SS and SA alike), the mean gap to all 81 published rates falls from "
            f"{distance(known('literal')):.2f} to {distance(known('likely')):.2f}."
        ),
        "How sure": (
            "That the text fails is as good as certain: a second implementation gives our rates, and an "
            "exact calculation shows the copying sort's fault. What the authors ran is an inference. The "
            "likely reading was fitted to their table, some cells stay far off, and we have neither seen "
            "their code nor asked them."
        ),
    }
