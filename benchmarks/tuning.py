"""The manual's picture of a search that is well tuned, one that is too hot, and one that is too cold."""

from matplotlib.figure import Figure

from benchmarks.instances import generated
from benchmarks.support import ROOT, figures
from ssrepro.render.pictures.style import dashes, encode, house_style, look
from ssrepro.render.tables.table import Table

PICTURE = ROOT / "docs" / "tuning.png"
MOVES = 3_000_000
RUNS = {
    "Well tuned (the default)": {},
    "Too hot": {"t_high": 0.5, "t_low": 0.04},
    "Too cold": {"t_high": 0.002, "t_low": 0.0002},
}


def measure() -> list[Table]:
    rows = []
    with house_style():
        figure = Figure(figsize=(9, 5), layout="constrained")
        panels = figure.subplots(2, len(RUNS), sharex=True, sharey="row")
        for (name, given), (costs, rates) in zip(RUNS.items(), panels.T, strict=True):
            result = generated("Tour of 200", 1).anneal(maxfev=MOVES, seed=0, **given)
            stages, moves = result.stages, result.stages["nfev"] / 1e6
            for index, column in enumerate(["mean_cost", "best"]):
                costs.semilogy(
                    moves, stages[column], color=look(index)["color"], linestyle=dashes(index), label=column
                )
            rates.semilogy(moves, stages["acceptance"], color=look(0)["color"])
            costs.set_title(name)
            rates.set_xlabel("Moves, in millions")
            ends = f"{stages['temperature'].max():.2g} to {stages['temperature'][-1]:.2g}"
            rows.append([name, ends, f"{result.fun:.2f}", f"{stages['mean_cost'][-1]:.2f}"])
        panels[0, 0].set(ylabel="Tour length", ylim=(10, 100))
        panels[0, 0].yaxis.set_major_formatter("{x:g}")
        panels[0, 0].yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if value in (20, 30, 50) else "")
        panels[0, 0].legend()
        panels[1, 0].set(ylabel="acceptance", ylim=(0.003, 1))
        panels[1, 0].yaxis.set_major_formatter("{x:.0%}")
        PICTURE.write_bytes(encode(figure, "png"))
    return [figures("", ["Search", "Temperatures", "Result", "Last mean_cost"], rows)]
