"""Check the options that `minimize` and `Optimizer` share, before anything is evaluated."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ssrepro.box.constraints import read_constraints
from ssrepro.box.space import Space
from ssrepro.kernels.arrays import Floats, Words
from ssrepro.model.errors import InputError
from ssrepro.model.method import Method
from ssrepro.model.settings import Settings
from ssrepro.problems.costs import as_cost
from ssrepro.search.arguments import (
    Callback,
    read_callback,
    read_count,
    read_maxtime,
    read_method,
    read_path,
    read_seed,
    read_settings,
    read_target,
)
from ssrepro.search.returned import as_returned


class BoxOptions(NamedTuple):
    """The options that `minimize` and `Optimizer` share."""

    space: Space
    method: Method
    settings: Settings
    maxfev: int | None
    key: Words
    is_seeded: bool
    target: float | None
    maxtime: float
    callback: Callback | None
    constraints: list[Any]
    noisy: bool
    history: bool
    checkpoint: Path | None
    returns_constraints: bool
    known: list[tuple[Floats, float]]
    asynchronous: bool
    batch_size: int  # For a method that can be asked at any time.


def read_box_options(caller: str, given: dict[str, Any], usual_batch: int = 1) -> BoxOptions:
    """`given` holds the caller's arguments by name."""
    method = read_method(given["method"])
    space = Space(given["bounds"], given["x0"], given["integrality"], given["log"], not method.is_annealer)
    if given["seed"] is not None and given["rng"] is not None:
        raise InputError("rng and seed are two names for one thing. Give one of them.")
    seed = given["rng"] if given["seed"] is None else given["seed"]
    is_returned = isinstance(given["constraints"], str) and given["constraints"] == "returned"
    _refuse_what_it_cannot_do(method, bool(given["asynchronous"]), bool(given["noisy"]), is_returned)
    return BoxOptions(
        space=space,
        method=method,
        settings=read_settings(caller, method, given["m"], given["N"], given["settings"], len(space.low)),
        maxfev=None if given["maxfev"] is None else read_count("maxfev", given["maxfev"]),
        key=read_seed(seed),
        is_seeded=seed is not None,
        target=read_target(given["target"]),
        maxtime=read_maxtime(given["maxtime"]),
        callback=read_callback(given["callback"]),
        constraints=read_constraints(
            () if given["constraints"] is None or is_returned else given["constraints"], len(space.low)
        ),
        noisy=bool(given["noisy"]),
        history=bool(given["history"]),
        checkpoint=read_path(given["checkpoint"]),
        returns_constraints=is_returned,
        known=read_known(given["known"], space, as_returned if is_returned else as_cost),
        asynchronous=bool(given["asynchronous"]),
        batch_size=read_count("m", given["m"])
        if method.is_anytime and given["m"] is not None
        else usual_batch,
    )


def _refuse_what_it_cannot_do(method: Method, asynchronous: bool, noisy: bool, is_returned: bool) -> None:
    if asynchronous and not method.is_anytime:
        raise InputError(
            f"method {method.name} needs all the costs of a batch before it goes on, so it cannot be "
            'asynchronous. Use method="surrogate".'
        )
    if noisy and method.is_anytime:
        raise InputError(f'method {method.name} never repeats a point, as noisy=True would. Use "adaptive".')
    if is_returned and method.is_annealer:
        raise InputError(
            f"method {method.name} takes its temperatures from the costs, so it cannot use "
            'constraints="returned". Use "surrogate" or "adaptive".'
        )
    if is_returned and noisy:
        raise InputError('noisy=True averages only costs, so it cannot be used with constraints="returned".')


def read_known(known: Any, space: Space, read_cost: Callable[[Any], float]) -> list[tuple[Floats, float]]:
    if known is None:
        return []
    if {"x", "fun"} <= set(getattr(known, "columns", ())):  # A checkpoint, from `load`.
        has_g = read_cost is as_returned and "g" in known.columns
        known = list(known.x), list(zip(known.fun, known.g, strict=True)) if has_g else known.fun
    try:
        points, costs = known
        points = points.to_dict("records") if hasattr(points, "columns") else list(points)  # A DataFrame.
        costs = [read_cost(cost) for cost in costs]
    except InputError as error:
        raise InputError(f"known: {error}") from None
    except (TypeError, ValueError):
        raise InputError(
            f"known must be (points, costs), with a number for each cost, not {known!r:.80}."
        ) from None
    if len(points) != len(costs):
        raise InputError(f"known has {len(points)} points, but {len(costs)} costs.")
    read = [
        space.read_point(f"known point {index}", point, may_round=False) for index, point in enumerate(points)
    ]
    return list(zip(read, costs, strict=True))
