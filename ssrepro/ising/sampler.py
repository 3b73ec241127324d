"""`ssrepro.IsingSampler`: read dimod's arguments, and return its sample set."""

import contextlib
import functools
import inspect
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

try:
    import dimod
except ModuleNotFoundError as error:
    raise ImportError("IsingSampler needs dimod. Install it with: pip install 'ssrepro[ising]'") from error

from ssrepro.ising import arguments, cooling, schedule
from ssrepro.ising.hybrid import Hybrid
from ssrepro.ising.kernel import Rule
from ssrepro.ising.model import read_model
from ssrepro.ising.reads import Reads
from ssrepro.model.errors import InputError, warn
from ssrepro.model.text import counted, suggestion
from ssrepro.search import counts

METHODS = "SA", "population_annealing", "hybrid"
HYBRID_SECONDS = 1.0
PARTS = "preprocessing", "sampling", "postprocessing"


class IsingSampler(dimod.Sampler, dimod.Initialized):
    """Simulated annealing for Ising and QUBO models, in place of dwave-samplers' SimulatedAnnealingSampler.

    Examples
    --------
    >>> import ssrepro
    >>> samples = ssrepro.IsingSampler().sample_ising({"a": 1}, {("a", "b"): -2}, num_reads=32, seed=1)
    >>> print(samples.first.energy)
    -3.0
    """

    @functools.cached_property
    def parameters(self) -> dict[str, list[str]]:
        _, _, *names, _ = inspect.signature(IsingSampler.sample).parameters  # Not self, bqm or **others.
        return {name: [] for name in names} | {"beta_schedule_type": ["beta_schedule_options"]}

    @functools.cached_property
    def properties(self) -> dict[str, Any]:
        return {"beta_schedule_options": schedule.KINDS}

    @arguments.refusing_without_memory()
    def sample(  # type: ignore[override]
        self,
        bqm: Any,
        beta_range: Any = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: str = "geometric",
        seed: Any = None,
        interrupt_function: Callable[[], bool] | None = None,
        beta_schedule: Any = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        randomize_order: bool = False,
        proposal_acceptance_criteria: str = "Metropolis",
        *,
        method: str = "SA",
        workers: int = 1,
        time_limit: float | None = None,
        **others: Any,
    ) -> Any:
        """Anneal a `dimod.BinaryQuadraticModel`, and return a `dimod.SampleSet` with each read's last state.

        The parameters that are not listed here mean what they do in dwave-samplers.

        Parameters
        ----------
        num_reads : int
            The number of runs: by default 1, or one for each initial state. Multiples of 32 are the fastest.
        num_sweeps : int
            A sweep tries to flip every spin once, in order. Default: 1,000.
        beta_range : (float, float)
            The first and the last 1/T. By default they come from the model, and the last sweeps are colder.
        seed : int
            The same seed gives the same reads, on any CPU and for any `workers`.
        method : str
            Under "SA" the reads are independent. Under "population_annealing" they are one population, with
            at most 100 temperatures, and so are correlated. "hybrid" seeks the lowest energy within
            `time_limit`, which is then 1 second by default, and returns the best distinct states it found.
        workers : int
            The number of threads, or -1 for one on each core.
        time_limit : float
            Seconds, in place of `num_sweeps`. The reads cool by the clock, so no seed repeats them.
        """
        started = time.perf_counter()
        self._check(bqm, others)
        method = arguments.read_choice("method", method, *METHODS)
        is_a_population, is_hybrid = method == "population_annealing", method == "hybrid"
        criteria = "proposal_acceptance_criteria", proposal_acceptance_criteria
        rule = Rule(arguments.read_choice(*criteria, "Metropolis", "Gibbs") == "Gibbs", bool(randomize_order))
        per_beta = counts.read_count("num_sweeps_per_beta", num_sweeps_per_beta)
        if is_hybrid:
            arguments.require_no_settings(
                num_sweeps=num_sweeps is not None,
                num_sweeps_per_beta=per_beta > 1,
                beta_range=beta_range is not None,
                beta_schedule=beta_schedule is not None,
                randomize_order=rule.is_random_order,
                proposal_acceptance_criteria=rule.is_gibbs,
            )
            time_limit = HYBRID_SECONDS if time_limit is None else time_limit
        betas = arguments.count_betas(num_sweeps, per_beta, beta_schedule, time_limit)
        given = schedule.given_schedule(beta_schedule_type, beta_range, beta_schedule, betas)
        seconds, workers = counts.read_seconds("time_limit", time_limit), counts.read_cores(workers)
        # As in dwave-samplers, a script that calls np.random.seed repeats.
        key = counts.read_seed(np.random.randint(2**31) if seed is None else seed).tolist()
        is_interrupted = arguments.read_interrupt(interrupt_function)
        is_in_batches = bool(interrupt_function) and not (is_a_population or seconds)

        labels = list(bqm.variables)
        with contextlib.suppress(TypeError):  # As in dwave-samplers, labels that can be sorted are.
            labels = sorted(labels)
        starts = arguments.read_starts(initial_states, labels)
        usual = 1 if is_hybrid else len(starts) or 1
        count = usual if num_reads is None else counts.read_count("num_reads", num_reads)
        arguments.require_memory(max(count, 64 * workers * is_hybrid), len(labels), bqm.num_interactions)
        arguments.require_time(betas * per_beta, 1 if is_in_batches else count / workers, len(labels))
        # Under "hybrid" every start counts, however few states are to be returned.
        starts = arguments.extend_starts(
            starts, initial_states_generator, len(starts) if is_hybrid else count
        )
        if is_a_population and count == 1:
            warn("A population of one read is plain SA. Raise num_reads.")

        bqm = dimod.as_bqm(bqm.copy(), dtype=np.float64)  # A view, such as `bqm.spin`, is slow until copied.
        model = read_model(bqm, labels, max(given.beta_range) if given else 0)
        levels = betas if per_beta > 1 and not given else 0
        if levels:  # The default's cold end is a share of the sweeps, however few the temperatures are.
            betas, per_beta = betas * per_beta, 1
        temperatures = cooling.STAGES if seconds else min(betas, cooling.STAGES) if is_a_population else betas
        chosen = given or schedule.default_schedule(model, beta_schedule_type, temperatures, levels)
        plan = cooling.Plan(functools.partial(chosen.in_units, model), betas, per_beta, is_a_population)

        with ThreadPoolExecutor(workers) as pool:
            run: Any = pool.map if workers > 1 else map
            seeds, prepared = np.random.SeedSequence(key), time.perf_counter()
            if seconds:
                plan = plan._replace(deadline=started + seconds - _time_to_finish(bqm, labels, count))
            if is_hybrid:
                hybrid = Hybrid(model, plan.betas_at, count, seeds, workers, run, is_interrupted)
                spins = hybrid.search(np.negative(starts, dtype=np.int8) | 1, plan.deadline)
                sweeps = hybrid.sweeps
            else:
                reads = Reads(model.couplings, count, seeds, starts, rule, workers, run)
                cool = cooling.cool_in_batches if is_in_batches else cooling.cool
                sweeps, spins = cool(reads, plan, is_interrupted), reads.spins()
        sampled = time.perf_counter()
        if seconds and sweeps < cooling.FEWEST_SWEEPS and not is_hybrid:
            warn(
                f"time_limit left room for only {counted(sweeps, 'sweep')}, so the reads have hardly cooled."
            )

        samples = _sample_set(bqm, labels, spins)
        if is_hybrid:  # dimod's energies decide, since ours come from rounded weights.
            samples = samples.truncate(count)
        moments = np.diff([started, prepared, sampled, time.perf_counter()])
        timing = {f"{part}_ns": int(1e9 * each) for part, each in zip(PARTS, moments, strict=True)}
        samples.info.update(beta_range=chosen.beta_range, beta_schedule_type=beta_schedule_type)
        samples.info.update(num_sweeps=sweeps, timing=timing)
        return samples

    def _check(self, bqm: Any, others: dict[str, Any]) -> None:
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise InputError(
                f"sample takes a dimod.BinaryQuadraticModel, not a {type(bqm).__name__}. For dicts of "
                "weights, use sample_ising(h, J) or sample_qubo(Q). For a CQM, use dimod.cqm_to_bqm."
            )
        for name in others:
            message = f"The unknown argument {name!r} is ignored. {suggestion(name, self.parameters)}"
            warnings.warn(message, dimod.exceptions.SamplerUnknownArgWarning, stacklevel=4)


def _time_to_finish(bqm: Any, labels: list[Any], count: int) -> float:
    """Time a rehearsal of making the sample set."""
    started = time.perf_counter()
    _sample_set(bqm, labels, np.ones((count, len(labels)), np.int8))
    return time.perf_counter() - started


def _sample_set(bqm: Any, labels: list[Any], spins: np.ndarray) -> Any:
    if bqm.vartype is dimod.BINARY:
        np.maximum(spins, 0, out=spins)
    samples = dimod.SampleSet.from_samples_bqm((spins, labels), bqm, sort_labels=False)
    if not np.isfinite(samples.record.energy).all():
        raise InputError("the model's energies overflow 64 bits. Scale the weights down.")
    return samples
