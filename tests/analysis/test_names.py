"""A method's name is matched loosely, and its values as values."""

from pathlib import Path

import pytest
from helpers import cli, write

from ssrepro.analysis.configurations import Configuration, _label, chosen
from ssrepro.methods.table import METHODS, SS
from ssrepro.model.cells import Series
from ssrepro.model.errors import InputError
from ssrepro.model.method import users_solver
from ssrepro.model.settings import Scoring, Settings


def selected(typed):
    series = [(SS, Settings(t_high=t, step=step)) for t in (2.5, 25.0) for step in (1e-5, 0.01)]
    solvers = [("(1+1)-ES", {}), ("DE 0.5", {}), ("my_walk", {}), ("My-Walk", {})]
    solvers += [("Cma", {"shift": shift}) for shift in (-1, 1, "far out", [1, 2])]
    series += [(users_solver(name, "s.py:f", "", options), Settings()) for name, options in solvers]
    series += [(METHODS["parallel_tempering"], Settings())]
    found = [Configuration(Series(*each, Scoring()), "results") for each in series]
    _label(found)
    return [each.label for each in chosen([typed], found)]


@pytest.mark.parametrize(
    ("typed", "labels"),
    [
        ("ss t_high=25 step=1e-5", ["SS step=1e-05 t_high=25.0"]),
        ("SS  step=.01  t_high=2.50", ["SS step=0.01 t_high=2.5"]),
        ("SS t_high=25", ["SS step=1e-05 t_high=25.0", "SS step=0.01 t_high=25.0"]),
        ("CMA shift=1.0", ["Cma shift=1"]),
        ("cma shift=-1", ["Cma shift=-1"]),
        ("cma shift=far out", ['Cma shift="far out"']),
        ("cma shift=[1,2.0]", ["Cma shift=[1, 2]"]),
        ("Parallel Tempering", ["parallel_tempering"]),
        ("(1+1)-es", ["(1+1)-ES"]),
        ("my_walk", ["my_walk"]),
    ],
)
def test_a_label_selects_what_it_says(typed, labels):
    assert selected(typed) == labels


@pytest.mark.parametrize(
    "typed", ["SS t_high=250", "SS t_hi=25", "Cma shift=12", "(1,1)-ES", "DE 05", "my walk"]
)
def test_a_label_that_says_something_else_or_is_ambiguous_is_refused(typed):
    with pytest.raises(InputError, match="no such method"):
        selected(typed)


@pytest.mark.usefixtures("without_worker_processes")
def test_each_exported_method_keeps_its_own_folder():
    write("def search(fun, bounds, budget, rng): fun(bounds[:, 0])", "corner.py")
    for name in "DE+", "DE++", "DE+", "DE++":
        methods = f"methods: [{name}: {{solver: corner.py:search}}]"
        text = f"functions: [{{suite: bbob, numbers: 2}}]\n{methods}\niterations_per_dimension: 1\nruns: 1"
        cli("run", write(text), "--fresh")
        cli("export", "--out", "coco")
    indexes = {path.parent.name: path.read_text() for path in Path("coco").glob("*/*.info")}
    assert len(indexes) == 2 and "'DE+ at" in indexes["DE"] and "'DE++ at" in indexes["DE-2"]
