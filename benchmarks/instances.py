"""Tours, assignments, colourings and Ising models with compiled moves, generated or read from files.

The public instances are not part of the project. Put them in `instances`, at the top of the clone, or set
INSTANCES to another folder. Its subfolders are tsplib, qaplib, dimacs and gset.
"""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, distance_matrix

import ssrepro
from benchmarks.support import ROOT
from ssrepro.instances import moves
from ssrepro.instances.files import open_instance, read_best_known
from ssrepro.instances.kinds import EXPLICIT, Assignment, Tour


class Instance(NamedTuple):
    cost: Any
    start: Any
    move: Any
    apply: Any
    unit: float  # A temperature near which the instance freezes. Grids of schedules are laid around it.
    best_known: float | None = None

    def anneal(self, **options: Any) -> Any:
        return ssrepro.anneal(
            self.cost, options.pop("start", self.start), self.move, apply=self.apply, **options
        )


def tour(to: np.ndarray) -> Instance:
    unit = 0.6 * np.sort(to, axis=1)[:, 1].mean()
    return Instance(*moves.two_opt(Tour("", len(to), EXPLICIT, to)), unit)


def assignment(flow: np.ndarray, to: np.ndarray) -> Instance:
    unit = 0.5 * np.sqrt(flow.var() * to.var() * len(flow))
    return Instance(*moves.swaps(Assignment("", len(flow), flow, to)), unit)


