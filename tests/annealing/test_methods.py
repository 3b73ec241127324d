"""A new method is a rule for passing states, and an entry in the table."""

import numpy as np
import pytest

import ssrepro
from ssrepro.annealing import explorer
from ssrepro.annealing.exchanges import Exchange
from ssrepro.annealing.methods import Annealer
from ssrepro.methods.table import METHODS
from ssrepro.model.method import Method


def replace_the_worst(ensemble, rng):
    ensemble.sources[np.argmax(ensemble.costs)] = np.argmin(ensemble.costs)


culling = Annealer(exchange=lambda settings: Exchange(replace_the_worst, settings.period))
CULLING = Method(
    "culling",
    "The worst chain takes the best state.",
    "",
    ("m", "period", "t_high", "t_low"),
    on_states=f"{__name__}:culling",
)


def test_a_toy_method_gets_workers_checkpoints_and_stages(monkeypatch):
    monkeypatch.setitem(METHODS, "culling", CULLING)

    def search(**options):
        def move(cell, rng):
            step = rng.normal()
            return step, abs(cell[0] + step) - abs(cell[0])

        def apply(cell, step):
            cell[0] += step

        options |= {"apply": apply, "method": "culling", "m": 4, "period": 100, "maxfev": 8000, "seed": 0}
        return ssrepro.anneal(lambda cell: abs(cell[0]), [9.0], move, **options)

    whole = search()
    assert whole.stages["families"][0] == 4 > whole.stages["families"][-1]
    assert len(set(map(id, whole.population))) == 4 > len(set(whole.population_energies))
    search(checkpoint="run.log", callback=lambda x: True)
    assert search(checkpoint="run.log", workers=map).stages.tobytes() == whole.stages.tobytes()


def all_take_the_best(ensemble, rng):
    ensemble.sources[:] = [int(np.argmin(ensemble.costs))] * len(ensemble.costs)


def ring(ensemble, rng):
    ensemble.sources[:] = range(-1, len(ensemble.costs) - 1)


@pytest.mark.parametrize("rule", [all_take_the_best, ring])
def test_a_rule_gives_the_same_search_within_the_inner_loop_and_outside_it(monkeypatch, rule):
    def move(cells, rng):
        i, value = rng.integers(30, size=2).tolist()
        return (i, value), value // 3 - cells[i] // 3  # Many moves change the state and not the cost.

    def apply(cells, change):
        cells[change[0]] = change[1]

    def search(seed):
        options = {"apply": apply, "method": "culling", "m": 4, "period": 5, "t_high": 2, "t_low": 1}
        result = ssrepro.anneal(
            lambda cells: sum(each // 3 for each in cells), [29] * 30, move, maxfev=4000, seed=seed, **options
        )
        return result.x, result.fun, result.population

    monkeypatch.setitem(METHODS, "culling", CULLING)
    annealer = Annealer(exchange=lambda settings: Exchange(rule, settings.period))
    monkeypatch.setitem(globals(), "culling", annealer)
    within = [search(seed) for seed in range(4)]
    monkeypatch.setattr(explorer.Explorer, "_rounds_in_time", lambda *_: 1)
    assert [search(seed) for seed in range(4)] == within
