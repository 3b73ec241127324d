"""When, where and with what some runs were computed."""

from typing import NamedTuple


class Provenance(NamedTuple):
    """Every field is empty for runs that were stored without it."""

    date: str = ""  # In UTC.
    cpu: str = ""  # That of the worker, which on a cluster need not be that of the writer.
    packages: str = ""  # Those that the worker had loaded, with their versions.


def format_versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())
