"""Forecasts of later data from earlier data, and their scores."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.inference.bayesian.posterior import Stream, make_rng
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.records import FailureCounts, Record
from bayes_srm.records.base import Grouped


class Window(NamedTuple):
    """A stretch of the record to forecast from what came before it."""

    start: float
    stop: float

    def observed(self, data: Record) -> int:
        return int(np.diff(data.found_by(np.array(self)))[0])

    def effort(self, data: Record, ensemble: Ensemble) -> Effort:
        """The effort really spent, if a model asks for it."""
        used = {k for member in ensemble.members.values() for k in member.effort_range}
        if not used or not used <= data.measures.keys() or not isinstance(data, FailureCounts):
            return None
        rows = (data.ends > self.start) & (data.ends <= self.stop)
        return {name: data.measures[name][rows] for name in used}


def windows(data: Record, cuts: Sequence[float] | Array, length: float) -> list[Window]:
    """Windows that start at shares of the record, moved to interval ends where it has them."""
    starts = np.asarray(cuts, float) * data.end
    stops = np.minimum(starts + length * data.end, data.end)
    if isinstance(data, Grouped):
        first, last = (
            np.searchsorted(data.ends, t * (1 + 1e-9), "right") - 1 for t in (starts, stops)
        )
        last = np.minimum(np.maximum(last, first + 1), len(data.ends) - 1)
        starts = data.ends[first[first >= 0]]
        stops = data.ends[last[first >= 0]]
    pairs = dict(zip(starts.tolist(), stops.tolist(), strict=True))
    return [Window(*pair) for pair in pairs.items() if pair[0] < pair[1]]


@ignore_float_errors
def forecast(fitter: Callable[[Record], Ensemble], data: Record, window: Window) -> Array:
    """Predictive draws of the faults found in a window."""
    ensemble = fitter(data.until(window.start))
    after = np.array([[window.stop - window.start]])
    rng = make_rng(None, ensemble.seed, Stream.FORECAST)
    return ensemble.outlook(window.effort(data, ensemble)).path(after, 0.0, rng).failures[0]


def crps(draws: Array, observed: float) -> float:
    """The continuous ranked probability score of log(1 + count). Lower is better."""
    x = np.sort(np.log1p(draws))
    ranks = (np.arange(len(x)) + 0.5) / len(x)
    return float(np.mean(np.abs(x - np.log1p(observed))) - np.mean((2 * ranks - 1) * x))


def interval_score(lower: float, upper: float, observed: float, level: float) -> float:
    """On log(1 + count): the interval's width, plus 2 / (1 - level) times any miss."""
    low, high, seen = np.log1p([lower, upper, observed])
    return float(high - low + 2 / (1 - level) * (max(low - seen, 0) + max(seen - high, 0)))
