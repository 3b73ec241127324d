"""A cell is one function, method, budget and choice of settings: one number in a table."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ssrepro.model.method import Method
from ssrepro.model.problem import Problem
from ssrepro.model.settings import BOX_KEYS, FIELDS, SIZE_KEYS, Scoring, Settings, departures

CALIBRATION_POINTS = 100
# The m processors of these methods work on one chain, so a run has one starting point.
SINGLE_CHAIN_METHODS = ("data_parallel", "parallel_moves", "speculative")


class Seconds(float):
    """A budget of time. It prints with its unit, and never equals a number of iterations."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Seconds) and float(self) == float(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(float(self))

    def __format__(self, spec: str) -> str:
        return f"{float(self):,.10g} s"


Allowance = int | Seconds  # A budget as an experiment gives it: iterations per dimension, or seconds.


def spell_allowance(allowance: Allowance, unit: str = "iterations per dimension") -> str:
    return f"{allowance:,}" if isinstance(allowance, Seconds) else f"{allowance:,} {unit}"


def allowance_fields(allowance: Allowance) -> dict[str, Any]:
    """Return the budget as the fields of a record."""
    if isinstance(allowance, Seconds):
        return {"iterations_per_dimension": None, "seconds": float(allowance)}
    return {"iterations_per_dimension": allowance}


@dataclass(frozen=True)
class Cell:
    problem: Problem
    method: Method
    allowance: Allowance
    settings: Settings  # Settings that the method does not use are at their defaults.

    @property
    def seconds(self) -> float:
        """The time for a run, or 0 if the budget counts evaluations."""
        return float(self.allowance) if isinstance(self.allowance, Seconds) else 0.0

    @property
    def iterations_per_dimension(self) -> int:
        """It is 0 if the budget is in seconds."""
        return 0 if self.seconds else int(self.allowance)

    @cached_property
    def used_settings(self) -> dict[str, Any]:
        used = self.method.used(self.settings)
        if self.problem.has_own_states:
            return {key: value for key, value in used.items() if key not in BOX_KEYS}
        return used

    @cached_property
    def coordinates(self) -> dict[str, Any]:
        """The values that identify the cell. Defaults are left out, so a new setting changes no identity."""
        place = {"function": self.problem.name, "method": self.method.name}
        size = {key: self.used_settings[key] for key in SIZE_KEYS if key in self.used_settings}
        budget = {key: value for key, value in allowance_fields(self.allowance).items() if value}
        options = {"options": self.method.option_values} if self.method.options else {}
        return place | size | budget | departures(self.used_settings) | options

    @cached_property
    def identity(self) -> str:
        """With the seed, this fixes the cell's random numbers."""
        return json.dumps(self.coordinates, sort_keys=True)

    @property
    def budget(self) -> int:
        """The most evaluations that a run may make, apart from its `setup_evaluations`."""
        budget = self.iterations_per_dimension
        if self.settings.budget == "per_dimension":
            budget *= self.problem.dimension
        if self.settings.clock == "rounds":
            budget *= self.samplers
        return budget

    @property
    def setup_evaluations(self) -> int:
        """The evaluations that a run makes outside its budget: an annealer's calibration and starting points.

        Under `calibration: cell` each run is charged the whole calibration, which it would need on its own.
        """
        if not self.method.is_annealer:
            return 0
        calibrates = self.settings.needs_calibration and not self.problem.has_own_states
        return self.chains + (CALIBRATION_POINTS if calibrates else 0)

    @property
    def total_budget(self) -> int:
        return self.budget + self.setup_evaluations

    @property
    def effort(self) -> int:
        """A run's size beside the others of its experiment: its evaluations, or its milliseconds."""
        return round(1000 * self.seconds) or self.total_budget

    @property
    def samplers(self) -> int:
        return self.used_settings.get("m", 1)

    @property
    def chains(self) -> int:
        return 1 if self.method.name in SINGLE_CHAIN_METHODS else self.samplers

    @property
    def shares_calibration(self) -> bool:
        """Whether the runs share one random calibration, and so are independent only given that draw."""
        return self.used_settings.get("calibration") == "cell"

    def __str__(self) -> str:
        rest = {key: value for key, value in self.coordinates.items() if key in self.used_settings}
        settings = spell(rest | _option_texts(self.method))
        return cell_name(self.problem.name, self.method.name, settings, self.allowance)


class Entry(NamedTuple):
    """A cell, and the rule by which its runs are scored."""

    cell: Cell
    scoring: Scoring

    @property
    def series(self) -> "Series":
        return Series(self.cell.method, self.cell.settings, self.scoring)

    @property
    def target(self) -> float | None:
        optimum = self.cell.problem.optimum
        return None if optimum is None else self.scoring.target(optimum)


class Series(NamedTuple):
    """A method with its settings and scoring. It is one column of a table, or one line of a plot."""

    method: Method
    settings: Settings
    scoring: Scoring

    @property
    def label(self) -> str:
        return self.method.label

    @property
    def values(self) -> dict[str, Any]:
        return self.method.used(self.settings) | vars(self.scoring) | _option_texts(self.method)

    @property
    def size(self) -> dict[str, int]:
        return {key: value for key, value in self.values.items() if key in SIZE_KEYS}

    @property
    def reading(self) -> dict[str, Any]:
        """The settings in which this series departs from the paper as written."""
        return {key: value for key, value in departures(self.values).items() if key not in SIZE_KEYS}

    def but(self, method: Method | None = None, **changes: Any) -> "Series":
        method = method or self.method
        return Series(method, method.tidied(replace(self.settings, **changes)), self.scoring)

    def entry(self, problem: Problem, budget: Allowance) -> Entry:
        return Entry(Cell(problem, self.method, budget, self.settings), self.scoring)


def _option_texts(method: Method) -> dict[str, str]:
    """A solver's options as JSON. One that has the name of a setting gets the prefix `options.`."""
    texts = {}
    for key, value in method.option_values.items():
        texts[f"options.{key}" if key in FIELDS else key] = json.dumps(value, ensure_ascii=False)
    return texts


def spell(values: dict[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())


def cell_name(function: str, method: str, settings: str, allowance: Allowance) -> str:
    return " ".join(filter(None, [function, method, settings, f"at {allowance:,}"]))
