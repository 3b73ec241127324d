"""A new method is one file and one line in the table."""

import sys

import pytest
from helpers import SMALL, cli, rows, write

import ssrepro
from ssrepro.methods.table import METHODS
from ssrepro.model.method import Method

TOY = """
import numpy as np
from ssrepro.methods.record import with_best_as_final

def search(task, settings):
    record = task.new_record()
    for index, run in enumerate(task.runs):
        rng = np.random.default_rng([*task.key, run])
        points = rng.uniform(*task.box.T, (task.budget, len(task.box)))
        costs = yield points
        record.best_f[index], record.best_x[index] = min(costs), points[np.argmin(costs)]
        record.evaluations[index] = len(costs)
    return with_best_as_final(record)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    write(TOY, "toy_method.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(METHODS, "toy", Method("toy", "Guesses at random.", "toy_method:search"))
    yield
    sys.modules.pop("toy_method", None)


def test_it_is_listed(toy):
    assert "Guesses at random." in cli("list", "methods").stdout


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_it_runs_beside_the_others(toy):
    assert "toy (ours)" in cli("run", write(SMALL + "methods: [SA, toy]")).stdout
    ours = rows().query("method == 'toy'")
    assert sorted(ours.evaluations) == [200] * 6 + [300] * 6
    assert ours.best_f.nunique() == 12


def test_minimize_takes_it(toy):
    result = ssrepro.minimize(lambda x: abs(x[0]), [(-1, 1)], method="toy", maxfev=2000, seed=0)
    assert result.nfev == 2000
    assert result.fun < 0.01  # All 2,000 guesses miss this for about 2 seeds in a billion.


@pytest.mark.parametrize("method", METHODS)
def test_minimize_takes_every_method(method):
    maxfev = 40 if METHODS[method].is_anytime else 400
    result = ssrepro.minimize(
        lambda x: x @ x, [(-1, 1)] * 2, method=method, maxfev=maxfev, x0=[0.5, 0.5], seed=0, history=True
    )
    assert result.history.x[0].tolist() == [0.5, 0.5]
    assert 0.975 * maxfev < result.nfev <= maxfev
    assert result.fun == min(result.history.fun) < 0.5
