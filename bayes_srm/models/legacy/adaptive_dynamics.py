"""The state-space model of the log failure rate of `Adaptive`. See docs/legacy-models.md.

    log rate(t) = trend(t) + level(t) + ou(t) + burst

The trend is deterministic. The level is a random walk with a mean-reverting slope, `ou` is an
Ornstein-Uhlenbeck component (the "swing" of the docs), and the bursts are independent between
cells. The latent state is (level, slope, ou). It evolves in `age`, which is logarithmic in time,
so a young project changes the fastest.

Times are in spans: the record has length 1.
"""

from typing import NamedTuple, Self

import numpy as np

from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend

CELLS_PER_SPAN = 24
MIN_VARIANCE = 1e-18
_GROWTH_TIMESCALE = 0.25  # a rate that still grows at the span's end levels off over this time

State = tuple[Tensor, Tensor, Tensor]  # level, slope, ou


class Constants(NamedTuple):
    """The constants that all projects share.

    They are saved with each fit, so the fields keep their names and order. The first slope and
    the standard deviations are per unit of `wander`.
    """

    youth: float  # the time after which a project starts to slow down
    first_slope: float  # the mean of the slope at time 0
    first_slope_sd: float
    last_slope: float  # the slope's long-run mean; above -1, so that it never ends failures alone
    slope_sd: float
    slope_reversion: float
    swing_sd: float  # the stationary standard deviation of the Ornstein-Uhlenbeck component
    swing_reversion: float  # that component's rate of mean reversion
    tail: float  # a fading rate falls in the end as time to the power -tail / wander
    drag: float  # the burstiness that halves the trend's decay rate


def safe_sqrt(xp: Backend, variance: Tensor) -> Tensor:
    """A positive standard deviation, even if rounding has made the variance zero or negative."""
    return xp.sqrt(xp.maximum(variance, MIN_VARIANCE))


def age(xp: Backend, constants: Constants, t: Tensor) -> Tensor:
    """The time scale of the latent state, (1 + youth) log(1 + t / youth). Its slope at 1 is 1."""
    return (1 + constants.youth) * xp.log1p(t / constants.youth)


def decay_rate(constants: Constants, p: Params) -> Tensor:
    """The trend's initial decay rate. Bursts are a sign of changing code, so they lower it."""
    return p["fade"] / (1 + p["burstiness"] / constants.drag)


def decay_slowdown(constants: Constants, p: Params) -> Tensor:
    """How fast the trend turns from exponential to power-law decay. Nearly 0 without wander."""
    return p["wander"] / constants.tail + 1e-12


def trend(xp: Backend, constants: Constants, p: Params, t: Tensor) -> Tensor:
    """The deterministic part of the log rate.

    With k = `decay_rate` and b = `decay_slowdown` it is -log(1 + b k t) / b. If k is negative it
    is -k t instead, and levels off after the span's end.
    """
    k = decay_rate(constants, p)
    b = decay_slowdown(constants, p)
    decay = xp.log1p(xp.maximum(k, 0.0) * t * b) / b

    past_span = xp.maximum(t - 1, 0.0)
    growth_time = xp.minimum(t, 1.0) - _GROWTH_TIMESCALE * xp.expm1(-past_span / _GROWTH_TIMESCALE)
    return -decay - xp.minimum(k, 0.0) * growth_time


def log_exposure(
    xp: Backend, constants: Constants, p: Params, start: Tensor, width: Tensor
) -> Tensor:
    """Log of the integral of exp(trend) over a cell, taking the trend to be linear within it."""
    at_start = trend(xp, constants, p, start)
    at_end = trend(xp, constants, p, start + width)
    change = xp.maximum(abs(at_start - at_end), 1e-4)
    return xp.maximum(at_start, at_end) + xp.log(-xp.expm1(-change) / change * width)


def burst_variance(xp: Backend, p: Params, width: Tensor) -> Tensor:
    """The variance that bursts add to a cell's log rate. In a long cell, several average out."""
    return xp.log1p(p["burstiness"] * xp.minimum(1 / (CELLS_PER_SPAN * width), 1.0))


