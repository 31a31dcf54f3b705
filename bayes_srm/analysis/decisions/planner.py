"""The three answers to "when will it be ready?", each computed once and under its public name."""

import dataclasses
import functools

import numpy as np

from bayes_srm.analysis.decisions.baseline import Baseline
from bayes_srm.analysis.decisions.criteria import Criteria
from bayes_srm.analysis.decisions.more_testing import MoreTesting, more_testing
from bayes_srm.analysis.decisions.quiet_testing import quiet_testing
from bayes_srm.analysis.decisions.when_ready import Testing, when_ready
from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.analysis.forecasts import backlog
from bayes_srm.inference.bayesian.posterior import Stream
from bayes_srm.numerics.arrays import Array, Seed


class Planner:
    """The further testing that some criteria need.

    - `more_testing`: if you commit to a test time now, and do not decide again.
    - `quiet_testing`: if no further failure comes.
    - `when_ready`: if you decide again as results come in.
    """

    def __init__(
        self, forecaster: Forecaster, criteria: Criteria, random_seed: Seed = None
    ) -> None:
        forecaster = forecaster.while_testing
        self._rng = forecaster.rng(Stream.READINESS, random_seed)
        self.forecaster = forecaster
        self.criteria = criteria
        self._baseline = Baseline.of(forecaster, criteria)
        self._too_many_open = criteria.excess_open(forecaster) > 0

    @property
    def needs_more_than_testing(self) -> bool:
        """Whether there is a veto that no further testing lifts."""
        return self._baseline.wait == np.inf

    @functools.cached_property
    def more_testing(self) -> MoreTesting:
        """The time, which is the longest that any part of the goal or any veto needs."""
        baseline = self._baseline
        criteria = self.criteria
        if self.needs_more_than_testing or (self._too_many_open and not self.forecaster.has_fixes):
            return MoreTesting(np.inf, 0.0, self.forecaster)
        parts = []
        if criteria.failures and not baseline.probability_suffices:
            parts.append(more_testing(baseline.forecaster, criteria.failures, criteria.effort))
        parts.append(MoreTesting(baseline.wait, 0.0, self.forecaster))
        if criteria.open_faults and self._too_many_open:
            limit = criteria.open_faults.limit
            time = backlog.time_to_reach(
                self.forecaster, limit, criteria.threshold, criteria.effort, self._rng
            )
            parts.append(MoreTesting(time, 0.0, self.forecaster))
        return max(parts, key=lambda part: part.time)

    @property
    def quiet_testing(self) -> float:
        """NaN while too many faults are open, which no failure-free time mends."""
        return np.nan if self._too_many_open else self._quiet_testing_for_failures

    @functools.cached_property
    def _quiet_testing_for_failures(self) -> float:
        return quiet_testing(self._baseline)

    def when_ready(self, testing: Testing = None) -> Array:
        """A time for each draw."""
        return self._when_ready(self.criteria, testing)

    def when_ready_if_known(self) -> Array | None:
        """`when_ready`, also for a record that knows what is open but not when fixes came.

        Its backlog cannot be forecast. One within the limit is taken to stay so, and for one over
        the limit the answer is None.
        """
        if self.forecaster.has_fixes:
            return self.when_ready()
        if self._too_many_open:
            return None
        return self._when_ready(dataclasses.replace(self.criteria, open_faults=None), None)

    def _when_ready(self, criteria: Criteria, testing: Testing) -> Array:
        least = self._quiet_testing_for_failures
        return when_ready(self.forecaster, criteria, self._baseline, least, testing, self._rng)
