"""The exact bound on a constant failure rate, which needs no prior.

With n failures in the time T, the rate is at most the `confidence` point of Gamma(n + 1, T): the
chi-square bound of a time-terminated test. Under that same distribution, the chance of no failure
in a mission m is (T / (T + m))**(n + 1).
"""

import numpy as np
from scipy import special

from bayes_srm.analysis.decisions.goals import FailureGoal, ReliabilityBoundGoal, ReliabilityGoal
from bayes_srm.analysis.statistics.trend import FEW_FAILURES, shows_growth
from bayes_srm.numerics.arrays import Tensor
from bayes_srm.records import Record

ENOUGH_FAILURES = 20  # to outweigh the default priors, with a trend or without
_REFUTED = 0.05


def cannot_show_trend(data: Record) -> bool:
    """Whether the failures are too few to tell reliability growth from a constant rate."""
    if data.n_failures < FEW_FAILURES:
        return True
    return data.n_failures < ENOUGH_FAILURES and data.chronological and not shows_growth(data)


def time_needed(goal: FailureGoal, n_failures: Tensor) -> Tensor:
    """The test time with so many failures that meets the goal; 0 if it does not limit the rate."""
    if isinstance(goal, ReliabilityBoundGoal):
        return special.gammaincinv(n_failures + 1, goal.confidence) / goal.max_rate
    if isinstance(goal, ReliabilityGoal):
        return goal.mission / np.expm1(-np.log(goal.reliability) / (n_failures + 1))
    return 0.0


def refutes(goal: FailureGoal, data: Record) -> bool:
    """Whether so many failures would be unlikely at the highest rate that the goal allows."""
    if goal.max_rate is None or not data.n_found:
        return False
    return bool(special.gammainc(data.n_found, goal.max_rate * data.end) < _REFUTED)