def long_run_slope(xp: Backend, constants: Constants, p: Params) -> Tensor:
    """The value to which the level's slope reverts, per unit of age."""
    return -constants.last_slope * xp.expm1(-2 * p["wander"]) / (1 + constants.youth)


class Transition(NamedTuple):
    """The linear Gaussian transition of the state over a step in age.

    The new state is as follows, plus normal noise with the variances and covariance given::

        level = level + slope_to_level * slope + level_intercept
        slope = slope_persistence * slope + slope_intercept
        ou = ou_persistence * ou
    """

    slope_to_level: Tensor
    level_intercept: Tensor
    slope_persistence: Tensor
    slope_intercept: Tensor
    ou_persistence: Tensor
    var_level: Tensor
    cov_level_slope: Tensor
    var_slope: Tensor
    var_ou: Tensor

    @classmethod
    def over(cls, xp: Backend, constants: Constants, p: Params, step: Tensor) -> Self:
        """The exact discretisation of the stochastic differential equations over `step`."""
        reversion = constants.slope_reversion
        slope_sd = constants.slope_sd
        mean_slope = long_run_slope(xp, constants, p)
        wander_squared = p["wander"] ** 2

        # The integrals over the step of exp(-reversion u), and of its square.
        integral = -xp.expm1(-reversion * step) / reversion
        integral_of_square = -xp.expm1(-2 * reversion * step) / (2 * reversion)
        var_from_slope = (
            xp.maximum(step - 2 * integral + integral_of_square, 0.0) * (slope_sd / reversion) ** 2
        )
        ou_variance_share = -xp.expm1(-2 * constants.swing_reversion * step)
        return cls(
            slope_to_level=integral,
            level_intercept=mean_slope * (step - integral),
            slope_persistence=1 - reversion * integral,
            slope_intercept=mean_slope * reversion * integral,
            ou_persistence=xp.exp(-constants.swing_reversion * step),
            var_level=wander_squared * (step + var_from_slope),
            cov_level_slope=wander_squared * (slope_sd * integral) ** 2 / 2,
            var_slope=wander_squared * slope_sd**2 * integral_of_square,
            var_ou=wander_squared * constants.swing_sd**2 * ou_variance_share,
        )

    def mean(self, state: State) -> State:
        """The mean of the next state."""
        level, slope, ou = state
        return (
            level + self.slope_to_level * slope + self.level_intercept,
            self.slope_persistence * slope + self.slope_intercept,
            self.ou_persistence * ou,
        )

    def draw(self, xp: Backend, state: State, noise: Tensor) -> State:
        """The next state, from three rows of standard normal noise."""
        level, slope, ou = self.mean(state)
        # The Cholesky factor of the covariance of the slope and the level.
        slope_sd = safe_sqrt(xp, self.var_slope)
        level_loading = self.cov_level_slope / slope_sd
        level_sd = safe_sqrt(xp, self.var_level - level_loading**2)
        return (
            level + level_loading * noise[0] + level_sd * noise[1],
            slope + slope_sd * noise[0],
            ou + safe_sqrt(xp, self.var_ou) * noise[2],
        )


class StateSpace(NamedTuple):
    """The model over consecutive cells, which are the last axis.

    The log of a cell's mean count is level + ou + offset + burst, with the state taken at the
    cell's midpoint and a burst of mean 0.
    """

    transitions: Transition  # to each cell's midpoint
    burst_variances: Tensor
    offsets: Tensor

    @classmethod
    def over(
        cls,
        xp: Backend,
        constants: Constants,
        p: Params,
        starts: Tensor,
        widths: Tensor,
        initial_time: float,
    ) -> Self:
        """The model over these cells, for a state that is given at `initial_time`."""
        midpoints = starts + widths / 2
        previous_times = np.append(initial_time, midpoints[:-1])
        age_steps = age(xp, constants, midpoints) - age(xp, constants, previous_times)
        transitions = Transition.over(xp, constants, p, age_steps)
        burst_variances = burst_variance(xp, p, widths)
        # Subtracting half the variance gives each burst's factor a mean of 1.
        offsets = log_exposure(xp, constants, p, starts, widths) - burst_variances / 2
        return cls(transitions, burst_variances, offsets)
