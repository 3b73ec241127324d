"""The variables of a user's function: their bounds, and perhaps their names and kinds."""

from dataclasses import replace

from ssrepro.box.space import Space
from ssrepro.model.errors import InputError
from ssrepro.model.problem import Problem, bounds_problem
from ssrepro.spec import values
from ssrepro.spec.document import Node, SpecError

VARIABLE_KEYS = ("integrality", "log", "constraints")


def with_variables(problem: Problem, keys: dict[str, Node]) -> Problem:
    node = keys["bounds"]
    has_names = isinstance(node.value, dict) and bool(node.value)
    if has_names:
        pairs = node.value
    else:
        pairs = {f"x[{index}]": pair for index, pair in enumerate(values.items(node, "bounds"))}
    bounds = {label: _pair(label, pair) for label, pair in pairs.items()}
    problem = replace(problem, bounds=tuple(bounds.values()), names=tuple(bounds) if has_names else ())
    if not keys.keys() & set(VARIABLE_KEYS):
        return problem
    marks = {key: values.untyped(keys[key], key) if key in keys else None for key in ("integrality", "log")}
    try:
        space = Space(bounds if has_names else problem.bounds, None, may_use_asinh=False, **marks)
    except InputError as error:
        raise SpecError(keys.get(str(error).split()[0], node).line, str(error)) from None
    return replace(
        problem,
        integers=tuple(space.integer.nonzero()[0].tolist()),
        logarithms=tuple(space.log.nonzero()[0].tolist()),
        has_constraints="constraints" in keys,
    )


def _pair(label: str, pair: Node) -> tuple[float, float]:
    if not isinstance(pair.value, list) or len(pair.value) != 2:
        raise SpecError(pair.line, f"bounds: {label} needs [low, high], as in [[-3, 3], [-2, 2]].")
    low, high = (values.number(end, f"bounds of {label}") for end in pair.value)
    if problem := bounds_problem(label, low, high):
        raise SpecError(pair.line, f"bounds: {problem}")
    return low, high
