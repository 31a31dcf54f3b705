"""Records from processes that break a model's assumptions."""

from typing import Any

import numpy as np

from bayes_srm.numerics.arguments import check_integer
from bayes_srm.records import DebugPeriods, validate


class RenewalFaults:
    """Periodic debugging in which each fault's failures are a renewal process.

    This is the robustness study of Das et al. (2013). Pass it to `run` as the `generator`.

    Parameters
    ----------
    N : int
        The number of faults.
    gaps : frozen scipy.stats distribution
        Of the time between one fault's failures, such as `weibull_min(0.9, scale=6)`.
    ends : array_like
        The times of debugging.
    """

    def __init__(self, N: int, gaps: Any, ends: Any) -> None:
        self.N = check_integer("N", N)
        self.gaps = gaps
        self.ends = validate.interval_ends(ends)
        if gaps.support()[0] < 0:
            raise ValueError("gaps must be a distribution of positive times.")

    def __call__(self, rng: np.random.Generator) -> DebugPeriods:
        """Simulate one record."""
        times = self.gaps.rvs(self.N, random_state=rng)
        times = times[times <= self.ends[-1]]
        period = np.searchsorted(self.ends, times)
        failures = distinct = np.bincount(period, minlength=len(self.ends))
        while len(times):
            times = times + self.gaps.rvs(len(times), random_state=rng)
            again = times <= self.ends[period]
            times = times[again]
            period = period[again]
            failures = failures + np.bincount(period, minlength=len(self.ends))
        return DebugPeriods(self.ends, failures, distinct)
