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
from bayes_srm.models.legacy.drifting_dynamics import (
    BASE_SHAPE,
    DeterministicState,
    base_shape,
    draw_negative_binomial,
    trend_exposure,
)
from bayes_srm.models.legacy.drifting_predictive import DriftingPredictive
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, Failures, Record

_MAX_INTERVALS = 30
_LEVEL_PRIOR = priors.Gamma(BASE_SHAPE, 1e-5)


def _negative_binomial_log_pmf(
    xp: Backend, count: Tensor, mean: Tensor, overdispersion: Tensor
) -> Tensor:
    """The log probability, without the count's factorial.

    The variance is `mean * (1 + overdispersion)`.
    """
    size = mean / overdispersion
    return (
        xp.log_rising(size, count)
        - size * xp.log1p(overdispersion)
        - count * xp.log1p(1 / overdispersion)
    )


def _recut_quiet_stretches(data: Record) -> Record:
    """Cut each failure-free stretch of counts into rows about as wide as those with failures.

    Other records come back unchanged, as do counts with effort, no failures or equal widths.
    """
    if not isinstance(data, FailureCounts) or data.measures or not data.n_found:
        return data
    if np.ptp(data.widths) <= 1e-9 * data.end:
        return data
    has_failures = data.counts > 0
    usual_width = max(np.median(data.widths[has_failures]), data.end / 10**6)

    # Merge each run of rows without failures into one row.
    ends_a_run = np.append(has_failures[1:], True)
    merged_ends = data.ends[has_failures | ends_a_run]
    merged_widths = np.diff(merged_ends, prepend=0.0)
    is_quiet = np.diff(data.found_by(merged_ends), prepend=0) == 0

    # Cut those rows into equal pieces, each located by counting back from its row's end.
    pieces_if_quiet = np.maximum(np.round(merged_widths / usual_width), 1)
    n_pieces = np.where(is_quiet, pieces_if_quiet, 1).astype(int)
    pieces_after = np.repeat(n_pieces.cumsum(), n_pieces) - np.arange(1, n_pieces.sum() + 1)
    piece_widths = np.repeat(merged_widths / n_pieces, n_pieces)
    ends = np.repeat(merged_ends, n_pieces) - pieces_after * piece_widths
    return FailureCounts.from_cumulative(data.found_by(ends), ends)


def _two_sided_discounted_sum(values: Array, clock: Array) -> Array:
    """For each i, the sum over all j of values[j] exp(-|clock[j] - clock[i]|)."""
    earlier = NUMPY.discounted_sum(values, clock)
    later = NUMPY.discounted_sum(values[..., ::-1], -clock[..., ::-1])[..., ::-1]
    return values + earlier + later


