"""The progress display of `disp=True`, on stderr."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ssrepro.search.tally import Tally

LINES = 10  # In a log, where a bar cannot be redrawn.
Show = Callable[[Tally], None]


@contextlib.contextmanager
def display(maxfev: int) -> Iterator[Show]:
    """A bar in a terminal or a notebook, and otherwise a few lines."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal and not console.is_jupyter:
        yield lines(maxfev)
        return
    columns = progress.BarColumn(), "{task.description}", progress.TimeRemainingColumn()
    with progress.Progress(
        *columns, console=console, redirect_stdout=False, speed_estimate_period=86_400
    ) as bar:
        task = bar.add_task("", total=maxfev)
        yield lambda tally: bar.update(task, completed=tally.nfev, description=_text(tally, maxfev))


def lines(maxfev: int) -> Show:
    printed = 0

    def show(tally: Tally) -> None:
        nonlocal printed
        if (due := tally.nfev * LINES // maxfev) > printed:
            printed = due
            print(_text(tally, maxfev), file=sys.stderr, flush=True)

    return show


def _text(tally: Tally, maxfev: int) -> str:
    best = "none feasible" if getattr(tally.best_f, "violation", 0) else f"best {tally.best_f:.6g}"
    return f"{tally.nfev:,} of {maxfev:,} evaluations, {best}"
