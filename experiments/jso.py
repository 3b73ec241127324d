"""jSO as the package minionpy implements it, with that package's default options."""

import minionpy


def search(fun, bounds, budget, rng):
    box = [(low, high) for low, high in bounds.tolist()]
    seed = int(rng.integers(2**31))
    minionpy.jSO(lambda points: fun.batch(points).tolist(), box, maxevals=budget, seed=seed).optimize()
