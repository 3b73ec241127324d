"""The settings: their names, defaults and meanings. Defaults are the literal reading."""

from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Annotated, Any, Literal

from annotated_types import Ge, Interval

SHARES = ("step", "p_high", "p_low", "tolerance")
SIZE_KEYS = ("m", "N")
# These mean something only in a box. A problem with its own states brings its own start and moves.
BOX_KEYS = ("start", "boundary", "step", "move", "p_high", "p_low", "gap", "calibration", "points", "delta")

Positive = Annotated[float, Interval(ge=1e-100, le=1e100)]
Probability = Annotated[float, Interval(ge=1e-100, lt=1)]


def temperature_problem(key: str, value: Any) -> str:
    """Say why a temperature of 0 or less is refused. For anything else, return nothing."""
    is_too_low = key in ("t_high", "t_low") and isinstance(value, Real) and value <= 0
    return "A temperature must be above 0 (1e-100 gives a descent)." if is_too_low else ""


def _setting(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Settings:
    """Everything that can change a run's outcome, beside its function, method and budget."""

    m: Annotated[int, Interval(ge=2, le=100_000)] = _setting(10, "Number of samplers.")
    N: Annotated[int, Interval(ge=1, le=100_000)] = _setting(
        1, "How many neighbours on each side a sampler is compared with in the sort."
    )
    sort: Literal["copy", "swap", "greedy", "none"] = _setting(
        "copy",
        "Whether the sort copies a neighbour's state, swaps with it, or copies it only if it is better.",
    )
    direction: Literal["hot_to_cold", "cold_to_hot"] = _setting(
        "hot_to_cold", "The order in which the sort visits the samplers."
    )
    sort_period: Annotated[int, Interval(ge=1, le=10**12)] = _setting(
        1, "How many steps each sampler makes between two sorts."
    )
    schedule: Literal["geometric", "logarithmic", "inverse"] = _setting(
        "geometric", "The temperature at step k: geometric from T_H to T_L, T_H ln 2 / ln(1 + k), or T_H / k."
    )
    iterations_per_temperature: Annotated[int, Interval(ge=1, le=10**12)] = _setting(
        1, "How many steps a chain that cools makes at each temperature: Fig. 1's iterations(T)."
    )
    period: Annotated[int, Interval(ge=1, le=10**12)] = _setting(
        100, "How many steps pass before all chains adopt the best chain's state."
    )
    start: Literal["independent", "shared", "centre", "best"] = _setting(
        "independent",
        "Where the samplers start: a random point each, one random point, the centre, or the best point "
        "of the calibration.",
    )
    boundary: Literal["reflect", "clip", "reject", "wrap", "none"] = _setting(
        "reflect", "How a move that leaves the bounds is handled."
    )
    step: Annotated[float, Interval(gt=0, le=1)] = _setting(
        0.01, "The largest move, as a fraction of a variable's range."
    )
    move: Literal["one", "all"] = _setting("one", "How many variables a move changes.")
    budget: Literal["per_dimension", "total"] = _setting(
        "per_dimension", "Whether iterations_per_dimension is multiplied by the dimension."
    )
    t_high: Positive | None = _setting(
        None, "A fixed highest temperature T_H, in place of the calibrated one."
    )
    t_low: Positive | None = _setting(None, "A fixed lowest temperature T_L, in place of the calibrated one.")
    p_high: Probability = _setting(0.75, "The acceptance probability from which T_H is calibrated.")
    p_low: Probability = _setting(0.01, "The acceptance probability from which T_L is calibrated.")
    gap: Literal["lowest", "smallest"] = _setting(
        "lowest", "T_L is calibrated from the gap between the two lowest costs, or between the two closest."
    )
    calibration: Literal["run", "cell"] = _setting(
        "run", "Calibrate the temperatures in each run, or once for all runs of a cell."
    )
    points: Literal["uniform", "walk"] = _setting(
        "uniform", "The calibration's points are uniform in the bounds, or a random walk from the centre."
    )
    delta: Literal["costs", "moves"] = _setting(
        "costs", "The calibration uses the points' costs, or the change in cost from each point to the next."
    )
    clock: Literal["evaluations", "rounds"] = _setting(
        "evaluations", "What the budget counts. A round is up to m evaluations made at once."
    )
    switch: Literal["none", "bevilacqua"] = _setting(
        "none", "Whether parallel_moves stays serial while most moves are accepted."
    )
    discarded: Literal["counted", "free"] = _setting(
        "counted", "Whether the evaluations that speculative discards count against the budget."
    )

    @property
    def needs_calibration(self) -> bool:
        return self.t_high is None or self.t_low is None or self.start == "best"


@dataclass(frozen=True)
class Scoring:
    """How a stored run is judged. Changing these needs no new run."""

    score: Literal["best", "final", "last"] = _setting(
        "best",
        "Which cost is scored: the lowest evaluated, that of the best final state, or that of the coldest "
        "sampler's last proposal.",
    )
    tolerance: Annotated[float, Ge(0)] = _setting(
        0.05, "A run succeeds if it comes within this fraction of the optimum."
    )
    zero_tolerance: Annotated[float, Ge(0)] = _setting(0.05, "The absolute tolerance if the optimum is 0.")
    absolute_tolerance: Annotated[float, Ge(0)] | None = _setting(
        None, "An absolute tolerance that replaces the other two. For a suite it is 1e-8."
    )

    def target(self, optimum: float) -> float:
        if self.absolute_tolerance is not None:
            return optimum + self.absolute_tolerance
        return optimum + (self.tolerance * abs(optimum) if optimum else self.zero_tolerance)


SETTING_KEYS = tuple(each.name for each in fields(Settings))
SCORING_KEYS = tuple(each.name for each in fields(Scoring))
FIELDS = {each.name: each for each in (*fields(Settings), *fields(Scoring))}


def percentage_warning(key: str, value: Any) -> str:
    """A warning for a share that is allowed, but looks like a percentage."""
    if key not in SHARES or value < 1:
        return ""
    return f"{key} is a share, so {value:g} means {value:,.0%}. For {value:g}%, write {value / 100:g}."


def departures(values: dict[str, Any]) -> dict[str, Any]:
    """Those of the values that are not the literal reading."""
    return {key: value for key, value in values.items() if key not in FIELDS or value != FIELDS[key].default}


def as_written(key: str, value: Any) -> str:
    """A setting's value as an experiment file gives it."""
    if value is None:
        return "calibrated" if key in SETTING_KEYS else "none"
    return str(value)
