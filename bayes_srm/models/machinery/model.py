"""What every model is: an immutable value with priors, a likelihood, a simulator and an outlook.

Only `build` and `simulate` are public. The rest is what the layers above may ask of any model, so
that none of them needs to know which model it has. Formulas take parameters as columns, which
broadcast against the last axis of a summary of the record.
"""

import functools
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.machinery import content as contents
from bayes_srm.models.machinery.content import Factors
from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.outlook import Outlook
from bayes_srm.models.machinery.specification import Draws, Specification
from bayes_srm.models.machinery.summaries import Bins, width
from bayes_srm.numerics.arrays import Array, Params, Seed, Tensor, chunks, columns, quiet
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors import DiscreteUniform
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import one_record

TABLE: dict[str, type["Model"]] = {}  # the built-in models, filled by the package


class Model(Specification):
    """A model of how failures arise."""

    records: ClassVar[tuple[type[Record], ...]] = (FailureTimes, FailureCounts)
    has_total: ClassVar[bool] = True  # whether the number of faults is finite
    wanders: ClassVar[bool] = False  # whether the failure rate may leave its curve
    constant_rate: ClassVar[str | None] = None  # the failure rate of every fault, if they share one
    content_factors: ClassVar[bool] = True  # whether `factors` is free of the fault content

    # Public

    def build(self, data: Record, marginalize: bool = True, *, max_failures: int = 10_000) -> Any:
        """Make the PyMC model of a record.

        Parameters
        ----------
        data : record
            Becomes the observed variable "record". Its length sets the default priors.
        marginalize : bool
            Sum the number of faults N out exactly, leaving only continuous parameters. If False,
            N is a discrete random variable, wherever the model has a finite total. Use False for
            `pymc.sample_posterior_predictive`, which would otherwise draw N from its prior.
        max_failures : int
            Predictive draws of failure times are padded with NaN to this length. A draw with
            more failures raises an error.

        Returns
        -------
        pymc.Model
        """
        from bayes_srm.models.machinery import graph

        return graph.build(self.resolve(data), data, marginalize, max_failures)

    @quiet
    def simulate(
        self,
        params: Mapping[str, float],
        *,
        end: float | None = None,
        ends: Any = None,
        random_seed: Seed = None,
        **design: Any,
    ) -> Any:
        """Simulate a record.

        Parameters
        ----------
        params : mapping
            A value for each parameter that the model does not fix.
        end : float, optional
            The length of a test with exact times.
        ends : array_like, optional
            The ends of the intervals, for counts or debugging periods.
        random_seed : int or numpy.random.Generator, optional
        **design
            `seeds`, the number of seeded faults, or `effort`, where the model takes them.

        Returns
        -------
        record
        """
        plan = Design.checked(end, ends, **design)
        if extra := [name for name in design if name not in self.design_options()]:
            raise ValueError(f"{self.name} does not take {extra[0]}=. Leave it out.")
        model = self.for_design(plan)
        return model.draw_record(model.point(params), plan, np.random.default_rng(random_seed))

    # Fault content

    @functools.cached_property
    def content(self) -> str | None:
        """The parameter that sets how many faults there are."""
        return next((k for k, v in self.parameters.items() if v.role == "content"), None)

    @functools.cached_property
    def content_form(self) -> contents.Number | None:
        """How the fault content combines with `factors`."""
        if self.content is None or not self.content_factors:
            return None
        counted = self.parameters[self.content].support == "count"
        return contents.NUMBER if counted else contents.MULTIPLIER

    @property
    def summable(self) -> str | None:
        """The fault content, if it is free and its prior lets it be summed out exactly."""
        prior = self.free.get(self.content or "")
        return (
            self.content
            if prior and self.content_form and self.content_form.can_sum(prior)
            else None
        )

    @property
    def uninformed(self) -> bool:
        """Whether the user left the fault content and the rate to the default priors."""
        key = [name for name, spec in self.parameters.items() if spec.role != "shape"]
        return self.defaulted.issuperset(key or self.parameters)

    # Meeting a record

    def check_record(self, data: Any) -> None:
        """Refuse a record that the model cannot have produced."""
        one_record(data, self.name)
        if not isinstance(data, self.records):
            takers = [name for name, kind in TABLE.items() if isinstance(data, kind.records)]
            raise DataError(
                f"{self.name} takes {' or '.join(kind.__name__ for kind in self.records)}, not "
                f"{type(data).__name__}. The models that take it are {', '.join(takers)}."
            )

    def duration(self, data: Record) -> float:
        """The record's length on the model's own clock."""
        return data.end

    def units(self, data: Record) -> dict[str, float]:
        """Each parameter's natural size for this record."""
        length = self.duration(data)
        return {name: length**spec.time_power for name, spec in self._declared().items()}

    def for_design(self, design: Design) -> Self:
        """The model with any constants filled in that depend on the test's design."""
        return self

    def design_options(self) -> tuple[str, ...]:
        """The keywords that `simulate` takes beyond the usual ones."""
        return ()

    def resolve(self, data: Record) -> Self:
        """Check the record, and fill in the default priors."""
        self.check_record(data)
        return self.with_defaults(self.units(data)).for_design(Design.of(data))

    def check_priors(self, data: Record) -> None:
        """Refuse a prior that excludes the faults already found."""
        prior = self.specs.get(self.content or "")
        if isinstance(prior, DiscreteUniform) and prior.upper < data.n_found:
            raise DataError(
                f"The prior {prior} on {self.content} excludes the {data.n_found} faults already "
                "found. N counts found and remaining faults alike: raise the upper bound."
            )

    # Likelihood

    @abstractmethod
    def summarize(self, data: Any, running: bool = False) -> Any:
        """The arrays that `factors` reads."""

    @abstractmethod
    def factors(self, xp: Backend, p: Params, summary: Any) -> Factors:
        """The likelihood apart from the fault content; all of it in `log_g` if none factors out."""

    def log_density(self, xp: Backend, p: Params, summary: Any) -> Tensor:
        """The record's log density, averaged over the fault content's prior if `p` lacks it."""
        factors = self.factors(xp, p, summary)
        if self.content_form is None or self.content is None:
            return factors.log_g
        if self.content in p:
            return self.content_form.given(xp, p[self.content], factors)
        return self.content_form.summed(xp, self.specs[self.content], factors)

    def pivots(self, xp: Backend, p: Params, summary: Any, name: str) -> Tensor | None:
        """A factor, made of other parameters, whose product with `name` the data pins down.

        Samplers move along that product, which straightens the posterior's main ridge.
        """
        if name != self.content or self.content_form is not contents.MULTIPLIER:
            return None
        return self.factors(xp, p, summary).hazard

    def sampling_graph(self, data: Record, shapes: Params) -> Any:
        from bayes_srm.models.machinery import graph

        return graph.build_for_sampling(self, data, shapes)

    def complete(self, draws: Params, data: Record, rng: np.random.Generator, size: int) -> Draws:
        summary, full = self.summarize(data), dict(draws)
        full |= {name: np.full(size, value) for name, value in self.fixed.items()}
        if self.content_form and (name := self.summable):
            # The first column is a stand-in, so that there are rows even with nothing else free.
            p = {"": np.zeros(size), **full}
            parts = [columns(p, rows) for rows in chunks(size, width(summary))]
            hazard = [self.factors(NUMPY, part, summary).hazard + part[""] for part in parts]
            full[name] = self.content_form.draw(
                self.specs[name], data.n_found, np.vstack(hazard)[:, 0], rng
            )
        return self.quantities(full, data, summary, rng)

    def quantities(self, draws: Params, data: Record, summary: Any, rng: Any) -> Draws:
        """The parameters and all that is reported with them; see `latent` for `rng`."""
        full = {name: draws[name] for name in self.parameters}
        full |= self.latent(full, data, summary, rng)
        if rng is not None:
            full |= {k: full[k].astype(np.int64) for k in ("N", "remaining") if k in full}
        full["intensity"] = self.future(full, data, summary).intensity()
        return full | {name: full[of] * factor for name, (of, factor) in self.multiples().items()}

    def log_total(self, xp: Backend, p: Params) -> Tensor | None:
        """Log of the mean of a Poisson number of faults, if the model implies one."""
        return None

    # Knowledge that spares or guides the search for a maximum

    def solvable(self, summary: Any) -> str | None:
        """The parameter whose best value, given the others, `solve` knows."""
        return self.content if self.content_form is contents.MULTIPLIER else None

    def solve(self, p: Params, summary: Any) -> tuple[Array, Array]:
        """The best value of the solvable parameter, and the log-likelihood there."""
        factors = self.factors(NUMPY, p, summary)
        hazard = np.where(factors.hazard > 1e-200, factors.hazard, np.nan)  # too near underflow
        value = factors.found / hazard
        return value, contents.MULTIPLIER.given(NUMPY, value, factors)

    def limit(self, data: Any) -> dict[str, int] | None:
        """Where the maximum lies when all parameters are free, if a theorem says so.

        Empty for a finite maximum. Otherwise a parameter and the direction, 1 or -1, in which it
        diverges. None if it is not known.
        """
        return None

    def existence(self, data: Any) -> bool | None:
        """Whether a theorem gives a finite MLE, denies one, or is silent."""
        known = self.limit(data) if data.n_failures and not self.fixed else None
        return None if known is None else not known

    def unbounded(self, data: Any) -> bool:
        """Whether the likelihood has a spurious infinite peak, so any maximum is local."""
        return False

    def information(self, p: Params, data: Any) -> Array | None:
        """The expected information, in the order of `parameters`, if it has a closed form."""
        return None

    def comparable(self, data: Any) -> bool:
        """Whether the likelihood is of the record as given, so that AICs can be compared."""
        return True

    def unidentified_total(self) -> str | None:
        """The parameter on which the total depends but the data does not, if any."""
        return None

    # Simulation and forecasts

    @abstractmethod
    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        """Simulate a record from one point."""

    @abstractmethod
    def future(self, draws: Params, data: Any, summary: Any) -> Outlook:
        """The outlook for vectors of draws."""

    def outlook(self, draws: Params, data: Record, effort: Any = None) -> Outlook:
        """The outlook for vectors of draws, under a plan of test effort if the model takes one."""
        if effort is not None:
            raise ValueError(f"{self.name} takes no effort=. Wrap it in models.WithEffort.")
        return self.future(draws, data, self.summarize(data))

    def assumption(self, data: Record, effort: Any) -> str | None:
        """What `outlook` assumes of the future when the user does not say."""
        return None

    def effort_range(self, data: Record) -> dict[str, tuple[float, float]]:
        """The least and the most observed of each measure of effort that the model uses."""
        return {}

    def latent(self, draws: Params, data: Any, summary: Any, rng: Any) -> dict[str, Array]:
        """Draws of what is random given the parameters, or its mean if `rng` is None."""
        return {}

    def multiples(self) -> dict[str, tuple[str, float]]:
        """Further quantities to report, each a multiple of N or of the faults remaining."""
        return {}

    @abstractmethod
    def moments(self, p: Params, data: Any, bins: Bins) -> tuple[Array, Array]:
        """The mean and variance of each interval's new faults, given the earlier intervals."""

    def fitted(self, p: Params, data: Any, bins: Bins) -> Array:
        """The fitted number of faults found by the end of each interval."""
        return self.moments(p, data, bins)[0].cumsum(axis=-1)
