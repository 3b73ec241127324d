"""`python -m benchmarks [NAME]...` prints the measurements, and with --write puts them in the docs."""

from importlib import import_module

import click

from benchmarks.support import fill, machine
from ssrepro.render.tables import plain

PERFORMANCE, OWN = "docs/performance.md", "benchmarks/README.md"
# Each names a module, and the block that it fills on this page.
USUAL = ["engine", "stages", "starts", "commands", "store", "overhead", "phases"]
PAGES = dict.fromkeys(
    ["threads", "schedules", "ising", "hybrid", "designs", "returned", "mixed"], PERFORMANCE
)
PAGES |= dict.fromkeys(USUAL, OWN)
PAGES |= dict.fromkeys(["asynchronous", "penalties", "tuning", "power", "compare"], OWN)
PAGES |= dict.fromkeys(["compiled", "clock", "timed", "snapshots", "workflow", "update", "losses"], OWN)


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
            fill(OWN, "machine", machine())


if __name__ == "__main__":
    main()