class Drifting(Model[Failures, Bins]):
    """A failure rate that decays on the whole, but wanders, and whose failures come in bursts.

    It suits uneven testing and changing code, though `srm.forecast` forecasts better. The rate is
    `level * exp(-trend * t)`. A discounted gamma filter tracks the level: it learns from each
    interval, and forgets over about `memory`. Takes times and counts, which it groups into at most
    30 intervals. There is no finite number of faults.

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
    span : float, optional
        The filter never forgets half a failure, which keeps a failure possible after a long quiet
        stretch. After this time, that half decays with the trend. Defaults to the record's length.
    width : float, optional
        The interval length to which `burstiness` refers. Defaults to the mean length of the
        record's intervals.
    """

    trend: Spec = parameter(RATE, time_power=-1)
    memory: Spec = parameter(priors.LogNormal(math.log(0.3), 1.25), time_power=1)
    burstiness: Spec = parameter(priors.LogNormal(0, 1.75))
    level: Any = parameter(_LEVEL_PRIOR, time_power=-1)
    span: float | None = None
    width: float | None = None
    has_latent_noise = True
    from_record = ("span", "width")
    _positive = ("span", "width")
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
        model = with_defaults(self, self.parameter_scales(data))
        return model.for_design(Design.of(_recut_quiet_stretches(data)))

    def for_design(self, design: Design) -> Self:
        n_intervals = _MAX_INTERVALS
        if design.ends is not None:
            n_intervals = min(n_intervals, len(design.ends))
        return self.replace(
            span=self.span or design.end,
            width=self.width or design.end / n_intervals,
            level=self.level or _LEVEL_PRIOR.scaled(1 / design.end),
        )

    # Likelihood

    def cell_ends(self, data: Record) -> Array:
        return _recut_quiet_stretches(data).bins(_MAX_INTERVALS)

    def log_placement(self, data: Failures) -> Array:
        return log_density_within_cells(data, self.cell_ends(data))

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Bins:
        bins = Bins.of(data, self.cell_ends(data))
        bins.constant[-1] += self.log_placement(data).sum()
        return bins if running else bins.whole()

    def _level_before(self, xp: Backend, p: Params, bins: Bins) -> tuple[Tensor, Tensor, Tensor]:
        """The level's learnt shape and gamma rate before each count, and each count's exposure."""
        since_first_end = bins.starts + bins.widths - bins.widths[..., :1]
        clock = since_first_end / p["memory"]
        exposure = trend_exposure(xp, p, bins.starts, bins.widths)
        dispersion = 1 + p["burstiness"]
        prior_discount = xp.exp(-clock)
        past_counts = xp.discounted_sum(bins.weights / dispersion, clock)
        past_exposure = xp.discounted_sum(exposure / dispersion, clock)
        shape = (self.level.alpha - BASE_SHAPE) * prior_discount + past_counts
        rate = self.level.beta * prior_discount + past_exposure
        return shape, rate, exposure

    def _level_after(self, p: Params, bins: Bins) -> tuple[Array, Array, Array]:
        """As `_level_before`, but updated with each interval's own count."""
        shape, rate, exposure = self._level_before(NUMPY, p, bins)
        dispersion = 1 + p["burstiness"]
        return shape + bins.weights / dispersion, rate + exposure / dispersion, exposure

    def _predict_counts(self, xp: Backend, p: Params, bins: Bins) -> tuple[Tensor, Tensor]:
        """The mean and overdispersion of each count, given the earlier counts."""
        learnt_shape, rate, exposure = self._level_before(xp, p, bins)
        shape = learnt_shape + base_shape(xp, p, bins.starts - self.span)
        mean = shape * exposure / rate
        overdispersion = p["burstiness"] + exposure / rate
        return mean, overdispersion

    def factors(self, xp: Backend, p: Params, stats: Bins) -> Factors:
        mean, overdispersion = self._predict_counts(xp, p, stats)
        terms = _negative_binomial_log_pmf(xp, stats.weights, mean, overdispersion)
        return Factors(stats.found, accumulate(xp, terms, stats) + stats.constant, None)

    def moments(self, p: Params, data: Failures, bins: Bins) -> tuple[Array, Array]:
        mean, overdispersion = self._predict_counts(NUMPY, p, bins)
        return mean, mean * (1 + overdispersion)

    def fitted_mean(self, p: Params, data: Failures, bins: Bins) -> Array:
        # The filter lags its data, so smooth over the intervals on both sides of each one.
        exposure = trend_exposure(NUMPY, p, bins.starts, bins.widths)
        clock = bins.ends / p["memory"]
        nearby_counts = _two_sided_discounted_sum(bins.weights, clock)
        nearby_exposure = _two_sided_discounted_sum(exposure, clock)
        return (exposure * nearby_counts / nearby_exposure).cumsum(axis=-1)

    # Simulation

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        ends = design.ends
        if ends is None:
            ends = np.linspace(0, design.end, _MAX_INTERVALS + 1)[1:]
        empty = Design(design.end, ends).empty()
        bins = Bins.of(empty, empty.bins(_MAX_INTERVALS))
        for i in range(len(bins.ends)):
            mean, overdispersion = self._predict_counts(NUMPY, p, bins)
            bins.weights[i] = draw_negative_binomial(mean[i], overdispersion[i], rng)
        return design.scatter(bins.weights, bins.ends, rng)

    def draw_replicate(
        self, p: Params, data: Record, design: Design, rng: np.random.Generator
    ) -> Record:
        # Forward filtering, backward sampling: each level is the next one, discounted, plus a
        # gamma draw. The last has no next level, so it is drawn whole, with the base shape.
        bins = Bins.of(data, self.cell_ends(data))
        shape, rate, exposure = self._level_after(p, bins)
        discount = np.append(np.exp(-bins.widths[1:] / p["memory"]), 0.0)
        own_shape = (1 - discount) * shape + np.where(discount == 0, BASE_SHAPE, 0.0)
        levels = rng.gamma(own_shape, 1 / rate)
        for i in reversed(range(len(levels) - 1)):
            levels[i] += discount[i] * levels[i + 1]
        counts = draw_negative_binomial(levels * exposure, p["burstiness"], rng)
        return design.scatter(counts, bins.ends, rng)

    # The future

    def _predictive(self, draws: Params, stats: Bins) -> DriftingPredictive:
        p = {name: draws[name][:, None] for name in self.parameters}
        shapes, rates, _ = self._level_after(p, stats)
        end = stats.ends[..., -1]
        # From the distribution of the level to that of the failure rate at the record's end.
        gamma_rate = rates[:, -1] * np.exp(draws["trend"] * end)
        state = DeterministicState(end - self.span, gamma_rate)
        return DriftingPredictive(draws, self.width, shapes[:, -1], state)

    def derived_quantities(
        self, draws: Params, data: Failures, stats: Bins, rng: np.random.Generator | None
    ) -> dict[str, Array]:
        if rng is None:
            return {}
        return {"intensity": self._predictive(draws, stats).draw_rate(rng)}

    def future(self, draws: Params, data: Failures, stats: Bins) -> PredictiveProcess:
        return self._predictive(draws, stats)
