"""A paper's table, as plain data."""

from typing import NamedTuple

from ssrepro.model.cells import Entry


class Figure(NamedTuple):
    """A number that was read from a table, and how far rounding may have moved it."""

    value: float
    slack: float


class Published(NamedTuple):
    """What a paper gives for one cell. It has just one of the last three fields."""

    runs: int
    successes: tuple[int, ...] = ()  # The least and the most that round to what was printed.
    mean_and_std: tuple[Figure, ...] = ()
    errors: tuple[Figure, ...] = ()  # One for each run.


class PublishedTable(NamedTuple):
    source: str  # A citation, or else the file's name.
    cells: dict[Entry, Published]
    notes: list[str]  # These name the rows and columns that were not used.
    misspelt: tuple[str, ...] = ()  # The unused rows that nearly name a cell which has no row.

    def renamed(self, entries: dict[Entry, Entry]) -> "PublishedTable":
        return self._replace(cells={entries.get(entry, entry): each for entry, each in self.cells.items()})
