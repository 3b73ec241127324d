"""The progress bar of `disp=True`."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ssrepro.kernels.arrays import Floats
from ssrepro.optimize.workers import Fill, Keep

LINES = 10  # In a log, where a bar cannot be redrawn.


@contextlib.contextmanager
def shown(fill: Fill, maxfev: int) -> Iterator[Fill]:
    """`fill`, with each evaluation reported on stderr."""
    count = 0
    best = float("inf")

    def fill_and_show(points: Floats, keep: Keep) -> None:
        def show_and_keep(index: int, cost: float) -> None:
            nonlocal count, best
            count += 1
            best = min(best, cost)
            show(count, f"{count:,} of {maxfev:,} evaluations, best {best:.6g}")
            keep(index, cost)

        fill(points, show_and_keep)

    with _display(maxfev) as show:
        yield fill_and_show


@contextlib.contextmanager
def _display(total: int) -> Iterator[Callable[[int, str], None]]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal and not console.is_jupyter:

        def line(count: int, text: str) -> None:
            if count * LINES // total > (count - 1) * LINES // total:
                print(text, file=sys.stderr, flush=True)

        yield line
        return
    columns = progress.BarColumn(), "{task.description}", progress.TimeRemainingColumn()
    with progress.Progress(
        *columns, console=console, redirect_stdout=False, speed_estimate_period=86_400
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda count, text: bar.update(task, completed=count, description=text)
