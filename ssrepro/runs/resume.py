"""Compare an experiment with what a folder already holds."""

from collections.abc import Iterator

from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError
from ssrepro.model.settings import FIELDS, as_written
from ssrepro.model.text import first_few
from ssrepro.spec.experiment import Experiment
from ssrepro.store.parts import Part
from ssrepro.store.read import Folder, missing_runs


def require_compatible(experiment: Experiment, folder: Folder, engines: dict[str, str]) -> None:
    """Every stored run must be one that this experiment would compute, bit for bit, unless superseded."""
    planned = {entry.cell.identity: entry.cell for entry in experiment.entries}
    engines = engines | superseded(experiment, folder, engines)
    differences = [
        line for part in folder.all_parts() for line in _differences(part, experiment, planned, engines)
    ]
    by_last = {entry.cell.identity for entry in experiment.entries if entry.scoring.score == "last"}
    if any(part.format == 1 and part.entry.cell.identity in by_last for part in folder.all_parts()):
        differences.append("score: last needs each run's last trial, which format 1 did not store")
    dropped = [parts[0].entry.cell for identity, parts in folder.parts.items() if identity not in planned]
    differences += [_why_dropped(cell, list(planned.values())) for cell in dropped[:100]]
    if differences:
        raise InputError(
            f"{folder.path} holds results that this experiment would not give:\n{first_few(differences)}\n"
            "Use --out DIR to keep both, or --fresh to replace them."
        )


def superseded(experiment: Experiment, folder: Folder, engines: dict[str, str]) -> dict[str, str]:
    """The stored engine of each cell that an earlier form of our own method finished.

    That method improves between releases. A finished cell can stay, since no new run will join it.
    """
    return {
        identity: parts[0].engine
        for identity, parts in folder.parts.items()
        if parts[0].entry.cell.method.origin == "ours"
        and engines.get(identity, parts[0].engine) != parts[0].engine
        and not any(missing_runs(parts, experiment.runs))
    }


def _differences(
    part: Part, experiment: Experiment, planned: dict[str, Cell], engines: dict[str, str]
) -> Iterator[str]:
    if part.seed != experiment.seed:
        yield f"seed: was {part.seed}, is now {experiment.seed}"
    old = part.entry.cell
    if (new := planned.get(old.identity)) is None:
        return
    if old.problem.digest != new.problem.digest:
        also = "" if old.problem.is_plain_box and new.problem.is_plain_box else ", or what goes with it"
        yield f"objective of {new.problem.name}: the code of {new.problem.objective} has changed{also}"
    if old.method.digest != new.method.digest:
        yield f"solver of {new.method.name}: the code of {new.method.solver} has changed"
    if old.problem.size != new.problem.size:
        yield f"dimension of {new.problem.name}: was {old.problem.dimension}, is now {new.problem.dimension}"
    if old.problem.bounds != new.problem.bounds:
        yield f"bounds of {new.problem.name}: were {old.problem.bounds}, are now {new.problem.bounds}"
    if part.engine != engines[old.identity]:
        yield f"engine: {old.method.name} now gives other numbers than it did with {part.versions}"


def _why_dropped(old: Cell, planned: list[Cell]) -> str:
    """Name the keys in which the nearest planned cell differs."""

    def changed(new: Cell) -> list[str]:
        keys = old.coordinates | new.coordinates
        return [key for key in keys if _value(old, key) != _value(new, key)]

    same_function = [new for new in planned if new.problem.name == old.problem.name]
    alike = [new for new in same_function if new.method.name == old.method.name]
    if not alike:
        gone = old.method.name if same_function else old.problem.name
        return f"{gone}: stored, but no longer in the experiment"
    new = min(alike, key=lambda new: len(changed(new)))
    return "; ".join(f"{key}: was {_value(old, key)}, is now {_value(new, key)}" for key in changed(new))


def _value(cell: Cell, key: str) -> str:
    value = getattr(cell.settings, key) if key in FIELDS else cell.coordinates.get(key)
    return as_written(key, value)
