"""The paper's nine functions. Each fills `cost[lane]` from `x[dimension, lane]`."""

import math

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.instructions import fma
from ssrepro.kernels.jit import inline, kernel
from ssrepro.kernels.maths import cos, exp, sin_pi

Rows = tuple[tuple[float, ...], ...]

PI = math.pi

SHEKEL_A = (
    (4.0, 4.0, 4.0, 4.0),
    (1.0, 1.0, 1.0, 1.0),
    (8.0, 8.0, 8.0, 8.0),
    (6.0, 6.0, 6.0, 6.0),
    (3.0, 7.0, 3.0, 7.0),
    (2.0, 9.0, 2.0, 9.0),
    (5.0, 5.0, 3.0, 3.0),
)
SHEKEL_C = (0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3)

HARTMAN_C = (1.0, 1.2, 3.0, 3.2)
HARTMAN3_A = ((3.0, 10.0, 30.0), (0.1, 10.0, 35.0), (3.0, 10.0, 30.0), (0.1, 10.0, 35.0))
HARTMAN3_P = (
    (0.3689, 0.1170, 0.2673),
    (0.4699, 0.4387, 0.7470),
    (0.1091, 0.8732, 0.5547),
    (0.03815, 0.5743, 0.8828),
)
HARTMAN6_A = (
    (10.0, 3.0, 17.0, 3.5, 1.7, 8.0),
    (0.05, 10.0, 17.0, 0.1, 8.0, 14.0),
    (3.0, 3.5, 1.7, 10.0, 17.0, 8.0),
    (17.0, 8.0, 0.05, 10.0, 0.1, 14.0),
)
HARTMAN6_P = (
    (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
    (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
    (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
    (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
)


@kernel
def branin(x: Floats, cost: Floats) -> None:
    for lane in range(len(cost)):
        a, b = x[0, lane], x[1, lane]
        valley = b - 5.1 / (4 * PI * PI) * a * a + 5 / PI * a - 6
        cost[lane] = valley * valley + 10 * (1 - 1 / (8 * PI)) * cos(a) + 10


@kernel
def gold_price(x: Floats, cost: Floats) -> None:
    for lane in range(len(cost)):
        a, b = x[0, lane], x[1, lane]
        left = 19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b
        right = 18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b
        cost[lane] = (1 + (a + b + 1) ** 2 * left) * (30 + (2 * a - 3 * b) ** 2 * right)


@inline
def _shekel(x: Floats, cost: Floats, wells: int) -> None:
    cost[:] = 0.0
    for k in range(wells):
        centre = SHEKEL_A[k]
        floor = SHEKEL_C[k]
        for lane in range(len(cost)):
            distance = floor
            for i in range(4):
                offset = x[i, lane] - centre[i]
                distance = fma(offset, offset, distance)
            cost[lane] -= 1 / distance


@kernel
def shekel5(x: Floats, cost: Floats) -> None:
    _shekel(x, cost, 5)


@kernel
def shekel7(x: Floats, cost: Floats) -> None:
    _shekel(x, cost, 7)


@inline
def _hartman(x: Floats, cost: Floats, a: Rows, p: Rows) -> None:
    cost[:] = 0.0
    for k in range(4):
        weights = a[k]
        centre = p[k]
        depth = HARTMAN_C[k]
        for lane in range(len(cost)):
            distance = 0.0
            for i in range(len(centre)):
                offset = x[i, lane] - centre[i]
                distance = fma(weights[i] * offset, offset, distance)
            cost[lane] -= depth * exp(-distance)


@kernel
def hartman3(x: Floats, cost: Floats) -> None:
    _hartman(x, cost, HARTMAN3_A, HARTMAN3_P)


@kernel
def hartman6(x: Floats, cost: Floats) -> None:
    _hartman(x, cost, HARTMAN6_A, HARTMAN6_P)


@inline
def _penalty(x: float, edge: float) -> float:
    return 100 * (max(abs(x) - edge, 0.0) ** 2) ** 2


@kernel
def schubert3(x: Floats, cost: Floats) -> None:
    for lane in range(len(cost)):
        # These are the paper's y - 1. Whole turns make no difference to a squared sine.
        a = (x[0, lane] + 1) / 4
        b = (x[1, lane] + 1) / 4
        c = (x[2, lane] + 1) / 4
        waves = 10 * sin_pi(a) ** 2 + a * a * (1 + 10 * sin_pi(b) ** 2) + b * b * (1 + 10 * sin_pi(c) ** 2)
        walls = _penalty(x[0, lane], 10.0) + _penalty(x[1, lane], 10.0) + _penalty(x[2, lane], 10.0)
        cost[lane] = PI / 3 * (waves + c * c) + walls


@kernel
def griewank2(x: Floats, cost: Floats) -> None:
    for lane in range(len(cost)):
        a, b = x[0, lane], x[1, lane]
        cost[lane] = (a * a + b * b) * (1 / 200) - cos(a) * cos(b * math.sqrt(0.5)) + 1


@kernel
def schubert5(x: Floats, cost: Floats) -> None:
    for lane in range(len(cost)):
        first, last = x[0, lane], x[4, lane]
        ends = sin_pi(3 * first) ** 2 + (last - 1) ** 2 * (1 + sin_pi(2 * last) ** 2)
        cost[lane] = 0.1 * ends + _penalty(last, 5.0)
    for i in range(4):
        for lane in range(len(cost)):
            wave = (x[i, lane] - 1) ** 2 * (1 + sin_pi(3 * x[i + 1, lane]) ** 2)
            cost[lane] += 0.1 * wave + _penalty(x[i, lane], 5.0)


FORMULAS: dict[str, Objective] = {
    "Branin": branin,
    "GoldPrice": gold_price,
    "Shekel5": shekel5,
    "Shekel7": shekel7,
    "Hartman3": hartman3,
    "Hartman6": hartman6,
    "Schubert3": schubert3,
    "Griewank2": griewank2,
    "Schubert5": schubert5,
}
