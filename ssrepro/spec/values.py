"""Turn nodes into checked numbers, names and settings, accepting any spelling that is unambiguous."""

import functools
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from ssrepro.model.errors import InputError
from ssrepro.model.files import typed_path
from ssrepro.model.problem import MAX_NAME
from ssrepro.model.settings import FIELDS, SHARES, as_written, temperature_problem
from ssrepro.model.text import fold, printable, suggestion
from ssrepro.problems.code import Code, find_code
from ssrepro.spec.document import Node, SpecError, repeated

SPELLINGS = {"center": "centre", "neighborhood": "N", "neighbourhood": "N"}
# Other names for our keys. They are suggested and not accepted, since they may mean something else.
LIKELY_KEYS = {"th": "t_high", "tl": "t_low", "chains": "m", "samplers": "m"}
LIKELY_KEYS |= dict.fromkeys(["population", "populationsize", "replicas"], "m")
LIKELY_KEYS |= {"t0": "t_high", "tm": "t_high", "t1": "t_low", "ph": "p_high", "pl": "p_low"}
LIKELY_KEYS["iterationst"] = "iterations_per_temperature"  # The paper writes iterations(T).
LIKELY_KEYS["cost"] = "objective"
LIKELY_KEYS |= dict.fromkeys(["time", "timelimit", "maxtime", "timeout"], "seconds")
_BUDGETS = "maxfev", "maxiter", "iters", "iteration", "iterations", "niterations"
LIKELY_KEYS |= dict.fromkeys(_BUDGETS, "iterations_per_dimension")
# The paper's symbols that are not keys of ours: the setting to use instead, and why.
_STEP = "step", "the paper's δ, the largest move, is the setting step. For 5% of the range, write step: 0.05."
_COOLING = "t_low", "the paper's α, the cooling factor, follows from t_high, t_low and the budget. Set t_low."
SYMBOLS = {"δ": _STEP} | dict.fromkeys(["α", "alpha", "coolingfactor", "coolingrate"], _COOLING)
SYMBOLS["p"] = "p_high", "the paper's p, an acceptance probability, is p_high for T_H and p_low for T_L."
SYMBOLS["c"] = "t_high", "Hajek's c is t_high times ln 2. Set t_high."
_RANGE = "t_high", "the temperatures run from t_high down to t_low."
SYMBOLS |= dict.fromkeys(["t", "temperature", "temperatures"], _RANGE)
SYMBOLS |= dict.fromkeys(["δe", "deltae"], ("t_high", "ΔE comes from the calibration. Set t_high and t_low."))
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
SHARE_HINT = "It is a share: for 5%, write 0.05."
NOT_A_NUMBER = {
    "budget": "this is per_dimension or total. Give the number as iterations_per_dimension.",
    "delta": f"this is costs or moves, and belongs to the calibration. Note that {_STEP[1]}",
}
_adapter = functools.cache(TypeAdapter)


def text(node: Node, key: str) -> str:
    if not isinstance(node.value, str) or not node.value:
        found = "a list or mapping" if node.value else "nothing"
        raise SpecError(node.line, f"{key}: expected a single value, found {found}.")
    return node.value


def items(node: Node, key: str) -> list[Node]:
    """One value, or a list of them."""
    if node.value == []:
        raise SpecError(node.line, f"{key}: the list is empty. Give at least one value.")
    return node.value if isinstance(node.value, list) else [node]


def name(node: Node, key: str, choices: Iterable[str], other_names: dict[str, str] = SPELLINGS) -> str:
    typed = text(node, key)
    known = list(choices)
    spellings = {other: meant for other, meant in other_names.items() if meant in known}
    by_fold = {fold(choice): choice for choice in known} | {fold(k): v for k, v in spellings.items()}
    if fold(typed) in by_fold:
        return by_fold[fold(typed)]
    instead, explanation = SYMBOLS.get(fold(typed), ("", ""))
    if instead in known:
        raise SpecError(node.line, f"{typed[:60]}: {explanation}")
    hint = f"A list needs brackets: [{typed[:60]}]." if "," in typed else suggestion(typed, known)
    if key == "methods" and ":" in typed:
        hint = f"Give a solver of your own a name, as in Mine: {{solver: {typed[:60]}}}."
    if (meant := LIKELY_KEYS.get(fold(typed))) in known:
        hint = f"Did you mean {meant}?"
    raise SpecError(node.line, f"{key}: {typed[:60]!r} is unknown. {hint}")


