"""The Laplace test for a trend in the failure rate."""

import numpy as np

from bayes_srm.records import Record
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
        times, counts = times[:-1], counts[:-1]
    if counts.sum() == 0 or variance == 0:
        return np.nan
    return float(counts @ (times - data.end / 2) / np.sqrt(counts.sum() * variance))
