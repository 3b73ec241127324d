"""A new method is a rule for passing states, and an entry in the table."""

import numpy as np

import ssrepro
from ssrepro.annealing.communication import Communication
from ssrepro.annealing.methods import Annealer
from ssrepro.methods.table import METHODS
from ssrepro.model.method import Method


def replace_the_worst(exchange, rng):
    exchange.sources[np.argmax(exchange.costs)] = np.argmin(exchange.costs)


culling = Annealer(communication=lambda settings: Communication(replace_the_worst, settings.period))
CULLING = Method(
    "culling", "The worst chain takes the best state.", "", ("m", "period"), on_states=f"{__name__}:culling"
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
    assert search(checkpoint="run.log", workers=2).stages.tobytes() == whole.stages.tobytes()
