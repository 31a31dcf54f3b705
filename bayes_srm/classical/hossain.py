"""The measures and the test of fit in Hossain (1989)."""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import optimize, special

from bayes_srm.classical.plug_in import fitted, mle_of
from bayes_srm.errors import DataError
from bayes_srm.inference.frequentist.maximum import edges_by_theorem
from bayes_srm.inference.frequentist.mle import MLE, mle
from bayes_srm.models.core import protocols
from bayes_srm.models.core.mle_protocols import HasSufficientCondition
from bayes_srm.models.core.model import Model
from bayes_srm.models.curves.base import Curve
from bayes_srm.numerics.arguments import check_durations, check_positive, check_probability
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.priors.base import Law
from bayes_srm.records import FailureTimes, Record
from bayes_srm.results.single import Fit


def _curve(estimate: MLE | Fit, finite: bool = False) -> tuple[Curve, dict[str, Any]]:
    """The growth curve behind an estimate, and its parameters."""
    found = mle_of(estimate)
    if not isinstance(found.model, Curve) or (finite and not found.model.has_total):
        raise TypeError(
            f"This needs a growth curve{' with a finite total' * finite}, such as GoelOkumoto, "
            f"not {found.model.name}."
        )
    if finite and not np.isfinite(found.estimate("remaining")):
        raise ValueError("The MLE has no finite total. Use the posterior, or fix a parameter.")
    return found.model, {name: np.asarray(value) for name, value in found.point.items()}


def _times(data: Record) -> FailureTimes:
    if not isinstance(data, FailureTimes) or data.n_failures < 2:
        raise DataError(f"This needs two or more exact failure times, and the record is {data!r}.")
    return data


@ignore_float_errors
def has_finite_mle(model: Model, data: Record) -> bool | None:
    """Whether the MLE is finite, by the papers' conditions and without any search.

    They are (2.12) of van Pul (1991), the proposition of Das et al. (2013), and Hossain's
    theorems for Goel-Okumoto, the delayed S curve and, with c fixed, their modified forms.

    Returns
    -------
    bool or None
        None where no theorem applies, or a condition that is only sufficient fails.
    """
    model = model.resolve(data)
    limit = edges_by_theorem(model, data)
    if isinstance(model, HasSufficientCondition) and model.proves_finite(data):
        return True
    return None if limit is None else not limit


@ignore_float_errors
def mean_value(estimate: MLE | Fit, t: ArrayLike = np.inf) -> Any:
    """A fitted curve's mean number of failures by times `t`. The default gives its total."""
    curve, p = _curve(estimate)
    times = np.asarray(t, float)
    finite = check_durations("t", np.where(times == np.inf, 0.0, times))
    total = np.exp(curve.log_left(NUMPY, p, np.asarray(0.0)))
    if curve.has_total and not np.isfinite(left := mle_of(estimate).estimate("remaining")):
        total = left
    means = np.where(finite > 0, np.exp(curve.log_mean(NUMPY, p, finite)), 0.0)
    return np.where(times == np.inf, total, means)[()]


@ignore_float_errors
def expected_times(estimate: MLE | Fit, failures: ArrayLike) -> Any:
    """The times at which a fitted curve reaches the given numbers of failures, as in (5.12).

    A number beyond the curve's total gets `inf`.
    """
    curve, p = _curve(estimate)
    counts = check_durations("failures", failures)
    far = mle_of(estimate).data.end * 1e15
    reached = np.log(counts) < curve.log_mean(NUMPY, p, np.asarray(far))
    return np.where(reached, curve.inverse(p, counts, far) * (counts > 0), np.inf)[()]


def ssd(estimate: MLE | Fit, later: FailureTimes | None = None) -> float:
    """The sum of squared differences between actual and expected failure times.

    Parameters
    ----------
    estimate : MLE or Fit
        Of a growth curve on exact times.
    later : FailureTimes, optional
        A longer record of the same test. With it, this is the prediction SSD (5.15) of the
        further failures; without it, the fit SSD (5.14).
    """
    data = _times(mle_of(estimate).data)
    first, times = (0, data.times) if later is None else (data.n_failures, _times(later).times)
    if later is not None and (len(times) <= first or not np.array_equal(times[:first], data.times)):
        raise DataError("later must be the fitted record, continued with further failures.")
    expected = expected_times(estimate, np.arange(first, len(times)) + 1)
    return float(np.sum((times[first:] - expected) ** 2))


