import numpy as np
import pytest
from helpers import evaluate
from numpy import cos, pi, sin
from optproblems import continuous
from scipy.optimize import minimize

from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.problems.formulas import FORMULAS

MINIMA = {
    "Branin": [(-pi, 12.275), (pi, 2.275), (3 * pi, 2.475)],
    "GoldPrice": [(0, -1)],
    "Shekel5": [(4.000037, 4.000133, 4.000037, 4.000133)],
    "Shekel7": [(4.000573, 4.000689, 3.999490, 3.999606)],
    "Hartman3": [(0.114614, 0.555649, 0.852547)],
    "Hartman6": [(0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301)],
    "Schubert3": [(-1,) * 3],
    "Griewank2": [(0, 0)],
    "Schubert5": [(1,) * 5],
}


def walls(x, edge):
    return 100 * np.sum(np.maximum(abs(x) - edge, 0) ** 4)


def schubert3(x):
    y = 1 + (x + 1) / 4
    middle = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / 3 * (10 * sin(pi * y[0]) ** 2 + middle + (y[2] - 1) ** 2) + walls(x, 10)


def schubert5(x):
    middle = np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[4] - 1) ** 2 * (1 + sin(2 * pi * x[4]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + last) + walls(x, 5)


OTHERS = {
    "Branin": continuous.Branin().objective_function,
    "GoldPrice": continuous.GoldsteinPrice().objective_function,
    "Shekel5": continuous.Shekel(5).objective_function,
    "Shekel7": continuous.Shekel(7).objective_function,
    "Hartman3": continuous.Hartman3().objective_function,
    "Hartman6": continuous.Hartman6().objective_function,
    "Schubert3": schubert3,
    "Griewank2": lambda x: x @ x / 200 - cos(x[0]) * cos(x[1] / np.sqrt(2)) + 1,
    "Schubert5": schubert5,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_matches_another_implementation_in_and_around_the_box(name):
    low, high = np.array(PROBLEMS[name].bounds).T
    points = low + np.random.default_rng(0).uniform(-0.1, 1.1, (500, len(low))) * (high - low)
    assert evaluate(FORMULAS[name], points) == pytest.approx(
        list(map(OTHERS[name], points)), rel=1e-11, abs=1e-12
    )


@pytest.mark.parametrize("name", PROBLEMS)
def test_reaches_its_optimum_and_no_lower(name):
    optimum = PROBLEMS[name].optimum
    assert evaluate(FORMULAS[name], MINIMA[name]) == pytest.approx(optimum, abs=1e-8)
    polished = minimize(lambda x: evaluate(FORMULAS[name], [x])[0], MINIMA[name][0], method="Nelder-Mead")
    assert polished.fun > optimum - 1e-9
