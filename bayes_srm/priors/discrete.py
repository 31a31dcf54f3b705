"""Priors for the number of faults, N.

With n faults found, N enters the likelihood through N! / (N - n)! q**(N - n), where q is the
probability that a fault escapes the test. Each prior can marginalise N out of that factor. The
result is the n-th derivative of the prior's probability generating function at q.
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
from bayes_srm.priors.base import Law, Prior, tail_probability


def gamma_moment(xp: Backend, alpha: Tensor, beta: Tensor, n: Tensor, mass: Tensor) -> Tensor:
    """Log E[a**n exp(-a mass)], where a is Gamma with shape alpha and rate beta."""
    return xp.log_rising(alpha, n) - n * xp.log(beta) - (alpha + n) * xp.log1p(mass / beta)


class Discrete(Prior):
    """A prior for N."""

    support = "count"

    @abstractmethod
    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        """Marginalise N: the log of the prior mean of N! / (N - n)! q**(N - n)."""

    @abstractmethod
    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        """Draw the remaining faults, N - n, from their exact posterior given each q."""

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
        tail = tail_probability(low, high, mass, least=0)
        first = math.ceil(low)
        last = math.floor(high)

        # With shape alpha and success probability p, P(N <= k) = I_p(alpha, k + 1).
        def success_probability(alpha: float) -> float:
            """The p that puts `tail` above `last`."""
            return float(special.betaincinv(alpha, last + 1, 1 - tail))

        def lower_tail_error(log_alpha: float) -> float:
            alpha = math.exp(log_alpha)
            return special.betainc(alpha, first, success_probability(alpha)) - tail

        max_log_alpha = math.log(1e4 * high)  # all but Poisson
        if lower_tail_error(max_log_alpha) >= 0:
            raise ValueError(
                f"No negative binomial puts {mass:g} between {low:g} and {high:g}: even a Poisson "
                "prior is wider. Widen the range, or use DiscreteUniform."
            )
        alpha = math.exp(optimize.brentq(lower_tail_error, -5, max_log_alpha))
        mu = alpha * (1 / success_probability(alpha) - 1)
        return cls(mu, alpha)

    def distribution(self) -> Law:
        return scipy.stats.nbinom(self.alpha, self.alpha / (self.alpha + self.mu))

    def log_density(self, x: Array) -> Array:
        log_binomial = NUMPY.log_rising(x + 1.0, self.alpha - 1) - special.gammaln(self.alpha)
        log_success = -np.log1p(self.mu / self.alpha)
        log_failure = -np.log1p(self.alpha / self.mu)
        return log_binomial + self.alpha * log_success + x * log_failure

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        # N is Poisson, with a mean that is Gamma(alpha, alpha / mu).
        alpha = xp.asarray(self.alpha)
        rate = alpha / xp.asarray(self.mu)
        detection_probability = -xp.expm1(log_q)
        return gamma_moment(xp, alpha, rate, n, detection_probability)

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        posterior_rate = self.alpha / self.mu - np.expm1(log_q)
        poisson_mean = rng.gamma(self.alpha + n, 1 / posterior_rate)
        return rng.poisson(poisson_mean * np.exp(log_q))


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
        upper = check_integer("DiscreteUniform's upper", self.upper, least=lower)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with about `mass` from `low` to `high`, and equal tails where 0 allows."""
        tail = tail_probability(low, high, mass, least=-1)
        tail_width = (high - low + 1) * tail / mass
        lower = max(0, round(low - tail_width))
        # Whatever does not fit below `low` goes above `high`.
        upper = round(high + 2 * tail_width - (low - lower))
        return cls(lower, upper)

    @property
    def bounds(self) -> Bounds:
        return self.lower, self.upper

    def distribution(self) -> Law:
        return scipy.stats.randint(self.lower, self.upper + 1)

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        log_sum = xp.log_rising_series(n, log_q, self.lower, self.upper)
        return log_sum - xp.log(xp.asarray(self.upper - self.lower + 1))

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        # Inverse transform sampling: bisect for the least N at which the partial sum reaches a
        # uniform share of the whole sum.
        log_sum = self.sum_out(NUMPY, n, log_q) + np.log(self.upper - self.lower + 1)
        log_uniform = -rng.standard_exponential(log_q.shape)
        target = log_sum + log_uniform
        low = np.full(log_q.shape, np.maximum(self.lower, n))
        high = np.full(log_q.shape, self.upper)
        while np.any(low < high):
            middle: Tensor = (low + high) // 2
            reached = NUMPY.log_rising_series(n, log_q, self.lower, middle) >= target
            low = np.where(reached, low, np.minimum(middle + 1, high))
            high = np.where(reached, middle, high)
        return low - n
