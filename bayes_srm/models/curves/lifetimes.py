"""Curves `a F(b t)` from the usual lifetime distributions, each with a shape c."""

from bayes_srm import priors
from bayes_srm.models.core.parameters import Spec, parameter
from bayes_srm.models.curves.base import FiniteCurve, from_either_tail, log_one_less_exp
from bayes_srm.models.curves.sigmoid import LOG_ROOT_TWO_PI
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend


class _Shaped(FiniteCurve):
    c: Spec = parameter(priors.LogNormal(0, 0.6))
    regular_start = False
    target_accept = 0.98


class Weibull(_Shaped):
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


class Gamma(_Shaped):
    """Gamma detection times: Goel-Okumoto at c = 1, and the delayed S curve at c = 2.

    Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        c = p["c"]
        far = x > 600 + 3 * c  # the tail underflows there, and its expansion takes over
        near = xp.where(far, c, x)
        deep = xp.where(far, x, 600 + 3 * c)
        series = 1 + (c - 1) / deep * (1 + (c - 2) / deep * (1 + (c - 3) / (deep - c + 4)))
        tail = self.log_pdf(xp, p, deep) + xp.log(series)
        body = from_either_tail(xp, xp.log(xp.gammainc(c, near)), xp.log(xp.gammaincc(c, near)))
        return xp.where(far, tail, body)

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return (p["c"] - 1) * xp.log(x) - x - xp.gammaln(p["c"])


class Pareto(_Shaped):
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


class LogNormal(_Shaped):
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


class LogLogistic(_Shaped):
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


class Frechet(_Shaped):
    """The curve `a exp(-(b t)**-c)`, the log extreme-value curve for maxima.

    Takes times after 0, and counts.

    Parameters
    ----------
    a, b, c : prior or float, optional
        The mean number of faults, the rate, and the shape.
    """

    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return log_one_less_exp(xp, -p["c"] * xp.log(x))

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["a"]) - (p["b"] * t) ** -p["c"]  # F underflows early, and its log does not

    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        return xp.log(p["c"]) - (p["c"] + 1) * xp.log(x) - x ** -p["c"]
