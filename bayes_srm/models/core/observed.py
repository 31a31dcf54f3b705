"""Records as one observed PyMC variable. Every graph that the package makes ends in this."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Mapping

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import ancestors, graph_replace
from pytensor.raise_op import CheckAndRaise

from bayes_srm.errors import warn
from bayes_srm.models.core import protocols
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.scale import FAULT_COUNT, Factors
from bayes_srm.models.core.specification import Specification
from bayes_srm.models.core.statistics import Statistics, stack
from bayes_srm.numerics.arrays import Array, Params, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import symbolic
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record

_SAME_RECORD = CheckAndRaise(
    ValueError, "This graph holds one record's statistics. Call build again for another record."
)


def _zeros_hidden(density: Tensor, inputs: tuple[Tensor, ...]) -> Tensor:
    """PyTensor 2 rewrites constant zeros over a variable without end, so they become variables."""
    arrays = (x for x in ancestors([density], inputs) if isinstance(x, pt.TensorConstant))
    zeros = [x for x in arrays if x.dtype == "float64" and x.data.size > 1 and not x.data.any()]
    hidden = {x: pytensor.shared(x.data, shape=x.data.shape) for x in zeros}
    return graph_replace(density, hidden) if hidden else density


def stacked_factors(process: Likelihood, all_stats: list[Statistics], p: Params) -> Factors:
    """The factors of several records, an entry each. The graph does not grow with their number."""
    if process.innovations:  # their paths differ in length
        each = [
            process.factors(symbolic(), {k: v[j] if v.ndim else v for k, v in p.items()}, stats)
            for j, stats in enumerate(all_stats)
        ]
        found, log_g, hazard = zip(*each, strict=True)
        return Factors(np.concatenate(found), pt.concatenate(log_g), pt.concatenate(hazard))
    parts = []
    order = []
    for kind in dict.fromkeys(map(type, all_stats)):
        rows = [j for j, stats in enumerate(all_stats) if type(stats) is kind]
        point = {k: v[np.array(rows)][:, None] if v.ndim else v for k, v in p.items()}
        parts.append(process.factors(symbolic(), point, stack([all_stats[j] for j in rows])))
        order += rows
    # Two plain indexings compile to C, where `[back, 0]` would call Python at every step.
    back = np.argsort(order)
    found, log_g, hazard = zip(*parts, strict=True)
    return Factors(
        np.concatenate(found)[:, 0][back],
        pt.concatenate(log_g)[:, 0][back],
        pt.concatenate(hazard)[:, 0][back],
    )


def _given_number(process: Likelihood, p: Params, factors: Factors) -> Tensor:
    """Given their number, a Poisson process's faults are independent draws from its curve."""
    xp = symbolic()
    found, log_g, mass = factors
    if process.scale_form and process.scale_parameter:
        log_g = log_g + found * xp.log(p[process.scale_parameter])
        mass = mass * p[process.scale_parameter]
    else:
        log_g = log_g + mass
    log_total = protocols.log_total(process, xp, p)
    hazard = -xp.log1mexp(xp.minimum(xp.log(mass) - log_total, 0.0))
    return FAULT_COUNT.log_likelihood(xp, p["N"], Factors(found, log_g - found * log_total, hazard))


