"""Hossain's modified curves, m(t) = log((exp(a) - c) / (exp(a S(t)) - c))."""

from typing import ClassVar

import numpy as np

from bayes_srm import priors
from bayes_srm.models.core.parameters import Spec, detection_rate, fault_total, parameter
from bayes_srm.models.core.statistics import Bins, Points
from bayes_srm.models.curves.base import Curve, log_one_less_exp
from bayes_srm.models.curves.exponential import S_RATE, DelayedSShaped, GoelOkumoto
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.records import Failures, FailureTimes


def _log_log1p_exp(xp: Backend, z: Tensor) -> Tensor:
    """log(log(1 + exp(z))), also where exp(z) underflows."""
    return xp.where(z < -35, z, xp.log(xp.softplus(xp.maximum(z, -35.0))))


class _Modified(Curve):
    """The plain curve has x = a S(t) faults left at time t. Neither exp(a) nor exp(x) is formed."""

    a: Spec = fault_total()
    b: Spec = detection_rate()
    c: Spec = parameter(priors.Beta(1, 1.5))
    plain: ClassVar[GoelOkumoto | DelayedSShaped]
    scale_form = None
    target_accept = 0.97

    def _log_damping(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        """log(1 - c exp(-x))."""
        spared = xp.log(p["c"]) + log_one_less_exp(xp, self.plain.log_left(xp, p, t))
        return xp.logaddexp(xp.log1p(-p["c"]), spared)

    def _from_plain(self, xp: Backend, log_plain: Tensor, log_damping: Tensor) -> Tensor:
        """log(m(t1) - m(t0)) from the plain curve's increment and the damping at t1."""
        log_expm1 = xp.exp(log_plain) + log_one_less_exp(xp, log_plain)
        return _log_log1p_exp(xp, log_expm1 - log_damping)

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self._from_plain(xp, self.plain.log_mean(xp, p, t), self._log_damping(xp, p, t))

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        plain = self.plain.log_increment(xp, p, start, width)
        return self._from_plain(xp, plain, self._log_damping(xp, p, start + width))

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.plain.log_intensity(xp, p, t) - self._log_damping(xp, p, t)

    def log_left(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self._from_plain(xp, self.plain.log_left(xp, p, t), xp.log1p(-p["c"]))

    def ridge_factor(
        self, xp: Backend, p: Params, stats: Points | Bins, name: str
    ) -> Tensor | None:
        if name != "a":
            return None
        return xp.exp(self.plain.log_mean(xp, {**p, "a": np.asarray(1.0)}, stats.ends))

    def proves_finite(self, data: Failures) -> bool:
        # Hossain's Theorems 3 and 5 of chapter 4: for a fixed c, the plain condition suffices.
        covered = isinstance(data, FailureTimes) and self.fixed.keys() == {"c"}
        return covered and data.n_failures > 0 and self.plain.mle_limit(data) == {}

    def unidentified_total(self) -> str | None:
        return "c" if "c" in self.free else None


class ModifiedGoelOkumoto(_Modified):
    """The curve `log((exp(a) - c) / (exp(a exp(-b t)) - c))`, which is Goel-Okumoto at c = 0.

    Its total is about `a - log(1 - c)`. The data cannot tell c near 1 from c nearer still, so the
    total rests on the prior for c, and a fit says so. Takes times and counts. See Hossain (1989)
    (4.3).

    Parameters
    ----------
    a, b : prior or float, optional
        As in `GoelOkumoto`.
    c : prior or float, optional
        From 0 up to 1. `classical.least_squares_c` gives Hossain's choice.
    """

    plain = GoelOkumoto()


class ModifiedDelayedSShaped(_Modified):
    """`DelayedSShaped`, modified as in `ModifiedGoelOkumoto`, and with the same caveat.

    Takes times after 0, and counts. See Hossain (1989) (4.47).

    Parameters
    ----------
    a, b : prior or float, optional
        As in `DelayedSShaped`.
    c : prior or float, optional
        From 0 up to 1.
    """

    b: Spec = detection_rate(S_RATE)
    plain = DelayedSShaped()
    regular_start = False
