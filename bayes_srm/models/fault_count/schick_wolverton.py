"""Jelinski-Moranda on a clock that restarts at each failure."""

import functools

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.predictive import OutOfReachError
from bayes_srm.models.core.renewal import Renewal
from bayes_srm.models.core.statistics import Bins, Exposure, safe_product
from bayes_srm.models.fault_count.base import FaultCount
from bayes_srm.models.fault_count.jelinski_moranda import removal_exposure
from bayes_srm.numerics.arguments import is_number
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.numerics.search import invert
from bayes_srm.records import FailureTimes, validate

_LONGEST_GAP = 1e25  # bounds the search for a gap where h stays positive for ever


class SchickWolverton(Renewal[Exposure | Bins], FaultCount[FailureTimes]):
    """A failure rate of `phi * (N - n) * h(x)`, where x is the time since the last failure.

    By default h(x) = x, which makes tied times impossible: such a record is refused. Takes exact
    times. See Hossain (1989) (2.13) and (2.17).

    Parameters
    ----------
    N : prior or int, optional
        The number of faults at the start.
    phi : prior or float, optional
        The constant of proportionality.
    hazard : tuple of three floats, optional
        The constants (a, b, c) of the parabola h(x) = -a x**2 + b x + c. It must stay positive
        over every gap of the record, and of any forecast.
    """

    hazard: tuple[float, float, float] = (0.0, 1.0, 0.0)
    constant_rate = None

    def __post_init__(self) -> None:
        super().__post_init__()
        is_valid = np.shape(self.hazard) == (3,) and all(
            is_number(value) and np.isfinite(value) for value in self.hazard
        )
        if not is_valid:
            raise ValueError(f"hazard must be three numbers (a, b, c), not {self.hazard!r}.")
        object.__setattr__(self, "hazard", tuple(map(float, self.hazard)))
        a, b, c = self.hazard
        # Just after 0, h has the sign of its lowest-order coefficient that is not 0.
        leading = next((coefficient for coefficient in (c, b, -a) if coefficient != 0), 0.0)
        if leading <= 0:
            raise ValueError(
                f"With hazard={self.hazard}, -a x**2 + b x + c is not positive just after a "
                "failure. Give c > 0, or c = 0 and b > 0."
            )

    @functools.cached_property
    def _max_age(self) -> float:
        """The time since the last failure at which h stops being positive. It may be infinite."""
        a, b, c = self.hazard
        roots = np.roots([-a, b, c])
        positive_roots = roots.real[(roots.imag == 0) & (roots.real > 0)]
        return float(min(positive_roots, default=np.inf))

    def _baseline_hazard(self, age: Tensor) -> Array:
        """h(age)."""
        a, b, c = self.hazard
        return (b - a * age) * age + c

    def _cumulative_baseline(self, age: Tensor) -> Array:
        """The integral of h from 0 to `age`. On this clock the model is Jelinski-Moranda."""
        a, b, c = self.hazard
        return ((b / 2 - a / 3 * age) * age + c) * age

    def check_record(self, data: FailureTimes) -> None:
        super().check_record(data)
        ends, failed = data.steps()
        gaps = np.diff(ends, prepend=0.0)
        impossible_ties = (self._baseline_hazard(gaps) == 0) & (gaps == 0) & (failed > 0)
        validate.refuse(
            "gaps",
            gaps,
            impossible_ties,
            "which a hazard that starts from 0 makes impossible. Give hazard=(a, b, c) with c > 0, "
            "or use models.JelinskiMoranda.",
        )
        if gaps.max() >= self._max_age:
            raise DataError(
                f"The hazard {self.hazard} stops being positive at {self._max_age:.4g}, within "
                f"the record's longest gap, {gaps.max():.4g}. Choose a smaller a."
            )

    def exposure(self, data: FailureTimes) -> Exposure:
        ends, failed = data.steps()
        gaps = np.diff(ends, prepend=0.0)
        constant = safe_product(NUMPY, failed, np.log(self._baseline_hazard(gaps))).cumsum()
        return removal_exposure(self._cumulative_baseline(gaps).cumsum(), failed, constant)

    def duration(self, data: FailureTimes) -> float:
        return float(self._cumulative_baseline(np.append(data.gaps, data.quiet_tail)).sum())

    def _multiplier(self, p: Params, earlier: Tensor) -> Array:
        """The factor phi (N - n), by which h is multiplied after n = `earlier` failures."""
        return p["phi"] * np.maximum(p["N"] - earlier, 0)

    def log_hazard(self, xp: Backend, p: Params, earlier: Tensor, age: Tensor) -> Tensor:
        return np.log(self._multiplier(p, earlier) * self._baseline_hazard(age))

    def risk(self, xp: Backend, p: Params, earlier: Tensor, age: Tensor) -> Tensor:
        multiplier = self._multiplier(p, earlier)
        if np.any((age > self._max_age) & (multiplier > 0)):
            raise OutOfReachError(
                f"The hazard {self.hazard} turns negative {self._max_age:.4g} after a failure, "
                "and this question reaches past that. Ask about a shorter time, or choose a "
                "smaller a."
            )
        return multiplier * self._cumulative_baseline(age)

    def gap(self, p: Params, earlier: Tensor, risk: Array) -> Array:
        a, b, c = self.hazard
        target = risk / self._multiplier(p, earlier)
        if a == 0:  # the root of b x**2 / 2 + c x = target, in the form that also holds at b = 0
            gap = 2 * target / (c + np.sqrt(c**2 + 2 * b * target))
        else:
            gap = invert(self._cumulative_baseline, target, min(self._max_age, _LONGEST_GAP))
        reachable: Tensor = np.inf
        if np.isfinite(self._max_age):
            reachable = self._cumulative_baseline(self._max_age)
        return np.where(target < reachable, gap, np.inf)

    def fitted_mean(self, p: Params, data: FailureTimes, bins: Bins) -> Array:
        # Skip the closed form of `FaultCount`, which assumes a constant failure rate.
        return super(FaultCount, self).fitted_mean(p, data, bins)
