"""Simulating one future for each draw, far ahead."""

import numpy as np

from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import OutOfReachError, PredictiveProcess, SimulatedFuture
from bayes_srm.numerics.arrays import Array

_RATIO = 1.09  # between successive times of a grid


def time_grid(first: float, last: float) -> Array:
    """Times in geometric progression."""
    count = int(np.log(last / first) / np.log(_RATIO))
    return np.geomspace(first, last, max(2, count))


def simulate_within_reach(
    process: PredictiveProcess, times: Array, mission: float, rng: np.random.Generator
) -> tuple[Array, SimulatedFuture]:
    """The first of `times`, as far as the model can be followed, and the futures at those."""
    while True:
        try:
            return times, process.path(times[:, None], mission, rng)
        except OutOfReachError:
            if len(times) < 2:
                raise
            times = times[: max(1, np.searchsorted(times, times[-1] / 10))]


def draw_failures(
    forecaster: Forecaster, horizons: Array, effort: Effort, rng: np.random.Generator
) -> Array:
    """One future for each draw, with a row for each further time, in any order."""
    times, rows = np.unique(horizons, return_inverse=True)
    process = forecaster.process(effort)
    if times[0] > 0 or len(times) == 1:
        return process.path(times[:, None], 0.0, rng).failures[rows]
    # A time of 0 would use up random numbers, and so change the draws for the others.
    later = process.path(times[1:, None], 0.0, rng).failures
    return np.pad(later, ((1, 0), (0, 0)))[rows]
