"""A table of earlier evaluations is read by name and by value, also after a trip through CSV."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
from checkpoint_samples import PARTS, Alloy, weight
from helpers import ROOT

import ssrepro
from ssrepro import Choice, InputError, Optimizer

pytestmark = pytest.mark.filterwarnings("error")


def through_csv(table):
    table.to_csv("table.csv")
    return pd.read_csv("table.csv")


both_routes = pytest.mark.parametrize("route", [lambda table: table, through_csv], ids=["direct", "csv"])


def table_of(fun, bounds, **options):
    ssrepro.minimize(fun, bounds, maxfev=16, seed=1, checkpoint="old.log", **options)
    return ssrepro.load("old.log")


def best_of(known, bounds, **options):
    return Optimizer(bounds, known=known, seed=1, **options).result


@both_routes
@pytest.mark.parametrize(
    "values",
    [
        ["oak", "NA", "ash"],
        [None, 16, "auto"],
        ["1", "02", "3.0"],
        [0.1 + 0.2, 1 / 3, 1e-7],
        [True, False, None],
        [(1, 2), (2, 1), ()],
        [{"a", "b"}, {"a"}, {"c": 1}],
        [Alloy(1), Alloy(2), Alloy(3)],
        [lambda: 1, lambda: 2, math.sin],
        [np.ones(2), np.ones(3), np.zeros(2)],
    ],
    ids=lambda values: type(values[0]).__name__,
)
def test_choices_and_variables_may_be_reordered(values, route):
    def cost(design):
        return [each is design["kind"] for each in values].index(True) + design["x"] / 2 + design["fun"] / 99

    table = table_of(cost, {"x": (0, 1), "kind": Choice(values), "fun": (0, 1)})
    bounds = {"fun": (0, 1), "x": (0, 1), "kind": Choice(["new", *values[::-1]])}
    assert set(table.fun.astype(int)) == {0, 1, 2}
    for _, rows in route(table).groupby(lambda row: int(table.fun[row])):
        result = best_of(rows, bounds)
        assert result.fun == rows.fun.min() == pytest.approx(cost(result.params), rel=1e-12)


@both_routes
def test_unnamed_points_and_returned_constraints_keep_every_digit(route):
    def fun(x):
        return math.nan if x[1] > 0.8 else (x[0], [1e6 + 0.5 - x[0], x[1] - 1])

    bounds = [(1e6, 1e6 + 1), (0, 1)]
    table = table_of(fun, bounds, constraints="returned")
    result = best_of(route(table), bounds, constraints="returned")
    assert result.x[0] == table.fun[table.fun >= 1e6 + 0.5].min() > table.fun.min()
    assert result.g.tolist() == fun(result.x)[1]
    assert type(table.x[0].sum()) is np.float64 and type(table.x[0] * 2) is np.ndarray
    with pytest.warns(UserWarning, match="column g"):
        best_of(route(table), bounds)


@both_routes
def test_points_beyond_narrower_bounds_are_left_out_and_counted(route):
    bounds = {"a": (0, 1), "kind": Choice(["oak", "ash"])}
    table = table_of(lambda design: design["a"], bounds)
    kept = table[(table.a >= 0.3) & (table.kind == "ash")]
    with pytest.warns(UserWarning, match=f"left out {16 - len(kept)} of 16 points"):
        result = best_of(route(table), {"a": (0.3, 1), "kind": Choice(["ash"])})
    assert result.fun == pytest.approx(kept.fun.min())


def test_a_point_that_rounding_put_just_beyond_a_bound_is_kept():
    table = pd.DataFrame({"x": [np.nextafter(0.1, 0)], "fun": [2.0]})
    assert best_of(table, {"x": (0.1, 1)}).params == {"x": 0.1}


def test_a_variable_may_be_added_as_a_column():
    table = table_of(lambda design: design["a"], {"a": (0, 1)}).assign(b=0.5)
    assert best_of(table, {"b": (0, 1), "a": (0, 1)}).params == {"b": 0.5, "a": table.a.min()}


@pytest.mark.parametrize(
    ("change", "names", "words"),
    [
        (lambda table: table, "ac", "needs a column 'c'"),
        (lambda table: table, "a", "2 variables, but bounds has 1"),
        (lambda table: table.drop(columns="fun"), "ab", "column 'fun'"),
        (lambda table: table.assign(b=np.nan), "ab", "row 0: it has no value for b"),
        (lambda table: table.assign(a="0,5"), "ab", "row 0: .*'0,5'"),
        (lambda table: (table[["a", "b"]], table.fun[::-1]), "ab", "different orders"),
    ],
)
def test_what_cannot_be_matched_is_refused(change, names, words):
    table = table_of(lambda design: design["a"], {"a": (0, 1), "b": (0, 1)})
    with pytest.raises(InputError, match=words):
        best_of(change(table), dict.fromkeys(names, (0, 1)))


def test_reading_by_position_draws_a_warning():
    with pytest.warns(UserWarning, match="in the order of bounds"):
        best_of(table_of(sum, [(0, 1)] * 2), {"a": (0, 1), "b": (0, 1)})
    with pytest.warns(UserWarning, match="not exact"):
        assert best_of(pd.DataFrame({"x": ["[0.5  0.25]"], "fun": [1]}), [(0, 1)] * 2).x[1] == 0.25
    released = ssrepro.load(shutil.copy(ROOT / "tests/data/checkpoints/format-2/adaptive-pending.log", "."))
    with pytest.warns(UserWarning, match="cannot tell the values of alloy apart"):
        result = best_of(released, dict(reversed(PARTS.items())))
    assert result.fun == weight(result.params) == released.fun.min()


def test_a_choice_may_come_back_from_a_spreadsheet_with_spaces_or_decomposed_accents():
    table = pd.DataFrame({"wood": [" Fo\u0308hre ", None], "fun": [1.0, None]})
    assert best_of(table, {"wood": Choice(["oak", "Föhre"])}).params == {"wood": "Föhre"}


def test_an_empty_table_warns_and_names_a_filter_that_survives_csv():
    table = through_csv(table_of(lambda x: x[0] if x[0] < 0.5 else math.nan, [(0, 1)]))
    with pytest.warns(UserWarning, match="no rows.*table.fun < math.inf"):
        Optimizer([(0, 1)], seed=1, known=table[table.error == ""])
    good = table[table.fun < math.inf]
    assert 0 < len(good) < len(table)
    assert Optimizer([(0, 1)], seed=1, known=good).result.fun == good.fun.min()
