"""`method="hybrid"`: try annealing, recombination and tabu search briefly, and give the time to what pays.

The constants were chosen on the generated models of benchmarks/ising_models.py, with seed 0.
"""

import functools
import heapq
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.ising import cooling
from ssrepro.ising.kernel import Rule
from ssrepro.ising.model import Model
from ssrepro.ising.reads import Reads, dense_steps
from ssrepro.ising.recombination import PARENTS, SWEEPS, child_of
from ssrepro.ising.tabu import TabuSearch
from ssrepro.kernels.arrays import Floats

# The shares of the time for each search's trials. Annealing gains most from time, so it gets two chances.
TRIAL, SECOND_TRIAL = 0.025, 0.12
TABU_SHARES = {-1: 1.0, 0: 0.5, 1: 0.01}  # Of the rest, by the sign of tabu search's energy less annealing's.
PAYS = 3.0  # Recombination pays if a child gains this many standard deviations of the reads' energies.
ANNEALING_SHARES = {True: 0.4, False: 0.95}  # Of the time for both, by whether recombination pays.
SWEEPS_FOR_RESAMPLING = 1000  # With fewer, population annealing loses to independent reads.
GENERATIONS = 5  # A population is as large as leaves time for about so many.
SLICE = 0.02  # The seconds after which a worker's tabu search returns, so that Ctrl-C is seen.

Found = tuple[float, np.ndarray]  # An energy, in the unit of the integer weights, and its state.


