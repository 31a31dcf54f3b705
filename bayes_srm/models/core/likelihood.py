"""What the author of a model writes: its parameters, likelihood, simulation and future.

Formulas take parameters as columns, which broadcast against the last axis of a summary of the
record. The abstract methods are the whole recipe. The others have defaults, which a model overrides
where it knows better. See docs/new-model.md.
"""

import functools
from abc import abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import PredictiveProcess
from bayes_srm.models.core.scale import FAULT_COUNT, INTENSITY_SCALE, Factors, FaultCountScale
from bayes_srm.models.core.specification import (
    Draws,
    Specification,
    declared_parameters,
    with_defaults,
)
from bayes_srm.models.core.statistics import Bins, Statistics, n_terms
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns, chunks, iter_draws
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import check_is_record

TABLE: dict[str, type[Any]] = {}  # the built-in models, filled by the package

R = TypeVar("R", bound=Record)  # the records that a model takes
S = TypeVar("S")  # its summary of one


class Likelihood(Specification, Generic[R, S]):
    """How failures arise."""

    records: ClassVar[tuple[type[Record], ...]] = (FailureTimes, FailureCounts)
    has_latent_noise: ClassVar[bool] = False  # whether the failure rate may leave its curve
    runs_on_effort: ClassVar[bool] = False  # whether its clock follows the test effort
    assumes_equal_rates: ClassVar[bool] = (
        False  # whether it reads repeats as if all faults were alike
    )
    has_unlabelled_repeats: ClassVar[bool] = (
        False  # whether one fault may be behind several failures
    )
    constant_rate: ClassVar[str | None] = None  # the failure rate that all faults share, if any

    # Parameters

    @property
    def has_total(self) -> bool:
        """Whether the number of faults is sure to be finite."""
        return "N" in self.parameters

    @functools.cached_property
    def scale_parameter(self) -> str | None:
        """The parameter that sets how many faults there are."""
        return next((k for k, v in self.parameters.items() if v.role == "scale"), None)

    @functools.cached_property
    def scale_form(self) -> FaultCountScale | None:
        """How the fault content combines with `factors`; None if they hold it themselves."""
        if self.scale_parameter is None:
            return None
        return (
            FAULT_COUNT
            if self.parameters[self.scale_parameter].support == "count"
            else INTENSITY_SCALE
        )

    def check_record(self, data: R) -> None:
        """Refuse a record that the model cannot have produced."""
        check_is_record(data, self.name)
        if not isinstance(data, self.records):
            takers = [name for name, kind in TABLE.items() if isinstance(data, kind.records)]
            raise DataError(
                f"{self.name} takes {' or '.join(kind.__name__ for kind in self.records)}, not "
                f"{type(data).__name__}. The models that take it are {', '.join(takers)}."
            )
        if self.fixed.get("N", np.inf) < self.min_faults(data):
            raise DataError(
                f"N is fixed at {self.specs['N']}, but {data.n_found} faults are already found. "
                "N counts found and remaining faults alike: raise it, or give it a prior."
            )

    def parameter_scales(self, data: R) -> dict[str, float]:
        """Each parameter's natural size for this record."""
        return {
            name: data.end**spec.time_power
            for name, spec in declared_parameters(type(self)).items()
        }

    def for_design(self, design: Design) -> Self:
        """The model with any constants filled in that depend on the test's design."""
        return self

    def resolve(self, data: R) -> Self:
        self.check_record(data)
        return with_defaults(self, self.parameter_scales(data)).for_design(Design.of(data))

    # Likelihood

    @abstractmethod
    def sufficient_statistics(self, data: R, running: bool = False) -> S:
        """The arrays that `factors` reads."""

    @abstractmethod
    def factors(self, xp: Backend, p: Params, stats: S) -> Factors:
        """The likelihood apart from the fault content; all of it in `log_g` if none factors out."""

    def observed(self, data: R) -> Array:
        """The value of the observed PyMC variable."""
        return data.observed()

    def n_innovations(self, data: R) -> int:
        """The length of each `innovations` vector."""
        return 0

    def cumulative_hazard(self, xp: Backend, p: Params, t: Tensor) -> Tensor | None:
        """One fault's hazard up to times above 0, or without a total the mean failures by then.

        None if that depends on the earlier failures. `Wandering` needs it.
        """
        return None

    def reference_model(self) -> "Likelihood":
        """The model whose MLE stands beside this one's posterior."""
        return self

    def prior_source(self, data: R) -> str | None:
        """Where the default priors come from, if that depends on the record."""
        return None

    def likelier_kind(self, draws: Params, data: R) -> str | None:
        """The kind of record whose priors fit far better than those of the stated kind, if any."""
        return None

    def cell_ends(self, data: R) -> Array | None:
        """The ends of the cells into which the likelihood groups the record, if it does."""
        return None

    def log_placement(self, data: R) -> Array:
        """For each step of the record, the log density of its failures' places in those cells."""
        raise NotImplementedError

    def ridge_factor(self, xp: Backend, p: Params, stats: S, name: str) -> Tensor | None:
        """A factor, made of other parameters, whose product with `name` the data pins down."""
        return None

    # The number of faults

    def log_total(self, xp: Backend, p: Params) -> Tensor | None:
        """Log of the mean of a Poisson number of faults, if the model implies one."""
        return None

    def unidentified_total(self) -> str | None:
        """A free parameter on which the total depends, but the data does not."""
        return None

    def bounds_total(self, draws: Params, data: R) -> bool | None:
        """Whether the record limits the faults left, if the model has its own test of that."""
        return None

    def known_rate(self, draws: Params, data: R, hits: Array, rng: np.random.Generator) -> Array:
        """Draws of the joint failure rate of found faults that have so many hits each."""
        raise ValueError(f"{self.name} cannot tell the rate of a known fault. Fit UnequalFaults.")

    def min_faults(self, data: R) -> int:
        """The least N that could give the record."""
        return data.n_found

    def per_size(self) -> dict[str, tuple[str, float]]:
        """Further quantities to report, each a multiple of N or of the faults remaining."""
        return {}

    def draw_scale(
        self, draws: Params, data: R, stats: S, prior: Prior, size: int, rng: np.random.Generator
    ) -> Array:
        """Draw the fault content from its exact conditional, once for each draw of the rest."""
        hazards = np.empty((size, 1))
        for rows in chunks(size, n_terms(cast(Statistics, stats))):
            hazards[rows] = self.factors(NUMPY, as_columns(draws, rows), stats).hazard
        assert self.scale_form is not None
        return self.scale_form.draw(prior, data.n_found, hazards[:, 0], rng)

    # Shortcuts to the maximum likelihood

    def mle_solvable(self, stats: S) -> str | None:
        """The parameter whose best value, given the others, has a closed form."""
        return self.scale_parameter if self.scale_form is INTENSITY_SCALE else None

    def mle_solve(self, p: Params, stats: S) -> tuple[Array, Array]:
        """That best value, and the log-likelihood there."""
        factors = self.factors(NUMPY, p, stats)
        hazard = np.where(factors.hazard > 1e-200, factors.hazard, np.nan)  # too near underflow
        value = factors.found / hazard
        return value, INTENSITY_SCALE.given(NUMPY, value, factors)

    def mle_limit(self, data: R) -> dict[str, int] | None:
        """Where a theorem puts the maximum, if all parameters are free and something has failed.

        Empty for a finite one, or else a parameter and the direction, 1 or -1, in which it
        diverges. None where no theorem speaks.
        """
        return None

    def proves_finite(self, data: R) -> bool:
        """Whether a condition holds that is sufficient for a finite maximum."""
        return False

    def spurious_peak(self, data: R) -> bool:
        """Whether the likelihood has an infinite peak that means nothing."""
        return False

    def expected_information(self, p: Params, data: R) -> Array | None:
        """The matrix, in the order of `parameters`, if it has a formula."""
        return None

    # Simulation

    @abstractmethod
    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        """Simulate a record from one point."""

    def draw_replicate(
        self, p: Params, data: R, design: Design, rng: np.random.Generator
    ) -> Record:
        """The same, with whatever the likelihood averages over drawn given `data`."""
        return self.draw_record(p, design, rng)

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, Draws]:
        """A simulated record's failures per interval, and what a fit would report beside `p`."""
        record = cast(R, self.draw_record(p, design, rng))
        vectors = {name: value[None] for name, value in p.items()}
        return record.failures_in(ends), reported_quantities(
            self, vectors, record, self.sufficient_statistics(record), rng
        )

    def replicate_counts(
        self, draws: Params, data: R, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        """A replicate's failures per interval, with a row for each draw."""
        return np.array(
            [self.draw_replicate(p, data, design, rng).failures_in(ends) for p in iter_draws(draws)]
        )

    @abstractmethod
    def moments(self, p: Params, data: R, bins: Bins) -> tuple[Array, Array]:
        """The mean and variance of each interval's new faults, given the earlier intervals."""

    def fitted_mean(self, p: Params, data: R, bins: Bins) -> Array:
        """The fitted number of faults found by the end of each interval."""
        return self.moments(p, data, bins)[0].cumsum(axis=-1)

    # The future

    def derived_quantities(
        self, draws: Params, data: R, stats: S, rng: np.random.Generator | None
    ) -> Draws:
        """Draws of what is random given the parameters, or its mean if `rng` is None."""
        return {"remaining": draws["N"] - data.n_found} if "N" in self.parameters else {}

    @abstractmethod
    def future(self, draws: Params, data: R, stats: S) -> PredictiveProcess:
        """The outlook for vectors of draws."""

    # Test effort

    def effort_range(self, data: R) -> dict[str, tuple[float, float]]:
        """The least and the most observed of each measure of effort that the model uses."""
        return {}

    def planned_future(self, draws: Params, data: R, effort: Effort) -> PredictiveProcess:
        """The outlook under a plan of effort."""
        if effort is not None:
            raise ValueError(f"{self.name} takes no effort=. Wrap it in models.WithEffort.")
        return self.future(draws, data, self.sufficient_statistics(data))

    def effort_note(self, data: R, effort: Effort) -> str | None:
        """What that outlook assumes where the plan does not say."""
        return None


def reported_quantities(
    model: Likelihood, draws: Params, data: Record, stats: Any, rng: np.random.Generator | None
) -> Draws:
    """The parameters and all that is reported with them; plug-in values if `rng` is None."""
    names = [*model.parameters, *(name for name in (*model.innovations, "N") if name in draws)]
    full = {name: draws[name] for name in names}
    full |= model.derived_quantities(full, data, stats, rng)
    if rng is not None and model.has_total:
        full |= {k: full[k].astype(np.int64) for k in ("N", "remaining")}
    if "intensity" not in full:
        full["intensity"] = model.future(full, data, stats).intensity()
    return full | {k: full[of] * factor for k, (of, factor) in model.per_size().items()}
