"""Integrate a density in up to three dimensions on an adaptive grid, and draw from it.

A lattice is laid along the density's principal axes and grown outward from its modes until the
density is negligible, so it follows curved ridges and long tails. Its accuracy is judged by
comparing alternate cells, like the two colours of a chessboard, and the spacing is halved until
they agree. Throughout, f is the log density and d is the number of dimensions.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.numerics.search import Objective, peaks, whiten

MAX_DIMENSIONS = 3
TOLERANCE = 0.01  # alternate cells may differ by this share; the whole lattice is far closer

# These three are by the number of dimensions.
_SPACING = {1: 0.05, 2: 0.45, 3: 0.8}  # in standard deviations at the mode
_GROWTH_RADIUS = {1: 128, 2: 2, 3: 1}  # cells by which the lattice grows at a time
_LOG_CUTOFF = {1: 20.0, 2: 15.0, 3: 12.0}  # growth stops this far below the highest log density

_SEARCH_RADIUS = 60  # how far from the centre to look for modes, along each axis
_MAX_CELLS = 600_000
_METROPOLIS_STEPS = 3
_BITS_PER_AXIS = 20  # to pack a cell's index into one integer


@dataclass(frozen=True)
class Lattice:
    """Cells that cover the density exp(f).

    Each row i of `cells` is the integer index of a cell centred on `origin + axes @ i`, and
    `values` holds f at those centres. `error` is the relative disagreement between alternate cells.
    """

    f: Objective
    origin: Array
    axes: Array
    cells: Array
    values: Array
    error: float

    @property
    def log_integral(self) -> float:
        """Log of the integral of the density, by the midpoint rule."""
        highest = self.values.max()
        log_sum = highest + np.log(np.exp(self.values - highest).sum())
        log_cell_volume = np.linalg.slogdet(self.axes)[1]
        return float(log_sum + log_cell_volume)

    @ignore_float_errors
    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Independent draws, of shape (size, dimensions)."""
        d = len(self.origin)
        cumulative_weights = np.exp(self.values - self.values.max()).cumsum()

        def propose() -> tuple[Array, Array]:
            """Points that are uniform in cells chosen by weight, and their log proposal density."""
            chosen = np.searchsorted(cumulative_weights, rng.random(size) * cumulative_weights[-1])
            positions = self.cells[chosen] + rng.random((size, d)) - 0.5
            return self.origin + positions @ self.axes.T, self.values[chosen]

        draws, log_proposal = propose()
        if d <= 1:
            return draws
        # Coarser cells blur the density. Independence Metropolis-Hastings steps undo that.
        log_weights = self.f(draws) - log_proposal
        for _ in range(_METROPOLIS_STEPS):
            candidates, log_proposal = propose()
            candidate_log_weights = self.f(candidates) - log_proposal
            accepted = np.log(rng.random(size)) < candidate_log_weights - log_weights
            draws[accepted] = candidates[accepted]
            log_weights[accepted] = candidate_log_weights[accepted]
        return draws


def _pack(cells: Array) -> Array:
    """One integer key for each cell. Packing is linear, so offsets can be added as keys."""
    place_values = 1 << (_BITS_PER_AXIS * np.arange(cells.shape[1]))
    return cells @ place_values


def _unpack(keys: Array, d: int) -> Array:
    """The inverse of `_pack`."""
    mask = (1 << _BITS_PER_AXIS) - 1
    bias = 1 << (_BITS_PER_AXIS - 1)  # so that no index is negative while its bits are read
    biased_keys = keys + _pack(np.full((1, d), bias))
    shifts = _BITS_PER_AXIS * np.arange(d)
    return ((biased_keys[:, None] >> shifts) & mask) - bias


@functools.cache
def _neighbour_offsets(d: int) -> Array:
    """The packed offsets from a cell to all those within the growth radius."""
    radius = _GROWTH_RADIUS[d]
    offsets = itertools.product(range(-radius, radius + 1), repeat=d)
    return _pack(np.array(list(offsets)))


