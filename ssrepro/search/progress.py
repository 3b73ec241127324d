"""The progress display of `disp=True`, on stderr."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ssrepro.search.tally import Tally

LINES = 10  # In a log, where a bar cannot be redrawn.
Show = Callable[[Tally], None]
Status = Callable[[Tally], tuple[float, str]]  # The share of the search that is done, and a line about it.


@contextlib.contextmanager
def display(maxfev: int, status: Status | None = None) -> Iterator[Show]:
    """A bar in a terminal or a notebook, and otherwise a few lines."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal and not console.is_jupyter:
        yield lines(maxfev, status)
        return
    columns = progress.BarColumn(), "{task.description}", progress.TimeRemainingColumn()
    with progress.Progress(
        *columns, console=console, redirect_stdout=False, speed_estimate_period=86_400
    ) as bar:
        task = bar.add_task("", total=1.0)

        def show(tally: Tally) -> None:
            share, text = status(tally) if status else _status(tally, maxfev)
            bar.update(task, completed=share, description=text)

        yield show


def lines(maxfev: int, status: Status | None = None) -> Show:
    printed = 0

    def show(tally: Tally) -> None:
        nonlocal printed
        share, text = status(tally) if status else _status(tally, maxfev)
        if (due := int(share * LINES + 1e-9)) > printed:
            printed = due
            print(text, file=sys.stderr, flush=True)

    return show


def _status(tally: Tally, maxfev: int) -> tuple[float, str]:
    best = "none feasible" if getattr(tally.best_f, "violation", 0) else f"best {tally.best_f:.6g}"
    return tally.nfev / maxfev, f"{tally.nfev:,} of {maxfev:,} evaluations, {best}"
