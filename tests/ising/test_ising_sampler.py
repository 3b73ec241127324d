"""`IsingSampler`: dimod's own tests, exact distributions, awkward weights and bad input."""

import _thread
import inspect
import itertools
import math
import subprocess
import sys
import threading
import tracemalloc
import unittest
from decimal import Decimal
from unittest.mock import Mock

import dimod
import numpy as np
import pytest
from scipy.stats import chisquare

import ssrepro
from ssrepro.ising import arguments, kernel, reads, thresholds
from ssrepro.ising.model import read_model
from ssrepro.kernels import compiler

pytestmark = pytest.mark.filterwarnings("error")
sample = ssrepro.IsingSampler().sample


@dimod.testing.load_sampler_bqm_tests(ssrepro.IsingSampler)
class TestAsDimodDoes(unittest.TestCase):
    def test_the_interface(self):
        dimod.testing.assert_sampler_api(ssrepro.IsingSampler())


def random_model(n, draw, vartype="SPIN", seed=0):
    rng = np.random.default_rng(seed)
    return dimod.BQM(draw(rng, n), np.triu(draw(rng, (n, n)), 1), 0.5, vartype)


def normal(rng, size):
    return rng.normal(size=size)


def whole(rng, size):
    return rng.integers(-1, 2, size).astype(float)


def fit(samples, bqm, beta):
    """The p of a chi-squared test against Boltzmann's distribution. Rare states are pooled."""
    states = np.array(list(itertools.product(sorted(bqm.vartype.value), repeat=len(bqm))))
    expected = np.exp(-beta * bqm.energies((states, list(bqm.variables))))
    expected *= len(samples) / expected.sum()
    numbers = (samples.record.sample > 0) @ 2 ** np.arange(len(bqm))[::-1]
    groups = np.where(expected < 20, expected.argmax(), np.arange(len(states)))
    seen, expected = (
        np.bincount(groups[numbers], minlength=len(states)),
        np.bincount(groups, expected, len(states)),
    )
    return chisquare(seen[expected > 0], expected[expected > 0]).pvalue


FRUSTRATED = {(0, 1): 1, (1, 2): 1, (0, 2): 1, (2, 3): 1}


def chain(n, field=0.0, noise=0.0):
    """A closed ferromagnetic chain, whose domain walls move at almost no cost."""
    weights = -1 + noise * np.random.default_rng(0).normal(size=n)
    return dimod.BQM(np.full(n, field), {(i, (i + 1) % n): weights[i] for i in range(n)}, 0, "SPIN")


@pytest.mark.parametrize(
    ("bqm", "options"),
    [
        pytest.param(random_model(5, normal), {}, id="real"),
        pytest.param(random_model(5, whole), {}, id="integer"),
        pytest.param(random_model(5, normal, "BINARY"), {}, id="binary"),
        pytest.param(dimod.BQM(np.zeros(5), FRUSTRATED, 0, "SPIN"), {}, id="ties and an isolated spin"),
        pytest.param(dimod.BQM(np.full(5, 1e-9), FRUSTRATED, 0, "SPIN"), {}, id="near ties"),
        pytest.param(chain(5, noise=1e-5), {}, id="couplings that nearly tie"),
        pytest.param(chain(5, field=0.012), {}, id="changes at which the cap binds"),
        pytest.param(random_model(5, normal), {"proposal_acceptance_criteria": "gibbs"}, id="Gibbs"),
        pytest.param(random_model(5, normal), {"randomize_order": True, "num_sweeps": 60}, id="random order"),
    ],
)
def test_at_a_constant_temperature_the_reads_have_boltzmanns_distribution(bqm, options):
    """All begin in one state. It fails for 1 seed in a million, and a temperature 10% off fails it."""
    options = {"num_reads": 50_000, "num_sweeps": 200, "initial_states_generator": "tile"} | options
    samples = sample(bqm, (0.5, 0.5), initial_states=dict.fromkeys(bqm.variables, 1), seed=0, **options)
    assert fit(samples, bqm, 0.5) > 1e-6 > fit(samples, bqm, 0.55)


