"""`python -m benchmarks [NAME]...` prints the measurements, and with --write puts them in the docs."""

from importlib import import_module

import click

from benchmarks.support import fill, machine
from ssrepro.render.tables import plain

PERFORMANCE = "docs/performance.md"
# Each names a module, and the block that it fills on this page.
PAGES = dict.fromkeys(
    ["engine", "stages", "starts", "commands", "store", "overhead", "phases", "rivals", "bbob", "cec"],
    PERFORMANCE,
)
PAGES["power"] = "docs/check.md"
PAGES |= dict.fromkeys(["small_budgets", "returned", "mixed", "asynchronous"], "docs/costly.md")
PAGES["designs"] = "docs/constraints.md"
PAGES["losses"] = "docs/checkpoints.md"
PAGES["compare"] = PAGES["workflow"] = "docs/compare.md"
PAGES["update"] = "docs/results.md"
PAGES["penalties"] = PAGES["tuning"] = "docs/states.md"
PAGES |= dict.fromkeys(
    ["compiled", "schedules", "clock", "tours", "glass", "chains"], "docs/large-problems.md"
)
USUAL = [name for name, page in PAGES.items() if page == PERFORMANCE]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(PAGES)))
@click.option("--write", is_flag=True, help="Also update the docs.")
def main(names: tuple[str, ...], write: bool) -> None:
    print(machine(), end="\n\n")
    for name in names or USUAL:
        tables = import_module(f"benchmarks.{name}").measure()
        print(plain.write(tables), end="\n\n", flush=True)
        if write:
            fill(PAGES[name], name, tables)
        if write and name in USUAL:
            fill(PERFORMANCE, "machine", machine())


if __name__ == "__main__":
    main()
