"""Try the neighbours of the best point: those with another value of one choice, or one integer changed by 1.

A neighbour usually looks worse until the real variables are tuned for it. So each is evaluated once, and
then, best first, gets a short trust-region search of its own.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ssrepro.kernels.arrays import Floats
from ssrepro.methods.surrogate.domain import Archive, Domain
from ssrepro.methods.surrogate.trust_region import PARALLEL_DAMPING, TrustRegion

# The best point has settled when its region's gain over the last n + 3 steps is below this share of its lead
# over all other values of the integers and choices.
SETTLED = 0.05
NEAR = 0.1  # A neighbour has been evaluated if a point is this near to it in every real variable.
RADIUS = 0.05  # Times √n. A neighbour's region begins with this, and with the shape of the best point's.
CATCH_UP = 0.5  # It ends when its gain over n + 3 steps is below this share of its distance from the best.


def _recent_gain(region: TrustRegion, in_flight: int) -> float:
    return region.gain(int((region.n + 3) * in_flight**PARALLEL_DAMPING))


class Neighbours:
    def __init__(self, domain: Domain, archive: Archive) -> None:
        self.domain = domain
        self.archive = archive
        self.region: TrustRegion | None = None
        self._settled: TrustRegion | None = None  # The best point's region, once that has settled.
        self._searched: set[bytes] = set()  # The values of the integers and choices that have had a region.
        self._centres: set[bytes] = set()  # Those with which the best point has settled.

    def propose(self, pending: Floats, rng: np.random.Generator) -> Floats | None:
        if self.region:
            return self.region.propose(pending, rng)
        if self._settled is None:
            return None
        taken = np.vstack([self.archive.x, pending])
        return self.domain.first_usable(self._untried(self._unsearched(), taken), taken)

    def tell(self, in_flight: int, main: TrustRegion | None, has_ended: bool) -> None:
        """Take in the archive's last point, which the main search's region has already taken in."""
        archive = self.archive
        if region := self.region:
            region.tell(in_flight)
            behind = abs(archive.f[region.centre] - archive.f[archive.order()[0]])
            if not behind or _recent_gain(region, in_flight) < CATCH_UP * behind:
                self._searched.add(self._key(archive.x[region.centre]))
                self.region = None
        self._note_if_settled(in_flight, main, has_ended)
        if self._settled and not self.region and not self.domain.integer.all():
            if (key := self._key(archive.x[self._settled.centre])) not in self._centres:
                self._centres.add(key)
                self._searched = self._centres.copy()  # A neighbour may do better from this new centre.
            self._begin_a_region(self._settled)

    def _note_if_settled(self, in_flight: int, main: TrustRegion | None, has_ended: bool) -> None:
        archive = self.archive
        order = archive.order()
        values = archive.x[order][:, self.domain.integer]
        is_other = (values != values[0]).any(axis=1)
        if self._settled and is_other[order == self._settled.centre].any():
            self._settled = None
        if main and main.centre == order[0] and is_other.any():
            lead = abs(archive.f[order[is_other.argmax()]] - archive.f[order[0]])
            if has_ended or _recent_gain(main, in_flight) < SETTLED * lead:
                self._settled = main

    def _begin_a_region(self, settled: TrustRegion) -> None:
        domain, archive = self.domain, self.archive
        neighbours = self._unsearched()
        if len(self._untried(neighbours, archive.x)):
            return
        keys = set(map(self._key, neighbours))
        for index in archive.order():
            if archive.f[index] < np.inf and (key := self._key(archive.x[index])) in keys:
                self._searched.add(key)
                # With the same choices, free integers would only slide back to the best point.
                has_same_choices = np.isfinite(settled.distances(archive.x[[index]])).all()
                moves = ~domain.integer if has_same_choices else settled.moves
                self.region = TrustRegion(domain, archive, index, moves)
                self.region.take_shape(settled, RADIUS)
                return

    def _key(self, x: Floats) -> bytes:
        return x[self.domain.integer].tobytes()

    def _unsearched(self) -> Floats:
        neighbours = self.domain.neighbours(self.archive.x[self.archive.order()[0]])
        return neighbours[[self._key(x) not in self._searched and self.domain.allows(x) for x in neighbours]]

    def _untried(self, neighbours: Floats, taken: Floats) -> Floats:
        scale = np.where(self.domain.integer, 1e12, 1)  # Integers and choices must be equal.
        return neighbours[cdist(neighbours * scale, taken * scale, "chebyshev").min(axis=1) > NEAR]
