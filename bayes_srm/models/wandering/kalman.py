"""A Kalman filter and a simulation smoother for the drift, given the counts in the cells.

The state is the drift's random walk and its Ornstein-Uhlenbeck (OU) part. Each count enters by
`measurement_update`, after which the state is taken to be normal again (assumed-density filtering).
Arrays have a row per cell and a column per value of the parameters.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.models.wandering.drift import Drift
from bayes_srm.models.wandering.measurement import measurement_update
from bayes_srm.numerics.arrays import Array


class Filtered(NamedTuple):
    """What the filter finds for each cell, given the cells before it."""

    log_likelihood: Array
    mean: Array  # of the drift
    variance: Array  # of the log hazard: the drift and the burst together
    scaled_innovation: Array  # v / F in Durbin and Koopman: the forecast error over its variance
    innovation_precision: Array  # 1 / F
    walk_covariance: Array  # of the random walk with the log hazard
    ou_covariance: Array


def _age_steps(drift: Drift, ends: Array) -> tuple[Array, Array]:
    """From the cell before: the step in `Drift.ages`, and the share of the OU part that stays."""
    steps = np.diff(drift.ages(ends), prepend=0.0)
    return steps, np.exp(-drift.ou_rate * steps)


def run_filter(
    drift: Drift,
    ends: Array,
    counts: Array,
    log_hazards: Array,
    burst_variances: Array,
    wander: Array,
    total: Array | None,
) -> Filtered:
    """Filter the cells in turn.

    `log_hazards` are without noise. `total` is the number of faults, of which each count is then a
    binomial share; with None, the counts are Poisson.
    """
    walk_variance_per_age = wander**2
    stationary_ou_variance = (drift.ou_sd * wander) ** 2
    zero = np.zeros(log_hazards.shape[1:])
    walk = ou = walk_variance = cross_covariance = zero
    ou_variance = zero + stationary_ou_variance
    survivors = total
    rows = []
    for cell, (step, decay) in enumerate(zip(*_age_steps(drift, ends), strict=True)):
        # Predict.
        ou = decay * ou
        walk_variance = walk_variance + walk_variance_per_age * step
        cross_covariance = decay * cross_covariance
        ou_variance = decay**2 * ou_variance + stationary_ou_variance * (1 - decay**2)
        walk_covariance = ou_covariance = zero
        if ends[cell] > 0:  # the cell before the onset of testing has no drift
            walk_covariance = walk_variance + cross_covariance
            ou_covariance = cross_covariance + ou_variance
        mean = walk + ou
        variance = walk_covariance + ou_covariance + burst_variances[cell] + 1e-12

        # Update.
        if survivors is not None:
            survivors = survivors - counts[cell]  # the faults that outlast this cell
        # Half the variance comes off, so that the lognormal burst has mean 1.
        prior_mean = mean + log_hazards[cell] - burst_variances[cell] / 2
        log_likelihood, innovation, precision = measurement_update(
            prior_mean, variance, counts[cell], survivors
        )
        rows.append(
            (log_likelihood, mean, variance, innovation, precision, walk_covariance, ou_covariance)
        )
        walk = walk + walk_covariance * innovation
        ou = ou + ou_covariance * innovation
        walk_variance = walk_variance - walk_covariance * walk_covariance * precision
        cross_covariance = cross_covariance - walk_covariance * ou_covariance * precision
        ou_variance = ou_variance - ou_covariance * ou_covariance * precision
    return Filtered(*np.swapaxes(rows, 0, 1))


def smoothing_weights(
    drift: Drift, ends: Array, filtered: Filtered, prior_paths: Array, rng: np.random.Generator
) -> Array:
    """The simulation smoother of Durbin and Koopman (2002).

    To the filter, each count was a normal observation of the log hazard's noise. This simulates
    such observations from `prior_paths` of that noise, and smooths their differences from the real
    ones. A prior path plus its prior covariance times the result is a path given the counts.
    """
    precision = filtered.innovation_precision
    # The standard deviation of such an observation's error, times the precision.
    scaled_error_sd = np.sqrt(np.maximum(precision * (1 - filtered.variance * precision), 0))
    weights = filtered.scaled_innovation + precision * (filtered.mean - prior_paths)
    weights += scaled_error_sd * rng.standard_normal(prior_paths.shape)
    _, decays = _age_steps(drift, ends)
    walk_covariance = filtered.walk_covariance
    ou_covariance = filtered.ou_covariance

    # Forward: filter the differences, which turns the weights into their scaled innovations.
    walk = ou = 0.0
    for cell, decay in enumerate(decays):
        weights[cell] -= precision[cell] * (walk + decay * ou)
        walk = walk + walk_covariance[cell] * weights[cell]
        ou = decay * ou + ou_covariance[cell] * weights[cell]

    # Backward: the smoothing recursion for r, the weighted sum of the later innovations.
    r_walk = r_ou = 0.0
    for cell, decay in reversed(list(enumerate(decays))):
        weights[cell] -= precision[cell] * (
            walk_covariance[cell] * r_walk + ou_covariance[cell] * r_ou
        )
        r_walk = r_walk + weights[cell]
        r_ou = decay * (r_ou + weights[cell])
    return weights
