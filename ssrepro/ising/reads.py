"""The reads, in blocks of vector lanes. Each call of a kernel is short, so that Ctrl-C is seen."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ssrepro.ising import kernel, thresholds
from ssrepro.kernels.arrays import Floats, aligned
from ssrepro.kernels.simd import Width

WIDTHS = 8, 16, 32, 64, 128
FIELD_BYTES = 128  # A block's fields take up to four registers, which share the loads of the weights.
WORK = 4_000_000  # The spins and couplings that one call visits: some hundredths of a second.
DENSE_DEGREE, DENSE_SHARE = 64, 0.1  # A dense model's spins have more neighbours than either of these.
LARGEST_BETA = 1e3  # At this beta, an uphill move of one unit is never made.


class Reads:
    def __init__(
        self,
        couplings: kernel.Couplings,
        count: int,
        seed: np.random.SeedSequence,
        is_down: np.ndarray,
        rule: kernel.Rule,
        workers: int = 1,
        run: Callable[..., Any] = map,
    ) -> None:
        """`is_down[read, spin]` starts the first reads, and the rest start at random. `run` is a `map`."""
        self.couplings, self.count = couplings, count
        self._rule, self._workers, self._run = rule, workers, run
        self._dense_steps = dense_steps(couplings)
        widest = max(FIELD_BYTES // couplings.itemsize * (self._dense_steps is None), 32)
        widths = [1] if rule.is_random_order else [each for each in WIDTHS if each <= widest]
        self.width = width = next((each for each in widths if each * workers >= count), widths[-1])
        blocks, n = -(-count // width), int(couplings.all_up.shape[0])
        self._active = range(blocks)
        starting, flipping, self._resampling = map(np.random.default_rng, seed.spawn(3))
        self._masks = aligned(blocks, n, width, dtype=np.int8)
        self._rows = self._masks.reshape(blocks, -1)
        self._places = np.divmod(np.arange(count), width)
        starts = starting.integers(2, size=(count, n), dtype=bool)
        starts[: len(is_down)], self.starts_at_random = is_down, not len(is_down)
        self._masks[self._places[0], :, self._places[1]] = np.negative(starts, dtype=np.int8)
        groups, places = np.divmod(np.arange(blocks) * width, 1 if rule.is_random_order else thresholds.GROUP)
        self._streams = np.column_stack([flipping.integers(2**63, size=groups[-1] + 1)[groups], places])
        work = 4 * n + int(couplings.neighbours.shape[0]) + 1  # Of one sweep of one block.
        if self._dense_steps is not None:
            work = work // 20 + 1
        self._sweeps_in_a_call = max(WORK // work, 1)

    def batches(self) -> Iterator[range]:
        """Yield the reads by number, a block for each worker at a time. `sweep` then moves only those."""
        for first in range(0, len(self._masks), self._workers):
            self._active = blocks = range(len(self._masks))[first : first + self._workers]
            yield range(self.count)[blocks.start * self.width : blocks.stop * self.width]

    def sweep(self, betas: Floats) -> None:
        """One sweep at each 1/T, which is in the unit of the integer weights."""
        for first in range(0, len(betas), self._sweeps_in_a_call):
            for some in self._scales(betas[first : first + self._sweeps_in_a_call]):
                self._for_all_blocks(functools.partial(self._sweep, some), int(some.factors.shape[0]))

    def compile(self, betas: Floats) -> None:
        """Compile what sweeps at these betas need."""
        for some in self._scales(betas):
            self._sweep(some, slice(0))

    def _scales(self, betas: Floats) -> list[thresholds.Scales]:
        return thresholds.scales(np.minimum(betas, LARGEST_BETA), self.couplings.itemsize <= 2)

    def _sweep(self, scales: thresholds.Scales, blocks: slice) -> None:
        cache, steps = None, self._dense_steps
        if steps is not None:  # The extra columns keep the rows out of each other's cache sets.
            fields = aligned(self.width, steps.shape[1] + kernel.ROW_WIDTH, dtype=steps.dtype.type)
            cache = kernel.Cache(steps, fields, aligned(self.width, dtype=steps.dtype.type))
        rows, streams, pool = self._rows[blocks], self._streams[blocks], thresholds.pool(self._rule.is_gibbs)
        lanes, is_random_order = Width(self.width), self._rule.is_random_order
        kernel.sweep(self.couplings, rows, streams, pool, scales, cache, lanes, is_random_order)

    def energies(self) -> Floats:
        fits = self._masks.shape[1] * 256**self.couplings.itemsize < 2**31
        energies = np.zeros((len(self._masks), self.width), np.int32 if fits else float)
        lanes = Width(self.width)
        self._for_all_blocks(lambda b: kernel.energies(self.couplings, self._rows[b], energies[b], lanes), 1)
        return energies.ravel()[: self.count] / 2

    def resample(self, rise_in_beta: float) -> None:
        """Take population annealing's step for a change in temperature, by systematic resampling."""
        log_weights = -rise_in_beta * self.energies()
        ends = np.cumsum(np.exp(log_weights - log_weights.max()))
        ends = np.minimum(ends / ends[-1] * self.count + self._resampling.random(), self.count)
        copies = np.diff(ends.astype(np.int64), prepend=0)
        # A read that survives keeps its lane, so that few are copied.
        lost, spare = copies == 0, np.repeat(np.arange(self.count), np.maximum(copies - 1, 0))
        block, lane = self._places
        self._masks[block[lost], :, lane[lost]] = self._masks[block[spare], :, lane[spare]]

    def spins(self) -> np.ndarray:
        """[read, spin], as +1 and −1."""
        return self._masks[self._places[0][: self.count], :, self._places[1][: self.count]] | np.int8(1)

    def _for_all_blocks(self, work: Callable[[slice], None], sweeps: int) -> None:
        blocks = self._active
        size = min(max(self._sweeps_in_a_call // sweeps, 1), -(-len(blocks) // self._workers))
        list(self._run(work, (slice(first, first + size) for first in blocks[::size])))


def dense_steps(couplings: kernel.Couplings) -> np.ndarray | None:
    """None for a sparse model. The choice changes only the speed."""
    starts, neighbours, steps, *_ = map(np.asarray, couplings)
    n = len(starts) - 1
    if len(steps) <= n * max(DENSE_DEGREE, n * DENSE_SHARE):
        return None
    dense = aligned(n, n + -n % kernel.ROW_WIDTH, dtype=steps.dtype.type)
    dense[np.repeat(np.arange(n), np.diff(starts)), neighbours] = steps
    return dense