@dataclasses.dataclass(frozen=True, eq=False)
class ObservedVariable:
    """That `data` arose from `process`, given the PyMC variables named by `inputs`.

    `summed` makes, from the inputs, the prior of a fault content that is summed out. `model` is
    what the user stated: the process itself, or the pool around it.

    It draws from the distribution that it scores. Only one that is `replicating`, as in a fit's
    `pymc_model`, draws what the likelihood averages over given the record.
    """

    model: Specification
    process: Likelihood
    data: Record | Mapping[Hashable, Record]
    inputs: tuple[str, ...]
    summed: Callable[[Params], Prior] | None
    max_failures: int | None
    replicating: bool = False

    @functools.cached_property
    def records(self) -> list[Record]:
        return [self.data] if isinstance(self.data, Record) else list(self.data.values())

    @functools.cached_property
    def all_stats(self) -> list[Statistics]:
        return [self.process.sufficient_statistics(record) for record in self.records]

    def _point(self, values: tuple[Tensor, ...]) -> dict[str, Tensor]:
        return self.model.fixed | self.process.fixed | dict(zip(self.inputs, values, strict=True))

    def _joined(self, parts: list[Array]) -> Array:
        single = isinstance(self.data, Record)
        return parts[0] if single else np.concatenate([part.ravel() for part in parts])

    def log_density(self, p: Params) -> Tensor:
        """The log density of each record."""
        xp = symbolic()
        process = self.process
        form = self.process.scale_form
        if isinstance(self.data, Record):
            factors = process.factors(xp, p, self.all_stats[0])
        else:
            factors = stacked_factors(process, self.all_stats, p)
        if "N" in p and "N" not in process.parameters:
            return _given_number(process, p, factors)
        if form is None or process.scale_parameter is None:
            return factors.log_g
        if self.summed is None:
            return form.log_likelihood(xp, p[process.scale_parameter], factors)
        return form.log_marginal(xp, self.summed(p), factors)

    def _length(self, record: Record) -> int:
        return self.max_failures or max(record.padding, 2 * record.n_failures)

    def _padded(self, drawn: Record, record: Record) -> Array:
        """A simulated record as an array whose shape does not vary."""
        values = self.process.observed(drawn).astype(float)
        if not drawn.padding:
            return values
        length = self._length(record)
        if len(values) > length and self.max_failures:
            raise ValueError(
                "A simulated record has more failures than max_failures="
                f"{length:,}. Give a prior with fewer faults, or a larger max_failures."
            )
        if len(values) > length:
            warn([
                f"Some simulated records show only their first {length:,} failures. Give a prior "
                "with fewer faults, or use a fit's sample_prior_predictive, which counts them all."
            ])  # fmt: skip
        padding = np.full((max(length - len(values), 0), *values.shape[1:]), np.nan)
        return np.concatenate([values[:length], padding])

    @ignore_float_errors
    def draw(self, p: Params, rng: np.random.Generator) -> Array:
        """Simulate the records."""
        process = self.process
        form = self.process.scale_form
        parts = []
        for j, record in enumerate(self.records):
            own = {k: v[j] if v.ndim and self.data is not record else v for k, v in p.items()}
            if self.summed and form and process.scale_parameter:
                own[process.scale_parameter] = form.draw(self.summed(own), 0, np.zeros(1), rng)[0]
            design = Design.of(record)._replace(most=self._length(record) + 1)
            if self.replicating:
                drawn = process.draw_replicate(own, record, design, rng)
            else:
                drawn = process.draw_record(own, design, rng)
            parts.append(self._padded(drawn, record))
        return self._joined(parts)

    def register(self, name: str, variables: Params) -> Tensor:
        """Add the observed variable. A record is one draw of a process, so it has one density."""
        value = np.array(
            self._joined([self.process.observed(record) for record in self.records]), float
        )

        def logp(given: Tensor, _: Tensor, *values: Tensor) -> Tensor:
            total = _zeros_hidden(pt.sum(self.log_density(self._point(values))), values)
            return _SAME_RECORD(total, pt.all(pt.eq(given, value)))

        def random(_: Array, *values: Array, rng: np.random.Generator, size: object) -> Array:
            point = self._point(tuple(np.asarray(v, float) for v in values))
            return self.draw(point, rng)

        inputs = [variables[key] for key in self.inputs]
        core = "(n)" if value.ndim == 1 else "(n,k)"
        signature = (
            ",".join([core, *(("()", "(j)", "(j,c)")[v.ndim] for v in inputs)]) + f"->{core}"
        )
        # The first argument is there only to give PyMC the shape.
        variable = pm.CustomDist(
            name, value, *inputs, logp=logp, random=random, signature=signature, observed=value
        )
        # Each CustomDist has a class of its own, which survives copies of the model.
        type(variable.owner.op).statement = self
        return variable
