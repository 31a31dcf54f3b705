"""Curves made of exponential lifetimes."""

import math
from collections.abc import Callable

import numpy as np

from bayes_srm import priors
from bayes_srm.models.core.parameters import RATE, Spec, detection_rate, fault_total, parameter
from bayes_srm.models.curves.base import Curve, FiniteCurve
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.records import Failures, FailureTimes

# About twice RATE, which an S-shaped curve needs to have the same mean detection time.
S_SHAPED_RATE = priors.LogNormal(1.0, 1.25)


def log_share(xp: Backend, rate: Tensor, start: Tensor, width: Tensor) -> Tensor:
    """Log of the chance that an exponential lifetime ends within an interval."""
    return xp.log1mexp(-rate * width) - rate * start


def hossain_mle_limit(data: Failures, power: int) -> dict[str, int] | None:
    """`mle_limit` for a curve that starts as t**power, by Hossain (1989), chapter 3.

    As b goes to 0 the curve becomes a multiple of t**power, under which the mean failure time is
    `power / (power + 1)` of the record's length. The MLE is finite if the failures come earlier
    than that on average. For counts, this condition is known to be necessary only at power 1.
    """
    if isinstance(data, FailureTimes):
        sum_of_times = data.times.sum()
        all_at_start = data.times[-1] == 0
        is_necessary = True
    else:
        if len(data.ends) == 1:
            return None
        # Each failure counts at its interval's mean time under the limiting curve.
        ends = data.ends / data.end
        ratios = np.diff(ends ** (power + 1), prepend=0.0) / np.diff(ends**power, prepend=0.0)
        sum_of_times = data.end * power / (power + 1) * (data.counts @ ratios)
        all_at_start = data.counts[0] == data.n_failures
        is_necessary = power == 1
    if all_at_start:
        return {"b": 1}
    limiting_sum = power / (power + 1) * data.n_failures * data.end
    if sum_of_times < limiting_sum * (1 - 1e-13):  # rounding must not turn a tie into "earlier"
        return {}
    return {"b": -1} if is_necessary else None


class GoelOkumoto(FiniteCurve):
    """The curve `a * (1 - exp(-b t))`: Jelinski-Moranda with a Poisson number of faults.

    Takes times and counts. See Hossain (1989), chapter 3.

    Parameters
    ----------
    a : prior or float, optional
        The mean number of faults.
    b : prior or float, optional
        The detection rate per fault.
    """

    memoryless = True
    constant_rate = "b"  # the failure rate that all faults share

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -x

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -x

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        return xp.log(p["a"]) + log_share(xp, p["b"], start, width)

    def inverse(self, p: Params, counts: Array, upper: float) -> Array:
        return np.fmin(-np.log1p(-counts / p["a"]) / p["b"], upper)

    def mle_limit(self, data: Failures) -> dict[str, int] | None:
        return hossain_mle_limit(data, power=1)


class DelayedSShaped(FiniteCurve):
    """The curve `a * (1 - (1 + b t) exp(-b t))`: a fault is first met, then isolated.

    Takes times after 0, and counts. See Hossain (1989) (2.35).

    Parameters
    ----------
    a : prior or float, optional
        The mean number of faults.
    b : prior or float, optional
        The rate of each of the two stages.
    """

    b: Spec = detection_rate(S_SHAPED_RATE)
    regular_start = False

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        # log1p(x) - x loses its digits for small x, where its Taylor series is used.
        small = xp.minimum(x, 1e-3)
        series = -(small**2) * (1 / 2 - small * (1 / 3 - small * (1 / 4 - small / 5)))
        return xp.where(x < 1e-3, series, xp.log1p(x) - x)

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(x) - x

    def mle_limit(self, data: Failures) -> dict[str, int] | None:
        return hossain_mle_limit(data, power=2)


class YamadaOsaki(Curve):
    """Two kinds of fault: `a * (p (1 - exp(-b1 t)) + (1 - p) (1 - exp(-b2 t)))`.

    When both rates are free, the prior of `b1` is cut off below `b2`, so that the first kind is
    the easier one. Takes times and counts. See Hossain (1989), section 2.2.

    Parameters
    ----------
    a : prior or float, optional
        The mean number of faults.
    b1, b2 : prior or float, optional
        The detection rates of easy and of hard faults.
    p : prior or float, optional
        The share of easy faults.
    """

    a: Spec = fault_total()
    b1: Spec = parameter(priors.LogNormal(math.log(10), 1.25), time_power=-1, above="b2")
    b2: Spec = parameter(RATE, time_power=-1)
    p: Spec = parameter(priors.Beta(1, 2))
    target_accept = 0.99

    def _log_mixture(self, xp: Backend, p: Params, log_f: Callable[[Tensor], Tensor]) -> Tensor:
        """log(a (p f(b1) + (1 - p) f(b2))), given log f as a function of the rate."""
        easy = xp.log(p["p"]) + log_f(p["b1"])
        hard = xp.log1p(-p["p"]) + log_f(p["b2"])
        return xp.log(p["a"]) + xp.logaddexp(easy, hard)

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.log_increment(xp, p, 0.0, t)

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        return self._log_mixture(xp, p, lambda b: log_share(xp, b, start, width))

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self._log_mixture(xp, p, lambda b: xp.log(b) - b * t)

    def log_left(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self._log_mixture(xp, p, lambda b: -b * t)
