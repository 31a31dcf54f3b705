"""Posterior draws, whichever method made them."""

import dataclasses
import enum
import functools
import importlib.metadata
import platform
from typing import Any

import numpy as np

from bayes_srm._version import __version__
from bayes_srm.models.core.specification import Draws
from bayes_srm.numerics.arguments import is_number
from bayes_srm.numerics.arrays import Array, Seed


@functools.cache
def _versions() -> dict[str, str]:
    names = ("pymc", "arviz", "numpy", "scipy")
    libraries = {name: importlib.metadata.version(name) for name in names}
    return {"bayes_srm": __version__, **libraries, "python": platform.python_version()}


@enum.unique
class Stream(enum.IntEnum):
    """Each use of a fit's seed has its own stream. A saved fit's answers rest on these numbers."""

    SUMMED_OUT = 0
    FORECAST = 1
    MIXING = 2
    REPLICATES = 3
    TIES = 4
    NEW_MODULE = 5
    POISSON_MEAN = 6
    POSTERIOR_PREDICTIVE = 7
    PRIOR_PREDICTIVE = 8
    POPULATION = 9
    READINESS = 10
    WAITING = 11
    CAUTIONS = 12
    UNFIXED = 13
    BACKLOG = 14


@dataclasses.dataclass(frozen=True)
class Posterior:
    """Draws of every reported quantity, chain after chain."""

    draws: Draws
    chains: int
    method: str  # "grid", "nuts", or "pymc" for the user's own draws
    seed: int
    stats: dict[str, Array]  # the sampler's, by chain and draw
    log_marginal_likelihood: float | None = None
    grid_error: float = 0.0
    effective: float | None = None  # the independent draws that importance sampling was worth
    # Inside a pool or a user's model: its log prior at each draw, and draws from that prior.
    population: Array | None = None
    prior: Draws | None = None
    log_prior: Draws | None = None  # of each variable of a user's model, in its own units
    identified_by_pooling: bool = False  # whether the other records there set a limit on the faults
    pooled: bool = False  # whether it is one record of a pool
    versions: dict[str, str] = dataclasses.field(default_factory=_versions)

    @property
    def size(self) -> int:
        return len(next(iter(self.draws.values())))

    @property
    def effective_size(self) -> float:
        """How many independent draws they are worth, at most. Resampled ones repeat."""
        return 1 / (1 / self.size + 1 / self.effective) if self.effective else self.size

    def by_chain(self, values: Array) -> Array:
        """A row per chain."""
        return values.reshape(self.chains, -1, *values.shape[1:])

    def rng(self, use: Stream) -> np.random.Generator:
        """A stream that follows from the fit's seed."""
        return make_rng(None, self.seed, use)

    @property
    def divergences(self) -> int:
        return int(np.sum(self.stats.get("diverging", 0)))

    @functools.cached_property
    def mixing(self) -> dict[str, tuple[float, float]]:
        """The least ESS and the greatest R-hat of each quantity that varies."""
        from bayes_srm.inference.bayesian.compat import ess_and_rhat

        found = {}
        for name, values in self.draws.items():
            parts = [x for x in values.reshape(len(values), -1).T if x.min() < x.max()]
            if parts:
                ess, rhat = np.array([ess_and_rhat(self.by_chain(x)) for x in parts]).T
                found[name] = float(ess.min()), float(rhat.max())
        return found


def as_seed(seed: Any) -> int:
    """A whole number that stands for the seed, so that a result can state it."""
    if is_number(seed) and seed >= 0 and seed == int(seed):
        return int(seed)
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**31))
    raise ValueError(f"random_seed must be a whole number, 0 or more, not {seed!r}.")


def make_rng(given: Seed, seed: int, use: Stream) -> np.random.Generator:
    """The user's stream, or else one that follows from a fit's seed."""
    return np.random.default_rng([seed, int(use)] if given is None else given)
