"""The `functions` of an experiment: the paper's by name, suites, instance files, and users' functions."""

import hashlib
import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ssrepro.instances.files import InstanceFile
from ssrepro.model.problem import Problem
from ssrepro.model.text import fold
from ssrepro.problems import suites
from ssrepro.problems.catalogue import OTHER_NAMES, PROBLEMS
from ssrepro.problems.code import Code
from ssrepro.spec import values
from ssrepro.spec.document import Node, SpecError
from ssrepro.spec.instances import read_instances
from ssrepro.spec.options import option_sets
from ssrepro.spec.variables import VARIABLE_KEYS, with_variables

STATE_ROLES = ("start", "move", "apply", "bias")
MOST_PROBLEMS = 100_000
MAX_DIMENSION = 10**6

Roles = dict[str, Code]  # By role: the objective, and any constraints, start, move, apply and bias.


class ListedFunctions(NamedTuple):
    problems: list[Problem]
    code: dict[str, Roles]
    files: dict[str, InstanceFile]
    warnings: list[str]


def read_functions(node: Node, folder: Path) -> ListedFunctions:
    problems: dict[str, Problem] = {}
    code: dict[str, Roles] = {}
    files: dict[str, InstanceFile] = {}
    warnings: list[str] = []

    def add(problem: Problem, line: int) -> None:
        if problem.name in problems or fold(problem.function) in map(fold, PROBLEMS):
            advice = "Rename its file" if problem.format else "Choose another"
            raise SpecError(line, f"name: {problem.name} is taken by another function. {advice}.")
        problems[problem.name] = problem

    for item in values.items(node, "functions"):
        if not isinstance(item.value, dict):
            name = values.name(item, "functions", ["all", *PROBLEMS], OTHER_NAMES)
            problems |= PROBLEMS if name == "all" else {name: PROBLEMS[name]}
        elif "suite" in map(fold, item.value):
            problems |= {problem.name: problem for problem in _suite(item)}
        elif {"instances", "format", "bestknown"} & set(map(fold, item.value)):
            for problem, file in read_instances(item, folder, warnings.append):
                add(problem, item.line)
                files[problem.name] = file
        else:
            for problem, roles in _users_function(item, folder):
                add(problem, item.line)
                code[problem.name] = roles
    code = {name: roles for name, roles in code.items() if problems[name].objective}
    return ListedFunctions(list(problems.values()), code, files, warnings)


def _suite(node: Node) -> list[Problem]:
    keys = values.mapping(node, "a suite", ("suite", "numbers", "dimensions", "instances"))
    name = values.name(keys["suite"], "suite", suites.SUITES)
    suite = suites.SUITES[name]

    def listed(key: str, low: float, high: float, default: list[int]) -> list[int]:
        if key not in keys:
            return default
        return sorted({values.integer(item, key, low, high) for item in values.items(keys[key], key)})

    standard = [number for number in range(1, suite.functions + 1) if number not in suite.withdrawn]
    numbers = listed("numbers", 1, suite.functions, standard)
    dimensions = listed("dimensions", -math.inf, math.inf, [suite.default_dimension])
    if unknown := [dimension for dimension in dimensions if dimension not in suite.dimensions]:
        allowed = suite.dimensions
        hint = f"{allowed[0]} to {allowed[-1]}" if isinstance(allowed, range) else f"one of {list(allowed)}"
        raise SpecError(
            keys["dimensions"].line, f"dimensions: {unknown[0]} is out of range for {name}. Use {hint}."
        )
    if suite.instances == 1 and listed("instances", -math.inf, math.inf, [1]) != [1]:
        raise SpecError(keys["instances"].line, f"instances: {name} has only one instance. Remove this key.")
    instances = listed("instances", 1, suite.instances, [1])
    if len(numbers) * len(dimensions) * len(instances) > MOST_PROBLEMS:
        raise SpecError(node.line, f"suite: this is over the limit of {MOST_PROBLEMS:,} problems.")
    problems = []
    for dimension, number in itertools.product(dimensions, numbers):
        if suites.is_defined(name, number, dimension):
            problems += [suites.suite_problem(name, number, dimension, instance) for instance in instances]
        elif "numbers" in keys:
            message = f"numbers: function {number} of {name} is not defined in {dimension} dimensions."
            raise SpecError(keys["numbers"].line, message)
    return problems


def _users_function(node: Node, folder: Path) -> list[tuple[Problem, Roles]]:
    """A problem and its code for each combination of the function's options."""
    known = ("name", "objective", "bounds", "optimum", "options", "dimension", *VARIABLE_KEYS, *STATE_ROLES)
    keys = values.mapping(node, "a function", known, required=("name", "objective"))
    _require_a_box_or_states(keys, node.line)
    roles = {}
    for role in "objective", "constraints", *STATE_ROLES:
        if role in keys:
            roles[role] = values.code(keys[role], role, folder)
    optimum = values.number(keys["optimum"], "optimum") if "optimum" in keys else None
    problem = Problem(values.label(keys["name"]), (), optimum, objective=keys["objective"].value)
    if "bounds" in keys:
        problem = with_variables(problem, keys)
    else:
        size = values.integer(keys["dimension"], "dimension", 1, MAX_DIMENSION) if "dimension" in keys else 1
        problem = replace(problem, size=size)
    problem = replace(problem, digest=_digest(problem, roles))
    return [_with_options(problem, roles, options) for options in option_sets(keys.get("options"))]


def _with_options(problem: Problem, roles: Roles, options: dict[str, Any]) -> tuple[Problem, Roles]:
    if not options:
        return problem, roles
    problem = problem.with_options(options)
    return problem, {role: replace(code, options=problem.options) for role, code in roles.items()}


def _digest(problem: Problem, roles: Roles) -> str:
    if problem.is_plain_box:
        return roles["objective"].digest
    parts = [f"{role}={code.digest}" for role, code in roles.items()]
    variables = repr([problem.names, problem.integers, problem.logarithms])
    return hashlib.sha256(" ".join([*parts, variables]).encode()).hexdigest()[:16]


def _require_a_box_or_states(keys: dict[str, Node], line: int) -> None:
    of_states = [key for key in (*STATE_ROLES, "dimension") if key in keys]
    if "bounds" in keys and of_states:
        key = of_states[0]
        raise SpecError(keys[key].line, f"{key}: this is for states of your own. Give either it or bounds.")
    if "bounds" not in keys and (not of_states or keys.keys() & set(VARIABLE_KEYS)):
        raise SpecError(line, "bounds: missing. Add this key to a function, or else start and move.")
    for key in ("start", "move") if of_states else ():
        if key not in keys:
            raise SpecError(line, f"{key}: missing. States of your own need both start and move.")