@pytest.mark.parametrize(
    ("options", "chance"),
    [
        ({}, math.exp(-1)),
        ({"proposal_acceptance_criteria": "Gibbs"}, 1 / (1 + math.e)),
        # Each of the two updates picks this spin half of the time, and a flip back is always taken.
        ({"randomize_order": 1}, math.exp(-1) / 2 + math.exp(-1) * (1 - math.exp(-1)) / 4),
    ],
)
def test_one_sweep_flips_a_spin_as_often_as_its_rule_says(options, chance):
    """The margin is 5 sigma, missed for 1 seed in a million. Each rule fails the others' chances."""
    starts = -np.ones((40_000, 2))
    found = sample(
        dimod.BQM([1, 1], {}, 0, "SPIN"), (0.5, 0.5), None, 1, seed=0, initial_states=starts, **options
    )
    assert (found.record.sample[:, 0] > 0).mean() == pytest.approx(chance, abs=0.0125)


@pytest.mark.parametrize("bqm", [chain(80, field=-3e-8), chain(80, field=5e-7)])
def test_flips_that_nearly_tie_do_not_keep_the_walls_of_a_chain_apart(bqm):
    """Under the plain Metropolis rule the mean stays above -20."""
    assert sample(bqm, num_reads=32, seed=0).record.energy.mean() < -75


def test_a_given_beta_resolves_a_light_term_that_no_descent_meets():
    bqm = dimod.BQM({0: 1.0, 1: 1e11 * math.pi}, {(0, 1): 1e11 * math.e}, 0, "SPIN")
    assert read_model(bqm, [0, 1]).couplings.biases[0] == 0
    model = read_model(bqm, [0, 1], largest_beta=1.0)
    assert math.ldexp(model.couplings.biases[0] * model.unit, model.exponent) == pytest.approx(1)


@pytest.mark.parametrize("options", [{"beta_range": (3, 3)}, {"beta_range": (1, 3)}])
def test_a_population_that_starts_cold_weighs_its_random_starts(options):
    """Over seeds, the share has a standard deviation of 0.006. Independent reads give about a half."""
    couplings = dict.fromkeys(itertools.combinations(range(20), 2), -0.5)
    bqm, exact = dimod.BQM(np.full(20, 0.01), couplings, 0, "SPIN"), 1 / (1 + math.exp(-1.2))
    together, apart = (
        (sample(bqm, num_reads=20_000, num_sweeps=5, method=each, seed=0, **options).record.sample < 0).mean()
        for each in ("population_annealing", "SA")
    )
    assert abs(together - exact) < 0.04 < 0.15 < abs(apart - exact)


def test_a_population_weighs_wells_that_a_single_read_cannot_leave():
    """Over seeds, the share has a standard deviation of 0.005, so no seed should miss by 0.03."""
    bqm = dimod.BQM(
        dict.fromkeys(range(8), 0.05), dict.fromkeys(itertools.combinations(range(8), 2), -1), 0, "SPIN"
    )
    options = {"beta_range": (0.01, 2), "num_reads": 20_000, "num_sweeps": 200, "seed": 0}
    together, apart = (
        (sample(bqm, method=each, **options).record.sample[:, 0] < 0).mean()
        for each in ("population_annealing", "SA")
    )
    exact = 1 / (1 + math.exp(-2 * 0.8))
    assert abs(together - exact) < 0.03 < 0.15 < abs(apart - exact)


def test_the_reads_of_sa_are_independent():
    """Of the correlations among 32 lanes, over 4,000 blocks, one passes 6 sigma for 1 seed in a million."""
    spins = sample(dimod.BQM({0: 0.3}, {}, 0, "SPIN"), (1, 1), 128_000, 50, seed=0).record.sample
    assert abs(np.corrcoef(spins.reshape(-1, 32).T) - np.eye(32)).max() < 6 / math.sqrt(4000)


@pytest.mark.slow
def test_the_mean_energy_of_a_call_varies_as_that_of_independent_reads(monkeypatch):
    """The ratio is chi-squared over its 39 degrees of freedom, and passes 2.5 for 1 seed in a million.

    The control is a small table of random numbers that is drawn anew for each sweep.
    """
    sites = np.arange(256).reshape(16, 16)
    pairs = [zip(sites.flat, np.roll(sites, 1, axis).flat, strict=True) for axis in (0, 1)]
    bqm = dimod.BQM({}, dict.fromkeys(itertools.chain(*pairs), -1), 0, "SPIN")

    def ratio():
        energies = np.array([sample(bqm, (0.35, 0.35), 128, 60, seed=s).record.energy for s in range(40)])
        return 128 * energies.mean(axis=1).var(ddof=1) / energies.var(axis=1, ddof=1).mean()

    assert ratio() < 2.5
    rng, pool = np.random.default_rng(0), thresholds.pool(False)
    monkeypatch.setattr(reads, "WORK", 1)
    monkeypatch.setattr(thresholds, "pool", lambda _: np.resize(rng.choice(pool, 256), len(pool)))
    assert ratio() > 2.5


