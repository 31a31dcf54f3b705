"""Priors for the number of faults, N.

Each can sum N out of N! / (N - n)! q**(N - n). That sum is the n-th derivative of the prior's
generating function at q, the chance that a fault escapes the test.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy import optimize, special

from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.numerics.transforms import Bounds
from bayes_srm.priors.base import Law, Prior, tail_of


def gamma_moment(xp: Backend, alpha: Tensor, beta: Tensor, n: Tensor, mass: Tensor) -> Tensor:
    """Log of the mean of a**n exp(-a mass), where a is Gamma(alpha, beta)."""
    return xp.log_rising(alpha, n) - n * xp.log(beta) - (alpha + n) * xp.log1p(mass / beta)


class Discrete(Prior):
    """A prior for N."""

    support = "count"

    @abstractmethod
    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        """Log of the prior mean of N! / (N - n)! q**(N - n)."""

    @abstractmethod
    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        """Draw N - n from its exact conditional, once for each q."""

    def log_density(self, x: Array) -> Array:
        return self.distribution().logpmf(x)


@dataclass(frozen=True, repr=False)
class Poisson(Discrete):
    """Poisson prior for N. It is narrow: the standard deviation is the root of the mean.

    Parameters
    ----------
    mu : float
        Mean.
    """

    mu: float

    def distribution(self) -> Law:
        return scipy.stats.poisson(self.mu)

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        return n * xp.log(xp.asarray(self.mu)) + xp.asarray(self.mu) * xp.expm1(log_q)

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(self.mu * np.exp(log_q))


@dataclass(frozen=True, repr=False)
class NegativeBinomial(Discrete):
    """Negative binomial prior for N, with variance `mu + mu**2 / alpha`.

    Parameters
    ----------
    mu : float
        Mean.
    alpha : float
        Shape: small for a vague prior, large for a nearly Poisson one.
    """

    mu: float
    alpha: float

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with `mass` from `low` to `high` inclusive, and equal tails."""
        tail = tail_of(low, high, mass, 0)
        first = math.ceil(low)
        last = math.floor(high)

        def success(alpha: float) -> float:
            return float(special.betaincinv(alpha, last + 1, 1 - tail))

        def excess(log_alpha: float) -> float:
            alpha = math.exp(log_alpha)
            return special.betainc(alpha, first, success(alpha)) - tail

        narrowest = math.log(1e4 * high)
        if excess(narrowest) >= 0:
            raise ValueError(
                f"No negative binomial puts {mass:g} between {low:g} and {high:g}: even a Poisson "
                "prior is wider. Widen the range, or use DiscreteUniform."
            )
        alpha = math.exp(optimize.brentq(excess, -5, narrowest))
        return cls(alpha * (1 / success(alpha) - 1), alpha)

    def distribution(self) -> Law:
        return scipy.stats.nbinom(self.alpha, self.alpha / (self.alpha + self.mu))

    def log_density(self, x: Array) -> Array:
        ways = NUMPY.log_rising(x + 1.0, self.alpha - 1) - special.gammaln(self.alpha)
        return (
            ways - self.alpha * np.log1p(self.mu / self.alpha) - x * np.log1p(self.alpha / self.mu)
        )

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        alpha = xp.asarray(self.alpha)
        return gamma_moment(xp, alpha, alpha / xp.asarray(self.mu), n, -xp.expm1(log_q))

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        mean = rng.gamma(self.alpha + n, 1 / (self.alpha / self.mu - np.expm1(log_q)))
        return rng.poisson(mean * np.exp(log_q))


@dataclass(frozen=True, repr=False)
class DiscreteUniform(Discrete):
    """Uniform prior for N.

    Parameters
    ----------
    lower, upper : int
        The least and the greatest possible N.
    """

    lower: int
    upper: int

    def __post_init__(self) -> None:
        lower = check_integer("DiscreteUniform's lower", self.lower)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(
            self, "upper", check_integer("DiscreteUniform's upper", self.upper, lower)
        )

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with about `mass` from `low` to `high`, and equal tails where 0 allows."""
        margin = (high - low + 1) * tail_of(low, high, mass, -1) / mass
        lower = max(0, round(low - margin))
        return cls(lower, round(high + 2 * margin - (low - lower)))

    @property
    def bounds(self) -> Bounds:
        return self.lower, self.upper

    def distribution(self) -> Law:
        return scipy.stats.randint(self.lower, self.upper + 1)

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        total = xp.log_rising_series(n, log_q, self.lower, self.upper)
        return total - xp.log(xp.asarray(self.upper - self.lower + 1))

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        # Invert the conditional distribution function by bisection.
        target = self.sum_out(NUMPY, n, log_q) + np.log(self.upper - self.lower + 1)
        target = target - rng.standard_exponential(log_q.shape)
        low = np.full(log_q.shape, np.maximum(self.lower, n))
        high = np.full(log_q.shape, self.upper)
        while np.any(low < high):
            middle: Tensor = (low + high) // 2
            reached = NUMPY.log_rising_series(n, log_q, self.lower, middle) >= target
            low = np.where(reached, low, np.minimum(middle + 1, high))
            high = np.where(reached, middle, high)
        return low - n
