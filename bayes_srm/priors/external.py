"""A placeholder for a prior that is defined in the user's own PyMC model."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.priors.base import Prior, Support


def _unknown_prior_error() -> ValueError:
    return ValueError(
        "This model took a prior from your PyMC model, and cannot be fitted without it. "
        "Sample your model again, or make a new model with priors of its own."
    )


@dataclass(frozen=True, repr=False)
class External(Prior):
    """A parameter whose draws came from the user's model. Only its range is known here."""

    range: Support

    def __post_init__(self) -> None:
        """Skip the base class's checks, which are for numeric arguments."""

    @property
    def support(self) -> Support:  # type: ignore[override]
        return self.range

    def distribution(self) -> NoReturn:
        raise _unknown_prior_error()

    @property
    def median(self) -> float:
        raise _unknown_prior_error()

    def log_density(self, x: Array) -> Array:
        raise _unknown_prior_error()

    def dist(self, size: Tensor = None, **changes: Tensor) -> Tensor:
        """A stand-in, for PyMC to replace by the posterior's draws."""
        import pymc as pm

        if self.range == "count":
            return pm.DiscreteUniform.dist(0, np.iinfo(np.int64).max // 4, size=size)
        return pm.Flat.dist(size=size)

    def __repr__(self) -> str:
        return "<your PyMC model>"
