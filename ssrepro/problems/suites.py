"""COCO's BBOB suite. Its functions come from the package `coco-experiment`."""

from collections.abc import Callable
from typing import Any

from ssrepro.model.errors import InputError
from ssrepro.model.problem import Problem

SUITES = ("bbob",)
FUNCTIONS = 24
MOST_DIMENSIONS = 40
MOST_INSTANCES = 10_000
TOLERANCE = 1e-8
# By the last function in each.
GROUPS = {5: "separable", 9: "moderate", 14: "ill-conditioned", 19: "multimodal", 24: "weakly structured"}


def group_of(problem: Problem) -> str:
    return next(name for last, name in GROUPS.items() if problem.number <= last)


def suite_problem(suite: str, number: int, dimension: int, instance: int) -> Problem:
    theirs = _theirs(suite, number, dimension, instance)
    box = ((-5.0, 5.0),) * dimension
    return Problem(theirs.id, box, theirs.best_value(), suite=suite, number=number, instance=instance)


def suite_function(problem: Problem) -> Callable[..., float]:
    return _theirs(problem.suite, problem.number, problem.dimension, problem.instance)


def _theirs(suite: str, number: int, dimension: int, instance: int) -> Any:
    try:
        import cocoex
    except ImportError:
        raise InputError(
            f"suite: {suite} needs coco-experiment, in the extra ssrepro[bbob]. "
            'In a clone: pip install ".[bbob]"'
        ) from None
    return cocoex.BareProblem(suite, number, dimension, instance)


def block_of(problem: Problem) -> str:
    """What it is summarised under."""
    return f"{problem.dimension}-D {group_of(problem)}" if problem.suite else problem.name


def function_of(problem: Problem) -> str:
    """What its instances have in common."""
    return f"{problem.suite} f{problem.number} {problem.dimension}-D" if problem.suite else problem.name
