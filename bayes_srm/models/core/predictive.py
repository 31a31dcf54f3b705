"""What may happen after the record ends, for each draw of the parameters.

Times count from the record's end. `after` is a column of further test times in rising order,
during which faults are fixed as they are found. Results have a row per time and a column per draw.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm.models.core.statistics import safe_product
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import NUMPY

NOW = np.zeros((1, 1))


class OutOfReachError(ValueError):
    """The model cannot be followed that far."""


class SimulatedFuture(NamedTuple):
    """One simulated future per draw."""

    failures: Array  # since the record's end
    log_reliability: Array  # of a mission that starts then
    removed: Array | None = None  # the faults that are gone, where that is not one per failure

    @property
    def gone(self) -> Array:
        return self.failures if self.removed is None else self.removed


class PredictiveProcess(ABC):
    """The future under a model.

    Subclasses simulate it in `path`, and may replace the averages below by closed forms. The
    averages use a fixed seed, so that they are functions of the draws alone.
    """

    remaining: Array | None = None  # faults left now, where their number is finite

    @abstractmethod
    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        """Simulate further testing."""

    @abstractmethod
    def intensity(self) -> Array:
        """The failure rate now."""

    def _fixed_path(self, after: Array, mission: Tensor) -> SimulatedFuture:
        return self.path(after, mission, np.random.default_rng(0))

    def log_reliability(self, mission: Tensor) -> Array:
        """Log of the chance of no failure in a mission that starts now."""
        return self._fixed_path(NOW, mission).log_reliability[0]

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        """The chance of no failure in a mission."""
        return np.exp(self._fixed_path(after, mission).log_reliability)

    def prob_reliable(self, after: Array, mission: Tensor, target: float) -> Array:
        """The chance that the reliability of a mission is at least `target`."""
        return self._fixed_path(after, mission).log_reliability >= np.log(target)

    def prob_few_remaining(self, after: Array, limit: int) -> Array:
        """The chance that at most `limit` faults remain."""
        return self.remaining - self._fixed_path(after, 0.0).gone <= limit

    def mean_failures(self, after: Array) -> Array:
        """The mean number of further failures."""
        return self._fixed_path(after, 0.0).failures


def binomial_cdf(limit: Tensor, trials: Array, chance: Array) -> Array:
    """The binomial distribution function."""
    spare = trials - np.floor(limit)
    return np.where(spare > 0, special.betainc(spare, np.floor(limit) + 1, 1 - chance), 1.0)


def binomial_thinning(remaining: Array, log_escape: Array, rng: np.random.Generator) -> Array:
    """The faults left at each time, given the log of each one's chance to last until then."""
    steps = np.nan_to_num(np.diff(log_escape, axis=0, prepend=0.0), nan=-np.inf)
    left = [remaining.astype(np.int64)]
    for step in steps:
        left.append(rng.binomial(left[-1], np.exp(np.minimum(step, 0))))
    return np.array(left[1:])


class Lifetimes(PredictiveProcess):
    """The remaining faults fail independently, and are fixed when they do.

    `hazard` gives one fault's hazard from now until further times, and `rate` its slope now.
    """

    remaining: Array

    def __init__(self, remaining: Array, hazard: Callable[[Tensor], Array], rate: Array) -> None:
        self.remaining = remaining
        self.hazard = hazard
        self.rate = rate

    def _during(self, after: Tensor, mission: Tensor) -> Array:
        if not np.any(mission):
            return np.zeros(())
        return np.fmax(self.hazard(after + mission) - self.hazard(after), 0.0)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        left = binomial_thinning(self.remaining, -self.hazard(after), rng)
        return SimulatedFuture(
            self.remaining - left, -safe_product(NUMPY, left, self._during(after, mission))
        )

    def intensity(self) -> Array:
        return self.remaining * self.rate

    def log_reliability(self, mission: Tensor) -> Array:
        return -safe_product(NUMPY, self.remaining, self.hazard(mission))

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        strikes = np.exp(-self.hazard(after)) * -np.expm1(-self._during(after, mission))
        return np.exp(safe_product(NUMPY, self.remaining, np.log1p(-strikes)))

    def prob_reliable(self, after: Array, mission: Tensor, target: float) -> Array:
        return self.prob_few_remaining(after, -np.log(target) / self._during(after, mission))

    def prob_few_remaining(self, after: Array, limit: Tensor) -> Array:
        return binomial_cdf(limit, self.remaining, np.exp(-self.hazard(after)))

    def mean_failures(self, after: Array) -> Array:
        return self.remaining * -np.expm1(-self.hazard(after))


class PoissonPredictive(PredictiveProcess):
    """Given the draw, failures are a Poisson process. A draw's `remaining` may be infinite."""

    @abstractmethod
    def expected(self, after: Tensor, length: Tensor) -> Array:
        """The mean number of failures from `after` to `after + length`."""

    @abstractmethod
    def log_left(self, after: Tensor) -> Array:
        """Log of the mean number of all failures after that time."""

    def _log_escape(self, after: Array) -> Array:
        log_escape = np.nan_to_num(self.log_left(after) - self.log_left(0.0), nan=-np.inf)
        return np.where(after > 0, np.minimum(log_escape, 0.0), 0.0)

    def log_prob_no_failure(self, time: float) -> Array:
        """Log of the chance of no failure for so long, given the faults that are left."""
        left = np.asarray(self.remaining)
        given = np.where(left > 0, left * self._log_escape(np.array([[time]]))[0], 0.0)
        return np.where(np.isinf(left), self.log_reliability(time), given)

    def _endless(self, after: Array, rows: Array | slice, rng: np.random.Generator) -> Array:
        means = np.diff(self.mean_failures(after)[:, rows], axis=0, prepend=0.0)
        if means.max() > 1e17:
            raise OutOfReachError("That horizon brings too many failures. Shorten it.")
        return rng.poisson(np.maximum(means, 0)).cumsum(axis=0)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        if self.remaining is None:
            failures = self._endless(after, slice(None), rng)
        else:
            endless = np.isinf(self.remaining)
            # A stream of their own, so that a later horizon cannot change an earlier one's draws.
            own = np.random.default_rng(rng.integers(2**63)) if endless.any() else None
            left = np.where(endless, 0, self.remaining).astype(np.int64)
            failures = left - binomial_thinning(left, self._log_escape(after), rng)
            if own is not None:
                failures[:, endless] = self._endless(after, endless, own)
        return SimulatedFuture(failures, -self.expected(after, mission))

    def log_reliability(self, mission: Tensor) -> Array:
        return -self.expected(0.0, mission)

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        return np.exp(-self.expected(after, mission))

    def prob_reliable(self, after: Array, mission: Tensor, target: float) -> Array:
        return self.reliability_after(after, mission) >= target

    def prob_few_remaining(self, after: Array, limit: int) -> Array:
        left = np.asarray(self.remaining)
        return np.where(
            np.isinf(left), 0.0, binomial_cdf(limit, left, np.exp(self._log_escape(after)))
        )

    def mean_failures(self, after: Array) -> Array:
        return self.expected(0.0, after)