def _neighbours(keys: Array, d: int) -> Array:
    """The sorted, distinct keys of all cells within the growth radius of the given ones."""
    neighbours = np.sort((keys[:, None] + _neighbour_offsets(d)).ravel())
    is_first = np.append(True, neighbours[1:] != neighbours[:-1])
    return neighbours[is_first]


def _flood_fill(
    f: Objective, origin: Array, axes: Array, start_cells: Array
) -> tuple[Array, Array, bool]:
    """Add cells outward from `start_cells` until the density is negligible.

    Returns the cells, their log densities, and whether the fill ended within `_MAX_CELLS`.
    """
    d = len(origin)
    keys = np.empty(0, np.int64)  # kept sorted
    values = np.empty(0)
    frontier = _pack(start_cells)
    while len(frontier) and len(keys) < _MAX_CELLS:
        new_keys = _neighbours(frontier, d)
        positions = np.searchsorted(keys, new_keys)
        if len(keys):
            unvisited = keys[np.minimum(positions, len(keys) - 1)] != new_keys
            new_keys = new_keys[unvisited]
            positions = positions[unvisited]
        if len(new_keys) == 0:
            return _unpack(keys, d), values, True
        new_values = f(origin + _unpack(new_keys, d) @ axes.T)
        keys = np.insert(keys, positions, new_keys)
        values = np.insert(values, positions, new_values)
        frontier = new_keys[new_values > values.max() - _LOG_CUTOFF[d]]
        if d == 1:  # only the two ends have new neighbours
            frontier = frontier[(frontier == keys[0]) | (frontier == keys[-1])]
    return _unpack(keys, d), values, len(frontier) == 0


def _estimate_error(cells: Array, values: Array) -> tuple[float, Array]:
    """The lattice's relative error, and for each axis 1 if it needs a finer spacing, or else 0.

    Each non-empty set of axes colours the cells like a chessboard, by the parity of the sum of
    their indices along those axes. The error is the largest difference in mass between two colours.
    """
    d = cells.shape[1]
    weights = np.exp(values - values.max())
    weights /= weights.sum()
    if d == 1:
        # These draws get no Metropolis steps, so neighbouring cells must be nearly level.
        roughness = np.sum(np.diff(np.sqrt(weights)) ** 2) * 4
        return float(roughness), np.ones(1, int)
    axis_sets = np.array(list(itertools.product((0, 1), repeat=d))[1:])
    parities = (cells @ axis_sets.T) % 2
    imbalances = np.abs(weights @ (1 - 2 * parities))
    return float(imbalances.max()), axis_sets[imbalances.argmax()]


@ignore_float_errors
def integrate(f: Objective, center: Array) -> Lattice:
    """Cover the density exp(f), whose mass lies within 60 of `center` along each axis."""
    d = len(center)
    modes = peaks(f, center, center - _SEARCH_RADIUS, center + _SEARCH_RADIUS, starts=3)
    origin, highest = modes[0]
    if not np.isfinite(highest):
        raise FloatingPointError("the density is zero or infinite wherever it was tried")
    if d == 0:
        return Lattice(f, origin, np.eye(0), np.zeros((1, 0), int), np.array([highest]), 0.0)
    axes = whiten(f, origin, step=0.5, widest=2.0) * _SPACING[d]
    cutoff = _LOG_CUTOFF[d]
    mode_offsets = np.array([mode.x - origin for mode in modes if mode.value > highest - cutoff])
    start_cells = np.rint(np.linalg.solve(axes, mode_offsets.T).T).astype(np.int64)
    while True:
        cells, values, complete = _flood_fill(f, origin, axes, start_cells)
        if not complete:
            return Lattice(f, origin, axes, cells, values, np.inf)
        error, axes_to_halve = _estimate_error(cells, values)
        refinement = 1 + axes_to_halve
        if error <= TOLERANCE or len(cells) * refinement.prod() > _MAX_CELLS:
            return Lattice(f, origin, axes, cells, values, error)
        axes = axes / refinement
        start_cells = cells[values > values.max() - cutoff] * refinement
        if d == 1:
            spaced = np.arange(start_cells.min(), start_cells.max() + 1, _GROWTH_RADIUS[d])
            start_cells = spaced[:, None]
