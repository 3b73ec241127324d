"""Every method, declared once. Reading this imports no compiler.

Experiment files, `ssrepro list`, the tables and `minimize` all follow from a method's entry here.
"""

from functools import partial

from ssrepro.model.method import BUDGET_KEYS, LOW_KEYS, Method

_HOT_CHAIN = ("start", "boundary", "step", "move", "t_high", "p_high", "calibration", "points", "delta")
_CHAIN = (*_HOT_CHAIN, *LOW_KEYS, *BUDGET_KEYS)
_PER_TEMPERATURE = "iterations_per_temperature"
_COOLING = ("schedule", _PER_TEMPERATURE)

_from_the_paper = partial(Method, origin="paper", engine="lanes")
_one_run_at_a_time = partial(Method, origin="paper", engine="compiled")
_from_the_literature = partial(Method, origin="literature", engine="lanes")
_from_scipy = partial(Method, origin="scipy")

_TABLE = [
    _from_the_paper(
        "SS",
        "Sample-Sort: m chains at fixed temperatures, which pass states to their neighbours (Fig. 2).",
        "ssrepro.methods.chains:sample_sort",
        ("m", "N", "sort", "direction", "sort_period", *_CHAIN),
        on_states="ssrepro.annealing.methods:sample_sort",
    ),
    _from_the_paper(
        "SA",
        "Serial simulated annealing (Fig. 1).",
        "ssrepro.methods.chains:serial",
        (*_COOLING, *_CHAIN),
        on_states="ssrepro.annealing.methods:serial",
    ),
    _from_the_paper(
        "Hajek",
        "Serial annealing with logarithmic cooling, T = c / ln(1 + k), starting from T_H.",
        "ssrepro.methods.chains:hajek",
        (_PER_TEMPERATURE, *_HOT_CHAIN, *BUDGET_KEYS),
        on_states="ssrepro.annealing.methods:hajek",
    ),
    _from_the_paper(
        "Azencott",
        "m chains at fixed temperatures. Each copies a hotter neighbour's state if its cost is lower.",
        "ssrepro.methods.chains:azencott",
        ("m", "N", "direction", "sort_period", *_CHAIN),
        on_states="ssrepro.annealing.methods:azencott",
    ),
    _from_the_paper(
        "independent",
        "Class 4: m independent annealing chains. The result is the best of them.",
        "ssrepro.methods.chains:independent",
        ("m", *_COOLING, *_CHAIN),
        on_states="ssrepro.annealing.methods:independent",
    ),
    _from_the_paper(
        "interacting",
        "Class 5: m annealing chains, which periodically all copy the best current state.",
        "ssrepro.methods.chains:interacting",
        ("m", *_COOLING, "period", *_CHAIN),
        on_states="ssrepro.annealing.methods:interacting",
    ),
    _one_run_at_a_time(
        "data_parallel",
        "Class 1: each processor moves its own block of the variables of one state.",
        "ssrepro.methods.data_parallel:search",
        ("m", *_COOLING, *_CHAIN),
    ),
    _one_run_at_a_time(
        "parallel_moves",
        "Class 2: m moves from one state are evaluated at once, and the best may be accepted.",
        "ssrepro.methods.parallel_moves:search",
        ("m", *_COOLING, "switch", *_CHAIN),
        on_states="ssrepro.annealing.methods:parallel_moves",
    ),
    _one_run_at_a_time(
        "speculative",
        "Class 3: the same chain as serial SA, with its m likeliest next moves evaluated at once.",
        "ssrepro.methods.speculative:search",
        ("m", *_COOLING, "discarded", *_CHAIN),
        on_states="ssrepro.annealing.methods:speculative",
    ),
    _one_run_at_a_time(
        "PRSA",
        "Parallel recombinative annealing: m states, with crossover, mutation and Boltzmann trials.",
        "ssrepro.methods.prsa:search",
        ("m", *_COOLING, *_CHAIN),
    ),
    _from_the_literature(
        "parallel_tempering",
        "m chains at fixed temperatures, which swap states with their neighbours (Geyer 1991).",
        "ssrepro.methods.chains:parallel_tempering",
        ("m", *_CHAIN),
        on_states="ssrepro.annealing.methods:parallel_tempering",
    ),
    _from_the_literature(
        "population_annealing",
        "m annealing chains, which are resampled whenever the temperature falls (Hukushima and Iba 2003).",
        "ssrepro.methods.chains:population_annealing",
        ("m", _PER_TEMPERATURE, *_CHAIN),
        on_states="ssrepro.annealing.methods:population_annealing",
    ),
    Method(
        "adaptive",
        "Ours, not the paper's: CMA-ES with restarts, supported by L-BFGS and parallel tempering.",
        "ssrepro.methods.adaptive.restarts:adaptive",
        ("m", *BUDGET_KEYS),
        usual_m=8,
    ),
    Method(
        "surrogate",
        "Ours, for slow functions: trust-region search with Gaussian processes, alternating with DYCORS.",
        "ssrepro.methods.surrogate.search:surrogate",
        is_anytime=True,
    ),
    _from_scipy(
        "dual_annealing",
        "scipy's dual annealing, stopped when the budget is spent.",
        "ssrepro.methods.from_scipy:dual_annealing",
    ),
    _from_scipy(
        "differential_evolution",
        "scipy's differential evolution with tol=0, stopped when the budget is spent.",
        "ssrepro.methods.from_scipy:differential_evolution",
    ),
]

METHODS = {method.name: method for method in _TABLE}

# The two that the paper's tables compare.
SS = METHODS["SS"]
SA = METHODS["SA"]
