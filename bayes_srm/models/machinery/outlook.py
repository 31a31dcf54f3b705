"""What may happen after the record ends, for each draw of the parameters.

Times count from the record's end. `after` is a column of further test times in rising order,
during which faults are fixed as they are found. Results have a row per time and a column per draw.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm.numerics.arrays import Array, Tensor

NOW = np.zeros((1, 1))


class OutOfReachError(ValueError):
    """The model cannot be followed that far."""


class Path(NamedTuple):
    """One simulated future per draw."""

    failures: Array  # since the record's end
    log_reliability: Array  # of a mission that starts then


class Outlook(ABC):
    """The future under a model.

    Subclasses simulate it in `path`, and may replace the averages below by closed forms. The
    averages use a fixed seed, so that they are functions of the draws alone.
    """

    remaining: Array | None = None  # faults left now, where their number is finite

    @abstractmethod
    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> Path:
        """Simulate further testing."""

    @abstractmethod
    def intensity(self) -> Array:
        """The failure rate now."""

    def _fixed_path(self, after: Array, mission: Tensor) -> Path:
        return self.path(after, mission, np.random.default_rng(0))

    def log_reliability(self, mission: Tensor) -> Array:
        """Log of the chance of no failure in a mission that starts now."""
        return self._fixed_path(NOW, mission).log_reliability[0]

    def survival(self, after: Array, mission: Tensor) -> Array:
        """The chance of no failure in a mission."""
        return np.exp(self._fixed_path(after, mission).log_reliability)

    def assurance(self, after: Array, mission: Tensor, target: float) -> Array:
        """The chance that the reliability of a mission is at least `target`."""
        return self._fixed_path(after, mission).log_reliability >= np.log(target)

    def few_left(self, after: Array, limit: int) -> Array:
        """The chance that at most `limit` faults remain."""
        return self.remaining - self._fixed_path(after, 0.0).failures <= limit

    def mean_failures(self, after: Array) -> Array:
        """The mean number of further failures."""
        return self._fixed_path(after, 0.0).failures


def at_most(limit: Tensor, trials: Array, chance: Array) -> Array:
    """The binomial distribution function."""
    spare = trials - np.floor(limit)
    return np.where(spare > 0, special.betainc(spare, np.floor(limit) + 1, 1 - chance), 1.0)


def thin(remaining: Array, log_escape: Array, rng: np.random.Generator) -> Array:
    """The faults left at each time, given the log of each one's chance to last until then."""
    steps = np.nan_to_num(np.diff(log_escape, axis=0, prepend=0.0), nan=-np.inf)
    left = [remaining.astype(np.int64)]
    for step in steps:
        left.append(rng.binomial(left[-1], np.exp(np.minimum(step, 0))))
    return np.array(left[1:])