class Hybrid:
    def __init__(
        self,
        model: Model,
        betas_at: Callable[[Floats], Floats],
        keeps: int,
        seed: np.random.SeedSequence,
        workers: int,
        run: Callable[..., Any],
        is_interrupted: Callable[[], bool],
    ) -> None:
        """It `keeps` so many of the best states. `run` is a `map`."""
        self.model, self.betas_at, self.keeps, self.seed = model, betas_at, keeps, seed
        self.workers, self.run, self.is_interrupted = workers, run, is_interrupted
        self.rng = np.random.default_rng(seed.spawn(1)[0])
        self.kept: dict[bytes, float] = {}  # The energies of the best states.
        self.sweeps, self.has_stopped = 0, False
        self.seconds_a_child = self.seconds_to_set_up = 0.0

    def search(self, starts: np.ndarray, deadline: float) -> np.ndarray:
        """Return the best states that it found, and the starts, each once, as [state, spin]."""
        self._keep([(self.model.energy(each), each) for each in starts])
        self._search(deadline)
        distinct = self.kept.keys() | {each.tobytes() for each in starts}
        return np.array([np.frombuffer(each, np.int8) for each in sorted(distinct)])

    def _search(self, deadline: float) -> None:
        if len(self.model.biases) < 2:  # Tabu search needs a spin that is not tabu.
            self._anneal(32, 0, is_a_population=False)
            return
        dense = dense_steps(self.model.couplings)
        walkers = [TabuSearch(self.model, dense, each) for each in self.rng.spawn(self.workers)]
        whole = deadline - time.perf_counter()

        population = self._anneal(32, TRIAL * whole, is_a_population=False)
        speed, spread = self.sweeps / max(TRIAL * whole, 1e-9), np.std([energy for energy, _ in population])
        self.seconds_a_child = SWEEPS / speed / 4  # Until one has been timed. Its model is smaller.
        trial = np.clip(2 * self.seconds_a_child, TRIAL * whole, SECOND_TRIAL * whole)
        gains = self._recombine(population, time.perf_counter() + trial)
        child = self.seconds_a_child  # Later children are quicker, because their parents are more alike.
        pays = bool(gains and np.mean(gains) > PAYS * spread)
        annealed = min(energy for energy, _ in population)
        walked = self._walk(walkers, time.perf_counter() + TRIAL * whole)
        if walked <= annealed and self._has_time(deadline - 4 * self.seconds_to_set_up):
            annealed = min(annealed, self._anneal(32, SECOND_TRIAL * whole, is_a_population=False)[0][0])
            walked = self._walk(walkers, min(time.perf_counter() + SECOND_TRIAL * whole, deadline))

        end = deadline - TABU_SHARES[int(np.sign(walked - annealed))] * (deadline - time.perf_counter())
        while self._has_time(end - TRIAL * whole / 2 - 2 * self.seconds_to_set_up):
            self._anneal_and_recombine(end, speed, child, pays)
        for walker in walkers:
            walker.offer(*self._best())
        self._walk(walkers, deadline)

    def _anneal_and_recombine(self, end: float, speed: float, child: float, pays: bool) -> None:
        """Anneal once, and recombine the best reads. If that pays, they are independent, so as to differ.

        `speed` is in sweeps a second, and `child` is the seconds that a child of new reads takes.
        """
        left = end - time.perf_counter()
        seconds = ANNEALING_SHARES[pays] * left
        parents = max(int((left - seconds) / GENERATIONS / max(child, 1e-6)), PARENTS)
        # With more time it is best to have more reads as well as more sweeps. They fill at least a register.
        sweeps, fewest = speed * seconds, max(32 // self.model.couplings.itemsize, 8)
        wanted = np.clip(parents, 32, 128) if pays else np.clip(math.sqrt(sweeps) / 1.2, fewest, 1024)
        reads, is_a_population = 2 ** int(math.log2(wanted)), not pays and sweeps > SWEEPS_FOR_RESAMPLING
        population = self._anneal(reads, seconds - self.seconds_to_set_up * reads / 32, is_a_population)
        self._recombine([self._best(), *population[:parents]], end)

    def _anneal(self, reads: int, seconds: float, is_a_population: bool) -> list[Found]:
        """Anneal so many reads for each worker, and return them, lowest first."""
        began, none = time.perf_counter(), np.empty((0, len(self.model.biases)))
        seed, count = self.seed.spawn(1)[0], reads * self.workers
        annealed = Reads(self.model.couplings, count, seed, none, Rule(), self.workers, self.run)
        self.seconds_to_set_up = 2 * (time.perf_counter() - began) * 32 / reads  # Reading them takes as long.
        annealed.compile(self.betas_at(np.array([0.0, 1.0])))  # A trial's time begins after this.
        plan = cooling.Plan(self.betas_at, 1, 1, is_a_population, time.perf_counter() + seconds)
        self.sweeps += cooling.cool(annealed, plan, lambda: not self._has_time(math.inf))
        population = sorted(zip(annealed.energies(), annealed.spins(), strict=True), key=lambda each: each[0])
        self._keep(population)
        return population

    def _recombine(self, population: list[Found], end: float) -> list[float]:
        """Replace each state in turn by its child, until a generation gains nothing. Return the gains."""
        size, gains = len(population), list[float]()
        make = functools.partial(child_of, self.model, self.betas_at)
        while (len(gains) < size or any(gains[-size:])) and self._has_time(end - self.seconds_a_child):
            began, places = time.perf_counter(), (len(gains) + np.arange(self.workers)) % size
            mates = [(i + self.rng.permutation(size - 1)[: PARENTS - 1] + 1) % size for i in places]
            families = [
                np.array([population[j][1] for j in (i, *others)])
                for i, others in zip(places, mates, strict=True)
            ]
            for i, child in zip(places, self.run(make, families, self.seed.spawn(len(places))), strict=True):
                energy = self.model.energy(child)
                gains.append(max(population[i][0] - energy, 0))
                if energy <= population[i][0]:
                    population[i] = energy, child
                    self._keep([population[i]])
            # It may at most double, since a child may have had to wait for the compiler.
            self.seconds_a_child = min(time.perf_counter() - began, 2 * self.seconds_a_child)
        return gains

    def _walk(self, walkers: list[TabuSearch], end: float) -> float:
        """Go on with each worker's tabu search, and return the lowest energy that they know."""

        def for_a_slice(walker: TabuSearch) -> list[Found]:
            until, found = min(time.perf_counter() + SLICE, end), [walker.advance()]
            while time.perf_counter() < until:
                found.append(walker.advance())
            return found

        while True:  # It makes some flips even with no time, as when compiling has used a short limit up.
            for found in self.run(for_a_slice, walkers):
                self._keep(found)
            if not self._has_time(end):
                break
        return min(each.energy for each in walkers)

    def _has_time(self, end: float) -> bool:
        self.has_stopped = self.has_stopped or self.is_interrupted()
        return not self.has_stopped and time.perf_counter() < end

    def _keep(self, found: list[Found]) -> None:
        self.kept |= {state.tobytes(): energy for energy, state in found}
        self.kept = dict(heapq.nsmallest(self.keeps, self.kept.items(), key=lambda each: each[1]))

    def _best(self) -> Found:
        state, energy = next(iter(self.kept.items()))
        return energy, np.frombuffer(state, np.int8)
