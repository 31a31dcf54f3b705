"""Integrate a density in up to three dimensions, and draw from it.

A lattice is laid along the density's principal axes and grown outward from its peaks until the
density is negligible, so it follows curved ridges and long tails. Its accuracy is judged by
comparing alternate cells, and the spacing is halved until they agree.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.numerics.search import Objective, peaks, whiten

MAX_DIMENSIONS = 3
TOLERANCE = 0.01  # alternate cells may differ by this share; the whole lattice is far closer
_SPACING = {1: 0.05, 2: 0.45, 3: 0.8}  # in standard deviations at the peak
_REACH = {1: 128, 2: 2, 3: 1}  # cells by which the lattice grows at a time
_DEPTH = {1: 20.0, 2: 15.0, 3: 12.0}  # a cell this far below the peak, in log density, is the edge
_MAX_CELLS = 600_000
_BITS = 20  # per axis, to pack a cell's index into one integer


@dataclass(frozen=True)
class Lattice:
    """Cells that cover a density.

    The cell with index i is centred on `origin + axes @ i` and has log density `values`.
    `error` is the relative disagreement between alternate cells.
    """

    f: Objective
    origin: Array
    axes: Array
    cells: Array
    values: Array
    error: float

    @property
    def log_integral(self) -> float:
        top = self.values.max()
        return float(
            top + np.log(np.exp(self.values - top).sum()) + np.linalg.slogdet(self.axes)[1]
        )

    @ignore_float_errors
    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Independent draws, of shape (size, dimensions)."""
        weights = np.exp(self.values - self.values.max()).cumsum()

        def propose() -> tuple[Array, Array]:
            cell = np.searchsorted(weights, rng.random(size) * weights[-1])
            index = self.cells[cell] + rng.random((size, len(self.origin))) - 0.5
            return self.origin + index @ self.axes.T, self.values[cell]

        x, level = propose()
        if len(self.origin) > 1:
            # Coarser cells blur the density. Each draw takes its own Metropolis steps to undo that.
            excess = self.f(x) - level
            for _ in range(3):
                other, level = propose()
                rival = self.f(other) - level
                move = np.log(rng.random(size)) < rival - excess
                x[move] = other[move]
                excess[move] = rival[move]
        return x


def _pack(cells: Array) -> Array:
    return cells @ (1 << _BITS * np.arange(cells.shape[1]))


def _unpack(keys: Array, d: int) -> Array:
    half = 1 << _BITS - 1
    shifted = keys + _pack(np.full((1, d), half))
    return (shifted[:, None] >> _BITS * np.arange(d) & 2 * half - 1) - half


@functools.cache
def _neighbours(d: int) -> Array:
    return _pack(np.array(list(itertools.product(range(-_REACH[d], _REACH[d] + 1), repeat=d))))


def _grow(f: Objective, origin: Array, axes: Array, seeds: Array) -> tuple[Array, Array, bool]:
    """Cells reached from `seeds`, their log densities, and whether the edge was found."""
    d = len(origin)
    keys = np.empty(0, np.int64)
    values = np.empty(0)
    frontier = _pack(seeds)
    while len(frontier) and len(keys) < _MAX_CELLS:
        around = np.sort((frontier[:, None] + _neighbours(d)).ravel())
        around = around[np.append(True, around[1:] != around[:-1])]
        place = np.searchsorted(keys, around)
        if len(keys):
            new = keys[np.minimum(place, len(keys) - 1)] != around
            around = around[new]
            place = place[new]
        if len(around) == 0:
            return _unpack(keys, d), values, True
        fresh = f(origin + _unpack(around, d) @ axes.T)
        keys = np.insert(keys, place, around)
        values = np.insert(values, place, fresh)
        frontier = around[fresh > values.max() - _DEPTH[d]]
        if d == 1:  # only the two ends have new neighbours
            frontier = frontier[(frontier == keys[0]) | (frontier == keys[-1])]
    return _unpack(keys, d), values, len(frontier) == 0


def _disagreement(cells: Array, values: Array) -> tuple[float, Array]:
    """The worst imbalance between alternate cells, and the axes along which they alternate."""
    weights = np.exp(values - values.max())
    weights /= weights.sum()
    if cells.shape[1] == 1:
        # These draws get no Metropolis steps, so neighbouring cells must be nearly level.
        return float(np.sum(np.diff(np.sqrt(weights)) ** 2) * 4), np.ones(1, int)
    patterns = np.array(list(itertools.product((0, 1), repeat=cells.shape[1]))[1:])
    imbalance = np.abs(weights @ (1 - 2 * (cells @ patterns.T % 2)))
    return float(imbalance.max()), patterns[imbalance.argmax()]


@ignore_float_errors
def integrate(f: Objective, center: Array) -> Lattice:
    """Cover the density exp(f), whose mass lies within 60 of `center` along each axis."""
    d = len(center)
    found = peaks(f, center, center - 60, center + 60, starts=3)
    origin, top = found[0]
    if not np.isfinite(top):
        raise FloatingPointError("the density is zero or infinite wherever it was tried")
    if d == 0:
        return Lattice(f, origin, np.eye(0), np.zeros((1, 0), int), np.array([top]), 0.0)
    axes = whiten(f, origin, step=0.5, widest=2.0) * _SPACING[d]
    others = np.array([peak.x - origin for peak in found if peak.value > top - _DEPTH[d]])
    seeds = np.rint(np.linalg.solve(axes, others.T).T).astype(np.int64)
    while True:
        cells, values, closed = _grow(f, origin, axes, seeds)
        error, pattern = _disagreement(cells, values) if closed else (np.inf, np.zeros(d, int))
        if error <= TOLERANCE or not closed or len(cells) * 2 ** pattern.sum() > _MAX_CELLS:
            return Lattice(f, origin, axes, cells, values, error)
        axes = axes / (1 + pattern)
        seeds = cells[values > values.max() - _DEPTH[d]] * (1 + pattern)
        if d == 1:
            seeds = np.arange(seeds.min(), seeds.max() + 1, _REACH[d])[:, None]
