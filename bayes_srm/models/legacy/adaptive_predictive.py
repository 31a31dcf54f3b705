"""The future under `Adaptive`.

Each draw has one path of the failure rate, on one grid of cells, whatever is asked. Given that
path, failures are a Poisson process. So every question about it gets answers that agree.
"""

import functools

import numpy as np

from bayes_srm.models.core.predictive import PoissonPredictive
from bayes_srm.models.legacy import adaptive_dynamics, adaptive_paths
from bayes_srm.models.legacy.adaptive_dynamics import Belief, Constants, Steps
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.numerics.special import fixed_noise

# The cells' widths, in spans. They grow slowly over the first thirty spans, and then double.
_NEAR = 1.18 ** np.arange(30) / adaptive_dynamics.CELLS
WIDTHS = np.append(_NEAR, _NEAR[-1] * 2.0 ** np.arange(1, 11))
EDGES = np.append(0.0, WIDTHS.cumsum())


def _noise(keys: Array) -> Array:
    """Five rows of normal noise over the cells, as a function of each draw's own number."""
    bits = np.ascontiguousarray(keys, float).view(np.uint64)
    odd = np.uint64(0x9E3779B97F4A7C15) * np.arange(1, 11, 2, dtype=np.uint64)[:, None]
    mixed = (bits ^ bits >> np.uint64(29)) * odd
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    windows = np.lib.stride_tricks.sliding_window_view(fixed_noise(), len(WIDTHS))
    return windows[(mixed >> np.uint64(46)).astype(np.intp)]


class AdaptivePredictive(PoissonPredictive):
    """The outlook from the `belief` at time `now`. Parameters and beliefs are columns.

    Draws without an intensity, as from the MLE, take the median path.
    """

    def __init__(
        self, c: Constants, p: Params, belief: Belief, now: float, span: float, draws: Params
    ) -> None:
        self.c = c
        self.p = p
        self.belief = belief
        self.now = now
        self.span = span
        self.rate = draws.get("intensity")
        self.remaining = draws.get("remaining")
        self._mean = (belief.level + belief.swing + adaptive_dynamics.trend(NUMPY, c, p, now))[:, 0]
        self._sd = np.sqrt(belief.gains[0] + belief.gains[2])[:, 0]

    def rate_at(self, noise: Tensor) -> Array:
        """The present failure rate, between bursts, this many deviations from its median."""
        return np.exp(np.maximum(self._mean + self._sd * noise, -600)) / self.span

    def intensity(self) -> Array:
        return self.rate_at(0.0) if self.rate is None else self.rate

    @functools.cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """Each cell's mean count, the mean count after it, and the fall of the log rate over it."""
        c = self.c
        p = self.p
        starts = self.now + EDGES[:-1]
        noise = (
            np.zeros((5, len(self._mean), len(WIDTHS))) if self.rate is None else _noise(self.rate)
        )
        present = (np.log(self.intensity() * self.span) - self._mean) / self._sd
        state = self.belief.draw(NUMPY, [present[:, None], noise[4, :, :1], noise[4, :, 1:2]])
        since = np.append(self.now, (starts + WIDTHS / 2)[:-1])
        logs = adaptive_paths.forward(
            NUMPY, state, Steps.over(NUMPY, c, p, starts, WIDTHS, since), noise
        )
        falls = -np.diff(adaptive_dynamics.trend(NUMPY, c, p, self.now + EDGES), axis=1)
        means = np.nan_to_num(adaptive_paths.cell_means(logs))
        later = np.zeros(means.shape)
        later[:, :-1] = means[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return means, later, np.where(abs(falls) < 1e-9, 1e-9, falls)

    @functools.cached_property
    def _tail(self) -> tuple[Array, Array]:
        """Past the grid the rate is a power of time: its mean count per e-fold, and that power."""
        c = self.c
        p = self.p
        means, _, falls = self._cells
        fading = (adaptive_dynamics.decay(c, p) > 0) / adaptive_dynamics.bend(c, p)
        power = (fading - adaptive_dynamics.last_slope(NUMPY, c, p) * (1 + c.youth))[:, 0]
        return means[:, -1] * falls[:, -1] / np.expm1(falls[:, -1]) * EDGES[-1] / WIDTHS[-1], power

    def _beyond(self, start: Tensor, stop: Tensor) -> Array:
        scale, power = self._tail
        first, last = (np.log(np.maximum(t / EDGES[-1], 1.0)) for t in (start, stop))
        share = np.exp((1 - power) * first) * np.expm1((1 - power) * (last - first)) / (1 - power)
        return np.where(last > first, np.where(np.isinf(share), np.inf, scale * share), 0.0)

    def _place(self, time: Tensor) -> tuple[Array, Array]:
        """The cell of each time, and the share of it that has passed."""
        time = np.minimum(time + np.zeros(len(self._mean)), EDGES[-1])
        cell = np.minimum(np.searchsorted(EDGES, time, "right") - 1, len(WIDTHS) - 1)
        return cell, (time - EDGES[cell]) / WIDTHS[cell]

    def _within(self, cell: Array, start: Tensor, share: Tensor) -> Array:
        means, _, falls = (x[np.arange(len(x)), cell] for x in self._cells)
        return means * np.nan_to_num(
            np.exp(-falls * start) * np.expm1(-falls * share) / np.expm1(-falls)
        )

    def expected(self, after: Tensor, length: Tensor) -> Array:
        start, stop = np.broadcast_arrays(after / self.span, (after + length) / self.span)
        first, begun = self._place(start)
        last, ended = self._place(stop)
        means, later, _ = self._cells
        rows = np.arange(len(means))
        same = first == last
        # Sums from the far end lose nothing as the rate fades, but would if it did not.
        between = np.where(
            later[:, 0] < 1e6,
            later[rows, first] - later[rows, last] - means[rows, last],
            self._earlier[rows, last] - self._earlier[rows, first] - means[rows, first],
        )
        total = self._within(first, begun, np.where(same, ended, 1.0) - begun)
        total = total + np.where(same, 0.0, np.maximum(between, 0) + self._within(last, 0.0, ended))
        return total + self._beyond(start, stop) if np.max(stop) > EDGES[-1] else total

    @functools.cached_property
    def _earlier(self) -> Array:
        return np.pad(self._cells[0][:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))

    def log_left(self, after: Tensor) -> Array:
        return np.log(self.expected(after, np.inf))
