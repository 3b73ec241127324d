"""The settings and the methods: their names, defaults and meanings. Defaults are the literal reading."""

from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal, NamedTuple

from annotated_types import Ge, Interval

from ssrepro.model.text import counted

CALIBRATED = "calibrated"  # What a file says for a temperature that is not fixed.
SHARES = ("step", "p_high", "p_low", "tolerance")
MOST_GIGABYTES = 2  # For one run.

Positive = Annotated[float, Interval(ge=1e-100, le=1e100)]
Probability = Annotated[float, Interval(ge=1e-100, lt=1)]


def _setting(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Settings:
    """Everything that can change a run's outcome, beside its function, method and budget."""

    m: Annotated[int, Interval(ge=2, le=100_000)] = _setting(10, "Number of samplers.")
    N: Annotated[int, Interval(ge=1, le=100_000)] = _setting(1, "Reach of the sort, in hops.")
    sort: Literal["copy", "swap", "greedy", "none"] = _setting(
        "copy", "What a sampler does with a neighbour's state."
    )
    direction: Literal["hot_to_cold", "cold_to_hot"] = _setting("hot_to_cold", "Order of the sort.")
    schedule: Literal["geometric", "logarithmic", "inverse"] = _setting(
        "geometric", "Cooling: T_H to T_L, T_H ln 2 / ln(1 + k), or T_H / k."
    )
    period: Annotated[int, Interval(ge=1, le=10**12)] = _setting(
        100, "Iterations between adoptions of the best state."
    )
    start: Literal["independent", "shared", "centre", "best"] = _setting(
        "independent", "A random point each, one for all, the centre, or the best calibration point."
    )
    boundary: Literal["reflect", "clip", "reject", "wrap", "none"] = _setting(
        "reflect", "What becomes of a move that leaves the box."
    )
    step: Annotated[float, Interval(gt=0, le=1)] = _setting(0.01, "Largest move, as a share of the range.")
    move: Literal["one", "all"] = _setting("one", "How many variables a move changes.")
    budget: Literal["per_dimension", "total"] = _setting(
        "per_dimension", "Whether iterations_per_dimension is multiplied by the dimension."
    )
    t_high: Positive | None = _setting(None, "A fixed T_H, in place of the calibrated one.")
    t_low: Positive | None = _setting(None, "A fixed T_L, in place of the calibrated one.")
    p_high: Probability = _setting(0.75, "The p that calibrates T_H.")
    p_low: Probability = _setting(0.01, "The p that calibrates T_L.")
    gap: Literal["lowest", "smallest"] = _setting(
        "lowest", "T_L comes from the gap above the lowest cost, or the smallest gap of all."
    )
    calibration: Literal["run", "cell"] = _setting("run", "Calibrate in each run, or once for the cell.")


@dataclass(frozen=True)
class Scoring:
    """How a stored run is judged. Changing these needs no new run."""

    score: Literal["best", "final"] = _setting(
        "best", "Judge the lowest cost evaluated, or the lowest among the samplers at the end."
    )
    tolerance: Annotated[float, Ge(0)] = _setting(0.05, "Success is within this share of the optimum.")
    zero_tolerance: Annotated[float, Ge(0)] = _setting(0.05, "The absolute tolerance if the optimum is 0.")

    def target(self, optimum: float) -> float:
        return optimum + (self.tolerance * abs(optimum) if optimum else self.zero_tolerance)


SETTING_KEYS = tuple(each.name for each in fields(Settings))
SCORING_KEYS = tuple(each.name for each in fields(Scoring))
FIELDS = {each.name: each for each in (*fields(Settings), *fields(Scoring))}


class Method(NamedTuple):
    meaning: str
    keys: tuple[str, ...]  # The settings that it reads.


_LOW_KEYS = ("t_low", "p_low", "gap")
_HOT_CHAIN = ("start", "boundary", "step", "move", "budget", "t_high", "p_high", "calibration")
_CHAIN = (*_HOT_CHAIN, *_LOW_KEYS)

METHODS = {
    "SS": Method("Sample-Sort (Fig. 2).", ("m", "N", "sort", "direction", *_CHAIN)),
    "SA": Method("Serial simulated annealing (Fig. 1).", ("schedule", *_CHAIN)),
    "Hajek": Method("One chain at T = c / ln(1 + k), starting from T_H.", _HOT_CHAIN),
    "Azencott": Method("A ladder that always passes a cheaper state down.", ("m", "N", "direction", *_CHAIN)),
    "independent": Method("m annealing chains; the best one counts.", ("m", "schedule", *_CHAIN)),
    "interacting": Method(
        "m chains that periodically all adopt the best.", ("m", "schedule", "period", *_CHAIN)
    ),
    "adaptive": Method("Ours, not the paper's: a ladder that tunes itself.", ("m", "budget")),
    "dual_annealing": Method("scipy's, stopped at the budget.", ("budget",)),
    "differential_evolution": Method("scipy's, with tol=0, stopped at the budget.", ("budget",)),
}
SCIPY_METHODS = ("dual_annealing", "differential_evolution")


def relevant(method: str, settings: Settings) -> dict[str, Any]:
    """The settings that make a difference to this method, given the others."""
    idle: list[str] = []
    if settings.sort == "none" and method == "SS":
        idle += ["N", "direction"]
    if settings.schedule != "geometric" and "schedule" in METHODS[method].keys:
        idle += _LOW_KEYS
    if settings.t_high is not None:
        idle += ["p_high"]
    if settings.t_low is not None:
        idle += ["p_low", "gap"]
    keys = [key for key in SETTING_KEYS if key in METHODS[method].keys and key not in idle]
    if not {"p_high", "p_low"} & set(keys) and settings.start != "best":
        keys = [key for key in keys if key != "calibration"]
    return {key: getattr(settings, key) for key in keys}


def numbers_held(method: str, settings: Settings, dimension: int) -> int:
    """About how many numbers one run keeps in memory: states, trials and random numbers."""
    used = relevant(method, settings)
    samplers = used.get("m", 1)
    neighbours = 2 * min(used.get("N", 0), samplers)
    return samplers * (5 * dimension + neighbours + 10) + 300 * dimension


def size_problem(method: str, settings: Settings, dimension: int) -> str:
    """Why one run would not fit in memory, if it would not."""
    gigabytes = 8 * numbers_held(method, settings, dimension) / 1e9
    if gigabytes <= MOST_GIGABYTES:
        return ""
    sizes = [f"{key} = {value:,}" for key, value in relevant(method, settings).items() if key in ("m", "N")]
    return (
        f"a run with {', '.join([*sizes, counted(dimension, 'variable')])} needs about {gigabytes:,.1f} GB, "
        f"over the limit of {MOST_GIGABYTES} GB. Lower m or N."
    )


def doubt_about(key: str, value: Any) -> str:
    """A warning for a share that is allowed, but looks like a percentage."""
    if key not in SHARES or value < 1:
        return ""
    return f"{key} is a share, so {value:g} means {value:,.0%}. For {value:g}%, write {value / 100:g}."


def departures(values: dict[str, Any]) -> dict[str, Any]:
    """Those of the values that are not the literal reading."""
    return {key: value for key, value in values.items() if value != FIELDS[key].default}


def as_written(value: Any) -> str:
    """A setting's value as an experiment file gives it."""
    return CALIBRATED if value is None else str(value)
