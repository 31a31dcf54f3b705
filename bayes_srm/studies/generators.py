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
        first_times = self.gaps.rvs(self.N, random_state=rng)
        times = first_times[first_times <= self.ends[-1]]
        periods = np.searchsorted(self.ends, times)
        distinct = np.bincount(periods, minlength=len(self.ends))
        failures = distinct.copy()
        # A fault keeps failing until it is fixed, at the end of the period of its first failure.
        while len(times):
            times = times + self.gaps.rvs(len(times), random_state=rng)
            before_fix = times <= self.ends[periods]
            times = times[before_fix]
            periods = periods[before_fix]
            failures += np.bincount(periods, minlength=len(self.ends))
        return DebugPeriods(self.ends, failures, distinct)
