"""Gather results folders into studies, in which each run counts once."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssrepro.analysis.stats import Count
from ssrepro.model.bundled import RESULTS
from ssrepro.model.cells import Entry
from ssrepro.model.errors import InputError
from ssrepro.model.groups import grouped
from ssrepro.model.private import public_entries
from ssrepro.model.published import PublishedTable
from ssrepro.model.text import counted, first_few
from ssrepro.store.read import (
    Folder,
    Part,
    have_one_origin,
    holds_results,
    open_results,
    pending_update_note,
    timing_cpus,
    without_overlap,
)

ROUNDING = 1e-9  # A cost may lie below a correct optimum by this fraction of it.


@dataclass(frozen=True)
class CellTally:
    """The stored runs of one cell, judged in one way."""

    entry: Entry
    parts: list[Part]
    planned: int
    experiment: str = ""  # The text of its experiment file.
    table: PublishedTable | None = None  # The published table that its experiment names.

    @property
    def runs(self) -> int:
        return sum(len(part.runs) for part in self.parts)

    def column(self, name: str) -> np.ndarray:
        return np.concatenate([np.empty(0), *(part.column(name) for part in self.parts)])

    def costs(self) -> np.ndarray:
        if self.entry.scoring.score == "last" and any(part.format == 1 for part in self.parts):
            raise InputError(
                f"score=last needs each run's last trial, but {self.parts[0].path.parent} has runs from "
                "format 1, which did not store it. Run the experiment again with --out or --fresh."
            )
        return self.column(f"{self.entry.scoring.score}_f")

    @cached_property
    def count(self) -> Count | None:
        """None without runs, or without an optimum to reach."""
        target = self.entry.target
        if target is None or not self.runs:
            return None
        return Count(int((self.costs() <= target).sum()), self.runs)

    def errors(self) -> np.ndarray:
        """Each run's best cost, less the optimum."""
        return self.column("best_f") - self.entry.cell.problem.optimum

    def total_evaluations(self) -> np.ndarray:
        """The evaluations that each run made, including its calibration and starting points."""
        return self.column("evaluations") + self.entry.cell.setup_evaluations

    def first_hits(self) -> np.ndarray | None:
        """The evaluation at which each run reached the target, or NaN. None if that was not stored.

        This counts as the paper's budget does, so the cell's `setup_evaluations` are not included.
        """
        target = self.entry.target
        if target is None or not self.runs or self.entry.cell.seconds:
            return None
        if {part.entry.target for part in self.parts} == {target}:
            return self.column("first_hit")
        if not self.has_history:
            return None
        hits = np.array([history.reaching(np.array(target)) for history in self.histories()])
        return hits - self.entry.cell.setup_evaluations

    @property
    def has_history(self) -> bool:
        return bool(self.parts) and all(part.has_history for part in self.parts)

    def histories(self) -> Iterator["History"]:
        """Each run's improvements, counting all evaluations.

        A run stores only the best of its starting points, so that counts as found with the last of them.
        """
        setup = self.entry.cell.setup_evaluations
        for part in self.parts:
            for at, costs in zip(part.column("improved_at"), part.column("improved_to"), strict=True):
                yield History(at + setup, costs)


class History(NamedTuple):
    """The evaluations at which one run improved on its best cost, and the costs that it reached."""

    evaluations: np.ndarray
    costs: np.ndarray

    def best_by(self, evaluations: np.ndarray) -> np.ndarray:
        """The lowest cost after each of these numbers of evaluations, or infinity if there was none yet."""
        return np.append(np.inf, self.costs)[np.searchsorted(self.evaluations, evaluations, side="right")]

    def reaching(self, targets: np.ndarray) -> np.ndarray:
        """The evaluation at which each target was reached, or NaN."""
        return np.append(self.evaluations, np.nan)[np.searchsorted(-self.costs, -targets)]


@dataclass
class Study:
    """Folders that agree on the seed, the engine and what each function is."""

    folders: list[Folder] = field(default_factory=list)

    @property
    def seed(self) -> int | None:
        return _seed(self.folders[0])

    @cached_property
    def tallies(self) -> dict[Entry, CellTally]:
        found: dict[Entry, CellTally] = {}
        tables = {
            e: folder.published for folder in self.folders[::-1] if folder.published for e in folder.entries
        }
        for folder in self.folders:
            runs, text = (folder.manifest.runs, folder.manifest.text) if folder.manifest else (0, "")
            for entry in folder.entries:
                if entry not in found or runs > found[entry].planned:
                    parts = without_overlap(_parts_of(entry.cell.identity, self.folders))
                    found[entry] = CellTally(entry, parts, runs, text, tables.get(entry))
        return found

    def admits(self, folder: Folder) -> bool:
        """Planned cells count too, because otherwise they would be given the runs of other code."""
        cells = [entry.cell for each in [*self.folders, folder] for entry in each.entries]
        problems = {cell.problem for cell in cells}
        solvers = {(cell.identity, cell.method.digest) for cell in cells if cell.method.solver}
        return (
            _seed(folder) == self.seed
            and len(problems) == len({problem.name for problem in problems})
            and len(solvers) == len(dict(solvers))
            and len(timing_cpus(part for each in [*self.folders, folder] for part in each.all_parts())) <= 1
            and all(
                have_one_origin(_parts_of(identity, [*self.folders, folder])) for identity in folder.parts
            )
        )


def _seed(folder: Folder) -> int | None:
    return folder.manifest.seed if folder.manifest else next((part.seed for part in folder.all_parts()), None)


