"""Releases or modules that learn from each other."""

import dataclasses
import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_srm import priors
from bayes_srm.errors import DataError
from bayes_srm.models.core import protocols
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.marginalization import recover_marginalized
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import RATE, TOTAL, Spec, parameter
from bayes_srm.models.core.scale import FAULT_COUNT, INTENSITY_SCALE
from bayes_srm.models.core.specification import (
    Draws,
    Specification,
    checked_point,
    require_model,
    with_defaults,
)
from bayes_srm.models.wrappers.effort import WithEffort
from bayes_srm.numerics.arguments import check_positive
from bayes_srm.numerics.arrays import Array, Params, Seed, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import symbolic
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record

if TYPE_CHECKING:
    import pymc as pm

_SPREAD = priors.LogNormal(math.log(0.4), 0.8)


class Pooled(Specification):
    """Fit several records together, with partial pooling of fault content and detection rate.

    Each record's mean number of faults is gamma distributed about `faults * size`, so N is still
    summed out exactly. Each record's rate is lognormal about `rate`. All records share one clock,
    and any shape parameter of the inner model. Takes a dict of records.

    Parameters
    ----------
    model : model
        A fault-count model, or a growth curve with a total and one rate, without priors of its
        own on those two.
    sizes : mapping, optional
        Each record's size, such as lines of code.
    faults : prior or float, optional
        The population's mean number of faults, per unit of size if sizes are given.
    rate : prior or float, optional
        The population's median rate. The default is the inner model's, for a record of median
        length.
    faults_spread, rate_spread : prior or float, optional
        The coefficient of variation of the fault content, and the deviation of the log rate.
    """

    model: Model = dataclasses.field(kw_only=False)
    sizes: Any = ()
    faults: Spec = parameter(TOTAL)
    rate: Spec = parameter(RATE)
    faults_spread: Spec = parameter(_SPREAD)
    rate_spread: Spec = parameter(_SPREAD)
    target_accept = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        inner = self.model
        require_model(inner)
        if not isinstance(inner, Model) or isinstance(inner, WithEffort):
            raise ValueError(
                f"Pooled cannot wrap {inner.name}: pooling needs one clock and one population "
                "for all records. Wrap a plain model, such as GoelOkumoto()."
            )
        rates = [name for name, spec in inner.parameters.items() if spec.role == "rate"]
        summed = inner.scale_form in (FAULT_COUNT, INTENSITY_SCALE)
        if not (
            inner.has_total and summed and len(rates) == 1 and inner.parameters[rates[0]].time_power
        ):
            raise ValueError(
                f"Pooled shares a number of faults and one detection rate, and {inner.name} does "
                "not have both. Wrap a model that does, such as GoelOkumoto()."
            )
        for name in (inner.scale_parameter, *rates):
            if inner.specs[name or ""] is not None and name not in inner.defaulted:
                raise ValueError(
                    f"In a pooled model, {name} comes from the population. Leave it out of "
                    f"{inner.name}, and set Pooled(..., faults=, rate=) instead."
                )
        sizes = {k: check_positive(f"sizes[{k!r}]", v) for k, v in dict(self.sizes or ()).items()}
        self.__dict__.update(sizes=tuple(sizes.items()), rate_name=rates[0])

    def observe(self, name: str, data: Mapping[Hashable, Record], **parameters: Tensor) -> Tensor:
        """Add a dict of records to the PyMC model in context, as `observe` does for one.

        The parameters are the population's, and any that the records share.
        """
        from bayes_srm.models.core import arguments

        model = self.resolve(data)
        shared = self.shared_names
        arguments.check_call(name, parameters, [*self.parameters, *shared])
        inner, some = arguments.split_arguments(
            model.model, name, {k: v for k, v in parameters.items() if k in shared}
        )
        model, rest = arguments.split_arguments(
            model, name, {k: v for k, v in parameters.items() if k not in shared}
        )
        return model.replace(model=inner).add_likelihood(
            name, data, some.variables | rest.variables
        )

    def build(
        self,
        data: Mapping[Hashable, Record],
        marginalize: bool = True,
        *,
        max_failures: int | None = None,
    ) -> "pm.Model":
        """Make the PyMC model of a dict of records, as `build` does for one.

        The observed variable is all the records end to end. With `marginalize=False` each
        record's fault content, N or a, is a variable too.
        """
        import pymc as pm

        with pm.Model(model=None) as result:
            self.resolve(data).add_likelihood("record", data, {}, marginalize, max_failures)
        return result

    @ignore_float_errors
    def simulate(
        self,
        params: Mapping[str, float],
        *,
        end: Mapping[Hashable, float] | None = None,
        ends: Mapping[Hashable, Any] | None = None,
        random_seed: Seed = None,
        **design: Any,
    ) -> dict[Hashable, Record]:
        """Simulate a dict of records from the population's parameters and any shared ones.

        `end` or `ends` is a dict with an entry per record.
        """
        rng = np.random.default_rng(random_seed)
        shared = self.shared_names
        own = checked_point(self, {k: v for k, v in params.items() if k not in shared})
        lengths, option = (end, "end") if ends is None else (ends, "ends")
        if not isinstance(lengths, Mapping) or (end is not None and ends is not None):
            raise ValueError("Give either end= or ends=, as a dict with an entry per record.")
        records = {}
        for key, length in lengths.items():
            point = {k: v for k, v in params.items() if k in shared}
            point |= {k: v.item() for k, v in self.draw_new(own, self.size_of(key), rng, 1).items()}
            records[key] = self.model.simulate(point, random_seed=rng, **{option: length}, **design)
        return records

    @property
    def name(self) -> str:
        return f"Pooled({self.model.name})"

    @property
    def pooled_names(self) -> tuple[str, str]:
        """The inner model's names for the fault content and the rate."""
        return self.model.scale_parameter or "", self.__dict__["rate_name"]

    @property
    def shared_names(self) -> list[str]:
        return [name for name in self.model.parameters if name not in self.pooled_names]

    def size_of(self, key: Hashable) -> float:
        if self.sizes and key not in dict(self.sizes):
            raise DataError(f"sizes has no entry for {key!r}. Give one for each record.")
        return dict(self.sizes).get(key, 1.0)

    def sizes_of(self, data: Mapping[Hashable, Record]) -> Array:
        return np.array([self.size_of(key) for key in data])

    def resolve(self, data: Mapping[Hashable, Record]) -> Self:
        if not isinstance(data, Mapping) or len(data) < 2:
            raise DataError("Pooled takes a dict of two or more records, such as {'1.0': record}.")
        for key, record in data.items():
            try:
                self.model.check_record(record)
            except DataError as error:
                raise DataError(f"In record {key!r}: {error}") from None
        if len({str(key) for key in data}) < len(data):
            raise DataError("Two of the records' keys print alike. Give each its own name.")
        if len(units := {record.unit for record in data.values() if record.unit}) > 1:
            raise DataError(f"The records' time units differ: {sorted(units)}. Convert to one.")
        typical = sorted(
            data.values(), key=lambda r: -self.model.parameter_scales(r)[self.pooled_names[1]]
        )[len(data) // 2]
        inner = self.model.resolve(typical)
        size = np.exp(np.log(self.sizes_of(data)).mean())
        model = with_defaults(
            self.replace(model=inner), dict.fromkeys(self.parameters, 1.0) | {"faults": 1 / size}
        )
        return model.replace(rate=inner.specs[self.pooled_names[1]]) if self.rate is None else model

    def add_likelihood(
        self,
        name: str,
        data: Mapping[Hashable, Record],
        given: Params,
        marginalize: bool = True,
        max_failures: int | None = None,
    ) -> Tensor:
        """The inner model's statement for all records at once, with the population as its prior."""
        import pymc as pm

        from bayes_srm.models.core import graph
        from bayes_srm.models.core.observed import ObservedVariable

        inner = self.model
        content, rate = self.pooled_names
        dims = graph.variable_name(name, "member")
        pm.modelcontext(None).add_coord(dims, [str(key) for key in data])
        p = graph.add_priors(self, name, graph.add_priors(inner, name, given, (content, rate)), ())
        p["size"] = symbolic().constant(self.sizes_of(data))
        point = self.fixed | p
        if rate not in p:
            mu = np.log(point["rate"])
            sigma = point["rate_spread"]
            p[rate] = pm.LogNormal(graph.variable_name(name, rate), mu, sigma, dims=dims)
        p |= self.add_innovations(name, data, p)
        if not marginalize:
            arguments = list(self.scale_prior(point).arguments().values())
            key = graph.variable_name(name, content)
            if inner.scale_form == FAULT_COUNT:
                start = np.array([graph.initial_fault_count(record) for record in data.values()])
                p[content] = graph.add_fault_count(
                    key, pm.NegativeBinomial.dist, arguments, start, dims=dims
                )
            else:
                p[content] = pm.Gamma(key, *arguments, dims=dims)
        summed = self.scale_prior if marginalize else None
        return ObservedVariable(self, inner, data, tuple(p), summed, max_failures).register(name, p)

    def add_innovations(
        self, name: str, data: Mapping[Hashable, Record], p: Params
    ) -> dict[str, Tensor]:
        """A row of each hidden vector for each record, as long as the longest needs."""
        from bayes_srm.models.core import graph

        shape = (
            len(data),
            max(protocols.n_innovations(self.model, record) for record in data.values()),
        )
        return graph.add_innovations(self.model, name, shape, p)

    def scale_prior(self, p: Params) -> Prior:
        """The distribution of the fault content of a record of `p["size"]`."""
        alpha = p["faults_spread"] ** -2
        mean = p["faults"] * p["size"]
        if self.model.scale_form == FAULT_COUNT:
            return priors.NegativeBinomial.unchecked(mu=mean, alpha=alpha)
        return priors.Gamma.unchecked(alpha=alpha, beta=alpha / mean)

    def draw_new(self, p: Params, size: float, rng: np.random.Generator, count: int) -> Draws:
        """Draw the fault content and the rate of a record from the population."""
        content, rate = self.pooled_names
        form = self.model.scale_form
        assert form is not None
        return {
            content: form.draw(self.scale_prior({**p, "size": size}), 0, np.zeros(count), rng),
            rate: rng.lognormal(np.log(p["rate"]), p["rate_spread"], count),
        }

    def draw_members(
        self, p: Params, data: Mapping[Hashable, Record], rng: np.random.Generator
    ) -> Draws:
        """Draws of the population's and the shared parameters, with each record's own added."""
        count = len(next(iter(p.values())))
        p = {k: np.full(count, v) for k, v in (self.fixed | self.model.fixed).items()} | dict(p)
        members = [self.draw_new(p, size, rng, count) for size in self.sizes_of(data)]
        return p | {k: np.column_stack([m[k] for m in members]) for k in self.pooled_names}

    def recover_marginalized(
        self, draws: Params, data: Mapping[Hashable, Record], rng: np.random.Generator, size: int
    ) -> Draws:
        """Add each record's fault content, from its exact conditional, and what follows."""
        fixed = self.fixed | self.model.fixed
        full = dict(draws) | {name: np.full(size, value) for name, value in fixed.items()}
        rate = self.pooled_names[1]
        members = []
        for j, (key, record) in enumerate(data.items()):
            p = {name: full[name] for name in self.shared_names} | {
                name: full[name][:, j] for name in (rate, *self.model.innovations)
            }
            prior = self.scale_prior(full | {"size": self.size_of(key)})
            members.append(recover_marginalized(self.model, p, record, rng, size, prior))
        own = [name for name in members[0] if name not in self.shared_names]
        return full | {name: np.stack([m[name] for m in members], axis=1) for name in own}

    def member(self, draws: Draws, index: int) -> Draws:
        """One record's draws, as a fit of that record alone would name them."""
        shared = {name: draws[name] for name in self.shared_names}
        return {k: v[:, index] for k, v in draws.items() if v.ndim > 1} | shared

    def untested(
        self, draws: Draws, like: Record, size: float, rng: np.random.Generator
    ) -> tuple[Draws, Record]:
        """Draws for a record from the population, and its record: an instant with no failure."""
        inner = self.model
        count = len(draws["rate"])
        p = {name: draws[name] for name in self.shared_names}
        p |= self.draw_new(draws, size, rng, count)
        instant = like.end * 1e-12
        ends = None if Design.of(like).ends is None else np.array([instant])
        record = Design(instant, ends).empty(inner.records).relabelled(unit=like.unit)
        p |= {
            name: rng.standard_normal((count, protocols.n_innovations(inner, record)))
            for name in inner.innovations
        }
        return inner.reported_quantities(
            p, record, inner.sufficient_statistics(record), rng
        ), record
