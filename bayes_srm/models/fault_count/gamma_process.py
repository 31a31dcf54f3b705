"""When faults first fail, if their rates come from a generalised gamma process (Brix, 1999).

With v the squared spread, new faults appear at a rate proportional to

    f(t) = (1 + v phi t)**(-1 / v).

A fault that first fails at time t has a gamma-distributed rate, with shape 1 / v and mean
phi / (1 + v phi t). For v >= 1 the integral of f diverges, so f is cut off at `HORIZON` times the
record's length, `end`.
"""

import numpy as np

from bayes_srm.models.core.design import check_simulation_size
from bayes_srm.models.core.predictive import Lifetimes
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend

HORIZON = 1000  # a fault counts towards N if it would be found in this many lengths of the test
MAX_SQUARED_SPREAD = 400.0  # greater values are treated as this one
_MAX_HAZARD = 1e9  # stands for the infinite hazard at the horizon


def squared_spread(xp: Backend, p: Params) -> Tensor:
    """v, capped, and kept above 0 because the formulas divide by it."""
    return xp.minimum(p["spread"] ** 2, MAX_SQUARED_SPREAD) + 1e-14


def decay(xp: Backend, p: Params, t: Tensor) -> Tensor:
    """-log f(t): how far the log rate of first failures has fallen by time t."""
    v = squared_spread(xp, p)
    return xp.log1p(v * p["phi"] * t) / v


def _log_integral(xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """The log of the integral of f over an interval.

    With d the decay within the interval, and exprel(z) = (exp(z) - 1) / z, the integral is
    `f(start) (1 + v phi start) d exprel((v - 1) d) / phi`. This form also holds at v = 1.
    """
    v = squared_spread(xp, p)
    base = 1 + v * p["phi"] * start
    d = xp.log1p(v * p["phi"] * width / base) / v
    abs_z = xp.maximum(abs((1 - v) * d), 1e-12)
    log_exprel = xp.maximum((v - 1) * d, 0.0) + xp.log(-xp.expm1(-abs_z) / abs_z)
    return log_exprel + xp.log(d * base / p["phi"]) - decay(xp, p, start)


def _log_unseen(xp: Backend, p: Params, end: Tensor) -> Tensor:
    """The log weight of the unseen faults: f integrated from the record's end to the horizon.

    It is multiplied by `lump**sqrt(v / (1 + v))`, so that `lump` has no effect on equal faults.
    """
    v = squared_spread(xp, p)
    log_lump_factor = xp.log(p["lump"]) * xp.sqrt(v / (1 + v))
    return _log_integral(xp, p, end, (HORIZON - 1) * end) + log_lump_factor


def log_normalizer(xp: Backend, p: Params, end: Tensor) -> Tensor:
    """The log of Z, where f / Z is the density of a fault's first failure within the record."""
    return xp.logaddexp(_log_integral(xp, p, 0.0, end), _log_unseen(xp, p, end))


def cumulative_hazard(xp: Backend, p: Params, t: Tensor, end: Tensor) -> Tensor:
    """One fault's cumulative hazard up to times within the record: log(1 + before / after).

    `before` and `after` are the weights of the faults that first fail before and after t.
    """
    log_before = _log_integral(xp, p, 0.0, t)
    log_rest_of_record = _log_integral(xp, p, t, xp.maximum(end - t, 1e-300))
    log_after = xp.logaddexp(log_rest_of_record, _log_unseen(xp, p, end))
    return xp.softplus(log_before - log_after)


def rate_scale(p: Params, t: Tensor) -> Array:
    """The scale of the gamma distribution of a found fault's rate, given its hits up to time t."""
    v = squared_spread(NUMPY, p)
    return v * p["phi"] / (1 + v * p["phi"] * t)


def draw_found_faults(p: Params, end: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Simulate the faults found by `end`: the sorted times of first failure, and the rates."""
    chance_found = -np.expm1(-cumulative_hazard(NUMPY, p, end, end))
    n_found = rng.binomial(int(p["N"]), chance_found)
    check_simulation_size(n_found)

    # The decay at a first failure has a density proportional to exp(-(1 - v) d), up to the decay
    # at `end`. Draw it by inversion, and convert it to a time.
    v = squared_spread(NUMPY, p)
    exponent = 1e-12 if v == 1 else 1 - v
    max_decay = decay(NUMPY, p, end)
    decays = -np.log1p(rng.random(n_found) * np.expm1(-exponent * max_decay)) / exponent
    times = np.expm1(v * decays) / (v * p["phi"])
    first_times = np.sort(np.minimum(times, end))
    return first_times, rng.gamma(1 / v, rate_scale(p, first_times))


def predictive(p: Params, remaining: Array, end: float) -> Lifetimes:
    """The first failures of the `remaining` faults, which all come before the horizon."""
    time_to_horizon = (HORIZON - 1) * end

    def hazard(time: Tensor) -> Array:
        time = np.minimum(time, time_to_horizon)
        log_before = _log_integral(NUMPY, p, end, time)
        log_after = _log_integral(NUMPY, p, end + time, time_to_horizon - time)
        return np.minimum(NUMPY.softplus(log_before - log_after), _MAX_HAZARD)

    rate_now = np.exp(-decay(NUMPY, p, end) - _log_integral(NUMPY, p, end, time_to_horizon))
    return Lifetimes(remaining, hazard, rate_now)