def _parts_of(identity: str, folders: list[Folder]) -> list[Part]:
    return [part for folder in folders for part in folder.parts.get(identity, [])]


def gather(paths: Sequence[Path], scoring: dict[str, Any] | None = None) -> list[Study]:
    """Open these folders, or all under results/. `scoring` overrides how their runs are judged."""
    studies: list[Study] = []
    folders = [
        open_results(path) for path in {os.path.realpath(path): path for path in _folders(paths)}.values()
    ]
    _hide_private_options(folders)
    for folder in (_rescored(each, scoring) if scoring else each for each in folders):
        if home := next((study for study in studies if study.admits(folder)), None):
            home.folders.append(folder)
        else:
            studies.append(Study([folder]))
    return studies


def _folders(paths: Sequence[Path]) -> list[Path]:
    """A folder of experiments stands for them all."""

    def under(path: Path) -> list[Path]:
        return [path] if holds_results(path) else sorted(filter(holds_results, path.glob("*")))

    if not paths and not under(RESULTS):
        raise InputError(
            f"no results under {RESULTS}/. Make some with `ssrepro run table1`, or name a folder."
        )
    return [folder for path in paths or [RESULTS] for folder in under(path) or [path]]


def _hide_private_options(folders: list[Folder]) -> None:
    """Every table, figure and record is made from these folders, so none of them can show such an option."""
    stored = [part.entry for folder in folders for part in folder.stored]
    public = public_entries([*stored, *(entry for folder in folders for entry in folder.entries)])
    for folder in folders if public else []:
        folder.originals = {public[entry]: entry for entry in folder.entries if entry in public}
        folder.rename(public)
        parts = (part for own in folder.parts.values() for part in own)
        renamed = [part._replace(entry=public.get(part.entry, part.entry)) for part in parts]
        folder.parts = grouped(renamed, lambda part: part.entry.cell.identity)


def _rescored(folder: Folder, changes: dict[str, Any]) -> Folder:
    if "tolerance" in changes or "zero_tolerance" in changes:
        changes = {"absolute_tolerance": None} | changes  # It would win over them.

    folder.rename(
        {entry: entry._replace(scoring=replace(entry.scoring, **changes)) for entry in folder.entries}
    )
    return folder


def shortfalls(studies: Iterable[Study]) -> list[str]:
    """What is damaged or missing."""
    notes = []
    for folder in (folder for study in studies for folder in study.folders):
        if folder.damaged:
            names = first_few(path.name for path in folder.damaged)
            notes.append(
                f"{folder.path} has {counted(len(folder.damaged), 'damaged file')}, left out:\n{names}"
            )
        if folder.has_pending_update:
            notes.append(pending_update_note(folder))
        if folder.manifest is None:
            notes.append(f"{folder.path} has lost its list of cells, so it may be unfinished. Run it again.")
        elif missing := folder.missing_count():
            notes.append(
                f"{folder.path} is unfinished: it lacks {counted(missing, 'run')}. Run it again to resume."
            )
    return notes


def _runs_without_costs(studies: list[Study]) -> Iterator[str]:
    parts = [
        part
        for study in studies
        for folder in study.folders
        for part in folder.all_parts()
        if part.entry.cell.method.solver or part.entry.cell.seconds
    ]
    for name, own in grouped(parts, lambda part: part.entry.cell.method.name).items():
        costs = np.concatenate([part.column("best_f") for part in own])
        if failed := np.count_nonzero(costs == np.inf):
            share = f"{failed:,} of {counted(len(costs), 'run')}"
            advice = "Check that it calls fun, and that its points contain no NaN."
            if own[0].entry.cell.seconds:
                yield f"{name} had no solution in time in {share}."
            else:
                yield f"{name} found no finite cost in {share}. {advice}"


def _beaten_optima(studies: list[Study]) -> Iterator[str]:
    tallies = [tally for study in studies for tally in study.tallies.values() if tally.runs]
    for problem, own in grouped(tallies, lambda tally: tally.entry.cell.problem).items():
        if problem.optimum is None or problem.is_built_in:
            continue
        lowest = min(tally.column("best_f").min() for tally in own)
        if problem.format and lowest < problem.optimum:
            yield (
                f"A run on {problem.name} reached {problem.value_of(lowest):.15g}, which is better than the "
                f"best known value of {problem.value_of(problem.optimum):.15g}. Its gap is negative."
            )
        elif lowest < problem.optimum - ROUNDING * (abs(problem.optimum) or 1):
            yield (
                f"A run on {problem.name} found the cost {lowest:.10g}, which is below the stated optimum of "
                f"{problem.optimum:.10g}. Successes and errors are still measured from that optimum."
            )


def caveats(studies: list[Study]) -> list[str]:
    """The shortfalls, solvers that found nothing, beaten optima, and what the intervals cannot say."""
    notes = [*shortfalls(studies), *_runs_without_costs(studies), *_beaten_optima(studies)]
    parts = (part for study in studies for tally in study.tallies.values() for part in tally.parts)
    if cpus := sorted(timing_cpus(parts)):
        notes.append(f"Timed runs do not repeat exactly, and depend on the CPU: {' and '.join(cpus)}.")
        notes += ["Results from different CPUs are not a fair comparison."] if len(cpus) > 1 else []
    if any(entry.cell.shares_calibration for study in studies for entry in study.tallies):
        notes.append(
            "Under calibration=cell, all runs of a cell share one draw of the calibration. Their rates and "
            "intervals are conditional on that draw: another seed can give rates far outside them. So these "
            "cells get no verdict on agreement."
        )
    return notes
