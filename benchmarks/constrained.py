"""Generated problems in which a penalty stands for a constraint."""

from typing import Any

import numpy as np
from numba import njit

from benchmarks.instances import Instance


def knapsack(fixed: np.random.RandomState, n: int, penalty: float, correlation: float = 0.0) -> Instance:
    """The cost is the value left behind, and `penalty` for each unit of excess weight, which x[n] tracks."""
    weights = fixed.randint(10, 500, n)
    values = correlation * weights + (1 - correlation) * fixed.randint(10, 500, n)
    capacity = int(0.4 * weights.sum())

    @njit
    def cost(x: np.ndarray) -> float:
        total = penalty * max(x[n] - capacity, 0)
        for i in range(n):
            total += values[i] * (1 - x[i])
        return total

    @njit
    def one_or_two(x: np.ndarray, rng: np.random.Generator) -> tuple[tuple[int, int], float]:
        i, j = int(rng.random() * n), int(rng.random() * n)
        j = i if rng.random() < 0.4 else j
        signs = 1 - 2 * x[i], (1 - 2 * x[j]) * (i != j)
        load = x[n] + signs[0] * weights[i] + signs[1] * weights[j]
        excess = max(load - capacity, 0) - max(x[n] - capacity, 0)
        return (i, j), penalty * excess - signs[0] * values[i] - signs[1] * values[j]

    @njit
    def toggle(x: np.ndarray, items: tuple[int, int]) -> None:
        for k in range(1 + (items[0] != items[1])):
            x[n] += (1 - 2 * x[items[k]]) * weights[items[k]]
            x[items[k]] ^= 1

    return Instance(cost, np.zeros(n + 1, np.int64), one_or_two, toggle, 15.0)


def timetable(fixed: np.random.RandomState, n: int, slots: int, density: float, penalty: float) -> Instance:
    """Events that share people cost `penalty` for each in one slot, and a little in nearby slots."""
    people = np.triu((fixed.random_sample((n, n)) < density) * fixed.randint(1, 4, (n, n)), 1)
    people += people.T
    rows, others = np.nonzero(people)
    starts, others, shared = np.searchsorted(rows, np.arange(n + 1)), others.copy(), people[rows, others]
    by_gap = np.r_[penalty, 9, 5, 2, 1, np.zeros(slots)]

    @njit
    def cost_at(x: np.ndarray, i: int, slot: int) -> float:
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += shared[k] * by_gap[abs(slot - x[others[k]])]
        return total

    @njit
    def cost(x: np.ndarray) -> float:
        total = 0.0
        for i in range(n):
            total += cost_at(x, i, x[i]) / 2
        return total

    @njit
    def one_event(x: np.ndarray, rng: np.random.Generator) -> tuple[tuple[int, int], float]:
        i, slot = int(rng.random() * n), int(rng.random() * slots)
        return (i, slot), cost_at(x, i, slot) - cost_at(x, i, x[i])

    return Instance(cost, lambda rng: rng.integers(slots, size=n), one_event, _put, 10.0)


