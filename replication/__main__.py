"""`make replication`: run what docs/replication.md rests on, and rewrite its tables and pictures."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.support import ROOT, figures, fill, machine
from replication import workers
from ssrepro.analysis import claims, ranking, ring
from ssrepro.analysis.panels import Reading, panels, readings
from ssrepro.analysis.published import BUDGETS, HELD_OUT, Comparison, count_agreeing, distance
from ssrepro.analysis.study import Study, gather
from ssrepro.model.cells import spell
from ssrepro.render.pictures.plots import plots
from ssrepro.render.pictures.style import encode, house_style
from ssrepro.render.tables.summaries import ranking_table, verdict_table
from ssrepro.render.tables.table import Table, fixed

PAGE = "docs/replication.md"
RESULTS = ROOT / "results" / "replication"


def ssrepro(*arguments: object) -> str:
    command = [sys.executable, "-m", "ssrepro", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def run(*names: str, runs: int | None = None) -> list[Study]:
    """Stored runs are reused, so a second call is quick."""
    folders = [RESULTS / f"{name}{f'-{runs}' if runs else ''}" for name in names]
    for name, folder in zip(names, folders, strict=True):
        ssrepro("run", name, "--out", folder, *(["--runs", runs] if runs else []))
    return gather(folders)


def agreement(found: dict[str, Reading]) -> Table:
    def cell(compared: list[Comparison]) -> str:
        return f"{distance(compared):.3f} ({count_agreeing(compared)} agree)"

    rows = []
    for name, reading in found.items():
        held = [each for each in reading.comparisons if each.cell.iterations_per_dimension == HELD_OUT]
        rest = [each for each in reading.comparisons if each not in held]
        rows.append([name, cell(reading.comparisons), cell(rest), cell(held)])
    header = ["Reading", "All 81 cells", "54 at 1,000 and 10,000", "27 at 100,000"]
    return figures("Distance from the published rates", header, rows)


def average_scores(found: dict[str, Reading]) -> Table:
    def scores(reading: Reading, side: str) -> Iterator[str]:
        rates = {
            (c.cell.samplers, c.cell.iterations_per_dimension, c.cell.problem): getattr(c, side).rate
            for c in reading.comparisons
        }
        for m in 10, 100:
            gaps = [
                [rate - rates[1, b, f] for (n, b, f), rate in rates.items() if (n, b) == (m, each)]
                for each in BUDGETS
            ]
            yield ", ".join(fixed(sum(each) / len(each)) for each in gaps)

    rows = [["Published", *scores(next(iter(found.values())), "paper")]]
    rows += [[name, *scores(reading, "ours")] for name, reading in found.items()]
    return figures(
        "Average Score, SS−SA, at 1,000, 10,000 and 100,000", ["Reading", "m = 10", "m = 100"], rows
    )


def departures(ranked: dict[str, list[ranking.Ranked]]) -> Table:
    rows = []
    for series in claims.readings()["closest"]:
        distances = {each.departures: distance(each.fit) for each in ranked[series.method]}
        for key, value in series.reading.items():
            alone, without = spell({key: value}), spell({k: v for k, v in series.reading.items() if k != key})
            literal_there = [
                d
                for text, d in distances.items()
                if not any(word.startswith(f"{key}=") for word in text.split())
            ]
            numbers = distances[alone], distances[without], min(literal_there)
            rows.append([series.method, alone, *(fixed(each, 3) for each in numbers)])
    header = ["Method", "Departure", "It alone", "All but it", "Best with that key literal"]
    return figures("Distance on the two smaller budgets", header, rows, 2)


def unexplained(closest: Reading) -> Table:
    worst = [each for each in closest.comparisons if each.gap > 0.3]
    rows = [
        [
            c.problem.name,
            f"{c.method} m={c.samplers}".removesuffix(" m=1"),
            f"{c.iterations_per_dimension:,}",
            fixed(paper.rate),
            fixed(ours.rate),
        ]
        for c, ours, paper in sorted(worst, key=lambda each: -each.gap)
    ]
    header = ["Function", "Method", "Budget", "Published", "Closest reading"]
    return figures("Cells that are still more than 0.3 away", header, rows, 2)


def on_the_ring() -> Table:
    chances = [
        ring.boltzmann(ring.TEMPERATURES[0])[0],
        *map(ring.cold_sampler_in_lowest_state, ("copy", "swap")),
    ]
    title = "Chance that the cold sampler is in the lowest state"
    return figures(title, ["Boltzmann", "copy", "swap"], [[fixed(each, 6) for each in chances]], 0)


def main() -> None:
    fill(PAGE, "workers", workers.measure())  # First, while nothing else runs.
    fill(PAGE, "machine", machine())
    studies = {
        "Literal": run("table1", "table2"),
        "Literal, 1,000 runs a cell": run("table1", "table2", runs=1000),
        "Closest": run("closest"),
    }
    found = {name: readings(panels(each))[0] for name, each in studies.items()}
    ranked = ranking.rank(run("search"))
    fill(PAGE, "agreement", [agreement(found), average_scores(found)])
    fill(PAGE, "ranking", [ranking_table(method, each, 4) for method, each in ranked.items()])
    fill(PAGE, "departures", [departures(ranked)])
    fill(PAGE, "unexplained", [unexplained(found["Closest"])])
    fill(PAGE, "verdicts", [verdict_table(claims.verdicts(run("claims", "boltzmann")))])
    fill(PAGE, "ring", [on_the_ring()])
    fill("README.md", "table1", f"```text\n{ssrepro('table', RESULTS / 'table1')}```")
    ssrepro("trace", "--out", ROOT / "docs" / "trace.png")
    for name in "Literal", "Closest":
        with house_style():
            picture = encode(dict(plots(found[name]))["agreement"](True), "png")
        (ROOT / "docs" / f"{name.lower()}.png").write_bytes(picture)


if __name__ == "__main__":
    main()
