"""The measurement update for one cell's count, whose log hazard has a normal prior.

Of the faults that are left, `count` fail in the cell and `survivors` do not, so with the hazard h
the count is binomial with the chance 1 - exp(-h). For a model with no total `survivors` is None,
and the count is Poisson with the mean h. Neither is conjugate, so the posterior of log h is
approximated by Laplace's method, with the next terms of the expansion for its skew.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Array, Tensor


class Update(NamedTuple):
    """The count as a Kalman filter sees it.

    With m and v the prior mean and variance of log h, its posterior has the mean
    m + v * `scaled_innovation` and the variance v - v**2 * `innovation_precision`.
    """

    log_likelihood: Array  # of the count, without its binomial coefficient or factorial
    scaled_innovation: Array
    innovation_precision: Array


class _Mode(NamedTuple):
    log_hazard: Array
    log_joint: Array  # the log-likelihood there, plus the exponent of the normal prior
    curvature: Array  # minus the second derivative of the log-likelihood there


def _mode_without_failures(mean: Array, variance: Array, survivors: Array | None) -> _Mode:
    """The mode is mean - W(x), with Lambert's W: Winitzki's approximation and one Newton step."""
    x = variance * np.exp(np.minimum(mean, 200))
    if survivors is not None:
        x = survivors * x
    log_x = np.log(1 + x)
    w = log_x * (1 - np.log(1 + log_x) / (2 + log_x))
    w += (x * np.exp(-w) - w) / (1 + w)
    return _Mode(mean - w, -w * (1 + w / 2) / variance, w / variance)


def _count_derivatives(
    log_hazard: Array, count: float, survivors: Array | None
) -> tuple[Tensor, Array, Array]:
    """The count's log-likelihood as a function to call, its slope, and its curvature."""
    if survivors is None:
        hazard = np.exp(np.minimum(log_hazard, 40.0))
        return lambda: count * log_hazard - hazard, count - hazard, hazard
    hazard = np.exp(np.minimum(log_hazard, 6.0))
    exposure = survivors * hazard
    odds = np.expm1(hazard)  # of failing
    ratio = hazard / odds
    slope = count * ratio - exposure
    curvature = exposure + count * ratio * (hazard + ratio - 1)
    return lambda: count * np.log(odds / (1 + odds)) - exposure, slope, curvature


def _mode(mean: Array, variance: Array, count: float, survivors: Array | None) -> _Mode:
    """By two steps of Newton's method, from the side on which it does not overshoot."""
    if count == 0:
        return _mode_without_failures(mean, variance, survivors)
    estimate = np.log(count if survivors is None else np.log1p(count / (survivors + 0.5)))
    mode = mean + (estimate - mean) * (count * variance / (1 + count * variance))
    if survivors is not None:  # once all have failed, a higher hazard costs nothing
        mode = np.where(survivors > 0, mode, np.maximum(mode, mean))
    for _ in range(2):
        start = mode
        log_likelihood, slope, curvature = _count_derivatives(start, count, survivors)
        prior_slope = (mean - start) / variance
        step = (slope + prior_slope) / (curvature + 1 / variance)
        mode = start + step
    log_prior = prior_slope * (start - mean) / 2
    gain_of_last_step = (slope + prior_slope) * step / 2
    return _Mode(mode, log_likelihood() + log_prior + gain_of_last_step, curvature)


def measurement_update(
    mean: Array, variance: Array, count: float, survivors: Array | None
) -> Update:
    """Take in a count, given the prior mean and variance of the log hazard."""
    mode = _mode(mean, variance, count, survivors)
    shrinkage = 1 / (1 + mode.curvature * variance)  # Laplace's variance over the prior's
    # The third and fourth derivatives are about equal to the curvature, as for a Poisson count.
    skew = shrinkage * (1 - shrinkage) * variance
    if survivors is not None:
        skew = np.where(survivors > 0, skew, 0.0)
    skew = skew / (1 + skew * shrinkage / 2)  # as a ratio, it stays tame when it is large
    log_likelihood = mode.log_joint + np.log(shrinkage) / 2 + skew * (2 - 5 * shrinkage) / 24
    posterior_mean = mode.log_hazard - skew / 2
    variance_ratio = shrinkage * (1 + skew * (0.5 - shrinkage))
    return Update(
        log_likelihood,
        (posterior_mean - mean) / variance,
        np.maximum(1 - variance_ratio, 0.0) / variance,
    )
