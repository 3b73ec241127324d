"""Tabu search. It always makes the best flip that it has not made lately, and so crosses penalties.

The vector lanes hold neighbouring sites. One pass over them finds the least change in energy.
"""

from typing import NamedTuple

import numpy as np

from ssrepro.ising.kernel import ROW_WIDTH, Couplings, random_bits, times
from ssrepro.ising.model import Model
from ssrepro.kernels.arrays import aligned
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import lanes_where, loop, vector_loop, when, while_loop
from ssrepro.kernels.maths import maximum, minimum
from ssrepro.kernels.memory import Array1D, Array2D, Lanes, Variable
from ssrepro.kernels.values import Integer, Value, any_lane, lowest_lane, where

TENURES = 2, 30  # A spin stays tabu for up to so many flips. Each walk draws its limit from this range.
FLIPS_A_SPIN = 40  # The length of a walk.
LARGEST_KICK = 0.15  # A walk starts from the last good state, with up to this share of its spins flipped.
CALENDAR = 128  # It has room for every spin that is tabu.
WORK = 8_000_000  # The sites that one call visits: a millisecond or two.
NOBODY = -1


class Walk(NamedTuple):
    """The first four have an item for each site, padded to a multiple of ROW_WIDTH. A spin is a mask."""

    spins: Array1D
    rises: Array1D  # ΔE/2, if the spin were flipped.
    floors: Array1D  # The type's largest number for a spin that is tabu or padding, and otherwise its least.
    best: Array1D
    calendar: Array1D  # The spin that each flip sets free, by that flip's number modulo CALENDAR.
    energies: Array1D  # Half the present energy and half the best, above those at the start.
    stream: Array1D


def _walk(
    c: Couplings, dense: Array2D | None, w: Walk, first: Integer, end: Integer, tenure: Integer
) -> None:
    """Make the flips with the numbers from `first` to `end`."""
    state, size = Variable(w.stream[0]), w.spins.shape[0]
    tabu = w.floors[size - 1]
    for number in loop(end, start=first):
        site = _best_site(w, random_bits(state, 32))
        old, rise = w.spins[site], w.rises[site]
        with when((rise > 0) & (w.energies[0] < w.energies[1])):  # The best state is copied when it is left.
            w.energies[1] = w.energies[0]
            for sites in vector_loop(size, ROW_WIDTH):
                w.best[sites] = w.spins[sites]
        w.energies[0] += rise
        if dense:
            for sites in vector_loop(dense.shape[1], ROW_WIDTH):
                w.rises[sites] += times(~old ^ w.spins[sites], dense[site, sites])
        else:
            for k in loop(c.starts[site + 1], start=c.starts[site]):
                w.rises[c.neighbours[k]] += times(~old ^ w.spins[c.neighbours[k]], c.steps[k])
        w.spins[site], w.rises[site], w.floors[site] = ~old, -rise, tabu
        day = Variable(number + 1 + (random_bits(state, 32) * tenure >> 32))
        with while_loop(lambda day=day: w.calendar[day.value % CALENDAR] != NOBODY):  # type: ignore[misc]
            day.value += 1
        w.calendar[day.value % CALENDAR] = site
        with when((freed := w.calendar[number % CALENDAR]) != NOBODY):
            w.floors[freed], w.calendar[number % CALENDAR] = ~tabu, NOBODY
    w.stream[0] = state.value


def _best_site(w: Walk, chance: Value) -> Value:
    """Return a spin that is not tabu and has the least rise. A tie goes to the first after a random place."""

    def allowed(sites: Lanes) -> Value:
        return maximum(w.rises[sites], w.floors[sites])

    size, lows = w.spins.shape[0], Variable(allowed(Lanes(0, ROW_WIDTH)))
    for sites in vector_loop(size, ROW_WIDTH):
        lows.value = minimum(lows.value, allowed(sites))
    least, place = lowest_lane(lows.value), Variable((chance * (size // ROW_WIDTH) >> 32) * ROW_WIDTH)
    with while_loop(lambda: ~any_lane(allowed(Lanes(place.value, ROW_WIDTH)) == least)):
        place.value = where(place.value + ROW_WIDTH < size, place.value + ROW_WIDTH, 0)
    nearest = Variable(ROW_WIDTH)
    for lane in lanes_where(allowed(Lanes(place.value, ROW_WIDTH)) == least):
        nearest.value = minimum(nearest.value, (lane - chance) % ROW_WIDTH)
    return place.value + (nearest.value + chance) % ROW_WIDTH


walk = Kernel(_walk, releases_the_gil=True)


class TabuSearch:
    """This is a series of walks, which can pause. Each starts near the best state of an earlier one."""

    def __init__(self, model: Model, dense: np.ndarray | None, rng: np.random.Generator) -> None:
        self._model, self._dense, self._rng = model, dense, rng
        self._n = n = len(model.biases)
        rows = aligned(4, n + ROW_WIDTH - n % ROW_WIDTH, dtype=np.dtype(f"i{model.couplings.itemsize}").type)
        self._arrays = *rows, np.empty(CALENDAR, np.int64), np.zeros(2), rng.integers(2**63, size=1)
        self._largest = 2 ** (8 * model.couplings.itemsize - 1) - 1
        self._flips = self._length = self._tenure = 0
        self.state, self.energy = rng.choice(np.array([-1, 1], np.int8), n), np.inf
        self._call(0)  # This compiles.

    def advance(self) -> tuple[float, np.ndarray]:
        """Make a few milliseconds of flips. Return the best state of this walk so far, after its energy."""
        if self._flips == self._length:
            self._begin_a_walk()
        self._call(min(max(WORK // (self._n + 500), 1), self._length - self._flips))
        spins, _, _, best, _, (now, lowest), _ = self._arrays
        state = (spins if now < lowest else best)[: self._n].astype(np.int8) | 1
        energy = self._first_energy + 2 * min(now, lowest)
        self.offer(energy, state)
        return energy, state

    def offer(self, energy: float, state: np.ndarray) -> None:
        """Let the next walks start near this state, if it is as good as any so far."""
        if energy <= self.energy:
            self.state, self.energy = state, energy

    def _begin_a_walk(self) -> None:
        n, rng, (spins, rises, floors, best, calendar, energies, _) = self._n, self._rng, self._arrays
        start = np.where(rng.random(n) < LARGEST_KICK * rng.random(), -self.state, self.state)
        spins[:n] = best[:n] = start >> 1
        rises[:n] = self._model.rises(start)
        floors[:n], floors[n:] = ~self._largest, self._largest
        calendar[:], energies[:] = NOBODY, 0
        self._first_energy, self._flips, self._length = self._model.energy(start), 0, FLIPS_A_SPIN * n
        self._tenure = min(int(rng.integers(*TENURES, endpoint=True)), n // 2)

    def _call(self, flips: int) -> None:
        first, self._flips = self._flips, self._flips + flips
        walk(self._model.couplings, self._dense, Walk(*self._arrays), first, self._flips, self._tenure)