def mapping(node: Node, what: str, keys: Iterable[str], required: Iterable[str] = ()) -> dict[str, Node]:
    """A mapping's values under the proper spellings of their keys."""
    if not isinstance(node.value, dict):
        raise SpecError(node.line, f"{what} should be lines of `key: value`, with a space after the colon.")
    found: dict[str, Node] = {}
    for typed, value in node.value.items():
        key = name(Node(typed, value.line), f"key of {what}", keys)
        if key in found:
            raise repeated(key, value.line, found[key].line)
        # This comes before the check for missing keys, which would hide the cause.
        if key in NOT_A_NUMBER and re.match(r"[-+±.]*\d", str(items(value, key)[0].value)):
            raise SpecError(value.line, f"{key}: {NOT_A_NUMBER[key]}")
        found[key] = value
    for key in required:
        if key not in found:
            raise SpecError(node.line, f"{key}: missing. Add this key to {what}.")
    return found


def _decimal(node: Node, key: str) -> Decimal:
    typed = text(node, key)
    plain = re.sub(r"(?<=\d)(_|[ \u202f\u2009](?=\d{3}\b))", "", typed.strip("“”").replace("−", "-"))
    if len(plain) < 100 and NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
        return Decimal(plain)
    hint = "Write it like 1000, 10_000, 1e5 or 0.01."
    if key in SHARES and typed.endswith("%"):
        hint = SHARE_HINT
    elif re.fullmatch(r"\d+ *(-|\.\.+|:|to) *\d+", typed):
        hint = "There are no ranges. Write every value in a list, like [1, 2, 3]."
    elif "," in typed:
        hint = "A comma is ambiguous: write 1000 or 1_000, 0.5 for a half, and [1, 2] for a list."
    raise SpecError(node.line, f"{key}: {typed[:60]!r} is not a finite number. {hint}")


def number(node: Node, key: str) -> float:
    return float(_decimal(node, key)) + 0.0  # Adding zero turns -0.0 into 0.0.


def integer(node: Node, key: str, low: float = -math.inf, high: float = math.inf) -> int:
    value = _decimal(node, key)
    if re.fullmatch(r"\d{1,3}\.\d{3}", node.value):
        raise SpecError(node.line, f"{key}: {node.value} is ambiguous. Write {node.value.replace('.', '_')}.")
    if value != int(value):
        raise SpecError(node.line, f"{key}: {node.value} is not a whole number.")
    if not low <= int(value) <= high:
        raise SpecError(node.line, f"{key}: {node.value} is out of range. Use {low:,} to {high:,}.")
    return int(value)


def setting(node: Node, key: str) -> Any:
    kind: Any = FIELDS[key].type
    if get_origin(kind) is Literal:
        return name(node, key, get_args(kind))
    if FIELDS[key].default is None and fold(text(node, key)) == as_written(key, None):
        return None
    value = integer(node, key) if isinstance(FIELDS[key].default, int) else number(node, key)
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        message = f"{key}: {node.value} is out of range. {temperature_problem(key, value) or _limit(error)}"
        if key == "m" and value == 1:
            message += " For a single chain, use the method SA."
        if key in SHARES and value >= 1:
            message += f" {SHARE_HINT}"
        raise SpecError(node.line, message) from None


def _limit(error: ValidationError) -> str:
    [(kind, limit)] = error.errors()[0]["ctx"].items()
    words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
    return f"It must be {words[kind]} {limit:g}."


def path(node: Node, key: str) -> Path:
    return typed_path(text(node, key).replace("\\", "/"))


def flag(node: Node, key: str) -> bool:
    return (
        name(node, key, ["true", "false"], {"yes": "true", "on": "true", "no": "false", "off": "false"})
        == "true"
    )


def label(node: Node) -> str:
    """A name that the user gives to something of their own."""
    given = text(node, "name")
    if len(given) > MAX_NAME or "\n" in given or printable(given) != given:
        raise SpecError(node.line, f"name: use one line of at most {MAX_NAME} printable characters.")
    return given


def code(node: Node, key: str, folder: Path) -> Code:
    try:
        return find_code(text(node, key), folder)
    except InputError as error:
        raise SpecError(node.line, f"{key}: {error}") from None


def untyped(node: Node, key: str) -> Any:
    """A value for a user's code, where no key of ours says what type it has. What is in quotes is text."""
    if isinstance(node.value, list):
        return [untyped(item, key) for item in node.value]
    if isinstance(node.value, dict):
        return {inner: untyped(item, inner) for inner, item in node.value.items()}
    if node.value is None or node.quoted:
        return node.value
    if node.value.casefold() in ("true", "false"):
        return flag(node, key)
    if re.fullmatch(r"[-+]?\d[\d_,]*", node.value, re.ASCII):
        return integer(node, key)
    return number(node, key) if NUMBER.fullmatch(node.value) else node.value
