"""Read a symmetric travelling salesman problem, as Reinelt's "TSPLIB 95" specifies it."""

import re

import numpy as np

from ssrepro.instances import kinds
from ssrepro.instances.kinds import Tour
from ssrepro.instances.lines import Line, Lines

METRICS = {"EXPLICIT": kinds.EXPLICIT, "CEIL_2D": kinds.CEIL, "ATT": kinds.ATT, "GEO": kinds.GEO}
METRICS |= {f"{name}_{axes}D": getattr(kinds, name) for name in ("EUC", "MAN", "MAX") for axes in (2, 3)}
FORMS = ["FULL_MATRIX"]
FORMS += [f"{a}{b}_{c}" for a in ("UPPER", "LOWER") for b in ("", "_DIAG") for c in ("ROW", "COL")]
USED = ["TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"]
USED += ["NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION"]
IGNORED = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION")
PI = 3.141592  # The published optima depend on this value.

Parts = dict[str, list[Line]]  # For each keyword, the rest of its line and then its lines of data.


def read_tour(name: str, file: Lines) -> Tour:
    parts = _parts(file)

    def part(key: str) -> list[Line]:
        if key not in parts:
            raise file.error(file.all[-1], f"the file ends without {key}.")
        return parts[key]

    def choice(key: str, choices: list[str]) -> str:
        line = part(key)[0]
        if (word := line.text.upper().partition(" ")[0]) not in choices:
            raise file.error(line, f"{key} {word[:40]} is not supported. These are: {', '.join(choices)}.")
        return word

    if "TYPE" in parts:
        choice("TYPE", ["TSP"])
    line = part("DIMENSION")[0]
    size = file.whole(line, file.exactly(1, [line], line, "DIMENSION")[0], "DIMENSION", 2)
    kind = choice("EDGE_WEIGHT_TYPE", list(METRICS))
    if kind == "EXPLICIT":
        file.require_room(line, 32 * size**2)
        numbers = _matrix(file, part("EDGE_WEIGHT_SECTION"), size, choice("EDGE_WEIGHT_FORMAT", FORMS))
    elif "EDGE_WEIGHT_SECTION" in parts:
        raise file.error(part("EDGE_WEIGHT_SECTION")[0], f"weights need the type EXPLICIT, and not {kind}.")
    else:
        numbers = _coordinates(file, part("NODE_COORD_SECTION"), size, kind)
    return Tour(name, size, METRICS[kind], numbers)


def _parts(file: Lines) -> Parts:
    parts: Parts = {}
    key = ""
    for line in file.all:
        if key == "EOF":
            raise file.error(line, "the file goes on after EOF.")
        if match := re.fullmatch(r"([A-Za-z]\w*)[\s:,;]*(.*)", line.text):
            key = match[1].upper()
            if key not in (*USED, *IGNORED, "EOF"):
                raise file.error(line, f"{match[1][:40]} is not a keyword of a plain symmetric tour.")
            if key in USED and key in parts:
                raise file.error(line, f"{key} is given twice.")
            parts[key] = [line._replace(text=match[2])]
        elif key.endswith("SECTION"):
            parts[key].append(line)
        else:
            raise file.error(line, "expected a keyword of TSPLIB, such as DIMENSION or NODE_COORD_SECTION.")
    return parts


def _coordinates(file: Lines, section: list[Line], size: int, kind: str) -> np.ndarray:
    axes = 3 if kind.endswith("3D") else 2
    cities: dict[int, list[float]] = {}
    for line in (each for each in section if each.text):
        number, *point = file.numbers(line)
        if len(point) != axes:
            raise file.error(line, f"a city of {kind} needs its number and {axes} coordinates.")
        if (city := file.whole(line, number, "a city's number", 1, size)) in cities:
            raise file.error(line, f"city {city} is given twice.")
        cities[city] = [*point, 0.0][:3]
    if len(cities) < size:
        raise file.error(section[-1], f"this ends after {len(cities):,} of the {size:,} cities.")
    points = np.array([cities[city] for city in sorted(cities)])
    degrees = np.trunc(points)  # The specification rounds, but its optima come from truncating.
    return PI * (degrees + 5 * (points - degrees) / 3) / 180 if kind == "GEO" else points


def _matrix(file: Lines, section: list[Line], size: int, form: str) -> np.ndarray:
    gap = 0 if "DIAG" in form else 1
    count = size**2 if form == "FULL_MATRIX" else size * (size + 1) // 2 - gap * size
    numbers = file.exactly(count, (each for each in section if each.text), section[0], form)
    if form == "FULL_MATRIX":
        matrix = numbers.reshape(size, size)
    else:
        is_upper = form.startswith("UPPER") == form.endswith("ROW")  # A column is the other half's row.
        rows, columns = np.triu_indices(size, gap) if is_upper else np.tril_indices(size, -gap)
        matrix = np.zeros((size, size))
        matrix[rows, columns] = matrix[columns, rows] = numbers
    if len(unequal := np.argwhere(matrix != matrix.T)):
        one, other = unequal[0] + 1
        raise file.error(section[0], f"the matrix is not symmetric: see the cities {one} and {other}.")
    if len(set(matrix.diagonal())) > 1:
        raise file.error(section[0], f"the diagonal is not constant, so this is probably not {form}.")
    np.fill_diagonal(matrix, 0)
    return matrix
