"""The `functions` of an experiment: the paper's by name, and a user's by their code."""

import hashlib
import itertools
from dataclasses import replace
from pathlib import Path

from ssrepro.model.problem import Problem
from ssrepro.model.text import fold
from ssrepro.problems import suites
from ssrepro.problems.catalogue import OTHER_NAMES, PROBLEMS
from ssrepro.problems.code import Code
from ssrepro.spec import values
from ssrepro.spec.document import Mistake, Node
from ssrepro.spec.variables import VARIABLE_KEYS, with_variables

STATE_ROLES = ("start", "move", "apply", "bias")
MOST_PROBLEMS = 100_000
MAX_DIMENSION = 10**6

Roles = dict[str, Code]  # The objective, and for states of its own what else it needs.


def read_functions(node: Node, folder: Path) -> tuple[list[Problem], dict[str, Roles]]:
    problems: dict[str, Problem] = {}
    code: dict[str, Roles] = {}
    for item in values.items(node, "functions"):
        if not isinstance(item.value, dict):
            name = values.name(item, "functions", ["all", *PROBLEMS], OTHER_NAMES)
            problems |= PROBLEMS if name == "all" else {name: PROBLEMS[name]}
        elif "suite" in map(fold, item.value):
            problems |= {problem.name: problem for problem in _suite(item)}
        else:
            problem, roles = _users_function(item, folder)
            if problem.name in problems or fold(problem.name) in map(fold, PROBLEMS):
                raise Mistake(
                    item.line, f"name: {problem.name} is taken by another function. Choose another."
                )
            problems[problem.name] = problem
            code[problem.name] = roles
    return list(problems.values()), {name: roles for name, roles in code.items() if problems[name].objective}


def _suite(node: Node) -> list[Problem]:
    keys = values.mapping(node, "a suite", ("suite", "numbers", "dimensions", "instances"))

    def listed(key: str, low: int, high: int, usual: list[int]) -> list[int]:
        if key not in keys:
            return usual
        return sorted({values.whole(item, key, low, high) for item in values.items(keys[key], key)})

    suite = values.name(keys["suite"], "suite", suites.SUITES)
    numbers = listed("numbers", 1, suites.FUNCTIONS, list(range(1, suites.FUNCTIONS + 1)))
    dimensions = listed("dimensions", 2, suites.MOST_DIMENSIONS, [2])
    instances = listed("instances", 1, suites.MOST_INSTANCES, [1])
    if len(numbers) * len(dimensions) * len(instances) > MOST_PROBLEMS:
        raise Mistake(node.line, f"suite: this is over the limit of {MOST_PROBLEMS:,} problems.")
    places = itertools.product(dimensions, numbers, instances)
    return [
        suites.suite_problem(suite, number, dimension, instance) for dimension, number, instance in places
    ]


def _users_function(node: Node, folder: Path) -> tuple[Problem, Roles]:
    known = ("name", "objective", "bounds", "optimum", "dimension", *VARIABLE_KEYS, *STATE_ROLES)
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
        size = values.whole(keys["dimension"], "dimension", 1, MAX_DIMENSION) if "dimension" in keys else 1
        problem = replace(problem, size=size)
    return replace(problem, digest=_digest(problem, roles)), roles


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
        raise Mistake(keys[key].line, f"{key}: this is for states of your own. Give either it or bounds.")
    if "bounds" not in keys and (not of_states or keys.keys() & set(VARIABLE_KEYS)):
        raise Mistake(line, "bounds: missing. Add this key to a function, or else start and move.")
    for key in ("start", "move") if of_states else ():
        if key not in keys:
            raise Mistake(line, f"{key}: missing. States of your own need both start and move.")
