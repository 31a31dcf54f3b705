"""A failure rate that follows a decaying trend, wanders about it, and comes in bursts."""

import math
from typing import Any, Self

import numpy as np

from bayes_srm import priors
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import RATE, Spec, parameter
from bayes_srm.models.core.predictive import PredictiveProcess
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.specification import with_defaults
from bayes_srm.models.core.statistics import Bins, accumulate, log_density_within_cells
from bayes_srm.models.legacy.drifting_predictive import (
    SURPRISE,
    Clock,
    DriftingOutlook,
    draw_counts,
    exposure_of,
    surprise,
)
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, Failures, Record

INTERVALS = 30
_LEVEL = priors.Gamma(SURPRISE, 1e-5)


def _log_pmf(xp: Backend, count: Tensor, mean: Tensor, excess: Tensor) -> Tensor:
    """The negative binomial with variance `mean * (1 + excess)`, but for the count's factorial."""
    size = mean / excess
    return xp.log_rising(size, count) - size * xp.log1p(excess) - count * xp.log1p(1 / excess)


def _evened(data: Record) -> Record:
    """Counts whose quiet stretches are cut into rows of the usual width."""
    if not isinstance(data, FailureCounts) or data.measures or not data.n_found:
        return data
    if np.ptp(data.widths) <= 1e-9 * data.end:
        return data
    busy = data.counts > 0
    width = max(np.median(data.widths[busy]), data.end / 10**6)
    kept = data.ends[busy | np.append(busy[1:], True)]
    lengths = np.diff(kept, prepend=0.0)
    quiet = np.diff(data.found_by(kept), prepend=0) == 0
    pieces = np.where(quiet, np.maximum(np.round(lengths / width), 1), 1).astype(int)
    to_go = np.repeat(pieces.cumsum(), pieces) - np.arange(1, pieces.sum() + 1)
    ends = np.repeat(kept, pieces) - to_go * np.repeat(lengths / pieces, pieces)
    return FailureCounts.from_cumulative(data.found_by(ends), ends)


