"""Priors for rates, scales, shares and coefficients."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy
from scipy import optimize, special

from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.priors.base import Law, Prior, tail_of


class Continuous(Prior):
    """A prior with a density."""

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))


@dataclass(frozen=True, repr=False)
class Gamma(Continuous):
    """Gamma prior for a positive parameter, with mean `alpha / beta`.

    Parameters
    ----------
    alpha : float
        Shape.
    beta : float
        Rate.
    """

    alpha: float
    beta: float
    support = "positive"

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with `mass` between `low` and `high`, and equal tails."""
        tail = tail_of(low, high, mass, 0)

        def excess(log_alpha: float) -> float:
            lower, upper = special.gammaincinv(math.exp(log_alpha), [tail, 1 - tail])
            return lower / upper - low / high

        alpha = math.exp(optimize.brentq(excess, -4, 60))
        return cls(alpha, special.gammaincinv(alpha, 1 - tail) / high)

    @property
    def median(self) -> float:
        return max(float(special.gammaincinv(self.alpha, 0.5)), 1e-10) / self.beta

    @property
    def log_precision(self) -> float:
        return self.alpha

    def quantile(self, share: Tensor) -> Array:
        return special.gammaincinv(self.alpha, share) / self.beta

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        return {"beta": self.beta / factor}

    def distribution(self) -> Law:
        return scipy.stats.gamma(self.alpha, scale=1 / self.beta)

    def log_density(self, x: Array) -> Array:
        y = self.beta * x
        return (self.alpha - 1) * np.log(y) - y + math.log(self.beta) - math.lgamma(self.alpha)


@dataclass(frozen=True, repr=False)
class Normal(Continuous):
    """Normal prior for a parameter of either sign.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation.
    """

    mu: float
    sigma: float
    support = "real"
    _signed = ("mu",)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with `mass` between `low` and `high`, and equal tails."""
        z = -special.ndtri(tail_of(low, high, mass, -np.inf))
        return cls((low + high) / 2, (high - low) / (2 * z))

    @property
    def median(self) -> float:
        return self.mu

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        return {"mu": self.mu * factor, "sigma": self.sigma * factor}

    def distribution(self) -> Law:
        return scipy.stats.norm(self.mu, self.sigma)

    def log_density(self, x: Array) -> Array:
        return normal_log_density(x, self.mu, self.sigma)


@dataclass(frozen=True, repr=False)
class LogNormal(Continuous):
    """Lognormal prior for a positive parameter, with median `exp(mu)`.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation of the parameter's logarithm.
    """

    mu: float
    sigma: float
    support = "positive"
    _signed = ("mu",)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with `mass` between `low` and `high`, and equal tails."""
        tail_of(low, high, mass, 0)
        return cls(**Normal.between(math.log(low), math.log(high), mass).arguments())

    @property
    def median(self) -> float:
        return math.exp(self.mu)

    @property
    def log_precision(self) -> float:
        return self.sigma**-2

    def quantile(self, share: Tensor) -> Array:
        return np.exp(self.mu + self.sigma * special.ndtri(share))

    def tails(self, x: float) -> tuple[float, float]:
        z = (np.log(x) - self.mu) / self.sigma  # freezing SciPy's would slow a grid fit by a fifth
        return float(special.ndtr(z)), float(special.ndtr(-z))

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        return {"mu": self.mu + xp.log(factor)}

    def distribution(self) -> Law:
        return scipy.stats.lognorm(self.sigma, scale=math.exp(self.mu))

    def log_density(self, x: Array) -> Array:
        log_x = np.log(x)
        return normal_log_density(log_x, self.mu, self.sigma) - log_x