def allocation(fixed: np.random.RandomState, n: int, bins: int, penalty: float) -> Instance:
    """Jobs go to machines of limited capacity. A state has each job's machine, and each machine's load."""
    sizes, prices = fixed.randint(5, 26, (n, bins)), fixed.randint(10, 51, (n, bins))
    capacity = (0.8 * sizes.sum(axis=0) / bins).astype(np.int64)

    def start(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        machine = rng.integers(bins, size=n)
        return machine, np.bincount(machine, sizes[np.arange(n), machine], bins).astype(np.int64)

    @njit
    def cost(state: Any) -> float:
        total = 0.0
        for i in range(n):
            total += prices[i, state[0][i]]
        for k in range(bins):
            total += penalty * max(state[1][k] - capacity[k], 0)
        return total

    @njit
    def shift_or_swap(state: Any, rng: np.random.Generator) -> tuple[tuple[int, int, int], float]:
        machine, load = state
        i, j = int(rng.random() * n), int(rng.random() * n)
        a, b, swaps = machine[i], machine[j], int(rng.random() < 0.7)
        b = b if swaps else int(rng.random() * bins)
        if a == b:
            return (i, i, b), np.inf
        delta = float(prices[i, b] - prices[i, a] + swaps * (prices[j, a] - prices[j, b]))
        for k, more in (a, swaps * sizes[j, a] - sizes[i, a]), (b, sizes[i, b] - swaps * sizes[j, b]):
            delta += penalty * (max(load[k] + more - capacity[k], 0) - max(load[k] - capacity[k], 0))
        return (i, j if swaps else i, b), delta

    @njit
    def reassign(state: Any, change: tuple[int, int, int]) -> None:
        (machine, load), (i, j, b) = state, change
        for job, new in (j, machine[i]), (i, b):
            load[machine[job]] -= sizes[job, machine[job]]
            machine[job] = new
            load[new] += sizes[job, new]

    return Instance(cost, start, shift_or_swap, reassign, 2.0)


def roster(fixed: np.random.RandomState, staff: int, days: int, penalty: float) -> Instance:
    """Both shifts of each day need their staff. Nobody may work five days running, or early after late."""
    dislike, needed = fixed.random_sample((staff, days, 3)) * 12, staff // 3

    @njit
    def of_person(x: np.ndarray, p: int) -> float:
        total, run, worked = 0.0, 0, 0
        for d in range(days):
            run, worked = (run + 1) * (x[p, d] > 0), worked + (x[p, d] > 0)
            total += dislike[p, d, x[p, d]] + penalty * (
                (run > 4) + (d > 0 and x[p, d - 1] == 2 and x[p, d] == 1)
            )
        return total + 8 * abs(worked - 2 * days // 3)

    @njit
    def of_day(x: np.ndarray, d: int) -> float:
        early = late = 0
        for p in range(staff):
            early, late = early + (x[p, d] == 1), late + (x[p, d] == 2)
        return penalty * (abs(early - needed) + abs(late - needed))

    @njit
    def cost(x: np.ndarray) -> float:
        total = 0.0
        for p in range(staff):
            total += of_person(x, p)
        for d in range(days):
            total += of_day(x, d)
        return total

    @njit
    def set_shifts(x: np.ndarray, change: tuple[int, int, int, int, int]) -> None:
        p, q, d, first, second = change
        x[q, d], x[p, d] = second, first

    @njit
    def change_or_trade(x: np.ndarray, rng: np.random.Generator) -> Any:
        p, q, d = int(rng.random() * staff), int(rng.random() * staff), int(rng.random() * days)
        trades = p != q and rng.random() < 0.7
        q = q if trades else (p + 1) % staff
        change = (p, q, d, x[q, d], x[p, d]) if trades else (p, q, d, int(rng.random() * 3), x[q, d])
        back, before = (p, q, d, x[p, d], x[q, d]), of_person(x, p) + of_person(x, q) + of_day(x, d)
        set_shifts(x, change)
        after = of_person(x, p) + of_person(x, q) + of_day(x, d)
        set_shifts(x, back)
        return change, after - before

    return Instance(cost, lambda rng: rng.integers(3, size=(staff, days)), change_or_trade, set_shifts, 2.0)


@njit
def _put(x: np.ndarray, change: tuple[int, int]) -> None:
    x[change[0]] = change[1]


GENERATED = {
    "Knapsack of 300": lambda r: knapsack(r, 300, 5.0),
    "Knapsack of 100, correlated": lambda r: knapsack(r, 100, 50.0, 0.7),
    "Tight timetable": lambda r: timetable(r, 100, 11, 0.27, 5000.0),
    "Loose timetable": lambda r: timetable(r, 150, 16, 0.12, 1000.0),
    "Allocation of 100": lambda r: allocation(r, 100, 10, 10.0),
    "Allocation of 60, hard": lambda r: allocation(r, 60, 6, 500.0),
    "Roster of 12": lambda r: roster(r, 12, 21, 60.0),
    "Roster of 18, hard": lambda r: roster(r, 18, 14, 1000.0),
}
