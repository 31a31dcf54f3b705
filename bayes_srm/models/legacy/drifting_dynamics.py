"""The steps of the discounted gamma filter of `Drifting`. See docs/legacy-models.md.

The failure rate has a gamma distribution. Its shape is the sum of two parts: the *learnt shape*,
which grows with each failure and is discounted over time, and the *base shape*, which is never
discounted. Its rate parameter does not depend on the failures at all.

Counts are negative binomial, given by their mean and their *overdispersion*: the variance is
mean * (1 + overdispersion).
"""

from typing import NamedTuple, Self

import numpy as np

from bayes_srm.models.curves.exponential import log_share
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend

# The shape is discounted towards half a failure, so that one is still possible after a long quiet.
BASE_SHAPE = 0.5

# Caps that prevent overflow far into the future.
MAX_EXPONENT = 200
MAX_GAMMA_RATE = 1e130
_MAX_POISSON_MEAN = 1e15


def trend_exposure(xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """The integral of exp(-trend t) over an interval."""
    return xp.exp(log_share(xp, p["trend"], start, width)) / p["trend"]


def base_shape(xp: Backend, p: Params, time_past_span: Tensor) -> Tensor:
    """The part of the shape that is never discounted. After the span it decays with the trend."""
    return BASE_SHAPE * xp.exp(-p["trend"] * xp.maximum(time_past_span, 0.0))


def draw_negative_binomial(mean: Array, overdispersion: Array, rng: np.random.Generator) -> Array:
    """Counts with variance `mean * (1 + overdispersion)`, as a gamma mixture of Poissons."""
    poisson_mean = rng.gamma(mean / overdispersion, overdispersion)
    return rng.poisson(np.minimum(poisson_mean, _MAX_POISSON_MEAN))


class DeterministicState(NamedTuple):
    """The part of the filter's state that does not depend on the failures."""

    time_past_span: Tensor
    gamma_rate: Array  # the rate parameter of the distribution of the failure rate at that time


class Step(NamedTuple):
    """One step of the filter into the future, which is linear in the learnt shape.

    The count has the mean `slope * shape + intercept`. The learnt shape then becomes
    `discount * shape + gain * count`.
    """

    slope: Array
    intercept: Array
    overdispersion: Array
    discount: Array
    gain: Array
    end: DeterministicState

    @classmethod
    def over(cls, p: Params, interval: float, start: DeterministicState, width: Tensor) -> Self:
        """The step of length `width`, for a model whose own intervals have length `interval`."""
        memory = p["memory"]
        discount = np.exp(-width / memory)
        exposure = trend_exposure(NUMPY, p, 0.0, width)

        # A step longer than an interval stands for several. Its count is predicted after one
        # interval's discounting, and only a share of it is still remembered at the step's end.
        first_exponent = np.minimum(width, interval) / memory
        remembered = (
            np.expm1(-width / memory) / np.expm1(-first_exponent) * first_exponent * memory / width
        )
        gain = np.where(width > interval, remembered, 1.0) / (1 + p["burstiness"])

        # The learnt shape and the rate are discounted alike, so the discount cancels in the slope.
        slope = exposure / start.gamma_rate
        scale = slope * np.exp(np.minimum(first_exponent, MAX_EXPONENT))
        intercept = scale * base_shape(NUMPY, p, start.time_past_span)

        # Burstiness shrinks in a short step, or a short mission would look too safe.
        burstiness = p["burstiness"] * np.minimum(width / interval, 1.0)
        overdispersion = np.maximum(burstiness + scale, 1e-100)

        # The trend lowers the failure rate, which raises the gamma's rate by the same factor.
        trend_factor = np.exp(np.minimum(p["trend"] * width, MAX_EXPONENT))
        gamma_rate = (start.gamma_rate * discount + gain * exposure) * trend_factor
        end = DeterministicState(
            start.time_past_span + width, np.minimum(gamma_rate, MAX_GAMMA_RATE)
        )
        return cls(slope, intercept, overdispersion, discount, gain, end)

    def mean_count(self, shape: Array) -> Array:
        """The mean of the step's count, given the learnt shape at its start."""
        return np.maximum(self.slope * shape + self.intercept, 1e-200)

    def updated_shape(self, shape: Array, count: Array) -> Array:
        """The learnt shape at the step's end."""
        return self.discount * shape + self.gain * count
