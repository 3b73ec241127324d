"""A stored state that is a list of points in the plane, drawn as a closed tour."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ssrepro.analysis.best import best_points
from ssrepro.analysis.study import Study
from ssrepro.model.problem import Problem
from ssrepro.render.pictures.frames import NARROW, WIDE
from ssrepro.render.pictures.style import COLOURS, wrapped


def best_routes(study: Study, problems: list[Problem]) -> list[dict[str, Any]]:
    names = {problem.name for problem in problems if problem.has_own_states}
    if not names:
        return []
    return [each for each in best_points([study]) if each["function"] in names and _is_a_tour(each["best_x"])]


def _is_a_tour(state: Any) -> bool:
    return isinstance(state, list) and len(state) > 2 and all(map(_is_a_point, state))


def _is_a_point(city: Any) -> bool:
    return isinstance(city, list) and len(city) == 2 and all(isinstance(each, int | float) for each in city)


def draw(routes: list[dict[str, Any]], narrow: bool) -> Figure:
    columns = 1 if narrow else min(3, len(routes))
    rows = math.ceil(len(routes) / columns)
    side = NARROW if narrow else WIDE / 3
    figure = Figure((side * columns, (side + 0.3) * rows), layout="constrained")
    for place, route in enumerate(routes, 1):
        axes = figure.add_subplot(rows, columns, place, aspect="equal")
        cities = np.array([*route["best_x"], route["best_x"][0]], float)
        axes.plot(*cities.T, color=COLOURS[0], marker="o", markersize=3, markerfacecolor="black")
        axes.set_title(f"{wrapped(route['function'], 32)}\n{route['best_f']:.6g}, by {route['method']}")
        axes.set_axis_off()
    return figure
