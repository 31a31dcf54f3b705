"""The likelihood, information and outlook that all fault-count designs share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from bayes_srm.models.core.design import check_simulation_size
from bayes_srm.models.core.likelihood import R
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import Spec, detection_rate, fault_number
from bayes_srm.models.core.predictive import Lifetimes, PredictiveProcess
from bayes_srm.models.core.scale import FAULT_COUNT, Factors
from bayes_srm.models.core.statistics import Bins, Exposure, safe_product
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend


class RemovalPredictive(Lifetimes):
    """The remaining faults fail at rate phi. Only the share `works` of the fixes removes one."""

    def __init__(self, remaining: Array, phi: Array, works: Tensor = 1.0) -> None:
        self.remaining = remaining
        self.rate = phi
        self.works = works

    def hazard(self, time: Tensor) -> Array:  # type: ignore[override]
        return self.works * self.rate * time

    def _during(self, after: Tensor, mission: Tensor) -> Array:
        return self.rate * mission

    def log_reliability(self, mission: Tensor) -> Array:
        return -self.intensity() * mission

    def mean_failures(self, after: Array) -> Array:
        return super().mean_failures(after) / self.works


def removal_moments(total: Tensor, hazards: Array, bins: Bins) -> tuple[Array, Array]:
    """Each interval's mean and variance, if a fault that is left meets these hazards in them."""
    chance = -np.expm1(-hazards)
    mean = (total - bins.found + bins.weights) * chance
    return mean, mean * (1 - chance)


def information(n: float, phi: float, end: float, failures: float) -> Array:
    """The information on (N, phi) in a test that is expected to see `failures` failures.

    This is van Pul (1991) (2.20), Das et al. (2013) Result 1 and Lloyd et al. (1999) (6).
    """
    return np.array([[np.expm1(phi * end) / n, end], [end, failures / phi**2]])


def first_failures(count: float, rate: float, end: float, rng: np.random.Generator) -> Array:
    """The sorted times at which `count` faults first fail, as far as they do so by `end`."""
    chance = -np.expm1(-rate * end)
    check_simulation_size(count * chance)
    times = -np.log1p(-chance * rng.random(rng.binomial(int(count), chance))) / rate
    return np.sort(np.minimum(times, end))


def repeats(found: int, hazard: float, rng: np.random.Generator) -> int:
    """The further failures, within a period, of the faults that first fail in it."""
    rest = hazard + np.log1p(np.expm1(-hazard) * rng.random(found))
    return rng.poisson(max(rest.sum(), 0.0))


class FaultCount(Model[R, Exposure | Bins]):
    """A model whose likelihood is N! / (N - n)! phi**m exp(-phi (E + (N - n) T))."""

    N: Spec = fault_number()
    phi: Spec = detection_rate()
    constant_rate: ClassVar[str | None] = "phi"

    @abstractmethod
    def exposure(self, data: R) -> Exposure:
        """The running statistics n, m, E and T."""

    def duration(self, data: R) -> float:
        """The record's length on the clock by which faults fail."""
        return data.end

    def parameter_scales(self, data: R) -> dict[str, float]:
        return super().parameter_scales(data) | {"phi": 1 / self.duration(data)}

    def expected_failures(self, n: float, phi: float, data: R) -> float:
        """The mean of m under the record's design."""
        return n * -np.expm1(-phi * self.duration(data))

    def sufficient_statistics(self, data: R, running: bool = False) -> Exposure | Bins:
        exposure = self.exposure(data)
        return exposure if running else exposure.whole()

    def factors(self, xp: Backend, p: Params, stats: Exposure | Bins) -> Factors:
        assert isinstance(stats, Exposure)
        s = stats
        phi = p["phi"]
        log_g = safe_product(xp, s.failures, xp.log(phi)) - phi * s.exposure + s.constant
        return Factors(s.found, log_g, phi * s.elapsed)

    def mle_solvable(self, stats: Exposure | Bins) -> str | None:
        return "phi" if isinstance(stats, Exposure) and stats.exposure[-1] > 0 else None

    def mle_solve(self, p: Params, stats: Exposure | Bins) -> tuple[Array, Array]:
        assert isinstance(stats, Exposure)
        s = stats
        phi = s.failures / (s.exposure + (p["N"] - s.found) * s.elapsed)
        return phi, FAULT_COUNT.log_likelihood(NUMPY, p["N"], self.factors(NUMPY, {"phi": phi}, s))

    def mle_limit(self, data: R) -> dict[str, int] | None:
        # Van Pul (1991) (2.12) and the proposition of Das et al. (2013) are this one condition.
        n, m, exposure, elapsed = (field.item() for field in self.exposure(data).whole()[:4])
        if exposure == 0:
            return {"phi": 1}
        return {} if m > n or exposure < (n + 1) / 2 * elapsed * (1 - 1e-13) else {"N": 1}

    def expected_information(self, p: Params, data: R) -> Array | None:
        n = float(p["N"])
        phi = float(p["phi"])
        return information(n, phi, self.duration(data), self.expected_failures(n, phi, data))

    def future(self, draws: Params, data: R, stats: Exposure | Bins) -> PredictiveProcess:
        return RemovalPredictive(draws["N"] - data.n_found, draws["phi"])

    def moments(self, p: Params, data: R, bins: Bins) -> tuple[Array, Array]:
        return removal_moments(p["N"], p["phi"] * bins.widths, bins)

    def fitted_mean(self, p: Params, data: R, bins: Bins) -> Array:
        return RemovalPredictive(p["N"], p["phi"]).mean_failures(bins.ends)
