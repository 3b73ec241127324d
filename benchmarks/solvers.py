"""Other people's optimisers, as solvers for the experiment files here. Each imports its own package."""

import random
import time

import numpy as np


def cma_es(fun, bounds, budget, rng):
    """With restarts that double the population (IPOP)."""
    import cma

    options = {"verbose": -9, "bounds": bounds.T.tolist(), "seed": int(rng.integers(1, 2**31))}
    cma.fmin2(fun, lambda: rng.uniform(*(0.8 * bounds.T)), np.ptp(bounds[0]) / 5, options, restarts=20)


def arrde(fun, bounds, budget, rng):
    import minionpy

    box, seed = list(map(tuple, bounds.tolist())), int(rng.integers(2**31))
    minionpy.Minimizer(lambda x: list(fun.batch(x)), box, algo="ARRDE", maxevals=budget, seed=seed).optimize()


def cobyqa(fun, bounds, budget, rng):
    from scipy.optimize import minimize

    options = {"initial_tr_radius": 0.2, "final_tr_radius": 1e-9}
    while True:
        start, cube = rng.random(len(bounds)), [(0, 1)] * len(bounds)
        minimize(_on_the_unit_cube(fun, bounds), start, method="COBYQA", bounds=cube, options=options)


def dlib_search(fun, bounds, budget, rng):
    import dlib

    search = dlib.global_function_search(dlib.function_spec(*bounds.T.tolist()))
    search.set_seed(int(rng.integers(2**31)))
    for _ in range(budget):
        request = search.get_next_x()
        request.set(-fun(np.array(request.x)))


def dycors(fun, bounds, budget, rng):
    from poap.controller import SerialController
    from pySOT import experimental_design, optimization_problems, strategy, surrogate

    n = len(bounds)
    problem = optimization_problems.Sphere(n)  # Only its bounds and kinds of variable are read.
    problem.lb, problem.ub = np.zeros(n), np.ones(n)
    capping = surrogate.median_capping
    model = surrogate.RBFInterpolant(n, problem.lb, problem.ub, output_transformation=capping)
    design = experimental_design.SymmetricLatinHypercube(n, 2 * (n + 1))
    controller = SerialController(_on_the_unit_cube(fun, bounds))
    controller.strategy = strategy.DYCORSStrategy(budget, problem, design, model)
    controller.run()


def tpe(fun, bounds, budget, rng):
    import optuna

    def objective(trial):
        return fun(np.array([trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(bounds)]))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=int(rng.integers(2**31)))
    optuna.create_study(sampler=sampler).optimize(objective, budget)


def _on_the_unit_cube(fun, bounds):
    return lambda x: fun(bounds[:, 0] + x * np.ptp(bounds, axis=1))


def simanneal_tour(instance, seconds, rng):
    """It has its default temperatures, its fastest copying and an incremental 2-opt move."""
    import simanneal

    deadline, to, n = time.perf_counter() + seconds, instance.distances.tolist(), instance.size

    class Annealer(simanneal.Annealer):
        copy_strategy, updates, steps = "slice", 0, 5000

        def move(self):
            i, j = sorted(1 + int(random.random() * (n - 1)) for _ in range(2))
            a, b, c, d = self.state[i - 1], self.state[i], self.state[j], self.state[(j + 1) % n]
            self.state[i : j + 1] = self.state[j : i - 1 : -1]
            return to[a][c] + to[b][d] - to[a][b] - to[c][d]

        def energy(self):
            return sum(to[self.state[i - 1]][self.state[i]] for i in range(n))

    began = time.perf_counter()
    Annealer(rng.permutation(n).tolist()).anneal()  # It has no time limit, so this measures its speed.
    now = time.perf_counter()
    Annealer.steps = int(0.95 * Annealer.steps * (deadline - now) / (now - began))
    return Annealer(rng.permutation(n).tolist()).anneal()[0]