def colouring(linked: np.ndarray, colours: int) -> Instance:
    """The number of clashes. A state has the colours, and each node's count of neighbours by colour."""
    n, lists = len(linked), csr_array(linked)
    starts, others = lists.indptr.astype(np.int64), lists.indices.astype(np.int64)

    def start(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        colour = rng.integers(colours, size=n)
        return colour, (linked @ np.eye(colours)[colour]).astype(np.int64)

    @njit
    def clashes(state: Any) -> int:
        total = 0
        for i in range(n):
            total += state[1][i, state[0][i]]
        return total // 2

    @njit
    def recolour(state: Any, rng: np.random.Generator) -> tuple[tuple[int, int], int]:
        i, new = int(rng.random() * n), int(rng.random() * colours)
        return (i, new), state[1][i, new] - state[1][i, state[0][i]]

    @njit
    def paint(state: Any, change: tuple[int, int]) -> None:
        i, new = change
        old, state[0][i] = state[0][i], new
        for k in range(starts[i], starts[i + 1] if old != new else 0):
            state[1][others[k], old] -= 1
            state[1][others[k], new] += 1

    return Instance(clashes, start, recolour, paint, 0.25)


def ising(couplings: np.ndarray, offset: float = 0.0) -> Instance:
    return Instance(*moves.flips(couplings, offset), 0.35 * np.sqrt((couplings**2).sum() / len(couplings)))


def max_cut(weights: np.ndarray) -> Instance:
    """The cost is minus the cut."""
    return ising(weights / 2, -weights.sum() / 4)


def _symmetric(n: int, one: Any, other: Any, weights: Any = 1.0) -> np.ndarray:
    matrix = np.zeros((n, n))
    matrix[one, other] = weights
    matrix = np.where(matrix != 0, matrix, matrix.T)
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


# Generated instances. `RandomState`'s numbers never change.


def _cities(fixed: np.random.RandomState, n: int, clusters: int = 0) -> np.ndarray:
    points = fixed.random_sample((n, 2))
    if clusters:
        points = points[:clusters][fixed.randint(clusters, size=n)] + fixed.normal(0, 0.04, (n, 2))
    return distance_matrix(points, points)


def graph(fixed: np.random.RandomState, n: int, density: float, heaviest: int = 1) -> np.ndarray:
    one, other = np.nonzero(np.triu(fixed.random_sample((n, n)) < density, 1))
    return _symmetric(n, one, other, fixed.randint(1, heaviest + 1, len(one)))


def _grid(rows: int, columns: int) -> np.ndarray:
    sites = np.indices((rows, columns)).reshape(2, -1).T
    return distance_matrix(sites, sites, 1)


def lattice(shape: tuple[int, ...], draw: Callable[[int], np.ndarray]) -> np.ndarray:
    index = np.arange(np.prod(shape)).reshape(shape)
    ahead = np.concatenate([np.roll(index, 1, axis).ravel() for axis in range(len(shape))])
    return _symmetric(index.size, np.tile(index.ravel(), len(shape)), ahead, draw(len(ahead)))


def two_planar_graphs(fixed: np.random.RandomState, n: int) -> np.ndarray:
    triangles = np.vstack([Delaunay(fixed.random_sample((n, 2))).simplices for _ in range(2)])
    return _symmetric(n, triangles.ravel(), np.roll(triangles, 1, axis=1).ravel())


def wired_cells() -> Instance:
    """144 cells on a 12 by 12 grid, each with six weighted wires."""
    fixed, flow = np.random.RandomState(13), np.zeros((144, 144))
    for _ in range(6):
        flow[tuple(fixed.permutation(144).reshape(2, -1))] += fixed.randint(1, 10, 72)
    return assignment((flow + flow.T) / 2, _grid(12, 12))._replace(unit=14.0)


GENERATED: dict[str, Callable[[np.random.RandomState], Instance]] = {
    "Tour of 60": lambda r: tour(_cities(r, 60)),
    "Tour of 200": lambda r: tour(_cities(r, 200)),
    "Tour of 200 in clusters": lambda r: tour(_cities(r, 200, 8)),
    "Tour of 600": lambda r: tour(_cities(r, 600)),
    "Placement of 100": lambda r: assignment(graph(r, 100, 0.06, 9), _grid(10, 10)),
    "Placement of 36": lambda r: assignment(graph(r, 36, 0.5, 9), _grid(6, 6)),
    "Assignment of 30": lambda r: assignment(graph(r, 30, 1, 99), graph(r, 30, 1, 99)),
    "Colouring of 300": lambda r: colouring(graph(r, 300, 0.06), 5),
    "Colouring of 150": lambda r: colouring(graph(r, 150, 0.5), 18),
    "Cut of a dense graph": lambda r: max_cut(graph(r, 600, 0.07)),
    "Cut of a torus": lambda r: max_cut(lattice((30, 30), lambda size: r.choice([-1, 1], size))),
    "Cut of two planar graphs": lambda r: max_cut(two_planar_graphs(r, 1000)),
    "Spin glass": lambda r: ising(lattice((10, 10, 10), lambda size: r.normal(size=size))),
}


@functools.cache
def generated(name: str, seed: int = 0) -> Instance:
    """The default temperatures were tuned on those of seed 0."""
    return GENERATED[name](np.random.RandomState(seed))


FILES = {"tsplib": "tsplib/{}.tsp", "qaplib": "qaplib/{}.dat", "maxcut": "gset/{}.txt"}
GSET = {"G1": -11624, "G11": -564, "G14": -3064, "G22": -13359}
PUBLIC = dict.fromkeys(["berlin52", "kroA100", "ch150", "pcb442", "rat783"], "tsplib")  # With their formats.
PUBLIC |= dict.fromkeys(GSET, "maxcut") | {"tai25a": "qaplib", "tho40": "qaplib", "DSJC125.5": "dimacs"}
FOLDER = Path(os.environ.get("INSTANCES", ROOT / "instances"))


def _read(name: str, form: str) -> Any:
    return open_instance(FOLDER / FILES[form].format(name), form).read()


def gset_weights(name: str) -> np.ndarray:
    return _read(name, "maxcut").weights.toarray()


@functools.cache
def public(name: str) -> Instance:
    if (form := PUBLIC[name]) == "dimacs":  # 17 colours are enough.
        lines = [line.split() for line in (FOLDER / "dimacs" / f"{name}.col").read_text().splitlines()]
        one, other = np.array([line[1:] for line in lines if line[:1] == ["e"]], int).T - 1
        return colouring(_symmetric(max(one.max(), other.max()) + 1, one, other), 17)._replace(best_known=0)
    read = _read(name, form)
    [best] = map(int, read_best_known(ROOT / "benchmarks/best-known.csv", {Path(name): read}).values())
    if form == "maxcut":
        return max_cut(read.weights.toarray())._replace(best_known=-best)
    instance = tour(read.distances) if form == "tsplib" else assignment(read.flows, read.distances)
    return instance._replace(best_known=best)
