"""A Choice's values may be any objects, and names may be numbers. Neither is mistaken for a position."""

import dataclasses
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from checkpoint_samples import Alloy
from scipy.optimize import NonlinearConstraint

import ssrepro
from ssrepro import Choice, InputError, Optimizer


@pytest.mark.parametrize("is_hashable", [True, False])
def test_a_choice_does_not_compare_every_pair(is_hashable):
    comparisons = []

    @dataclasses.dataclass
    class Part:
        size: int

        def __eq__(self, other):
            comparisons.append(self)
            return self.size == other.size

        __hash__ = (lambda self: self.size) if is_hashable else None

    parts = list(map(Part, range(300)))
    assert Choice(parts).index(Part(299)) == 299
    with pytest.raises(InputError, match="twice"):
        Choice([*parts, Part(7)])
    assert len(comparisons) == 2


def test_values_that_hold_arrays_are_known_by_identity():
    values = [np.ones(2), np.ones(2), np.ones(3), [np.ones(2)], (np.ones(2), 1), 1, [1]]
    assert list(map(Choice(values).index, [*values, [1.0], 2])) == [*range(7), 6, None]


@pytest.mark.parametrize("from_call", [1, 10])
@pytest.mark.parametrize("make", [lambda: [0], lambda: np.zeros(1), lambda: Alloy([0])])
def test_changing_a_chosen_value_is_refused(make, from_call):
    calls = []

    def cost(design):
        calls.append(design)
        getattr(design["part"], "density", design["part"])[0] += len(calls) >= from_call
        return design["x"]

    with warnings.catch_warnings(action="error"):
        ssrepro.minimize(lambda design: 0, {"part": Choice([make()]), "x": (0, 1)}, maxfev=11, seed=1)
    with pytest.raises(InputError, match="Choice part was changed"):
        ssrepro.minimize(cost, {"part": Choice([make()]), "x": (0, 1)}, maxfev=11, seed=1)


def resume(values):
    with warnings.catch_warnings(action="error"):
        return Optimizer({"part": Choice(values)}, seed=1, checkpoint="a.log")


@pytest.mark.parametrize("make", [Alloy, lambda n: lambda: n, lambda n: np.pad([n], 600)])
def test_a_checkpoint_knows_values_whose_text_is_the_same(make):
    resume([make(1), make(2), make(3)])
    resume([make(1), make(2), make(3)])
    with pytest.raises(InputError, match="part are in another order"):
        resume([make(1), make(3), make(2)])
    if not callable(make(4)):
        with pytest.raises(InputError, match="part have changed"):
            resume([make(1), make(2), make(4)])


def test_a_checkpoint_without_digests_ignores_the_order_in_a_set_and_admits_what_it_cannot_tell():
    def as_released(values):
        Path("a.log").unlink(missing_ok=True)
        resume(values)
        header = json.loads(Path("a.log").read_text())
        del header["digests"]
        Path("a.log").write_text(json.dumps(header) + "\n")

    one, other = {0, 8}, set(range(8, -1, -8))  # They collide, so each keeps the order of its making.
    assert repr(one) != repr(other)
    as_released([{"on": one}, {1}])
    resume([{"on": other}, {1}])
    with pytest.raises(InputError, match="differs in choices"):
        resume([{1}, {"on": one}])
    as_released([Alloy(1), Alloy(2)])
    with pytest.raises(UserWarning, match="cannot tell"):
        resume([Alloy(1), Alloy(2)])


def test_a_constraint_reads_a_name_that_is_a_number_or_refuses_it():
    def search(names, read):
        limit = NonlinearConstraint(read, 0, 1)
        bounds = dict.fromkeys(names, (0, 5))
        return ssrepro.minimize(lambda d: -sum(d.values()), bounds, constraints=limit, maxfev=60, seed=1)

    for names, name in ([20, 10], 10), ([0, 1], 1), ([1, 2], 2), ([0.5, 1.5], 0.5):
        result = search(names, lambda d, name=name: d[name])
        assert result.params[name] <= 1 < max(result.x)
    assert search([1, 0], sum).fun >= -1
    with pytest.raises(InputError, match=r"x\[1\] could be the variable named 1"):
        search([1, 2], lambda d: d[1])


def test_flags_are_not_mistaken_for_names_that_are_numbers():
    bounds = {1: (0, 5), 2: (0, 5)}
    with pytest.raises(InputError, match="flags or names"):
        Optimizer(bounds, integrality=[1], seed=1)
    [trial] = Optimizer(bounds, integrality={2: True}, seed=1).ask(1)
    assert list(map(type, trial.params.values())) == [float, int]


@pytest.mark.parametrize(
    "values", [np.array([False, True]), range(2), frozenset({1, 3}), {1: "a", 2: "b"}, "12"]
)
def test_two_values_are_not_taken_for_an_interval(values):
    with pytest.raises(InputError, match="Choice"):
        Optimizer({"z": values}, seed=1)
