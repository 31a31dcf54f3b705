"""The time axis that a record suggests: the onset of testing, the span, and the cells.

All are in operational time. None depends on how long the record runs past its last failure, so
failure-free testing leaves them where they are.
"""

from typing import NamedTuple, Self

import numpy as np

from bayes_srm.models.core.clock import Clock
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import FailureCounts, Failures

CORE_SHARE = 0.6  # of the failures, whose shortest stretch gives the rate in full testing
ONSET_RATE = 0.15  # testing has begun once failures come at this share of that rate
MIN_SHORTFALL = 1.0  # the failures by which the time before an onset must fall short of that
FINE_STEP = 0.05  # the width of a cell near the last failure and after it, in log(1 + time)
GROWTH = 1.2  # the factor by which each earlier cell is wider
COARSE_STEP = 0.15  # the most that a cell's width grows to


class Arrivals(NamedTuple):
    """The rows that have failures. Within a row they are taken to fall evenly."""

    starts: Array
    stops: Array
    counts: Array

    @classmethod
    def of(cls, data: Failures, clock: Clock) -> Self:
        times, counts = data.discoveries()
        starts = times - data.widths if isinstance(data, FailureCounts) else times
        busy = counts > 0
        return cls(clock.at(starts[busy]), clock.at(times[busy]), counts[busy])

    def quantiles(self, shares: Array) -> Array:
        """The times by which these shares of the failures had come."""
        totals = self.counts.cumsum()
        wanted = shares * totals[-1]
        row = np.minimum(np.searchsorted(totals, wanted), len(totals) - 1)
        part = 1 - (totals[row] - wanted) / self.counts[row]
        return self.starts[row] + part * (self.stops[row] - self.starts[row])


def estimate_onset(arrivals: Arrivals) -> float:
    """When testing began in earnest; 0 if it had from the start.

    It is the CUSUM estimate of the point at which the failure rate rises past a threshold: the
    time t at which (failures before t) - threshold * t is least.
    """
    total = arrivals.counts.sum()
    if total < 5:
        return 0.0
    shares = np.linspace(0, 1 - CORE_SHARE, 41)
    firsts = arrivals.quantiles(shares)
    lengths = arrivals.quantiles(shares + CORE_SHARE) - firsts
    core = lengths.argmin()
    if lengths[core] <= 0:
        return 0.0
    rate = CORE_SHARE * total / lengths[core]

    # An exact time closes a gap that was already part of the testing.
    is_exact = arrivals.starts == arrivals.stops
    starts = np.where(is_exact, arrivals.starts - 1 / rate, arrivals.starts)
    earlier = arrivals.counts.cumsum() - arrivals.counts
    shortfalls = np.where(starts <= firsts[core], ONSET_RATE * rate * starts - earlier, -np.inf)
    best = shortfalls.argmax()
    return float(starts[best]) if shortfalls[best] > MIN_SHORTFALL else 0.0


def estimate_span(arrivals: Arrivals, onset: float, length: float) -> float:
    """Twice the mean time from the onset to a later failure; without any, to the record's end."""
    times = (arrivals.starts + arrivals.stops) / 2 - onset
    counts = np.where(times >= 0, arrivals.counts, 0)
    mean = times @ counts / max(counts.sum(), 1)
    return max(2 * mean, 1e-6 * length) if mean else length - onset


def cuts(last_failure: float, end: float) -> Array:
    """Where to cut time into cells. All times here count in spans from the onset.

    The cells are fine around the last failure and after it, where the forecast is decided. Further
    back they are coarse, so that the answer hardly depends on how finely the record's rows are cut.
    """
    anchor = np.log1p(last_failure)
    steps = np.minimum(FINE_STEP * GROWTH ** np.arange(200), COARSE_STEP)
    before = anchor - steps.cumsum()
    before = before[before > 0.5 * steps]  # a sliver joins the cell beside it
    after = np.arange(anchor, np.log1p(end) - 0.3 * FINE_STEP, FINE_STEP)
    return np.expm1(np.append(before[::-1], after[after > 0]))
