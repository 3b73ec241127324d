"""Every method, declared once. Reading this imports no numba.

Experiment files, `ssrepro list`, the tables and `minimize` all follow from a method's entry here.
"""

from functools import partial

from ssrepro.model.method import LOW_KEYS, Method

_HOT_CHAIN = (
    "start",
    "boundary",
    "step",
    "move",
    "budget",
    "t_high",
    "p_high",
    "calibration",
    "points",
    "delta",
)
_CHAIN = (*_HOT_CHAIN, *LOW_KEYS)

_from_the_paper = partial(Method, origin="paper", engine="lanes")
_from_scipy = partial(Method, origin="scipy")

_TABLE = [
    _from_the_paper(
        "SS",
        "Sample-Sort (Fig. 2).",
        "ssrepro.methods.chains:sample_sort",
        ("m", "N", "sort", "direction", *_CHAIN),
    ),
    _from_the_paper(
        "SA",
        "Serial simulated annealing (Fig. 1).",
        "ssrepro.methods.chains:serial",
        ("schedule", *_CHAIN),
    ),
    _from_the_paper(
        "Hajek",
        "One chain at T = c / ln(1 + k), starting from T_H.",
        "ssrepro.methods.chains:hajek",
        _HOT_CHAIN,
    ),
    _from_the_paper(
        "Azencott",
        "A ladder that always passes a cheaper state down.",
        "ssrepro.methods.chains:azencott",
        ("m", "N", "direction", *_CHAIN),
    ),
    _from_the_paper(
        "independent",
        "m annealing chains; the best one counts.",
        "ssrepro.methods.chains:independent",
        ("m", "schedule", *_CHAIN),
    ),
    _from_the_paper(
        "interacting",
        "m chains that periodically all adopt the best.",
        "ssrepro.methods.chains:interacting",
        ("m", "schedule", "period", *_CHAIN),
    ),
    Method(
        "adaptive",
        "Ours, not the paper's: a ladder that tunes itself.",
        "ssrepro.methods.adaptive.episodes:search",
        ("m", "budget"),
        engine="compiled",
        usual_m=8,
    ),
    _from_scipy(
        "dual_annealing",
        "scipy's, stopped at the budget.",
        "ssrepro.methods.from_scipy:dual_annealing",
    ),
    _from_scipy(
        "differential_evolution",
        "scipy's, with tol=0, stopped at the budget.",
        "ssrepro.methods.from_scipy:differential_evolution",
    ),
]

METHODS = {method.name: method for method in _TABLE}

# The two that the paper's tables compare.
SS = METHODS["SS"]
SA = METHODS["SA"]
