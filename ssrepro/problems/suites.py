"""The benchmark suites: COCO's BBOB from the package `coco-experiment`, and CEC 2017 from `minionpy`."""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from ssrepro.model.errors import InputError
from ssrepro.model.problem import Problem

TOLERANCE = 1e-8  # Both suites count an error below this as zero.


class Suite(NamedTuple):
    groups: dict[int, str]  # By the number of the last function in each group.
    dimensions: range | tuple[int, ...]
    default_dimension: int
    instances: int
    withdrawn: tuple[int, ...] = ()  # Functions that run only if the experiment lists them.

    @property
    def functions(self) -> int:
        return max(self.groups)


SUITES = {
    "bbob": Suite(
        {5: "separable", 9: "moderate", 14: "ill-conditioned", 19: "multimodal", 24: "weakly structured"},
        dimensions=range(2, 41),
        default_dimension=2,
        instances=10_000,
    ),
    "cec2017": Suite(
        {3: "unimodal", 10: "simple multimodal", 20: "hybrid", 30: "composition"},
        dimensions=(2, 10, 20, 30, 50, 100),
        default_dimension=10,
        instances=1,
        withdrawn=(2,),
    ),
}
# The competition used 10, 30, 50 and 100 dimensions. In the other two, minionpy lacks these functions.
_UNDEFINED = {("cec2017", 2): (*range(11, 23), 29, 30), ("cec2017", 20): (*range(11, 20), 29, 30)}


def is_defined(suite: str, number: int, dimension: int) -> bool:
    return number not in _UNDEFINED.get((suite, dimension), ())


def suite_problem(suite: str, number: int, dimension: int, instance: int) -> Problem:
    if suite == "bbob":
        function = _cocoex().BareProblem(suite, number, dimension, instance)
        name, bound, optimum = function.id, 5.0, function.best_value()
    else:
        _minionpy()  # Report a missing package before any run starts.
        name, bound, optimum = f"{suite}_f{number:02}_d{dimension}", 100.0, 100.0 * number
    box = ((-bound, bound),) * dimension
    return Problem(name, box, optimum, suite=suite, number=number, instance=instance)


def suite_costs(problem: Problem) -> Callable[[Any], Any]:
    """Return a function that takes an array with a point in each row, and gives their costs in one call."""
    if problem.suite == "bbob":
        function = _cocoex().BareProblem(problem.suite, problem.number, problem.dimension, problem.instance)
        return lambda points: function(points.copy())  # The copy is contiguous.
    costs_of = _minionpy().CEC2017Functions(problem.number, problem.dimension)
    return lambda points: costs_of(points.tolist())


def suite_function(problem: Problem) -> Callable[..., float]:
    costs_of = suite_costs(problem)
    return lambda x: float(costs_of(x.reshape(1, -1))[0])


def _cocoex() -> ModuleType:
    return _import_extra("cocoex", "bbob needs coco-experiment", "bbob")


def _minionpy() -> ModuleType:
    return _import_extra("minionpy", "cec2017 needs minionpy", "cec")


def _import_extra(module: str, need: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'suite: {need}, in the extra ssrepro[{extra}]. In a clone: pip install ".[{extra}]"'
        ) from None


def group_of(problem: Problem) -> str:
    return next(name for last, name in SUITES[problem.suite].groups.items() if problem.number <= last)


def block_of(problem: Problem) -> str:
    """The heading under which a plot summarises the problem: for a suite, its dimension and group."""
    return f"{problem.dimension}-D {group_of(problem)}" if problem.suite else problem.name


def function_of(problem: Problem) -> str:
    """A name that all instances of one function in one dimension share."""
    return f"{problem.suite} f{problem.number} {problem.dimension}-D" if problem.suite else problem.name
