"""Curves with no finite number of faults."""

from typing import Self

import numpy as np

from bayes_srm import priors
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.parameters import TOTAL, Spec, fault_total, parameter
from bayes_srm.models.curves.base import Curve
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.records import Failures

RATE_DECAY = priors.LogNormal(-4, 2)  # the prior of the fall in log failure rate per fix


class _Unbounded(Curve):
    """A curve that grows without limit."""

    has_total = False

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.log_increment(xp, p, np.asarray(0.0), t)


class MusaOkumoto(_Unbounded):
    """The logarithmic curve `log(1 + lambda0 theta t) / theta`: early fixes help the most.

    Takes times and counts. See Hossain (1989) (2.31).

    Parameters
    ----------
    lambda0 : prior or float, optional
        The failure rate at the start.
    theta : prior or float, optional
        The fall in the log of the failure rate per expected failure.
    """

    lambda0: Spec = parameter(priors.LogNormal(5, 2.5), time_power=-1)
    theta: Spec = parameter(RATE_DECAY)
    target_accept = 0.98

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        growth = p["theta"] * width * xp.exp(self.log_intensity(xp, p, start))
        return xp.log(xp.log1p(growth) / p["theta"])

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["lambda0"]) - xp.log1p(p["lambda0"] * p["theta"] * t)


class PowerLaw(_Unbounded):
    """The curve `a (t / span)**b`, of Duane and Crow. The failure rate falls if b < 1.

    Takes times after 0, and counts.

    Parameters
    ----------
    a : prior or float, optional
        The mean number of failures by time `span`.
    b : prior or float, optional
        The power.
    span : float, optional
        Defaults to the length of the record.
    """

    a: Spec = fault_total()
    b: Spec = parameter(priors.LogNormal(-0.3, 0.6))
    span: float | None = None
    from_record = ("span",)
    _positive = ("span",)
    regular_start = False

    def for_design(self, design: Design) -> Self:
        return self if self.span else self.replace(span=design.end)

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["a"]) + p["b"] * xp.log(t / self.span)

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        # m(end) - m(start) = m(end) (1 - (end / start)**-b), and the last factor is 1 at start = 0.
        safe_start = xp.where(start > 0, start, width)
        log_time_ratio = xp.log1p(width / safe_start)
        log_factor = xp.where(start > 0, xp.log1mexp(-p["b"] * log_time_ratio), 0.0)
        return self.log_mean(xp, p, start + width) + log_factor

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.log_mean(xp, p, t) + xp.log(p["b"] / t)


class ConstantRate(_Unbounded):
    """No reliability growth: the baseline that the other models should beat.

    Takes times and counts.

    Parameters
    ----------
    rate : prior or float, optional
        Failures per unit of time.
    """

    rate: Spec = parameter(TOTAL, time_power=-1, role="scale", may_be_zero=True)
    memoryless = True

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        return self.log_intensity(xp, p, start) + xp.log(width)

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["rate"]) + 0 * t  # broadcast to the shape of t

    def mle_limit(self, data: Failures) -> dict[str, int] | None:
        return {}
