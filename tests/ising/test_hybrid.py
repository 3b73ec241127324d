"""`method="hybrid"`, and its two searches. The clock is simulated, and advances with their work."""

import _thread
import functools
import threading

import dimod
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import ssrepro
from benchmarks import ising_models
from benchmarks.instances import lattice
from ssrepro.ising import reads, schedule, tabu
from ssrepro.ising.model import read_model
from ssrepro.ising.recombination import child_of

pytestmark = pytest.mark.filterwarnings("error")
sample = functools.partial(ssrepro.IsingSampler().sample, method="hybrid", seed=0)


@pytest.fixture
def seconds(monkeypatch):
    """The time that each search has used. A visit to a spin takes 10 ns, and a flip of tabu search 200."""
    used, sweep, call = {"sweeps": 0.0, "tabu": 0.0}, reads.Reads.sweep, tabu.TabuSearch._call

    def timed_sweep(self, betas):
        used["sweeps"] += 2e-4 + len(betas) * max(len(self.couplings.biases), 100) * self.count / 32 * 1e-8
        sweep(self, betas)

    def timed_call(self, flips):
        used["tabu"] += 2e-4 + flips * 2e-7
        call(self, flips)

    monkeypatch.setattr(reads.Reads, "sweep", timed_sweep)
    monkeypatch.setattr(tabu.TabuSearch, "_call", timed_call)
    monkeypatch.setattr("time.perf_counter", lambda: sum(used.values()))
    return used


def random_model(n, kind, vartype="SPIN"):
    rng = np.random.default_rng(n)
    weights = {
        "8 bits": lambda: rng.integers(-1, 2, (n, n)),
        "16 bits": lambda: rng.integers(-300, 300, (n, n)),
        "32 bits": lambda: rng.normal(size=(n, n)),
        "64 bits": lambda: (
            rng.normal(size=(n, n)) * np.where(np.arange(n) < 3, 1e10, 1)[:, None] * np.tri(n).T
        ),
    }[kind]().astype(float)
    weights[:3, 3:] *= kind != "64 bits"
    return dimod.BQM(weights.diagonal(), np.triu(weights, 1), 1.5, vartype)


def torus(side):
    rng = np.random.default_rng(0)
    return ising_models.from_matrix(lattice((side, side), lambda size: rng.choice([-1, 1], size)))


KINDS = "8 bits", "16 bits", "32 bits", "64 bits"


@pytest.mark.usefixtures("seconds")
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize(
    ("n", "kind"), [*((n, "8 bits") for n in (1, 2, 3)), *((12, each) for each in KINDS)]
)
def test_it_returns_distinct_states_with_the_ground_state_first(n, kind, vartype):
    bqm = random_model(n, kind, vartype)
    found = sample(bqm, time_limit=0.03, num_reads=5)
    assert found.record.energy[0] == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy, rel=1e-14)
    assert found.record.energy.tolist() == sorted(bqm.energies(found))
    assert len(np.unique(found.record.sample, axis=0)) == len(found) <= 5


@pytest.mark.usefixtures("seconds")
def test_it_gives_one_state_by_default_and_as_many_as_are_asked_for():
    assert [len(sample(torus(8), time_limit=0.02, num_reads=each)) for each in (None, 20)] == [1, 20]
    assert sample(dimod.BQM({}, {}, 2.0, "SPIN"), time_limit=0.01).first.energy == 2


