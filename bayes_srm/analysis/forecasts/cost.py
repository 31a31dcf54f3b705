"""The time to release with the least expected cost."""

from typing import NamedTuple

import numpy as np

from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.numerics.arrays import Array, ignore_float_errors

NEGLIGIBLE_SAVING = 1e-3  # as a share of the cost of releasing now


class Prices(NamedTuple):
    """The arguments of `cheapest_release`."""

    fault_in_test: float
    fault_in_field: float
    test_time: float
    lifetime: float | None


class CostCurve(NamedTuple):
    """The expected cost after each further test time, from 0, and the time that is cheapest."""

    after: Array
    cost: Array
    cheapest: float

    @property
    def least_cost(self) -> float:
        return float(self.cost[np.searchsorted(self.after, self.cheapest)])


@ignore_float_errors
def cost_curve(forecaster: Forecaster, prices: Prices, effort: Effort) -> CostCurve:
    """Minimise the posterior mean of the cost over the release time (Okumoto and Goel, 1980)."""
    process = forecaster.process(effort)
    length = forecaster.data.end
    if prices.lifetime is None and (process.remaining is None or np.isinf(process.remaining).any()):
        names = ", ".join(forecaster.without_total or forecaster.components)
        raise ValueError(
            f"Under {names} failures may never end, so their cost depends on how long the release "
            "is in use. Give lifetime=."
        )

    def expected_cost(after: Array) -> Array:
        both = np.append(after, after + (prices.lifetime or 0.0))
        times, place = np.unique(both, return_inverse=True)
        in_test, in_all = np.split(process.mean_failures(times[:, None]).mean(axis=1)[place], 2)
        if prices.lifetime is None:
            in_all = np.mean(np.asarray(process.remaining))
        faults = prices.fault_in_test * in_test + prices.fault_in_field * (in_all - in_test)
        return faults + prices.test_time * after

    # Testing for longer than this costs more than releasing today.
    longest = max(expected_cost(np.zeros(1))[0] / prices.test_time, length * 1e-6)
    after = np.append(0.0, np.geomspace(longest * 1e-4, longest, 48))
    for _ in range(4):
        best = int(expected_cost(after).argmin())
        cheapest = float(after[best])
        after = np.linspace(after[max(best - 1, 0)], after[min(best + 1, len(after) - 1)], 21)
    cost_now, least_cost = expected_cost(np.array([0.0, cheapest]))
    if cost_now - least_cost < NEGLIGIBLE_SAVING * longest * prices.test_time:
        cheapest = 0.0
    after = np.union1d(np.linspace(0, max(3 * cheapest, min(longest, length)), 61), [cheapest])
    return CostCurve(after, expected_cost(after), cheapest)