@pytest.mark.parametrize("is_gibbs", [False, True])
@pytest.mark.parametrize("has_small_weights", [False, True])
def test_the_chance_of_a_flip_has_the_stated_accuracy(is_gibbs, has_small_weights):
    """The chance is counted over the whole pool, with the kernel's arithmetic."""
    pool = thresholds.pool(is_gibbs)[: 2**thresholds.POOL_BITS].astype(np.int64)
    for beta, rise in itertools.product([0, 1e-4, 0.003, 0.11, 0.9, 7.0], [-8, -2, 0, 2, 14, 90, 252]):
        [(factors, shifts)] = thresholds.scales(np.array([beta]), has_small_weights)
        limits = pool * factors[0] if shifts is None else pool * factors[0] >> 16 >> shifts[0]
        weight = math.exp(min(-beta * rise, 99))
        exact = weight / (1 + weight) if is_gibbs else min(1, weight, 0.97 * math.sqrt(weight))
        assert abs(np.mean(rise // 2 <= limits) - exact) < 1e-5 + 1e-3 * exact


@pytest.mark.parametrize("betas", [[0.0, 0.3], [1e-4, 0.3]])
def test_small_weights_may_be_too_hot_for_sixteen_bits_in_a_part_of_the_schedule(betas):
    """The first sweep flips nearly every spin. The margin is 5 sigma, missed for 1 seed in a million."""
    options = {
        "beta_schedule": betas,
        "beta_schedule_type": "custom",
        "initial_states": -np.ones((40_000, 1)),
    }
    found = sample(dimod.BQM([1], {}, 0, "SPIN"), seed=0, **options)
    assert (found.record.sample > 0).mean() == pytest.approx(0.03 * math.exp(-0.6), abs=0.0032)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["SA", "population_annealing"])
@pytest.mark.parametrize("draw", [normal, whole])
def test_a_seed_gives_the_same_reads_for_any_workers_width_path_and_cpu(method, draw, monkeypatch):
    bqm = random_model(60, draw)

    def run(seed=3, **options):
        found = sample(bqm, num_reads=150, method=method, seed=seed, beta_range=(0.05, 0.3), **options)
        return found.record.sample.tolist()

    expected = run()
    in_random_order = run(randomize_order=True, num_sweeps=9)
    assert run(workers=2) == run(workers=5) == expected != run(seed=4)
    monkeypatch.setattr(reads, "DENSE_DEGREE", 0)
    assert run() == expected  # With the fields kept, as for a dense model.
    assert run(randomize_order=True, num_sweeps=9, workers=3) == in_random_order
    monkeypatch.setattr(reads, "WORK", 2000)
    monkeypatch.setattr(reads, "WIDTHS", (8,))
    if compiler.llvm.get_process_triple().startswith("x86_64"):
        monkeypatch.setattr(compiler, "cpu", lambda: ("haswell" if draw is normal else "x86-64", ""))
        monkeypatch.setattr(kernel.sweep, "_compiled", {})
    assert run() == expected


@pytest.mark.parametrize(
    ("draw", "bits"),
    [
        (whole, 8),
        (lambda rng, size: 0.1 * whole(rng, size), 8),
        (lambda rng, size: rng.integers(-99, 100, size).astype(float), 16),
        (normal, 32),
        (lambda rng, size: 1e300 * normal(rng, size), 32),
        (lambda rng, size: 1e-310 * normal(rng, size), 32),
    ],
)
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_it_finds_the_ground_state_and_its_exact_energy_at_any_scale(draw, bits, vartype):
    """A single read succeeds at least half of the time, so 64 all fail for no seed."""
    bqm = random_model(10, draw, vartype)
    bqm.offset = 0
    bqm.relabel_variables({0: ("a", 1), 1: "b", 2: frozenset([7])})
    samples = sample(bqm, num_reads=64, seed=0)
    assert samples.record.energy.tolist() == bqm.energies(samples).tolist()
    assert samples.first.energy == pytest.approx(
        dimod.ExactSolver().sample(bqm).first.energy, rel=1e-12, abs=0
    )
    assert vartype == "BINARY" or 8 * read_model(bqm, list(bqm.variables)).couplings.steps.itemsize == bits


@pytest.mark.parametrize("penalty", [2e3, 1e12])
def test_light_terms_beside_a_heavy_penalty_are_annealed_too(penalty):
    """Each heavy pair must agree. Beside each is a light spin that only its own small weight decides."""
    light = np.random.default_rng(0).choice([-1, 1], 50) * np.linspace(1, 2, 50)
    bqm = dimod.BQM("SPIN")
    for i, weight in enumerate(light):
        bqm.add_quadratic_from(
            {((i, 0), (i, 1)): -penalty, ((i, 0), (i, 2)): penalty, ((i, 1), (i, 2)): -penalty}
        )
        bqm.add_linear((i, 2), weight)
    lowest = -50 * penalty - abs(light).sum()
    assert sample(bqm, num_reads=32, seed=0).record.energy.mean() < lowest + 0.5 * abs(light).sum()


def test_what_rounding_left_of_a_weight_gives_a_warning():
    with pytest.warns(UserWarning, match="of 5.55e-17 and 1 .* rounding errors"):
        found = sample(dimod.BQM({"a": 0.1 + 0.2 - 0.3}, {"bc": -1}, 0, "BINARY"), seed=0)
    assert found.first.energy == pytest.approx(-1)


def test_a_population_of_one_read_gives_a_warning():
    with pytest.warns(UserWarning, match="Raise num_reads"):
        sample(random_model(3, normal), method="population_annealing", seed=0)


def test_sums_that_just_fill_eight_bits_do_not_overflow():
    for leaves in 126, 127, 128:
        star = dimod.BQM({}, {(0, i + 1): -1 for i in range(leaves)}, 0, "SPIN")
        options = {"initial_states": dict.fromkeys(star.variables, -1), "beta_range": (9, 9), "num_sweeps": 1}
        assert sample(star, seed=0, **options).first.energy == -leaves


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize(
    "given",
    [
        ([[1, 0, 0], [0, 0, 1]], "cab"),
        (np.uint16([[1, 0, 0], [0, 0, 1]]), "cab"),
        (np.array([[1, 0, 0], [0, 0, 1]], bool), "cab"),
        ([[1.0, -1.0, -1.0], [-1.0, -1.0, 1.0]], "cab"),
        [{"a": 0, "b": 0, "c": 1}, {"b": 1, "c": 0, "a": 0}],
        dimod.SampleSet.from_samples((np.uint8([[1, 0, 0], [0, 0, 1]]), "cab"), "BINARY", [0, 0]),
    ],
    ids=["lists", "unsigned", "bools", "spins", "dicts in two orders", "sample set"],
)
def test_initial_states_are_kept_by_label_and_extended(given, vartype):
    bqm, expected = dimod.BQM({"b": 1, "a": 1, "c": 1}, {}, 0, vartype), [[0, 0, 1], [0, 1, 0]]

    def starts(**options):
        found = sample(bqm, initial_states=given, num_sweeps=0, seed=0, **options)
        assert found.variables == list("abc")
        return (found.record.sample > 0).tolist()

    assert starts() == starts(num_reads=5)[:2] == starts(initial_states_generator="none") == expected
    assert starts(num_reads=5, initial_states_generator="tile") == (3 * expected)[:5]
    assert starts(num_reads=1) == expected[:1]
    assert len(np.unique(starts(num_reads=200), axis=0)) == 8


def test_without_a_seed_it_follows_numpys_global_generator(monkeypatch):
    def reads_after(seed):
        monkeypatch.setattr(np.random, "randint", np.random.RandomState(seed).randint)
        return [sample(chain(40), num_sweeps=0).record.sample.tolist() for _ in range(2)]

    first, second = reads_after(3)
    assert [first, second] == reads_after(3) != reads_after(4)
    assert first != second


def test_it_has_dwave_samplers_parameters_in_their_order():
    theirs = pytest.importorskip("dwave.samplers").SimulatedAnnealingSampler()
    *expected, _ = (
        (each.name, each.default) for each in inspect.signature(theirs.sample).parameters.values()
    )
    found = [(each.name, each.default) for each in inspect.signature(sample).parameters.values()]
    assert found[: len(expected)] == expected
    ours = ssrepro.IsingSampler()
    assert ours.parameters == theirs.parameters | {"method": [], "workers": [], "time_limit": []}
    ours.parameters["mine"] = []
    assert "mine" in ours.parameters and "mine" not in ssrepro.IsingSampler().parameters


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("last", [1, 37, 100, 101])
def test_interrupt_function_keeps_the_reads_up_to_its_first_true(last, workers, monkeypatch):
    options = {"bqm": random_model(12, normal), "beta_range": (0.1, 0.5), "num_reads": 100, "seed": 0}
    expected, calls, swept = sample(**options).record[:last], itertools.count(1), []
    sweep = reads.Reads._sweep
    monkeypatch.setattr(reads.Reads, "_sweep", lambda *given: swept.append(given[-1].start) or sweep(*given))
    found = sample(**options, workers=workers, interrupt_function=lambda: next(calls) == last)
    assert np.array_equal(found.record, expected)
    assert next(calls) == len(expected) + 1
    assert max(swept) < last / 32 + workers - 1  # No later block was begun.


def test_an_error_in_interrupt_function_ends_the_search_and_is_shown():
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        assert len(sample(chain(5), num_reads=9, seed=0, interrupt_function=lambda: 1 / 0)) == 1


@pytest.mark.parametrize("options", [{"method": "population_annealing"}, {"time_limit": 1000}])
def test_interrupted_reads_that_cool_together_all_end_in_a_local_minimum(options):
    bqm = dimod.BQM(np.linspace(1, 2, 9), {}, 0, "SPIN")
    found = sample(bqm, num_reads=40, seed=0, interrupt_function=lambda: True, **options)
    assert found.info["num_sweeps"] < 100
    assert found.record.sample.tolist() == [[-1] * 9] * 40


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("options", [{}, {"initial_states": [1] * 200, "initial_states_generator": "tile"}])
def test_a_call_is_refused_if_its_peak_of_memory_would_not_fit(vartype, options, monkeypatch):
    bqm = chain(200).change_vartype(vartype)
    options = options | {"num_reads": 16_000, "num_sweeps": 1, "seed": 0}
    sample(bqm, **options | {"num_reads": 32})
    tracemalloc.start()
    sample(bqm, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(arguments, "memory_left", lambda *_: peak)
    with pytest.raises(ssrepro.InputError, match="GB"):
        sample(bqm, **options)
    monkeypatch.setattr(arguments, "memory_left", lambda *_: 2 * peak)
    assert len(sample(bqm, **options)) == 16_000


def test_memory_that_runs_out_all_the_same_gives_a_refusal(monkeypatch):
    monkeypatch.setattr(reads, "aligned", Mock(side_effect=MemoryError))
    with pytest.raises(ssrepro.InputError, match="more memory"):
        sample(chain(5), seed=0)


def test_memory_is_checked_where_the_size_of_the_swap_is_unknown(monkeypatch):
    monkeypatch.setattr("psutil.swap_memory", Mock(side_effect=OSError))
    with pytest.raises(ssrepro.InputError, match="GB"):
        sample(chain(5), num_reads=10**13)


@pytest.fixture
def seen(monkeypatch):
    """The betas of the sweeps, from given starts."""
    betas, sweep = [], reads.Reads.sweep

    def record(self, some):
        return sweep(self, some) if self.starts_at_random else betas.extend(some)

    monkeypatch.setattr(reads.Reads, "sweep", record)
    return betas


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"beta_range": (1, 4), "num_sweeps": 3}, [1, 2, 4]),
        ({"beta_range": (1, 4), "num_sweeps": 1}, [4]),
        ({"beta_range": (0, 4), "num_sweeps": 2, "num_sweeps_per_beta": 2}, [4, 4]),
        ({"beta_range": (math.inf, math.inf), "num_sweeps": 2}, [1e300, 1e300]),
        ({"beta_schedule": [Decimal(1), "2"], "beta_schedule_type": "custom"}, [1, 2]),
        (
            {"beta_range": (0, 4), "num_sweeps": 6, "num_sweeps_per_beta": 2, "beta_schedule_type": "linear"},
            [0, 0, 2, 2, 4, 4],
        ),
        (
            {"beta_schedule": [3, 1, 2], "num_sweeps_per_beta": 2, "beta_schedule_type": "custom"},
            [3, 3, 1, 1, 2, 2],
        ),
    ],
)
@pytest.mark.parametrize("method", ["SA", "population_annealing"])
def test_the_parameters_of_the_schedule_mean_what_they_do_for_dwave_samplers(options, expected, method, seen):
    sample(dimod.BQM({}, {(0, 1): 1}, 0, "SPIN"), initial_states=np.eye(2), method=method, seed=0, **options)
    assert seen == pytest.approx(expected)


