"""The `methods` of an experiment: built-in methods by name, and solvers and samplers by their code."""

from pathlib import Path
from typing import NamedTuple

from ssrepro.methods.table import METHODS, SA, SS
from ssrepro.model.method import Method, users_solver
from ssrepro.model.settings import FIELDS, SCORING_KEYS
from ssrepro.model.text import fold, suggestion
from ssrepro.problems.code import Code
from ssrepro.spec import values
from ssrepro.spec.document import Node, SpecError
from ssrepro.spec.options import option_sets

Nodes = dict[str, Node]
ROLES = "solver", "sampler"


class ListedMethod(NamedTuple):
    method: Method
    own: Nodes  # The settings that apply to it alone.
    line: int


def read_methods(node: Node | None, folder: Path) -> tuple[list[ListedMethod], dict[str, Code]]:
    """The methods, with a solver once for each combination of its options, and each solver's code by name."""
    if node is None:
        return [ListedMethod(SS, {}, 1), ListedMethod(SA, {}, 1)], {}
    listed = []
    solvers: dict[str, Code] = {}
    for item in values.items(node, "methods"):
        name, own = _name_and_keys(item)
        if roles := [role for role in ROLES if role in own]:
            methods = _solver(name, roles[0], own.pop(roles[0]), own.pop("options", None), folder, solvers)
        else:
            methods = [METHODS[values.name(name, "methods", METHODS)]]
        _require_its_own_keys(methods[0], own)
        listed += [ListedMethod(method, own, item.line) for method in methods]
    return listed, solvers


def _name_and_keys(node: Node) -> tuple[Node, Nodes]:
    """`SS`, `SS: {sort: swap}` or `{name: SS, sort: swap}`."""
    if not isinstance(node.value, dict):
        return node, {}
    keys = (*FIELDS, *ROLES, "options")
    first_key = next(iter(node.value), "")
    if len(node.value) == 1 and fold(first_key) not in ("name", *ROLES):
        return Node(first_key, node.line), _method_keys(node.value[first_key], keys)
    if fold(first_key) in map(fold, METHODS) and node.value[first_key].value is None:
        second_key, value = list(node.value.items())[1]
        raise SpecError(
            value.line, f"{second_key[:60]}: indent this further than {first_key}, to make it its setting."
        )
    own = _method_keys(node, ("name", *keys), required=("name",))
    return own.pop("name"), own


def _method_keys(node: Node, keys: tuple[str, ...], required: tuple[str, ...] = ()) -> Nodes:
    if isinstance(node.value, dict) and set(ROLES) & set(map(fold, node.value)):
        for typed, value in node.value.items():
            if not suggestion(typed, keys).startswith("Did you mean"):
                hint = "If it is an argument of the solver, put it under `options:`."
                raise SpecError(value.line, f"key of a method: {typed[:60]!r} is unknown. {hint}")
    return values.mapping(node, "a method", keys, required)


def _require_its_own_keys(method: Method, own: Nodes) -> None:
    for key, value in own.items():
        if key not in (*method.keys, *SCORING_KEYS):
            hint = "Put it under options." if method.solver else f"It takes {', '.join(method.keys)}."
            raise SpecError(value.line, f"{key}: {method.name} has no such setting. {hint}")


def _solver(
    name: Node, role: str, solver: Node, options: Node | None, folder: Path, known: dict[str, Code]
) -> list[Method]:
    label = values.label(name)
    code = values.code(solver, role, folder)
    if fold(label) in map(fold, METHODS) or known.setdefault(label, code) != code:
        raise SpecError(name.line, f"name: {label} is taken by another method. Choose another.")
    every = option_sets(options)
    for key in sorted(every[0].keys() & {"seed", "time_limit"}) if role == "sampler" else ():
        raise SpecError(solver.line, f"options: remove {key}, which each run sets for itself.")
    return [users_solver(label, solver.value, code.digest, each, role == "sampler") for each in every]
