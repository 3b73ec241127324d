"""The `functions` of an experiment: the paper's by name, and a user's by their code."""

from pathlib import Path

from ssrepro.model.errors import InputError
from ssrepro.model.problem import Bounds, Problem, bounds_problem
from ssrepro.model.text import fold, printable
from ssrepro.problems.catalogue import OTHER_NAMES, PROBLEMS
from ssrepro.problems.code import Code, find_code
from ssrepro.spec import values
from ssrepro.spec.document import Mistake, Node

MAX_NAME = 60


def read_functions(node: Node, folder: Path) -> tuple[list[Problem], dict[str, Code]]:
    problems: dict[str, Problem] = {}
    code: dict[str, Code] = {}
    for item in values.items(node, "functions"):
        if not isinstance(item.value, dict):
            name = values.name(item, "functions", ["all", *PROBLEMS], OTHER_NAMES)
            problems |= PROBLEMS if name == "all" else {name: PROBLEMS[name]}
            continue
        problem, its_code = _users_function(item, folder)
        if problem.name in problems or fold(problem.name) in map(fold, PROBLEMS):
            raise Mistake(item.line, f"name: {problem.name} is taken by another function. Choose another.")
        problems[problem.name] = problem
        code[problem.name] = its_code
    return list(problems.values()), code


def _users_function(node: Node, folder: Path) -> tuple[Problem, Code]:
    needed = ("name", "objective", "bounds")
    keys = values.mapping(node, "a function", (*needed, "optimum"), required=needed)
    name = values.text(keys["name"], "name")
    objective = values.text(keys["objective"], "objective")
    if len(name) > MAX_NAME or "\n" in name or printable(name) != name:
        raise Mistake(keys["name"].line, f"name: use one line of at most {MAX_NAME} printable characters.")
    try:
        code = find_code(objective, folder)
    except InputError as error:
        raise Mistake(keys["objective"].line, f"objective: {error}") from None
    optimum = values.number(keys["optimum"], "optimum") if "optimum" in keys else None
    return Problem(name, _bounds(keys["bounds"]), optimum, objective=objective, digest=code.digest), code


def _bounds(node: Node) -> Bounds:
    bounds = []
    for index, pair in enumerate(values.items(node, "bounds")):
        if not isinstance(pair.value, list) or len(pair.value) != 2:
            raise Mistake(pair.line, f"bounds: x[{index}] needs [low, high], as in [[-3, 3], [-2, 2]].")
        low, high = (values.number(end, f"bounds of x[{index}]") for end in pair.value)
        if problem := bounds_problem(index, low, high):
            raise Mistake(pair.line, f"bounds: {problem}")
        bounds.append((low, high))
    return tuple(bounds)