@dataclass(frozen=True, repr=False)
class Beta(Continuous):
    """Beta prior for a parameter between 0 and 1, with mean `alpha / (alpha + beta)`.

    Parameters
    ----------
    alpha, beta : float
        The two shapes.
    """

    alpha: float
    beta: float
    support = "unit"

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with `mass` between `low` and `high`, and equal tails."""
        tail = tail_of(low, high, mass, 0, 1)

        def partner(alpha: float) -> float:
            return float(special.btdtrib(alpha, tail, low))

        def excess(log_alpha: float) -> float:
            alpha = math.exp(log_alpha)
            return special.betainc(alpha, partner(alpha), high) - (1 - tail)

        alpha = math.exp(optimize.brentq(excess, -5, 20))
        return cls(alpha, partner(alpha))

    @property
    def median(self) -> float:
        return float(np.clip(special.betaincinv(self.alpha, self.beta, 0.5), 1e-10, 1 - 1e-10))

    def distribution(self) -> Law:
        return scipy.stats.beta(self.alpha, self.beta)

    def log_density(self, x: Array) -> Array:
        kernel = (self.alpha - 1) * np.log(x) + (self.beta - 1) * np.log1p(-x)
        return kernel - special.betaln(self.alpha, self.beta)


@dataclass(frozen=True, repr=False)
class SkewStudentT(Continuous):
    """The skewed t of Jones and Faddy (2003). The smaller of `a` and `b` has the heavier tail."""

    a: float
    b: float
    mu: float
    sigma: float
    support = "real"
    _signed = ("mu",)

    def quantile(self, share: Tensor) -> Array:
        x = special.betaincinv(self.a, self.b, share)
        return self.mu + self.sigma * (x - 0.5) * np.sqrt((self.a + self.b) / (x * (1 - x)))

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        return {"mu": self.mu * factor, "sigma": self.sigma * factor}

    def distribution(self) -> Law:
        return scipy.stats.jf_skew_t(self.a, self.b, self.mu, self.sigma)

    def log_density(self, x: Array) -> Array:
        a = self.a
        b = self.b
        odds = 2 * np.arcsinh((x - self.mu) / self.sigma / math.sqrt(a + b))
        kernel = (a + 0.5) * special.log_expit(odds) + (b + 0.5) * special.log_expit(-odds)
        return kernel + math.log(4 / self.sigma / math.sqrt(a + b)) - special.betaln(a, b)


@dataclass(frozen=True, repr=False)
class LogNormalMixture(Continuous):
    """Two lognormals, of which the second has the share `weight`."""

    mu: float
    sigma: float
    weight: float
    mu2: float
    sigma2: float
    support = "positive"
    _signed = ("mu", "mu2")

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        return {"mu": self.mu + xp.log(factor), "mu2": self.mu2 + xp.log(factor)}

    def distribution(self) -> Law:
        return self

    def cdf(self, x: Tensor) -> Array:
        first, second = (special.ndtr((np.log(x) - m) / s) for m, s in self._parts)
        return (1 - self.weight) * first + self.weight * second

    def sf(self, x: Tensor) -> Array:
        return 1 - self.cdf(x)

    def logsf(self, x: Tensor) -> Array:
        return np.log(self.sf(x))

    def ppf(self, share: Tensor) -> Array:
        return np.exp(np.interp(share, *self._table))

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        logs = np.sort([m + s * np.linspace(-8, 8, 800) for m, s in self._parts], axis=None)
        return self.cdf(np.exp(logs)), logs

    @property
    def _parts(self) -> list[tuple[float, float]]:
        return [(self.mu, self.sigma), (self.mu2, self.sigma2)]

    def log_density(self, x: Array) -> Array:
        log_x = np.log(x)
        first, second = (normal_log_density(log_x, m, s) for m, s in self._parts)
        return (
            np.logaddexp(math.log1p(-self.weight) + first, math.log(self.weight) + second) - log_x
        )

    def dist(self, size: Tensor = None, **changes: Tensor) -> Tensor:
        import pymc as pm

        weights = np.array([1 - self.weight, self.weight])
        return pm.Mixture.dist(weights, pm.LogNormal.dist(*np.transpose(self._parts)), size=size)


def normal_log_density(x: Array, mu: Tensor, sigma: Tensor) -> Array:
    """The normal log density."""
    return -0.5 * ((x - mu) / sigma) ** 2 - np.log(sigma * math.sqrt(2 * math.pi))
