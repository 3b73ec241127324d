"""What `surrogate` evaluates in a box. It maps the user's variables to the method's unit cube, and back."""

import itertools
from collections.abc import Iterator

import numpy as np

from ssrepro.box.box import BoxSearch
from ssrepro.box.ledger import Ledger
from ssrepro.box.options import BoxOptions
from ssrepro.box.returned import true_cost
from ssrepro.kernels.arrays import Floats
from ssrepro.methods.surrogate.domain import Domain
from ssrepro.methods.surrogate.search import Surrogate

LARGEST_GRID = 100_000  # If the method finds no new point, a grid of up to this size is gone through.


class AnytimeBox(BoxSearch):
    def __init__(self, options: BoxOptions, ledger: Ledger, seed: list[int]) -> None:
        super().__init__(options, ledger)
        space = options.space
        self.has_searched = True
        self._low, high = self.scaling.box.T
        self._width = high - self._low
        choices = np.array([len(each.values) if each else 0 for each in space.choices])
        excess = self._excess if self.constraints else None
        domain = Domain(space.integer[space.free], choices[space.free], self._snap, excess, self._neighbours)
        self._method = Surrogate(domain, seed)
        for point, cost in self.known:  # They are data for the models, and no steps of a search.
            self._method.archive.add(*self._in_the_methods_terms(point, cost))
        self._untold: list[tuple[Floats, float, int]] = []
        self._taken = {point.tobytes() for point, _ in self.known}
        self._has_seen_all = False

    @property
    def has_seen_all(self) -> bool:
        return self._has_seen_all

    def tell(self, point: Floats, cost: float, in_flight: int) -> None:
        """Fitting takes time, so it waits until a point is wanted."""
        self._untold.append((point, cost, in_flight))
        self._taken.add(point.tobytes())

    def propose(self, number: int, pending: list[Floats]) -> Floats | None:
        """A feasible point that is neither evaluated nor pending, if one can be found."""
        taken = self._taken | {point.tobytes() for point in pending}
        for point in self._candidates(number, pending):
            if point.tobytes() not in taken and not (self.constraints and self.constraints.penalty(point)):
                return point
        self._has_seen_all = self.grid_size <= LARGEST_GRID
        return None

    def _candidates(self, number: int, pending: list[Floats]) -> Iterator[Floats]:
        space = self.options.space
        if space.x0 is not None:
            yield space.x0.copy()
        if space.free.any():
            while self._untold:
                point, cost, in_flight = self._untold.pop(0)
                self._method.tell(*self._in_the_methods_terms(point, cost), in_flight)
            x = self._method.propose(number, self._to_cube(np.reshape(pending, (-1, len(space.low)))))
            if x is not None:
                yield self._to_points(x[np.newaxis])[0]
        if self.grid_size <= LARGEST_GRID:
            sizes = (space.high - space.low + 1).astype(int)
            yield from (space.low + steps for steps in itertools.product(*map(range, sizes)))

    def _in_the_methods_terms(self, point: Floats, cost: float) -> tuple[Floats, float, Floats]:
        return self._to_cube(point), true_cost(cost), np.array(getattr(cost, "g", []))

    def _to_cube(self, points: Floats) -> Floats:
        return np.clip((self.scaling.to_box(points) - self._low) / self._width, 0, 1)

    def _to_points(self, x: Floats) -> Floats:
        space = self.options.space
        return np.clip(self.scaling.to_points(self._low + x * self._width), space.low, space.high)

    def _snap(self, x: Floats) -> Floats:
        return self._to_cube(self._to_points(x))

    def _neighbours(self, x: Floats) -> Floats:
        space = self.options.space
        [point] = self._to_points(x[np.newaxis])
        found = []
        for index in np.flatnonzero(space.integer):
            now, choice = point[index], space.choices[index]
            for value in range(len(choice.values)) if choice else (now - 1, now + 1):
                if value != now and space.low[index] <= value <= space.high[index]:
                    found.append(np.where(np.arange(len(point)) == index, value, point))
        return self._to_cube(np.reshape(found, (-1, len(point))))

    def _excess(self, x: Floats) -> Floats:
        assert self.constraints is not None
        return self.constraints.signed_excess(self._to_points(x[np.newaxis])[0])
