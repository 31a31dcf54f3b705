"""Curves from distributions on the whole line, cut off at time 0."""

import math

from bayes_srm import priors
from bayes_srm.models.core.parameters import Spec, detection_rate, parameter
from bayes_srm.models.curves.base import FiniteCurve, accurate_log_sf, log1mexp_from_log
from bayes_srm.models.curves.exponential import S_SHAPED_RATE
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class InflectionSShaped(FiniteCurve):
    """Ohba's curve `a (1 - exp(-b t)) / (1 + c exp(-b t))`: found faults uncover others.

    It is Goel-Okumoto at c = 0, and S-shaped for c > 1. Takes times and counts. See Hossain
    (1989) (2.45).

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the final detection rate, and the inflection factor.
    """

    b: Spec = detection_rate(S_SHAPED_RATE)
    c: Spec = parameter(priors.LogNormal(0, 2), may_be_zero=True)
    target_accept = 0.97

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -xp.softplus(x + xp.log1mexp(-x) - xp.log1p(p["c"]))

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log1p(p["c"]) - x - 2 * xp.log1p(p["c"] * xp.exp(-x))


class Logistic(InflectionSShaped):
    """The logistic curve `k / (1 + c exp(-b t))`, less its value at time 0.

    That is `InflectionSShaped`, with `a = k c / (1 + c)`. Hossain (1989) (2.47) writes m for c,
    and p for b. Takes times and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape.
    """


class Gompertz(FiniteCurve):
    """The Gompertz curve `k exp(-c exp(-b t))`, less its value at time 0.

    The total is `a = k (1 - exp(-c))`. The a and b of Hossain (1989) (2.48) are exp(-c) and
    exp(-b) here. This is also the truncated extreme-value curve for maxima. Takes times and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape: S-shaped for c > 1.
    """

    b: Spec = detection_rate(S_SHAPED_RATE)
    c: Spec = parameter(priors.LogNormal(0, 1.25))
    target_accept = 0.97

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        c = p["c"]
        log_normalizer = xp.log1mexp(-c)
        log_cdf = xp.log1mexp(c * xp.expm1(-x)) - c * xp.exp(-x) - log_normalizer
        log_sf = log1mexp_from_log(xp, xp.log(c) - x) - log_normalizer
        return accurate_log_sf(xp, log_cdf, log_sf)

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(p["c"]) - x - p["c"] * xp.exp(-x) - xp.log1mexp(-p["c"])


class ExtremeValueMin(FiniteCurve):
    """The truncated extreme-value curve for minima, `a (1 - exp(-c (exp(b t) - 1)))`.

    The detection rate per fault starts at `b * c` and grows as `exp(b t)`. Takes times and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape: S-shaped for c < 1.
    """

    b: Spec = detection_rate(priors.LogNormal(0, 1))
    c: Spec = parameter(priors.LogNormal(0, 1.5))
    target_accept = 0.99

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -p["c"] * xp.expm1(x)

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(p["c"]) + x + self.log_sf(xp, p, x)


class TruncatedNormal(FiniteCurve):
    """Detection times that are normal, with mean `c / b` and deviation `1 / b`, cut off at 0.

    Takes times and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape: S-shaped for c > 0.
    """

    c: Spec = parameter(priors.Normal(0, 2))
    target_accept = 0.97

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        # The difference of logs loses its digits for small x. There the cumulative hazard is taken
        # by the midpoint rule: x times the hazard rate at x / 2.
        z = p["c"] - xp.minimum(x, 1e-5) / 2
        hazard_rate = xp.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI - xp.log_ndtr(z))
        difference = xp.log_ndtr(p["c"] - x) - xp.log_ndtr(p["c"])
        return xp.where(x < 1e-5, -x * hazard_rate, difference)

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -((x - p["c"]) ** 2) / 2 - LOG_ROOT_TWO_PI - xp.log_ndtr(p["c"])
