"""Traits that only some models have. Each is a protocol, with a function that asks any model."""

from typing import Protocol, runtime_checkable

import numpy as np

from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.process import Process
from bayes_srm.models.machinery.summaries import Summary
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record


@runtime_checkable
class PoissonTotal(Protocol):
    """A model that implies a Poisson number of faults."""

    def log_total(self, xp: Backend, p: Params) -> Tensor | None:
        """Log of that number's mean."""


def log_total(model: Process, xp: Backend, p: Params) -> Tensor | None:
    """Log of the mean of a Poisson number of faults, if the model implies one."""
    return model.log_total(xp, p) if isinstance(model, PoissonTotal) else None


@runtime_checkable
class Sized(Protocol):
    """A model that also reports faults per unit of size."""

    def multiples(self) -> dict[str, tuple[str, float]]:
        """Further quantities, each a multiple of N or of the faults remaining."""


def multiples(model: Process) -> dict[str, tuple[str, float]]:
    """The further quantities that a model reports."""
    return model.multiples() if isinstance(model, Sized) else {}


@runtime_checkable
class WeakTotal(Protocol):
    """A model whose total may depend on a parameter that the data does not identify."""

    def unidentified_total(self) -> str | None:
        """That parameter, if it is free."""


def unidentified_total(model: Process) -> str | None:
    """The parameter on which the total depends but the data does not, if any."""
    return model.unidentified_total() if isinstance(model, WeakTotal) else None


@runtime_checkable
class HiddenRate(Protocol):
    """A model whose likelihood averages over a hidden failure rate, cell by cell."""

    def cells(self, data: Record) -> Array | None:
        """The ends of the intervals into which it groups the record."""

    def placement(self, data: Record) -> Array:
        """For each step, the log density of its failures' places within their cells."""


def cells(model: Process, data: Record) -> Array | None:
    """The ends of the intervals into which a model groups the record, if it does."""
    return model.cells(data) if isinstance(model, HiddenRate) else None


@runtime_checkable
class Replicating(Protocol):
    """A model whose likelihood averages over something that a replicate should share."""

    def replicate(
        self, p: Params, data: Record, design: Design, rng: np.random.Generator
    ) -> Record:
        """Simulate a record with that drawn given `data`."""


def replicate(
    model: Process, p: Params, data: Record, design: Design, rng: np.random.Generator
) -> Record:
    """Simulate a record from one draw of the posterior."""
    if isinstance(model, Replicating):
        return model.replicate(p, data, design, rng)
    return model.draw_record(p, design, rng)


@runtime_checkable
class RepeatedFailures(Protocol):
    """A model in which one fault may be behind several of the record's failures, unseen.

    Its likelihood is then quicker given N than summed over it.
    """

    def fewest_faults(self, data: Record) -> int:
        """The least N that could give the record."""

    def draw_content(
        self, draws: Params, summary: Summary, prior: Prior, size: int, rng: np.random.Generator
    ) -> Array:
        """Draw N from its exact conditional."""


def fewest_faults(model: Process, data: Record) -> int:
    """The least N that could give the record."""
    return model.fewest_faults(data) if isinstance(model, RepeatedFailures) else data.n_found
