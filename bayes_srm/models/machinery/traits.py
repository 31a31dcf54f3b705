"""Traits that only some models have. Each is a protocol, with a function that asks any model."""

from typing import Protocol, runtime_checkable

import numpy as np

from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.process import Process
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import Backend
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

    def replicate(
        self, p: Params, data: Record, design: Design, rng: np.random.Generator
    ) -> Record:
        """Simulate a record with that rate drawn given `data`."""


def cells(model: Process, data: Record) -> Array | None:
    """The ends of the intervals into which a model groups the record, if it does."""
    return model.cells(data) if isinstance(model, HiddenRate) else None


def replicate(
    model: Process, p: Params, data: Record, design: Design, rng: np.random.Generator
) -> Record:
    """Simulate a record from one draw of the posterior."""
    if isinstance(model, HiddenRate):
        return model.replicate(p, data, design, rng)
    return model.draw_record(p, design, rng)
