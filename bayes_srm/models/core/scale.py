"""The two ways in which fault content enters a likelihood, and how each is summed out.

With n faults found, a model's likelihood is one of

    N! / (N - n)!  g  q**(N - n)      for a number of faults N,
    a**n  g  exp(-a mass)             for a multiplier a of the failure intensity,

where g, q and mass depend on the other parameters alone.
"""

from typing import Any, NamedTuple

import numpy as np

from bayes_srm import priors
from bayes_srm.models.core.statistics import safe_product
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import Prior
from bayes_srm.priors.discrete import gamma_moment


class Factors(NamedTuple):
    """The parts of a likelihood that are free of the fault content."""

    found: Tensor
    log_g: Tensor
    hazard: Tensor  # cumulative: -log q for one fault, or the mass per unit of `a`


class FaultCountScale:
    """Fault content as a whole number, N."""

    def given(self, xp: Backend, value: Tensor, f: Factors) -> Tensor:
        """The log-likelihood at one value."""
        left = xp.maximum(value - f.found, -0.5)  # a little below 0, for derivatives at N = n
        density = xp.log_rising(left + 1.0, f.found) + f.log_g - safe_product(xp, left, f.hazard)
        return xp.where(value - f.found > -0.5, density, -np.inf)

    def can_sum(self, prior: Prior) -> bool:
        """Whether `summed` has a closed form under `prior`."""
        return True

    def summed(self, xp: Backend, prior: Any, f: Factors) -> Tensor:
        """The log-likelihood averaged over `prior`."""
        return f.log_g + prior.sum_out(xp, f.found, -f.hazard)

    def draw(self, prior: Any, found: int, hazard: Array, rng: np.random.Generator) -> Array:
        """Draw from the exact conditional."""
        return found + prior.draw_remaining(found, -hazard, rng)

    def mass(self, xp: Backend, hazard: Tensor) -> Tensor:
        """The failures expected per unit of fault content."""
        return -xp.expm1(-hazard)


class IntensityScale(FaultCountScale):
    """Fault content as a factor of the intensity, such as the `a` of a growth curve."""

    def given(self, xp: Backend, value: Tensor, f: Factors) -> Tensor:
        return safe_product(xp, f.found, xp.log(value)) + f.log_g - value * f.hazard

    def can_sum(self, prior: Prior) -> bool:
        return isinstance(prior, priors.Gamma)

    def summed(self, xp: Backend, prior: Any, f: Factors) -> Tensor:
        alpha = xp.asarray(prior.alpha)
        beta = xp.asarray(prior.beta)
        return f.log_g + gamma_moment(xp, alpha, beta, f.found, f.hazard)

    def draw(self, prior: Any, found: int, hazard: Array, rng: np.random.Generator) -> Array:
        return rng.gamma(prior.alpha + found, 1 / (prior.beta + hazard))

    def mass(self, xp: Backend, hazard: Tensor) -> Tensor:
        return hazard


FAULT_COUNT = FaultCountScale()
INTENSITY_SCALE = IntensityScale()
