"""What a model may know that spares or guides the search for a maximum. All of it is optional."""

from typing import Protocol, runtime_checkable

import numpy as np

from bayes_srm.models.machinery.content import MULTIPLIER
from bayes_srm.models.machinery.process import Process
from bayes_srm.models.machinery.summaries import Summary
from bayes_srm.numerics.arrays import Array, Params
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Record


@runtime_checkable
class Solvable(Protocol):
    """A model with one parameter whose best value, given the others, has a closed form."""

    def solvable(self, summary: Summary) -> str | None:
        """That parameter."""

    def solve(self, p: Params, summary: Summary) -> tuple[Array, Array]:
        """Its best value, and the log-likelihood there."""


@runtime_checkable
class KnownLimit(Protocol):
    """A model with a theorem on where its maximum lies when all parameters are free."""

    def limit(self, data: Record) -> dict[str, int] | None:
        """Empty for a finite maximum, and None where the theorem is silent.

        Otherwise a parameter and the direction, 1 or -1, in which it diverges.
        """


@runtime_checkable
class ExpectedInformation(Protocol):
    """A model with a formula for the expected information."""

    def information(self, p: Params, data: Record) -> Array | None:
        """The matrix, in the order of `parameters`."""


@runtime_checkable
class SpuriousPeak(Protocol):
    """A model whose likelihood can have an infinite peak that means nothing."""

    def unbounded(self, data: Record) -> bool:
        """Whether it has one on this record, so that any maximum is local."""


class _Multiplier:
    """The closed form that every model with a multiplier has."""

    def __init__(self, model: Process) -> None:
        self.model = model

    def solvable(self, summary: Summary) -> str | None:
        return self.model.content if self.model.content_form is MULTIPLIER else None

    def solve(self, p: Params, summary: Summary) -> tuple[Array, Array]:
        factors = self.model.factors(NUMPY, p, summary)
        hazard = np.where(factors.hazard > 1e-200, factors.hazard, np.nan)  # too near underflow
        value = factors.found / hazard
        return value, MULTIPLIER.given(NUMPY, value, factors)


def solver(model: Process) -> Solvable:
    """The model's own closed form, or else the multiplier's."""
    return model if isinstance(model, Solvable) else _Multiplier(model)


def known_limit(model: Process, data: Record) -> dict[str, int] | None:
    """As `KnownLimit.limit`, for any model and record."""
    covered = data.n_failures and not model.fixed
    return model.limit(data) if covered and isinstance(model, KnownLimit) else None
