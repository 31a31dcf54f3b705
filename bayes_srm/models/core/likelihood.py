"""The interface that every model has: a likelihood for one record, and a simulator of it.

In every formula `p` maps a parameter's name to its value. A value is a PyTensor variable, or a
NumPy column with one row per draw, which broadcasts against the last axis of the record's
statistics. `xp` holds the functions that suit either kind of value.

`Model` adds forecasting to this, and `protocols` lists what a model may offer besides.
"""

import functools
from abc import abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.scale import FAULT_COUNT, INTENSITY_SCALE, Factors, ScaleForm
from bayes_srm.models.core.specification import (
    Draws,
    Specification,
    declared_parameters,
    with_defaults,
)
from bayes_srm.models.core.statistics import Statistics, n_terms
from bayes_srm.numerics.arrays import Array, Params, as_columns, chunks
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import check_is_record

TABLE: dict[str, type[Any]] = {}  # the built-in models by name, filled by `bayes_srm.models`

R = TypeVar("R", bound=Record)  # the type of record that a model takes
S = TypeVar("S")  # the type of its sufficient statistics


class Likelihood(Specification, Generic[R, S]):
    """The distribution of a record given the parameters.

    A subclass writes the three abstract methods. The others have defaults that suit most models.
    """

    records: ClassVar[tuple[type[Record], ...]] = (FailureTimes, FailureCounts)
    has_latent_noise: ClassVar[bool] = False  # whether the failure rate varies around its curve
    assumes_equal_rates: ClassVar[bool] = False  # whether repeat failures are read as equal faults'
    has_unlabelled_repeats: ClassVar[bool] = False  # whether a fault may fail again, unnoticed
    constant_rate: ClassVar[str | None] = None  # the parameter that is every fault's failure rate

    # What a subclass must write

    @abstractmethod
    def sufficient_statistics(self, data: R, running: bool = False) -> S:
        """The arrays of a record that `factors` reads.

        If `running`, they have an entry for each step of the record, and `factors` then gives the
        likelihood of the record up to each step.
        """

    @abstractmethod
    def factors(self, xp: Backend, p: Params, stats: S) -> Factors:
        """The factors of the likelihood that are free of the scale parameter. See `scale`."""

    @abstractmethod
    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        """Simulate a record, given one value of each parameter."""

    # The scale parameter

    @property
    def has_total(self) -> bool:
        """Whether the total number of faults is sure to be finite."""
        return "N" in self.parameters

    @functools.cached_property
    def scale_parameter(self) -> str | None:
        """The name of the parameter that sets how many faults there are, such as N or a."""
        names = (name for name, spec in self.parameters.items() if spec.role == "scale")
        return next(names, None)

    @functools.cached_property
    def scale_form(self) -> ScaleForm | None:
        """How the scale parameter combines with `factors`; None if `factors` already holds it."""
        if self.scale_parameter is None:
            return None
        if self.parameters[self.scale_parameter].support == "count":
            return FAULT_COUNT
        return INTENSITY_SCALE

    def min_faults(self, data: R) -> int:
        """The least N that could give the record."""
        return data.n_found

    def draw_scale(
        self, draws: Params, data: R, stats: S, prior: Prior, size: int, rng: np.random.Generator
    ) -> Array:
        """Draw the scale parameter from its full conditional, once for each draw of the others."""
        hazards = np.empty((size, 1))
        for rows in chunks(size, n_terms(cast(Statistics, stats))):
            hazards[rows] = self.factors(NUMPY, as_columns(draws, rows), stats).hazard
        assert self.scale_form is not None
        return self.scale_form.draw(prior, data.n_found, hazards[:, 0], rng)

    # Adapting the model to a record

    def check_record(self, data: R) -> None:
        """Refuse a record that the model cannot have produced."""
        check_is_record(data, self.name)
        if not isinstance(data, self.records):
            accepted = " or ".join(kind.__name__ for kind in self.records)
            suited = [name for name, kind in TABLE.items() if isinstance(data, kind.records)]
            raise DataError(
                f"{self.name} takes {accepted}, not {type(data).__name__}. The models that take "
                f"it are {', '.join(suited)}."
            )
        if self.fixed.get("N", np.inf) < self.min_faults(data):
            raise DataError(
                f"N is fixed at {self.specs['N']}, but {data.n_found} faults are already found. "
                "N counts found and remaining faults alike: raise it, or give it a prior."
            )

    def parameter_scales(self, data: R) -> dict[str, float]:
        """Each parameter's natural size for this record: 1 / its length for a rate, and so on."""
        declared = declared_parameters(type(self))
        return {name: data.end**spec.time_power for name, spec in declared.items()}

    def for_design(self, design: Design) -> Self:
        """The model with any constants filled in that depend on the test's design."""
        return self

    def resolve(self, data: R) -> Self:
        self.check_record(data)
        model = with_defaults(self, self.parameter_scales(data))
        return model.for_design(Design.of(data))

    def observed(self, data: R) -> Array:
        """The value of the observed PyMC variable."""
        return data.observed()

    # What follows from the parameters

    def draw_replicate(
        self, p: Params, data: R, design: Design, rng: np.random.Generator
    ) -> Record:
        """As `draw_record`, but any latent variables are drawn given `data`, not from the prior."""
        return self.draw_record(p, design, rng)

    def derived_quantities(
        self, draws: Params, data: R, stats: S, rng: np.random.Generator | None
    ) -> Draws:
        """Quantities such as the faults remaining: drawn, or at their mean if `rng` is None."""
        if "N" not in self.parameters:
            return {}
        return {"remaining": draws["N"] - data.n_found}

    def reported_quantities(
        self, draws: Params, data: R, stats: S, rng: np.random.Generator | None
    ) -> Draws:
        """The parameters and all that a fit reports beside them; plug-in values without `rng`."""
        optional = [name for name in (*self.innovations, "N") if name in draws]
        reported = {name: draws[name] for name in (*self.parameters, *optional)}
        reported |= self.derived_quantities(reported, data, stats, rng)
        if rng is not None and self.has_total:
            reported |= {name: reported[name].astype(np.int64) for name in ("N", "remaining")}
        return reported