def least_squares_c(model: Model, data: FailureTimes, tolerance: float = 1e-5) -> float:
    """Hossain's c for a modified curve: the least beyond which the fit SSD hardly changes.

    The total grows without bound as c nears 1, so this choice, not the data, sets the total.

    Parameters
    ----------
    model : ModifiedGoelOkumoto or ModifiedDelayedSShaped
        With c free.
    data : FailureTimes
    tolerance : float
        The relative change in the SSD that counts as none. Hossain judged it by eye.

    Returns
    -------
    float
        A value to fix, as in `ModifiedGoelOkumoto(c=c)`.
    """
    if (name := protocols.unidentified_total(model)) is None:
        raise TypeError(f"This needs a modified curve with c free, not {model!r}.")
    tolerance = check_positive("tolerance", tolerance)

    def squares(depth: float) -> float:
        return ssd(mle(model.fix({name: -np.expm1(-depth)}), data))

    limit = squares(30.0)

    def excess(depth: float) -> float:
        return min(abs(squares(depth) / limit - 1), 1.0) - tolerance

    for depth in np.arange(28.0, -1, -2):
        if excess(depth) > 0:
            return float(-np.expm1(-optimize.brentq(excess, depth, depth + 2, xtol=1e-3)))
    return 0.0


@ignore_float_errors
def remaining_distribution(estimate: MLE | Fit) -> Law:
    """The plug-in Poisson distribution (4.11) of the faults left, as a frozen SciPy one.

    It treats the estimate as exact, so it is narrower than the posterior of "remaining".
    """
    _curve(estimate, finite=True)
    return scipy.stats.poisson(mle_of(estimate).estimate("remaining"))


@ignore_float_errors
def detection_rate(estimate: MLE | Fit, t: ArrayLike) -> Any:
    """The detection rate per remaining fault at times `t`: m'(t) / (m(inf) - m(t))."""
    curve, p = _curve(estimate, finite=True)
    times = check_durations("t", t)
    return np.exp(curve.log_intensity(NUMPY, p, times) - curve.log_left(NUMPY, p, times))[()]


class Duration(NamedTuple):
    """The mean and standard deviation of a time."""

    mean: float
    sd: float


@ignore_float_errors
def time_to_find_all(estimate: MLE | Fit) -> Duration:
    """The further test time to find every remaining fault, (2.15) and (2.16), at the MLE.

    For models in which each fault fails at a constant rate, such as Jelinski-Moranda.
    """
    found = mle_of(estimate)
    if "N" not in found.params or (rate := found.model.constant_rate) is None:
        raise TypeError(f"This needs a model such as JelinskiMoranda, not {found.model.name}.")
    if np.isinf(found.params["N"]):
        return Duration(np.inf, np.inf)
    left = found.estimate("remaining")
    phi = found.point[rate]
    mean = special.digamma(left + 1) - special.digamma(1)
    variance = special.polygamma(1, 1) - special.polygamma(1, left + 1)
    return Duration(float(mean / phi), float(np.sqrt(variance) / phi))


class KSTest(NamedTuple):
    """The statistic D, its critical value and p-value, and the band as a DataFrame."""

    statistic: float
    critical: float
    pvalue: float
    level: float
    band: Any

    def __repr__(self) -> str:
        return (
            f"Kolmogorov-Smirnov D = {self.statistic:.4f}, against {self.critical:.4f} at the "
            f"{self.level * 100:g}% level (p = {self.pvalue:.3f})"
        )


@ignore_float_errors
def ks_test(estimate: MLE | Fit, level: float = 0.95) -> KSTest:
    """The Kolmogorov-Smirnov test (5.5) of exact times against m(t) / m(T).

    The critical value ignores that the curve was fitted to the same times, so the test is lenient.

    Returns
    -------
    KSTest
        With `.statistic`, `.critical`, `.pvalue`, and `.band`, whose columns are time, fitted,
        empirical, lower and upper.
    """
    import pandas as pd

    found = mle_of(estimate)
    level = check_probability("level", level)
    data = _times(found.data)
    times = data.times if data.quiet_tail > 0 else data.times[:-1]
    means = fitted(found, found.point, np.append(times, data.end))
    shares = means[:-1] / means[-1]
    steps = np.arange(1, len(times) + 1) / len(times)
    test = scipy.stats.kstest(shares, "uniform")
    critical = float(scipy.stats.kstwo.ppf(level, len(times)))
    band = pd.DataFrame({"time": times, "fitted": shares, "empirical": steps})
    band["lower"] = np.maximum(steps - critical, 0)
    band["upper"] = np.minimum(steps + critical, 1)
    return KSTest(float(test.statistic), critical, float(test.pvalue), level, band)
