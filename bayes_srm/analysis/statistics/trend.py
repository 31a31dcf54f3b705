"""The Laplace test for a trend in the failure rate."""

import numpy as np

from bayes_srm.models.core.clock import Clock
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import Grouped


def laplace(data: Record, whole: bool = False) -> float:
    """The statistic: standard normal under a constant rate, and negative under growth.

    A failure that ends the record is not random, and counts only if `whole` is set.
    """
    times, counts = data.discoveries()
    variance = data.end**2 / 12
    if isinstance(data, Grouped):
        times = times - data.widths / 2
        variance = float(data.widths @ (times - data.end / 2) ** 2) / data.end
    elif not whole and len(times) and times[-1] == data.end:
        times = times[:-1]
        counts = counts[:-1]
    if counts.sum() == 0 or variance == 0:
        return np.nan
    return float(counts @ (times - data.end / 2) / np.sqrt(counts.sum() * variance))


def shows_growth(data: Record) -> bool:
    """Whether failures clearly thin out, per unit of effort: over the record, or its later half."""
    times, counts = data.discoveries()
    if isinstance(data, FailureCounts):
        times = Clock.of(data).at(times)
        moved = np.diff(times, prepend=0.0) > 0
        data = FailureCounts(counts[moved], times[moved])
        times, counts = data.discoveries()
    half = int(np.searchsorted(times, data.end / 2, "right"))
    if isinstance(data, Grouped) and 0 < half < len(times):
        later: Record = FailureCounts(counts[half:], times[half:] - times[half - 1])
    else:
        later = (
            data
            if isinstance(data, Grouped)
            else FailureTimes(times[half:] - data.end / 2, data.end / 2)
        )
    return bool(laplace(data) < -1.645 or laplace(later) < -1.96)
