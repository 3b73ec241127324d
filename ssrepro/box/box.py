"""What a search in a box evaluates: a method's points, less those that are infeasible or already known."""

import contextlib
import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ssrepro.box import noise
from ssrepro.box.calling import Evaluate
from ssrepro.box.constraints import ConstraintHandler
from ssrepro.box.identity import NEW_SEARCH
from ssrepro.box.ledger import Ledger
from ssrepro.box.options import BoxOptions
from ssrepro.box.policies import Batches, Proposals
from ssrepro.box.projection import guiding_costs, projection_for
from ssrepro.box.returned import true_cost
from ssrepro.box.scaling import Scaling
from ssrepro.kernels.arrays import AskTell, Floats, Words
from ssrepro.methods import calibration
from ssrepro.methods.task import Task, begin_search
from ssrepro.model.cells import CALIBRATION_POINTS
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import LARGE, Penalty

# Infeasible and known points cost nothing, so a method may propose this many for each evaluation.
MOST_PROPOSALS = 20
MOST_PROJECTED = 3  # The same for points that are projected, of which few are infeasible.


class _Stopped(BaseException):
    """Unwinds a method that calls the objective itself."""


class BoxSearch:
    def __init__(self, options: BoxOptions, ledger: Ledger) -> None:
        self.options = options
        self.ledger = ledger
        self.tally = ledger.tally
        space = options.space
        self.scaling = Scaling(space)
        self.constraints = self.project = None
        if options.constraints:
            self.constraints = ConstraintHandler(options.constraints, space, not options.method.is_annealer)
            self.project = projection_for(self.constraints, self.scaling)
        has_constraints = bool(options.constraints) or options.returns_constraints
        self.has_penalties = has_constraints and not options.method.is_annealer
        # Costs by point. Integer variables make repeats common, but under noise a repeat is worth its cost.
        self.cache: dict[bytes, float] | None = {} if space.integer.any() and not options.noisy else None
        self.grid_size = space.grid_size
        self.free_proposals = 0  # Those that were infeasible or in the cache.
        self.has_searched = False  # Whether the method got beyond its calibration and starts.
        self.known = [
            (point, cost)
            for point, cost in options.known
            if not (self.constraints and self.constraints.penalty(point))
        ]
        if self.known:
            self._start_from_the_known()

    def proposals(self, key: Words, budgets: Iterable[int], evaluate: Evaluate | None = None) -> Proposals:
        """Search up to each budget in turn. Only a method that needs a callback needs `evaluate`."""
        tally = self.tally
        if not self.options.space.free.any():
            yield from self._costs_of(self._points(np.empty((1, 0))))
            return
        yield from self._carried_over()
        is_carried = tally.nfev > 0
        for number, maxfev in enumerate(budgets):
            if maxfev <= tally.nfev:
                continue
            if number or is_carried:
                self._restart_from_the_best()
                key = np.random.SeedSequence(key.tolist()).generate_state(4, np.uint64).astype(np.uint64)
            reserve = int(noise.RESERVE * (maxfev - tally.nfev)) if self.options.noisy else 0
            tally.maxfev = maxfev - reserve
            yield from self._run_method(key, evaluate)
            tally.maxfev = maxfev
            if tally.stop_reason:
                return
            if self.options.noisy and tally.nfev < maxfev and tally.best_f < math.inf:
                yield from self._choose_under_noise()

    def _carried_over(self) -> Proposals:
        """Take the stored trials of a search that cannot be replayed as one batch."""
        file = self.ledger.checkpoint
        if file and file.carried is None and self._had_other_rules(file.costs().values()):
            file.carry()
        if file and file.carried:
            self.tally.maxfev = min(file.carried, file.maxfev)
            if (points := file.carried_points()) is None:
                self.tally.nfev = self.tally.maxfev
                return
            for number, point in enumerate(points):
                self.require_feasible(number, point)
            yield points

    def _had_other_rules(self, costs: Iterable[float]) -> bool:
        """A file with no "carried" is from a release that neither projected points nor scaled costs."""
        sizes = [abs(true_cost(cost)) for cost in costs]
        if self.options.method.is_annealer and min(sizes[:CALIBRATION_POINTS], default=0) > calibration.HUGE:
            return True
        return bool(self.project) or (
            (self.has_penalties or self.options.noisy) and max(sizes, default=0) > LARGE
        )

    def require_feasible(self, number: int, point: Floats) -> None:
        if self.constraints and self.constraints.penalty(point):
            raise InputError(
                f"checkpoint: evaluation {number} in {self.options.checkpoint} breaks the constraints, "
                f"so they have changed. {NEW_SEARCH}"
            )

    @property
    def has_seen_all(self) -> bool:
        return self.cache is not None and len(self.cache) >= self.grid_size

    def _run_method(self, key: Words, evaluate: Evaluate | None) -> Proposals:
        options = self.options
        tally = self.tally
        task = self._task(key, evaluate)
        if options.method.needs_callback:
            with contextlib.suppress(_Stopped):
                begin_search(task, options.method, options.settings)
            self.has_searched = True
            return
        send = begin_search(task, options.method, options.settings).send
        is_direct = (
            self.scaling.is_identity and not (self.constraints or self.has_penalties) and self.cache is None
        )
        batches = -self._setup_batches()
        costs = None
        while tally.nfev < tally.maxfev and (is_direct or not self.has_seen_all):
            try:
                x = send(costs)
            except StopIteration:
                break
            batches += 1
            costs = (yield x) if is_direct else (yield from self._guiding_costs(x))
        self.has_searched |= batches > 0

    def _task(self, key: Words, evaluate: Evaluate | None) -> Task:
        budget = self.tally.maxfev - self.tally.nfev
        if self.options.method.is_annealer:  # Its schedule follows its budget, which must be the real one.
            if self.cache and self.scaling.x0 is not None:  # A restart gets x0 free, once or twice.
                budget += 1 + self.options.settings.needs_calibration
        elif self.constraints or self.cache is not None:
            is_projected = self.project and not self.options.space.integer.any()
            budget = min(budget * (MOST_PROJECTED if is_projected else MOST_PROPOSALS), 2**62)
        callback = functools.partial(self._evaluate_now, evaluate)
        runs, halt = np.zeros((2, 1), np.int64)
        scaling = self.scaling
        return Task(
            callback, scaling.box, budget, -np.inf, key, runs, halt, scaling.start, counts_everything=True
        )

    def _setup_batches(self) -> int:
        """An annealer begins with x0, the calibration's points and its starts, as far as it has each."""
        if not self.options.method.is_annealer:
            return 0
        return 1 + self.options.settings.needs_calibration * (1 + (self.scaling.x0 is not None))

    def _guiding_costs(self, x: Floats) -> AskTell[Sequence[float]]:
        points = self._points(x)
        costs = yield from self._costs_of(points)
        return guiding_costs(x, points, costs, self.project) if self.has_penalties else costs

    def _points(self, x: Floats) -> Floats:
        return self.scaling.to_points(self.project(x) if self.project else x)

    def _costs_of(self, points: Floats) -> AskTell[Sequence[float]]:
        """Propose only the points that are feasible and new, and return a cost for every one."""
        if self.constraints is None and self.cache is None:
            return (yield points)
        known = {} if self.cache is None else self.cache
        keys = [
            index.to_bytes(8) if self.cache is None else each.tobytes() for index, each in enumerate(points)
        ]
        new: dict[bytes, int] = {}
        for index, key in enumerate(keys):
            if key in known or key in new:
                continue
            if self.constraints and (penalty := self.constraints.penalty(points[index])):
                known[key] = penalty
            else:
                new[key] = index
        self.free_proposals += len(points) - len(new)
        affordable = self.tally.maxfev - self.tally.nfev
        rows = list(new.values())
        costs = yield (proposed := points[rows])
        points[rows] = proposed  # A replay may have put them right in the last bits.
        known |= zip(new, costs[:affordable], strict=False)
        return [known.get(key, math.inf) for key in keys]

    def _evaluate_now(self, evaluate: Evaluate | None, x: Floats, costs: Floats) -> None:
        """The objective of scipy's methods. Each call evaluates a batch of one point."""

        def one_batch() -> Proposals:
            costs[:] = yield from self._guiding_costs(x.T)

        assert evaluate is not None
        Batches(self.ledger, one_batch()).run(evaluate)
        if self.tally.stop_reason or self.tally.nfev >= self.tally.maxfev or self.has_seen_all:
            raise _Stopped

    def _start_from_the_known(self) -> None:
        point, cost = min(self.known, key=lambda pair: pair[1])
        if cost < math.inf:
            self.tally.set_best(point.copy(), cost)
            if self.scaling.x0 is None:
                self.scaling.start_at(point)
        if not self.options.noisy:
            self.cache = {point.tobytes(): cost for point, cost in self.known}

    def _restart_from_the_best(self) -> None:
        """For a budget that was raised. No point that has been evaluated is evaluated again."""
        if self.tally.best_f < math.inf:
            self.scaling.start_at(self.tally.best_x)
        if not self.options.noisy:
            points, costs = self.ledger.history()
            self.cache = (self.cache or {}) | dict(zip(map(np.ndarray.tobytes, points), costs, strict=True))

    def _choose_under_noise(self) -> Proposals:
        def costs_of(x: Floats) -> AskTell[Floats]:
            costs = yield from self._costs_of(self._points(x))
            return np.array([math.inf if isinstance(cost, Penalty) else cost for cost in costs])

        left = self.tally.maxfev - self.tally.nfev
        points, costs = self.ledger.history()
        x = noise.candidates(self.scaling.to_box(points), np.array(costs), left)
        x = np.clip(x, *self.scaling.box.T)  # Rounding can put a centroid just outside.
        winner, mean = yield from noise.successive_halving(x, left, costs_of)
        if mean < math.inf:
            self.tally.set_best(self._points(winner[np.newaxis])[0], mean)
