"""The assumed-density filter that integrates out the latent state of `Adaptive`.

It is a Kalman filter for Poisson counts. After each count, the state's distribution is replaced by
a normal one with the same mean and covariance. That amounts to seeing a normal pseudo-observation
of the cell's log mean, with innovation v and innovation variance F. The code carries the scaled
innovation v / F and the innovation precision 1 / F.
"""

from typing import NamedTuple, Self

import numpy as np

from bayes_srm.models.legacy.adaptive_dynamics import (
    Constants,
    State,
    StateSpace,
    Transition,
    safe_sqrt,
)
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend

# The normal prior of the log rate at time 0. Its median is a hundred failures a span.
_INITIAL_LEVEL_MEAN = 4.6
_INITIAL_LEVEL_SD = 2.5

# Gauss-Hermite quadrature. The weights are divided by the normal kernel, to suit any integrand.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum() * np.exp(_NODES**2 / 2)
_CENTRAL_NODE = 2
_OUTER_NODES = (0, 1, 3, 4)


class GaussianState(NamedTuple):
    """A normal distribution of the state: three means, and the entries of their covariance."""

    level: Tensor
    slope: Tensor
    ou: Tensor
    var_level: Tensor
    cov_level_slope: Tensor
    var_slope: Tensor
    cov_level_ou: Tensor
    cov_slope_ou: Tensor
    var_ou: Tensor

    @classmethod
    def initial(cls, constants: Constants, p: Params) -> Self:
        """The prior at time 0."""
        # Adding zeros broadcasts every field to the parameters' shape, on either backend.
        wander = p["wander"] + 0 * (p["fade"] + p["burstiness"])
        zero = 0 * wander
        return cls(
            level=zero + _INITIAL_LEVEL_MEAN,
            slope=constants.first_slope * wander,
            ou=zero,
            var_level=zero + _INITIAL_LEVEL_SD**2,
            cov_level_slope=zero,
            var_slope=(constants.first_slope_sd * wander) ** 2,
            cov_level_ou=zero,
            cov_slope_ou=zero,
            var_ou=(constants.swing_sd * wander) ** 2,
        )

    @property
    def cov_with_log_rate(self) -> State:
        """The covariance of each component with level + ou, the state's part of the log rate."""
        return (
            self.var_level + self.cov_level_ou,
            self.cov_level_slope + self.cov_slope_ou,
            self.cov_level_ou + self.var_ou,
        )

    @property
    def var_log_rate(self) -> Tensor:
        """The variance of level + ou."""
        with_level, _, with_ou = self.cov_with_log_rate
        return with_level + with_ou

    def predict(self, transition: Transition) -> "GaussianState":
        """The Kalman time update: the covariance P becomes T P T' + Q.

        T is [[1, h, 0], [0, f, 0], [0, 0, g]], and Q is the covariance of the transition's noise.
        """
        h = transition.slope_to_level
        f = transition.slope_persistence
        g = transition.ou_persistence
        level, slope, ou = transition.mean((self.level, self.slope, self.ou))
        cross = self.cov_level_slope + h * self.var_slope  # of the new level and the old slope
        return GaussianState(
            level=level,
            slope=slope,
            ou=ou,
            var_level=self.var_level + h * (self.cov_level_slope + cross) + transition.var_level,
            cov_level_slope=f * cross + transition.cov_level_slope,
            var_slope=f * f * self.var_slope + transition.var_slope,
            cov_level_ou=g * (self.cov_level_ou + h * self.cov_slope_ou),
            cov_slope_ou=g * f * self.cov_slope_ou,
            var_ou=g * g * self.var_ou + transition.var_ou,
        )

    def update(self, scaled_innovation: Tensor, innovation_precision: Tensor) -> "GaussianState":
        """The Kalman measurement update.

        With c = `cov_with_log_rate`, the mean gains c v / F and the covariance loses c c' / F.
        """
        with_level, with_slope, with_ou = self.cov_with_log_rate
        level_gain = with_level * innovation_precision
        slope_gain = with_slope * innovation_precision
        return GaussianState(
            level=self.level + with_level * scaled_innovation,
            slope=self.slope + with_slope * scaled_innovation,
            ou=self.ou + with_ou * scaled_innovation,
            var_level=self.var_level - level_gain * with_level,
            cov_level_slope=self.cov_level_slope - level_gain * with_slope,
            var_slope=self.var_slope - slope_gain * with_slope,
            cov_level_ou=self.cov_level_ou - level_gain * with_ou,
            cov_slope_ou=self.cov_slope_ou - slope_gain * with_ou,
            var_ou=self.var_ou - with_ou * with_ou * innovation_precision,
        )

    def draw(self, xp: Backend, noise: Tensor) -> State:
        """A state from three rows of standard normal noise. The first alone sets the log rate."""
        sd = safe_sqrt(xp, self.var_log_rate)
        given_rate = self.update(noise[0] / sd, sd**-2)

        slope_sd = safe_sqrt(xp, given_rate.var_slope)
        ou_loading = given_rate.cov_slope_ou / slope_sd
        ou_sd = safe_sqrt(xp, given_rate.var_ou - ou_loading**2)
        ou_deviation = ou_loading * noise[1] + ou_sd * noise[2]
        # The sum level + ou is already drawn, so the two deviate in opposite directions.
        return (
            given_rate.level - ou_deviation,
            given_rate.slope + slope_sd * noise[1],
            given_rate.ou + ou_deviation,
        )


