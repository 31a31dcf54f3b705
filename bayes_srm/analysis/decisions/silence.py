"""Whether a stretch without failures shows that there were none to find. See docs/release.md.

The rule looks at the record alone, so that it holds for every model.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm.models.core.clock import Clock
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import Record
from bayes_srm.records.base import Grouped

_ORDINARY = 4.6  # failures expected in a silence that chance brings once in a hundred times
_SLIGHT = 1.0  # and in one that is no longer than the usual gap
_FALLING = 0.97  # how sure it must be that the rate was falling
_ABRUPT = 0.003  # the chance under the latest trend below which a silence is a stop
_LATEST = 0.25  # the share of the past that gives that trend, and over which it is carried on
_BATCH = 3.0  # the failures that make a batch, and the most scatter that excuses a silence
_SLOPES = np.sinh(np.linspace(-4, 4, 160))  # of the log rate, over a window


class Silence(NamedTuple):
    """A stretch without failures, in test time."""

    start: float
    stop: float


class _Window(NamedTuple):
    """The failures before a silence, under a rate whose log is linear in time."""

    n: float
    length: float
    weights: Array  # the posterior of each slope
    spread: float  # the variance around the trend, over Poisson's
    batchy: bool  # whether nearly all come in heaps, each after a gap

    @classmethod
    def of(cls, edges: Array, counts: Array) -> "_Window":
        u = (edges - edges[0]) / (edges[-1] - edges[0])
        shares = np.diff(np.exp(_SLOPES[:, None] * u)) / np.expm1(_SLOPES)[:, None]
        logs = special.xlogy(counts, np.maximum(shares, 1e-300)).sum(axis=1)
        n = counts.sum()
        means = n * shares[logs.argmax()]
        spread = max(
            np.sum((counts - means) ** 2 / np.maximum(means, n / len(counts) / 4))
            / max(len(counts) - 2, 1),
            1,
        )
        weights = special.softmax(
            logs / spread + np.log(np.gradient(_SLOPES)) - np.log1p((_SLOPES / 8) ** 2)
        )
        heads = 2 + np.flatnonzero((counts[2:] > 0) & (counts[1:-1] + counts[:-2] == 0))
        batched = np.convolve(counts, [1, 1])[heads + 1].sum()
        batchy = len(heads) > 1 and batched >= max(0.8 * counts[2:].sum(), _BATCH * len(heads))
        return cls(n, edges[-1] - edges[0], weights, spread, bool(batchy))

    def chance_of_none(self, time: float) -> float:
        """If the trend goes on for so long."""
        ratio = np.expm1(np.minimum(_SLOPES * time / self.length, 50)) / -np.expm1(-_SLOPES)
        return float(self.weights @ np.exp(-self.n / min(self.spread, _BATCH) * np.log1p(ratio)))


def _windows(data: Record, clock: Clock, until: float) -> list[_Window]:
    """All before a silence, the later half of its failures and of its time, and the latest few."""
    times, counts = data.failure_steps()
    times, totals = times[times <= until], counts[times <= until].cumsum()
    # A window holds enough failures to show a trend, and enough time to span some batches.
    places = np.searchsorted(totals, [totals[-1] / 2, totals[-1] - 12], "right")
    starts = np.minimum(
        np.insert(np.append(0.0, times)[places], [0, 1], [0, until / 2]), (1 - _LATEST) * until
    )
    rows = np.append(0.0, times)
    windows = []
    for start in starts:
        edges = np.linspace(start, until, 41)
        if isinstance(data, Grouped):
            first = min(int(np.searchsorted(rows, start, "right")) - 1, max(len(rows) - 4, 0))
            edges = rows[
                np.unique(np.append(first, np.searchsorted(rows, edges[1:] * (1 - 1e-12))))
            ]
            edges = rows[first:] if len(rows) - first <= 41 else edges
        seen = np.diff(np.append(0, totals)[np.searchsorted(times, edges, "right") * (edges > 0)])
        windows.append(_Window.of(clock.at(edges), 1.0 * seen))
    return windows


def _explained(data: Record, clock: Clock, silence: Silence, allowed: float | None) -> bool:
    length = float(clock.at(np.array(silence.stop)) - clock.at(np.array(silence.start)))
    if silence.start == 0:
        return False
    windows = _windows(data, clock, silence.start)
    stretch = min(length, _LATEST * windows[0].length)
    if isinstance(data, Grouped):
        stretch = max(stretch, min(length, float(np.median(data.widths))))
    falling = max(window.weights[_SLOPES < 0].sum() for window in windows)
    gradual = min(window.chance_of_none(stretch) for window in windows[2:]) >= _ABRUPT
    between_batches = any(window.batchy for window in windows) and length < windows[0].length
    if falling >= _FALLING and gradual and not between_batches:
        return True
    # An ordinary gap needs no excuse, as long as the decision does not rest on it.
    rate = min(window.n / window.length for window in windows)
    if allowed is None or data.n_failures > data.n_found or rate <= allowed:
        return rate * length <= _ORDINARY
    return rate * length <= _SLIGHT and not between_batches


def unexplained(data: Record, allowed: float | None) -> Silence | None:
    """A silence into which the failures did not fade: the last, or one that dwarfs the record.

    `allowed` is the failure rate that a decision which would otherwise be ready claims.
    """
    times, counts = data.failure_steps()
    times = times[counts > 0]
    counts = counts[counts > 0]
    clock = Clock.of(data)
    starts = np.append(0.0, times)
    stops = np.append(times, data.end)
    if isinstance(data, Grouped):
        stops[:-1] -= data.widths[np.searchsorted(data.ends, times)]
    # A few stragglers, or a date that is mistyped, do not end a silence.
    later = counts.sum() - np.append(0, counts.cumsum())
    shares = (stops - starts) / data.end
    long = (shares >= np.where(later <= 2, 0.25, 0.5)) & (starts > 0)
    for place in np.flatnonzero(long | ((later == 0) & (shares > 1e-9)))[::-1]:
        silence = Silence(float(starts[place]), float(stops[place]))
        if not _explained(data, clock, silence, None if later[place] else allowed):
            return silence
    return None