@pytest.mark.parametrize("is_dense", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_tabu_search_keeps_its_rises_and_its_energy_exact(kind, is_dense, monkeypatch):
    monkeypatch.setattr(reads, "DENSE_DEGREE", 0 if is_dense else 99)
    monkeypatch.setattr(tabu, "WORK", 300_000)
    model = read_model(random_model(64, kind), list(range(64)))
    search = tabu.TabuSearch(model, reads.dense_steps(model.couplings), np.random.default_rng(0))
    for _ in range(12):
        energy, state = search.advance()
        spins, rises = (each[:64] for each in search._arrays[:2])
        assert energy == pytest.approx(model.energy(state), rel=1e-12)
        assert rises == pytest.approx(model.rises(spins | 1), rel=1e-9, abs=1e4 * (kind == "64 bits"))
    assert f"{8 * model.couplings.itemsize} bits" == kind


def test_a_child_takes_the_best_part_of_each_parent():
    """Of four rings, each parent has one partly wrong. Another is wrong in both, against its field."""
    ring = {(i, (i + 1) % 6): -1.0 for i in range(6)}
    couplings = {(6 * k + i, 6 * k + j): weight for k in range(4) for (i, j), weight in ring.items()}
    model = read_model(dimod.BQM(np.full(24, -0.25), couplings, 0, "SPIN"), list(range(24)))
    parents = np.ones((2, 24), np.int8)
    parents[0, 6:9] = parents[1, 12:14] = parents[:, 18:] = -1
    betas_at = functools.partial(schedule.default_schedule(model, "geometric", 100).in_units, model)
    assert child_of(model, betas_at, parents, np.random.SeedSequence(0)).tolist() == [1] * 24


@pytest.mark.slow
def test_on_a_lattice_recombination_beats_annealing_in_the_same_time(seconds):
    """Over 20 seeds the lead was 22, with a standard deviation of 6: false alarms of about 1 in 10,000."""
    bqm = torus(60)
    found = sample(bqm, time_limit=0.2).first.energy
    assert seconds["tabu"] < 0.02
    assert found < sample(bqm, method="population_annealing", num_reads=32, time_limit=0.2).first.energy


def test_on_an_assignment_tabu_search_gets_the_time_and_nears_the_optimum(seconds):
    """Of 100 seeds, 96 reached it and all came within 20%. The control is annealing's mean read."""
    bqm = ising_models._assignment(np.random.RandomState(1), 10)
    costs = np.reshape([bqm.linear[i] + 2 * ising_models.PENALTY for i in range(100)], (10, 10))
    optimum = costs[linear_sum_assignment(costs)].sum()
    assert sample(bqm, time_limit=0.05).first.energy < 1.2 * optimum
    assert seconds["tabu"] > 0.035
    assert sample(bqm, method="SA", num_reads=32, time_limit=0.05).record.energy.mean() > 1.5 * optimum


@pytest.mark.parametrize("time_limit", [None, 0.05])
def test_it_keeps_its_time_limit_which_is_one_second_by_default(time_limit, seconds, monkeypatch):
    monkeypatch.setattr(tabu, "WORK", 10**6)
    sample(torus(12), time_limit=time_limit)
    assert sum(seconds.values()) == pytest.approx(time_limit or 1, abs=0.002)


@pytest.mark.usefixtures("seconds")
@pytest.mark.parametrize("options", [{"time_limit": 1e-9}, {"interrupt_function": lambda: True}])
def test_it_is_never_worse_than_any_initial_state_even_with_no_time(options):
    bqm = torus(40)
    good = sample(bqm, time_limit=0.1)
    starts = np.vstack([np.ones(1600), good.record.sample]), good.variables
    assert sample(bqm, **options).first.energy > good.first.energy
    assert sample(bqm, initial_states=starts, **options).record.energy.tolist() == [good.first.energy]


@pytest.mark.usefixtures("seconds")
def test_a_small_model_is_solved_even_if_compiling_has_used_up_the_time():
    bqm = ising_models._assignment(np.random.RandomState(1), 4)
    assert sample(bqm, time_limit=1e-9).first.energy == dimod.ExactSolver().sample(bqm).first.energy


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_it_and_its_threads(workers):
    bqm, threads = torus(20), threading.active_count()
    assert sample(bqm, time_limit=0.05, workers=workers).first.energy < -400
    timer = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        sample(bqm, time_limit=10**6, workers=workers)
    timer.join()
    assert threading.active_count() == threads


@pytest.mark.parametrize("given", [{"num_sweeps": 100}, {"beta_range": (1, 2)}, {"randomize_order": True}])
def test_the_settings_of_annealing_are_refused(given):
    with pytest.raises(ssrepro.InputError, match=f"omit {next(iter(given))}"):
        sample(torus(3), **given)