def _posterior_mode(xp: Backend, mean: Tensor, variance: Tensor, count: Tensor) -> Tensor:
    """The mode of x given the count, where x ~ Normal(mean, variance) and count ~ Poisson(e^x).

    It is u - W(variance e^u), where u = mean + variance * count and W is Lambert's function.
    Winitzki's (2003) approximation of W is refined by one Newton step.
    """
    u = mean + variance * count
    log1p_argument = xp.softplus(xp.log(variance) + u)
    w = log1p_argument * (1 - xp.log1p(log1p_argument) / (2 + log1p_argument))
    # The two forms are equal for the exact W. The first is the more accurate where W is large.
    guess = xp.where(log1p_argument > 1.3, xp.log(xp.maximum(w, 1e-10) / variance), u - w)
    rate = xp.exp(guess)
    return guess + (variance * (count - rate) + mean - guess) / (1 + variance * rate)


def _match_moments(
    xp: Backend, mean: Tensor, variance: Tensor, count: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Condition x ~ Normal(mean, variance) on count ~ Poisson(e^x).

    The integrals are by Gauss-Hermite quadrature about the mode (Liu and Pierce, 1994).

    Returns
    -------
    log_likelihood
        The log marginal probability of the count, without its factorial.
    scaled_innovation
        (posterior mean - mean) / variance.
    innovation_precision
        (variance - posterior variance) / variance**2.
    """
    mode = _posterior_mode(xp, mean, variance, count)
    rate = xp.exp(mode)
    mode_shift = mode - mean
    laplace_sd = xp.sqrt(variance / (1 + variance * rate))

    # At mode + d, the log density exceeds the mode's by d (linear - d quadratic) - rate expm1(d).
    linear = count - mode_shift / variance
    quadratic = 0.5 / variance
    total = _WEIGHTS[_CENTRAL_NODE]
    sum_d = 0.0
    sum_d_squared = 0.0
    for i in _OUTER_NODES:
        d = laplace_sd * _NODES[i]
        mass = _WEIGHTS[i] * xp.exp(d * (linear - d * quadratic) - rate * xp.expm1(d))
        total = total + mass
        sum_d = sum_d + mass * d
        sum_d_squared = sum_d_squared + mass * d * d
    mean_d = sum_d / total

    log_integral = xp.log(total * laplace_sd * xp.sqrt(2 * quadratic))
    log_likelihood = log_integral + count * mode - rate - mode_shift * mode_shift * quadratic
    scaled_innovation = (mode_shift + mean_d) / variance
    innovation_precision = (variance - sum_d_squared / total + mean_d * mean_d) / variance**2
    return log_likelihood, scaled_innovation, innovation_precision


class FilterOutput(NamedTuple):
    """The filter's results for each cell, which is the last axis.

    The moments are those of the log of the cell's mean count, given the earlier cells.
    """

    log_likelihood: Tensor  # without the count's factorial
    mean: Tensor
    variance: Tensor
    scaled_innovation: Tensor
    innovation_precision: Tensor
    cov_with_level: Tensor
    cov_with_slope: Tensor
    cov_with_ou: Tensor


def run_filter(
    xp: Backend, initial: GaussianState, system: StateSpace, counts: Tensor
) -> tuple[GaussianState, FilterOutput]:
    """Filter the cells in turn. The state returned is that at the midpoint of the last."""

    def step(
        previous: tuple[Tensor, ...], cell: tuple[Tensor, ...]
    ) -> tuple[GaussianState, FilterOutput]:
        count, burst_variance, offset, *transition = cell
        state = GaussianState(*previous).predict(Transition(*transition))
        with_level, with_slope, with_ou = state.cov_with_log_rate
        mean = state.level + state.ou + offset
        variance = with_level + with_ou + burst_variance
        log_likelihood, innovation, precision = _match_moments(xp, mean, variance, count)
        output = FilterOutput(
            log_likelihood, mean, variance, innovation, precision, with_level, with_slope, with_ou
        )
        return state.update(innovation, precision), output

    cells = (counts, system.burst_variances, system.offsets, *system.transitions)
    last_state, outputs = xp.scan(step, initial, cells)
    return GaussianState(*last_state), FilterOutput(*outputs)
