"""Curves `a F(b t)` from the usual lifetime distributions, each with a shape c."""

from bayes_srm import priors
from bayes_srm.models.core.parameters import Spec, parameter
from bayes_srm.models.curves.base import FiniteCurve, accurate_log_sf, log1mexp_from_log
from bayes_srm.models.curves.sigmoid import LOG_ROOT_TWO_PI
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend


class _CurveWithShape(FiniteCurve):
    """A curve whose distribution F has a positive shape parameter, c."""

    c: Spec = parameter(priors.LogNormal(0, 0.6))
    regular_start = False
    target_accept = 0.98


class Weibull(_CurveWithShape):
    """The curve `a (1 - exp(-(b t)**c))`, also the log extreme-value curve for minima.

    Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape: Goel-Okumoto at c = 1.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -(x ** p["c"])

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(p["c"]) + (p["c"] - 1) * xp.log(x) - x ** p["c"]


class Gamma(_CurveWithShape):
    """Gamma detection times: Goel-Okumoto at c = 1, and the delayed S curve at c = 2.

    Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        c = p["c"]
        # The incomplete gamma function underflows in the tail, where its asymptotic series is used.
        # Each formula gets a harmless argument where its result is discarded.
        tail_start = 600 + 3 * c
        in_tail = x > tail_start

        x_tail = xp.where(in_tail, x, tail_start)
        series = 1 + (c - 1) / x_tail * (1 + (c - 2) / x_tail * (1 + (c - 3) / (x_tail - c + 4)))
        tail = self.log_pdf(xp, p, x_tail) + xp.log(series)

        x_body = xp.where(in_tail, c, x)
        log_cdf = xp.log(xp.gammainc(c, x_body))
        log_sf = xp.log(xp.gammaincc(c, x_body))
        return xp.where(in_tail, tail, accurate_log_sf(xp, log_cdf, log_sf))

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return (p["c"] - 1) * xp.log(x) - x - xp.gammaln(p["c"])


class Pareto(_CurveWithShape):
    """The curve `a (1 - (1 + b t / c)**-c)`: faults whose rates are gamma distributed.

    Takes times and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, their mean rate, and the shape: Goel-Okumoto as c grows.
    """

    c: Spec = parameter(priors.LogNormal(0.5, 1))
    regular_start = True

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -p["c"] * xp.log1p(x / p["c"])

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -(p["c"] + 1) * xp.log1p(x / p["c"])


class LogNormal(_CurveWithShape):
    """Lognormal detection times, with median `1 / b`. Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the standard deviation of log time.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log_ndtr(-xp.log(x) / p["c"])

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -((xp.log(x) / p["c"]) ** 2) / 2 - xp.log(x * p["c"]) - LOG_ROOT_TWO_PI


class LogLogistic(_CurveWithShape):
    """The curve `a (b t)**c / (1 + (b t)**c)`. Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape: S-shaped for c > 1.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return -xp.softplus(p["c"] * xp.log(x))

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(p["c"]) + (p["c"] - 1) * xp.log(x) + 2 * self.log_sf(xp, p, x)


class Frechet(_CurveWithShape):
    """The curve `a exp(-(b t)**-c)`, the log extreme-value curve for maxima.

    Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return log1mexp_from_log(xp, -p["c"] * xp.log(x))

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        # At early times F underflows, so its log is not taken from `log_sf`.
        return xp.log(p["a"]) - (p["b"] * t) ** -p["c"]

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(p["c"]) - (p["c"] + 1) * xp.log(x) - x ** -p["c"]
