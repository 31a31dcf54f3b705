"""Faults that are fixed as soon as they fail."""

import numpy as np

from bayes_srm.models.core.design import Design
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.statistics import Bins, Exposure, accumulate, safe_product
from bayes_srm.models.curves.exponential import log_share
from bayes_srm.models.fault_count.base import FaultCount, draw_first_failures
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, Failures, FailureTimes, Record


def removal_exposure(clock: Array, failed: Array, constant: Array | None = None) -> Exposure:
    """The running statistics when each fault is removed at its first failure.

    `clock` is the time at the end of each step, and `failed` is 1 where that is a failure.
    """
    if constant is None:
        constant = np.zeros(len(clock))
    found = failed.cumsum()
    exposure = (clock * failed).cumsum()
    return Exposure(found, failures=found, exposure=exposure, elapsed=clock, constant=constant)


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
        assert isinstance(data, FailureTimes)  # counts do not tell the exposure
        return removal_exposure(*data.steps())

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Exposure | Bins:
        if isinstance(data, FailureTimes):
            return super().sufficient_statistics(data, running)
        bins = Bins.of(data, data.ends)
        return bins if running else bins.compact(memoryless=True)

    def factors(self, xp: Backend, p: Params, stats: Exposure | Bins) -> Factors:
        if not isinstance(stats, Bins):
            return super().factors(xp, p, stats)
        log_chances = log_share(xp, p["phi"], stats.starts, stats.widths)
        terms = safe_product(xp, stats.weights, log_chances)
        log_g = accumulate(xp, terms, stats) + stats.constant
        return Factors(stats.found, log_g, p["phi"] * stats.ends)

    def cumulative_hazard(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return p["phi"] * t

    def mle_limit(self, data: Failures) -> dict[str, int] | None:
        if isinstance(data, FailureTimes):
            return super().mle_limit(data)
        return {"phi": 1} if data.counts[0] == data.n_failures else None

    def expected_failures(self, n: float, phi: float, data: Failures) -> float:
        if isinstance(data, FailureTimes):
            return super().expected_failures(n, phi, data)
        # Grouping loses information on phi. So for counts this is the number of exact times that
        # would carry as much: phi**2 times the Fisher information of the multinomial counts.
        widths = data.widths
        starts = data.ends - widths
        chances = np.exp(log_share(NUMPY, phi, starts, widths))
        scores = widths / np.expm1(phi * widths) - starts  # d log(chances) / d phi
        information_if_found = chances @ scores**2
        information_if_missed = np.exp(-phi * data.end) * data.end**2
        return n * phi**2 * (information_if_found + information_if_missed)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        if design.ends is None:
            return FailureTimes(draw_first_failures(p["N"], p["phi"], design.end, rng), design.end)
        chances = np.diff(-np.expm1(-p["phi"] * design.ends), prepend=0.0)
        # NumPy gives the last category whatever chance is left: that of not being found.
        counts = rng.multinomial(int(p["N"]), [*chances, 0.0])
        return FailureCounts(counts[:-1], design.ends)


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