class Drifting(Model[Failures, Bins]):
    """A failure rate that decays on the whole, but wanders, and whose failures come in bursts.

    It suits uneven testing and changing code, though `srm.forecast` forecasts better. The rate is
    `level * exp(-trend * t)`. What is known of the level is a gamma distribution, which learns
    from each interval and forgets over about `memory`. Takes times and counts, which it groups
    into at most 30 intervals. There is no finite number of faults.

    Parameters
    ----------
    trend : prior or float, optional
        The rate at which the failure rate decays.
    memory : prior or float, optional
        The time over which the level is forgotten.
    burstiness : prior or float, optional
        How far the variance of an interval's count exceeds its mean, as a multiple of the mean.
    level : priors.Gamma, optional
        The prior of the failure rate at time 0. The likelihood averages over it.
    span, width : float, optional
        The time until which surprises are allowed for in full, and the interval length to which
        `burstiness` refers. They default to the record's length and its intervals' mean length.
    """

    trend: Spec = parameter(RATE, time_power=-1)
    memory: Spec = parameter(priors.LogNormal(math.log(0.3), 1.25), time_power=1)
    burstiness: Spec = parameter(priors.LogNormal(0, 1.75))
    level: Any = parameter(_LEVEL, time_power=-1)
    span: float | None = None
    width: float | None = None
    has_latent_noise = True
    from_record = _positive = ("span", "width")
    marginalized = ("level",)
    target_accept = 0.99

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.level is not None and not isinstance(self.level, priors.Gamma):
            raise ValueError(
                "The likelihood averages over level, so it needs a gamma prior, not "
                f"{self.level!r}."
            )

    def resolve(self, data: Failures) -> Self:
        self.check_record(data)
        return with_defaults(self, self.parameter_scales(data)).for_design(Design.of(_evened(data)))

    def for_design(self, design: Design) -> Self:
        count = INTERVALS if design.ends is None else min(INTERVALS, len(design.ends))
        return self.replace(
            span=self.span or design.end,
            width=self.width or design.end / count,
            level=self.level or _LEVEL.scaled(1 / design.end),
        )

    def cell_ends(self, data: Record) -> Array:
        return _evened(data).bins(INTERVALS)

    def log_placement(self, data: Failures) -> Array:
        return log_density_within_cells(data, self.cell_ends(data))

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Bins:
        bins = Bins.of(data, self.cell_ends(data))
        bins.constant[-1] += self.log_placement(data).sum()
        return bins if running else bins.whole()

    def _filter(self, xp: Backend, p: Params, bins: Bins) -> tuple[Tensor, Tensor, Tensor]:
        """Before each interval, the level's learnt shape and its rate; and the exposure."""
        clock = (bins.starts + bins.widths - bins.widths[..., :1]) / p["memory"]
        exposure = exposure_of(xp, p, bins.starts, bins.widths)
        burst = 1 + p["burstiness"]
        kept = xp.exp(-clock)
        shape = (self.level.alpha - SURPRISE) * kept + xp.discounted_sum(
            bins.weights / burst, clock
        )
        return shape, self.level.beta * kept + xp.discounted_sum(exposure / burst, clock), exposure

    def _predict(self, xp: Backend, p: Params, bins: Bins) -> tuple[Tensor, Tensor]:
        """Each count's mean, and its variance over its mean less 1, given the earlier counts."""
        shape, rate, exposure = self._filter(xp, p, bins)
        shape = shape + surprise(xp, p, bins.starts - self.span)
        return shape * exposure / rate, p["burstiness"] + exposure / rate

    def _learnt(self, p: Params, bins: Bins) -> tuple[Array, Array, Array]:
        """As `_filter`, but after each interval."""
        shape, rate, exposure = self._filter(NUMPY, p, bins)
        burst = 1 + p["burstiness"]
        return shape + bins.weights / burst, rate + exposure / burst, exposure

    def factors(self, xp: Backend, p: Params, stats: Bins) -> Factors:
        terms = _log_pmf(xp, stats.weights, *self._predict(xp, p, stats))
        return Factors(stats.found, accumulate(xp, terms, stats) + stats.constant, None)

    def moments(self, p: Params, data: Failures, bins: Bins) -> tuple[Array, Array]:
        mean, excess = self._predict(NUMPY, p, bins)
        return mean, mean * (1 + excess)

    def fitted_mean(self, p: Params, data: Failures, bins: Bins) -> Array:
        # The filter lags its data, so weigh the intervals on both sides of each one.
        exposure = exposure_of(NUMPY, p, bins.starts, bins.widths)
        clock = bins.ends / p["memory"]

        def around(x: Array) -> Array:
            later = NUMPY.discounted_sum(x[..., ::-1], -clock[..., ::-1])[..., ::-1]
            return x + NUMPY.discounted_sum(x, clock) + later

        return (exposure * around(bins.weights) / around(exposure)).cumsum(axis=-1)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        ends = np.linspace(0, design.end, INTERVALS + 1)[1:] if design.ends is None else design.ends
        blank = Design(design.end, ends).empty()
        bins = Bins.of(blank, blank.bins(INTERVALS))
        for i in range(len(bins.ends)):
            mean, excess = self._predict(NUMPY, p, bins)
            bins.weights[i] = draw_counts(mean[i], excess[i], rng)
        return design.scatter(bins.weights, bins.ends, rng)

    def draw_replicate(
        self, p: Params, data: Record, design: Design, rng: np.random.Generator
    ) -> Record:
        # Backward sampling: a level is the remembered part of the next, plus the part forgotten.
        bins = Bins.of(data, self.cell_ends(data))
        shape, rate, exposure = self._learnt(p, bins)
        kept = np.append(np.exp(-bins.widths[1:] / p["memory"]), 0.0)
        levels = rng.gamma((1 - kept) * shape + SURPRISE * (kept == 0), 1 / rate)
        for i in reversed(range(len(levels) - 1)):
            levels[i] += kept[i] * levels[i + 1]
        counts = draw_counts(levels * exposure, p["burstiness"], rng)
        return design.scatter(counts, bins.ends, rng)

    def _future(self, draws: Params, stats: Bins) -> DriftingOutlook:
        p = {name: draws[name][:, None] for name in self.parameters}
        shape, rate, _ = (x[:, -1] for x in self._learnt(p, stats))
        end = stats.ends[..., -1]
        rate = rate * np.exp(draws["trend"] * end)
        return DriftingOutlook(draws, self.width, shape, Clock(end - self.span, rate))

    def derived_quantities(
        self, draws: Params, data: Failures, stats: Bins, rng: np.random.Generator | None
    ) -> dict[str, Array]:
        return {} if rng is None else {"intensity": self._future(draws, stats).draw_rate(rng)}

    def future(self, draws: Params, data: Failures, stats: Bins) -> PredictiveProcess:
        return self._future(draws, stats)
