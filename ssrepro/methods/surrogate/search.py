"""Decide where each point comes from: the design, the trust region, a neighbour or the global search."""

import numpy as np
from scipy.spatial.distance import cdist

from ssrepro.kernels.arrays import AskTell, Floats
from ssrepro.kernels.ask_tell import new_trials
from ssrepro.methods.record import Record, record_round, rows_of, with_best_as_final
from ssrepro.methods.surrogate import global_search
from ssrepro.methods.surrogate.domain import Archive, Domain, is_new
from ssrepro.methods.surrogate.neighbours import Neighbours
from ssrepro.methods.surrogate.trust_region import PARALLEL_DAMPING, TrustRegion
from ssrepro.methods.task import Task
from ssrepro.model.errors import warn
from ssrepro.model.settings import Settings

# The initial design is a Latin hypercube of n + 3 points. Between two trust regions come n global points.
DESIGN_MARGIN = 0.15  # The design keeps this far from the bounds of real variables.
CHOICE_PERIOD = 4  # A region never changes a choice. So with choices, every fourth point is global too.
OWN_PERIOD = 4  # While the best point's neighbours are tried, every fourth point still comes from elsewhere.
RESTART_DISTANCE = 0.15  # Times √n. A new region starts this far from the ends of the earlier ones.

# A region ends when its gain over the last WINDOW * (n + 3) steps is small: below CATCH_UP of its distance
# from the best cost, or if it has the best cost, below TOLERANCE of that.
WINDOW = 2
CATCH_UP = 0.3
TOLERANCE = 1e-11
SMALL_RADIUS = 1e-3  # A larger region gets three windows, since it may yet gain by shrinking.
LEAST_RADIUS = 1e-11
RANDOM_CANDIDATES = 300
MOST_VARIABLES = 40  # Beyond this, the local model has too few points for its coefficients.


class Surrogate:
    def __init__(self, domain: Domain, seed: list[int]) -> None:
        self.domain = domain
        self.seed = seed
        self.n = n = len(domain.integer)
        if n > MOST_VARIABLES:
            warn(
                f"surrogate is meant for up to {MOST_VARIABLES} variables, and this problem has {n:,}. It "
                'will be slow to choose each point, and its models will be poor. Try method="adaptive".'
            )
        self.archive = Archive(n)
        rng = np.random.default_rng(seed)
        size = n + 3
        strata = rng.permuted(np.tile(np.arange(size), (n, 1)), axis=1).T
        margin = np.where(domain.integer, 0, DESIGN_MARGIN)
        self.design = domain.snap(margin + (1 - 2 * margin) * (strata + rng.random((size, n))) / size)
        self.region: TrustRegion | None = None
        self.restart_at = size
        self.minima: list[int] = []  # Where the regions ended, as indices in the archive.
        self.neighbours = Neighbours(domain, self.archive)

    def propose(self, number: int, pending: Floats) -> Floats | None:
        """A point that is new and meets the cheap constraints, or None if none was found."""
        rng = np.random.default_rng([*self.seed, number + 1])
        domain, archive = self.domain, self.archive
        taken = np.vstack([archive.x, pending])
        if self.region is None and len(archive.f) >= self.restart_at:
            self._restart()
        x = None
        if len(taken) < len(self.design):
            x = domain.first_usable(self.design[[len(taken)]], taken)
        elif (archive.f < np.inf).any():
            if number % OWN_PERIOD != 1:
                x = self.neighbours.propose(pending, rng)
            if x is None and self.region and not (domain.choices.any() and number % CHOICE_PERIOD == 0):
                x = self.region.propose(pending, rng)
            x = global_search.propose(domain, archive, pending, rng) if x is None else x
        for _ in range(10):
            if x is None:
                x = domain.first_usable(domain.snap(rng.random((RANDOM_CANDIDATES, self.n))), taken)
        return x

    def tell(self, x: Floats, f: float, g: Floats, in_flight: int = 1) -> None:
        """`in_flight` is the number of points that were being evaluated together, this one included."""
        if self.region is None and len(self.archive.f) >= self.restart_at:
            self._restart()
        self.archive.add(x, f, g)
        if region := self.region:
            region.tell(in_flight)
            if self._has_converged(region, in_flight):
                self.minima.append(region.centre)
                self.region = None
                self.restart_at = len(self.archive.f) + self.n
        if self.domain.integer.any():
            self.neighbours.tell(in_flight, region, has_ended=region is not self.region)

    def _has_converged(self, region: TrustRegion, in_flight: int) -> bool:
        archive = self.archive
        f, centre, gain = archive.f, region.centre, region.gain
        window = int(WINDOW * (region.n + 3) * in_flight**PARALLEL_DAMPING)
        if region.radius < LEAST_RADIUS:
            return True
        if (behind := f[centre] - f[archive.order()[0]]) > 0:
            return gain(window) < CATCH_UP * behind
        tolerance = TOLERANCE * min(abs(f[centre]), np.ptp(f[f < np.inf]))
        return gain(window if region.radius < SMALL_RADIUS else 3 * window) <= tolerance

    def _restart(self) -> None:
        """From the best point, unless a region has ended there."""
        archive = self.archive
        order = archive.order()
        order = order[archive.f[order] < np.inf]
        if not len(order) or self.domain.choices.all():
            return
        if order[0] in self.minima:
            features = self.domain.features(archive.x)
            distances = cdist(features[order], features[self.minima]).min(axis=1)
            is_far = distances > RESTART_DISTANCE * self.n**0.5
            order = order[is_far] if is_far.any() else order
            choices = archive.x[:, self.domain.choices > 0]
            if choices.size:  # Those that have had no region come first.
                order = order[np.argsort(~is_new(choices[order], choices[self.minima]), kind="stable")]
        self.region = TrustRegion(self.domain, archive, order[0], self.domain.choices == 0)


def surrogate(task: Task, settings: Settings) -> AskTell[Record]:
    """An experiment's runs, one after another, and one point at a time."""
    record = task.new_record()
    low, high = task.box.T
    free = low < high
    domain = Domain(np.zeros(free.sum(), bool), np.zeros(free.sum(), np.int64))
    trials = new_trials(len(low), 1)
    for index, run in enumerate(task.runs):
        count = record_round.bind(rows_of(record, slice(index, index + 1)), trials, 1, float(task.target)).run
        search = Surrogate(domain, [*task.key.tolist(), int(run)])
        for number in range(task.budget if free.any() else 1):
            x = search.propose(number, search.archive.x[:0]) if free.any() else np.empty(0)
            if task.halt[0] or x is None:
                break
            point = low.copy()
            point[free] = np.minimum(low[free] + x * (high - low)[free], high[free])
            [cost] = yield point[np.newaxis]
            trials.x[:, 0], trials.f[0] = point, cost
            count()
            search.tell(x, cost, np.empty(0))
    return with_best_as_final(record)
