"""What the author of a model writes: its parameters, likelihood, simulation and future.

Formulas take parameters as columns, which broadcast against the last axis of a summary of the
record. Anything else that a model may know is an optional protocol: see docs/architecture.md.
"""

import functools
from abc import abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.machinery.content import MULTIPLIER, NUMBER, Factors, Number
from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.outlook import Outlook
from bayes_srm.models.machinery.specification import Draws, Specification, declared, with_defaults
from bayes_srm.models.machinery.summaries import Bins
from bayes_srm.numerics.arrays import Array, Params
from bayes_srm.numerics.backend import Backend
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import one_record

TABLE: dict[str, type[Any]] = {}  # the built-in models, filled by the package

R = TypeVar("R", bound=Record)  # the records that a model takes
S = TypeVar("S")  # its summary of one


class Process(Specification, Generic[R, S]):
    """How failures arise."""

    records: ClassVar[tuple[type[Record], ...]] = (FailureTimes, FailureCounts)
    has_total: ClassVar[bool] = True  # whether the number of faults is sure to be finite

    # Parameters

    @functools.cached_property
    def content(self) -> str | None:
        """The parameter that sets how many faults there are."""
        return next((k for k, v in self.parameters.items() if v.role == "content"), None)

    @functools.cached_property
    def content_form(self) -> Number | None:
        """How the fault content combines with `factors`; None if they hold it themselves."""
        if self.content is None:
            return None
        return NUMBER if self.parameters[self.content].support == "count" else MULTIPLIER

    def check_record(self, data: R) -> None:
        """Refuse a record that the model cannot have produced."""
        one_record(data, self.name)
        if not isinstance(data, self.records):
            takers = [name for name, kind in TABLE.items() if isinstance(data, kind.records)]
            raise DataError(
                f"{self.name} takes {' or '.join(kind.__name__ for kind in self.records)}, not "
                f"{type(data).__name__}. The models that take it are {', '.join(takers)}."
            )

    def units(self, data: R) -> dict[str, float]:
        """Each parameter's natural size for this record."""
        return {name: data.end**spec.time_power for name, spec in declared(type(self)).items()}

    def for_design(self, design: Design) -> Self:
        """The model with any constants filled in that depend on the test's design."""
        return self

    def resolve(self, data: R) -> Self:
        self.check_record(data)
        return with_defaults(self, self.units(data)).for_design(Design.of(data))

    # Likelihood

    @abstractmethod
    def summarize(self, data: R, running: bool = False) -> S:
        """The arrays that `factors` reads."""

    @abstractmethod
    def factors(self, xp: Backend, p: Params, summary: S) -> Factors:
        """The likelihood apart from the fault content; all of it in `log_g` if none factors out."""

    # Simulation

    @abstractmethod
    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        """Simulate a record from one point."""

    @abstractmethod
    def moments(self, p: Params, data: R, bins: Bins) -> tuple[Array, Array]:
        """The mean and variance of each interval's new faults, given the earlier intervals."""

    def fitted(self, p: Params, data: R, bins: Bins) -> Array:
        """The fitted number of faults found by the end of each interval."""
        return self.moments(p, data, bins)[0].cumsum(axis=-1)

    # The future

    def latent(self, draws: Params, data: R, summary: S, rng: np.random.Generator | None) -> Draws:
        """Draws of what is random given the parameters, or its mean if `rng` is None."""
        return {}

    @abstractmethod
    def future(self, draws: Params, data: R, summary: S) -> Outlook:
        """The outlook for vectors of draws."""
