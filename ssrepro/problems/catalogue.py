"""The facts about each function. The formulas are apart, because they need the compiler."""

from ssrepro.model.problem import Bounds, Problem


def _cube(low: float, high: float, dimension: int) -> Bounds:
    return ((float(low), float(high)),) * dimension


PROBLEMS = {
    problem.name: problem
    for problem in [
        Problem("Branin", ((-5.0, 15.0), (0.0, 15.0)), 0.3978873577, "E1"),
        Problem("GoldPrice", _cube(-2, 2, 2), 3.0, "E1"),
        Problem("Shekel5", _cube(0, 10, 4), -10.1531996791, "E1"),
        Problem("Shekel7", _cube(0, 10, 4), -10.4029405668, "E1"),
        Problem("Hartman3", _cube(0, 1, 3), -3.8627821478, "E1"),
        Problem("Hartman6", _cube(0, 1, 6), -3.3223680114, "E1"),
        Problem("Schubert3", _cube(-10, 10, 3), 0.0, "E2"),
        Problem("Griewank2", _cube(-100, 100, 2), 0.0, "M2"),
        Problem("Schubert5", _cube(-5, 5, 5), 0.0, "M2"),
    ]
}

OTHER_NAMES = {
    "Goldstein-Price": "GoldPrice",
    "Hartmann3": "Hartman3",
    "Hartmann6": "Hartman6",
    "Griewank": "Griewank2",
}