@pytest.mark.parametrize("levels", [1, 4])
def test_a_default_schedule_of_few_temperatures_spends_few_sweeps_on_its_descent(levels, seen):
    options = {"num_sweeps": 200, "num_sweeps_per_beta": 200 // levels, "initial_states": np.ones(20)}
    sample(random_model(20, normal), seed=0, **options)
    assert np.unique(seen, return_counts=True)[1].tolist() == [192 // levels] * levels + [1] * 8


@pytest.mark.parametrize("method", ["SA", "population_annealing"])
def test_time_limit_cools_to_the_end_within_its_time(method, monkeypatch):
    """The clock is simulated, and a sweep takes a millisecond."""
    now, sweep = [0.0], reads.Reads.sweep
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(
        reads.Reads,
        "sweep",
        lambda self, betas: now.insert(0, now[0] + len(betas) / 1e3) or sweep(self, betas),
    )
    bqm = random_model(12, normal)
    samples = sample(bqm, num_reads=64, time_limit=2, method=method, seed=0)
    assert 1.95 < now[0] <= 2.01
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    assert 1900 < samples.info["num_sweeps"] <= 2000
    with pytest.warns(UserWarning, match="only . sweeps?, so"):
        sample(bqm, num_reads=2, time_limit=0.005, method=method, seed=0)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_a_call_that_would_take_hours(workers):
    bqm, threads = random_model(200, normal), threading.active_count()
    sample(bqm, num_reads=64, num_sweeps=1, workers=workers, seed=0)
    timer = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        sample(bqm, num_reads=64, num_sweeps=10**9, workers=workers, seed=0)
    timer.join()
    assert threading.active_count() == threads


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bqm": dimod.BQM({"a": math.nan}, {}, 0, "SPIN")}, "that of 'a' is nan"),
        ({"bqm": dimod.BQM({}, {"ab": math.inf}, 0, "BINARY")}, "'a'.* is inf"),
        ({"bqm": {("a", "b"): 1}}, "sample_qubo"),
        ({"num_reads": 10**13}, "GB"),
        ({"num_reads": 0}, "num_reads"),
        ({"num_sweeps": 5, "num_sweeps_per_beta": 2}, "multiple"),
        ({"num_sweeps": 5, "time_limit": 1}, "takes the place"),
        ({"time_limit": math.inf}, "time_limit"),
        ({"beta_range": (0, 1)}, "cannot include 0"),
        ({"beta_range": 3}, "sequence"),
        ({"beta_schedule": [1, 2]}, "go together"),
        ({"beta_schedule": [1, -2], "beta_schedule_type": "custom"}, "at least 0"),
        ({"num_sweeps": 10**11}, "would take days"),
        ({"num_sweeps": 10**8, "num_reads": 10**5}, "would take days"),
        ({"bqm": dimod.BQM({"a": -1}, {"ab": 1e17}, 0, "BINARY")}, "further apart than 64 bits"),
        ({"bqm": dimod.BQM(np.full(30, 1e307), {}, 0, "SPIN")}, "overflow"),
        ({"initial_states": dimod.SampleSet.from_samples([0.7, -0.2, 1], "SPIN", 0)}, "Round them"),
        ({"initial_states": [1, 0, -1]}, "only 0 and 1"),
        ({"initial_states": [1, 0, math.nan]}, "only 0 and 1"),
        ({"initial_states": [1, 0]}, "the variable 2"),
        ({"initial_states": [1, 0, 1], "num_reads": 2, "initial_states_generator": "none"}, "too few"),
        ({"initial_states_generator": "tile"}, "too few"),
        ({"proposal_acceptance_criteria": "Barker"}, "'Metropolis' or 'Gibbs'"),
        ({"interrupt_function": 5}, "interrupt_function"),
        ({"method": "parallel_tempering"}, "population_annealing"),
    ],
)
def test_refusals_name_their_cause(options, words):
    with pytest.raises(ssrepro.InputError, match=words):
        sample(**{"bqm": random_model(3, normal), "seed": 0} | options)


def test_a_misspelt_parameter_gives_a_warning():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="Did you mean num_reads") as caught:
        sample(random_model(3, normal), num_read=3, seed=0)
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_without_dimod_all_else_works_and_the_error_says_what_to_install():
    code = (
        "import sys; sys.modules['dimod'] = None; from ssrepro import *; import ssrepro; ssrepro.IsingSampler"
    )
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.endswith("pip install 'ssrepro[ising]'\n")
