"""What every result promises, over random methods, options and kinds of state."""

import copy
import math
import warnings
from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import ssrepro
from ssrepro.methods.table import METHODS


def require_a_true_message(result, maxfev, target, was_stopped, noisy=False):
    claims = {
        "Spent the budget": result.nfev == maxfev and result.success and target is None,
        f"Made {result.nfev:,} of the {maxfev:,}": result.nfev < maxfev and result.success and target is None,
        "Reached the target": target is not None and result.fun <= target and result.success,
        "The search ended without reaching": target is not None
        and result.fun > target
        and not result.success,
        "The callback stopped": was_stopped and not result.success,
        "No finite cost": result.fun == math.inf and not result.success,
        "No point that was tried meets": result.nfev == 0 and not result.success,
        "The budget was spent on calibration": result.nfev <= 111 + noisy * maxfev // 5
        and not result.success,
        "No move was made": not result.success,
        "With step=": not result.success,
        "Evaluated every": result.success,
        "Every variable is fixed": result.nfev == 1,
    }
    assert [is_true for claim, is_true in claims.items() if result.message.startswith(claim)] == [True], (
        result
    )


@st.composite
def variables(draw):
    kind = draw(st.sampled_from(["real", "real", "integer", "log", "fixed"]))
    scale = 1 if kind == "integer" else draw(st.sampled_from([1e-9, 0.1, 1, 3e7]))
    low = draw(st.integers(1 if kind == "log" else -9, 9)) * scale
    return kind, (low, low + (kind != "fixed") * draw(st.integers(1, 30)) * scale)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    method=st.sampled_from(list(METHODS)),
    variables=st.lists(variables(), min_size=1, max_size=3),
    maxfev=st.integers(1, 30) | st.integers(120, 260),
    target=st.none() | st.floats(0, 1),
    stop_after=st.none() | st.integers(1, 200),
    extras=st.sets(st.sampled_from(["x0", "constraints", "noisy", "names", "holes", "vectorized"])),
    seed=st.integers(0, 99),
)
def test_minimize(method, variables, maxfev, target, stop_after, extras, seed):
    kinds, bounds = map(np.array, zip(*variables, strict=True))
    low, high = bounds.T
    seen = []
    if METHODS[method].is_anytime:  # It takes milliseconds over each point, and refuses noise.
        maxfev, extras = min(maxfev, 60), extras - {"noisy"}

    def cost(x):
        share = (x - low) / np.maximum(high - low, 1e-300)
        return math.inf if "holes" in extras and share[0] > 0.6 else float(abs(share - 0.1).sum())

    def fun(x):
        points = np.array(list(x.values()) if "names" in extras else x, float).reshape(len(low), -1).T
        seen.extend(points)
        return [cost(each) for each in points]

    x0 = high.copy()
    middle = (low[-1] + high[-1]) / 2
    result = ssrepro.minimize(
        fun,
        dict(zip("abc", bounds, strict=False)) if "names" in extras else bounds,
        method=method,
        maxfev=maxfev,
        target=target,
        seed=seed,
        x0=x0 if "x0" in extras else None,
        integrality=kinds == "integer",
        log=kinds == "log",
        constraints=NonlinearConstraint(lambda x: x[-1], middle, np.inf) if "constraints" in extras else (),
        noisy="noisy" in extras,
        vectorized="vectorized" in extras,
        callback=lambda x: len(seen) >= (stop_after or math.inf),
    )
    points = np.reshape(seen, (-1, len(low)))
    assert result.nfev == len(points) <= maxfev
    assert ((low <= points) & (points <= high)).all()
    assert (points[:, kinds == "integer"] % 1 == 0).all()
    assert "constraints" not in extras or (points[:, -1] >= middle).all()
    assert np.array_equal(x0, high)
    if seen:
        assert math.isclose(result.fun, cost(result.x), rel_tol=1e-13 * ("noisy" in extras))  # It is a mean.
        assert "noisy" in extras or result.fun == min(map(cost, points))
    if result.message.startswith("Evaluated every"):
        lowest = np.append(
            low[:-1], np.ceil(middle) if "constraints" in extras and high[-1] > low[-1] else low[-1]
        )
        assert len(np.unique(points, axis=0)) == np.prod(high - lowest + 1)
    require_a_true_message(result, maxfev, target, len(seen) >= (stop_after or math.inf), "noisy" in extras)


@dataclass
class Plan:
    cells: list


# For each kind of state: how to make one from a list, and how to reach the cells within it.
STATES = {
    "list": (list, lambda state: state),
    "array": (np.array, lambda state: state),
    "deque": (deque, lambda state: state),
    "tuple of arrays": (lambda cells: (np.zeros(1), np.array(cells)), lambda state: state[1]),
    "array of lists": (lambda cells: np.array([cells, None], object), lambda state: state[0]),
    "dict": (lambda cells: {"a": [cells]}, lambda state: state["a"][0]),
    "object": (Plan, lambda state: state.cells),
    "Series of lists": (lambda cells: pd.Series([cells]), lambda state: state.array[0]),
}


@pytest.mark.slow
@settings(max_examples=120)
@given(
    method=st.sampled_from([name for name, each in METHODS.items() if each.on_states]),
    kind=st.sampled_from(list(STATES)),
    style=st.sampled_from(["in place", "returned", "by difference"]),
    maxfev=st.integers(1, 150),
    m=st.integers(2, 7),
    target=st.none() | st.integers(0, 12),
    stops=st.booleans(),
    seed=st.integers(0, 99),
)
def test_anneal(method, kind, style, maxfev, m, target, stops, seed):
    make, cells_of = STATES[kind]
    calls = {"cost": 0, "move": 0}

    def cost(state):
        calls["cost"] += 1
        total = sum(cells_of(state))
        cells_of(state)[0] = 99  # It must do no harm.
        return total

    def propose(state, rng):
        calls["move"] += 1
        place, value = rng.integers(5, size=2).tolist()
        return (place, value), value - cells_of(state)[place]

    def apply(state, change):
        cells_of(state)[change[0]] = change[1]

    def move(state, rng):
        apply(state, propose(state, rng)[0])
        return copy.copy(state) if style == "returned" else None

    start = make([5, 6, 7, 8, 9])
    moves = {"move": propose, "apply": apply} if style == "by difference" else {"move": move}
    options = {"method": method, "maxfev": maxfev, "m": m, "target": target, "seed": seed}
    with warnings.catch_warnings(action="error"):
        result = ssrepro.anneal(cost, start, callback=lambda x: stops, **moves, **options)
    if (method, style) == ("speculative", "by difference"):  # Its discarded moves count, but are never made.
        assert calls["move"] <= result.nfev <= min(m * calls["move"], maxfev)
    else:
        assert result.nfev == calls["move" if style == "by difference" else "cost"] <= maxfev
    assert result.fun == sum(cells_of(result.x)) and type(result.x) is type(start)
    assert list(cells_of(start)) == [5, 6, 7, 8, 9] and cells_of(result.x) is not cells_of(start)
    require_a_true_message(result, maxfev, target, stops)
