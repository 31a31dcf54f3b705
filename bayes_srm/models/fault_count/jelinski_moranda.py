"""Faults that are fixed as soon as they fail."""

import numpy as np

from bayes_srm.models.core.design import Design
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.statistics import Bins, Exposure, accumulate, safe_product
from bayes_srm.models.curves.exponential import log_share
from bayes_srm.models.fault_count.base import FaultCount, first_failures
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, Failures, FailureTimes, Record


def removal_exposure(clock: Array, failed: Array, constant: Array | None = None) -> Exposure:
    """The running statistics when each fault is removed at its first failure."""
    found = failed.cumsum()
    constant = np.zeros(len(clock)) if constant is None else constant
    return Exposure(found, found, (clock * failed).cumsum(), clock, constant)


class JelinskiMoranda(FaultCount[Failures]):
    """N faults, each of which fails at rate `phi` and is then fixed at once.

    The failure rate after n failures is `phi * (N - n)`. Takes exact times, ended at a failure or
    at a fixed time, and counts. See van Pul (1991).

    Parameters
    ----------
    N : prior or int, optional
        The number of faults at the start, found or not.
    phi : prior or float, optional
        The failure rate of one fault, per unit of time.

    Examples
    --------
    >>> from bayes_srm import priors
    >>> JelinskiMoranda(N=priors.Poisson(40))
    JelinskiMoranda(N=Poisson(mu=40))
    """

    def exposure(self, data: Failures) -> Exposure:
        assert isinstance(data, FailureTimes)  # counts have no sufficient statistics
        return removal_exposure(*data.steps())

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Exposure | Bins:
        if isinstance(data, FailureTimes):
            return super().sufficient_statistics(data, running)
        bins = Bins.of(data, data.ends)
        return bins if running else bins.compact(memoryless=True)

    def factors(self, xp: Backend, p: Params, stats: Exposure | Bins) -> Factors:
        if not isinstance(stats, Bins):
            return super().factors(xp, p, stats)
        s = stats
        terms = safe_product(xp, s.weights, log_share(xp, p["phi"], s.starts, s.widths))
        return Factors(s.found, accumulate(xp, terms, s) + s.constant, p["phi"] * s.ends)

    def cumulative_hazard(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return p["phi"] * t

    def mle_limit(self, data: Failures) -> dict[str, int] | None:
        if isinstance(data, FailureTimes):
            return super().mle_limit(data)
        return {"phi": 1} if data.counts[0] == data.n_failures else None

    def expected_failures(self, n: float, phi: float, data: Failures) -> float:
        if isinstance(data, FailureTimes):
            return super().expected_failures(n, phi, data)
        # Grouping loses information on phi: this many exact times would carry as much.
        starts = data.ends - data.widths
        widths = data.widths
        score = widths / np.expm1(phi * widths) - starts
        shares = np.exp(log_share(NUMPY, phi, starts, widths))
        return n * phi**2 * (shares @ score**2 + np.exp(-phi * data.end) * data.end**2)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        if design.ends is None:
            return FailureTimes(first_failures(p["N"], p["phi"], design.end, rng), design.end)
        shares = np.diff(-np.expm1(-p["phi"] * design.ends), prepend=0.0)
        return FailureCounts(rng.multinomial(int(p["N"]), [*shares, 0.0])[:-1], design.ends)


class Shooman(JelinskiMoranda):
    """Jelinski-Moranda, read as a density of faults in a program of known size.

    See Hossain (1989) (2.18).

    Parameters
    ----------
    N, phi : prior or number, optional
        As in `JelinskiMoranda`.
    size : float, optional
        The program's size, in instructions or thousands of lines. With it a fit also reports
        `density` and `remaining_density`, in faults per unit of size.
    """

    size: float | None = None

    _positive = ("size",)

    def per_size(self) -> dict[str, tuple[str, float]]:
        if self.size is None:
            return {}
        return {"density": ("N", 1 / self.size), "remaining_density": ("remaining", 1 / self.size)}
