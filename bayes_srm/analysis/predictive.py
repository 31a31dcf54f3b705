"""Whole records drawn from the prior or the posterior, as failures per interval."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.models.machinery import traits
from bayes_srm.models.machinery.conditional import quantities
from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.specification import Draws, draw_prior
from bayes_srm.numerics.arrays import Array, Params, columns, quiet
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import Grouped

INTERVALS = 20  # into which exact times are grouped


@runtime_checkable
class DirectCounts(Protocol):
    """A model that can count a record's failures without making the record."""

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, dict[str, Array]]:
        """The failures per interval, and the quantities that a fit reports beside `p`."""


@runtime_checkable
class SmoothedTotals(Protocol):
    """A Poisson model that can draw its hidden rate given the record, for many draws at once."""

    def draw_totals(self, p: Params, data: Record, ends: Array, rng: np.random.Generator) -> Array:
        """The mean number of failures by each time."""


class Predictive(NamedTuple):
    """A row per draw: the failures in each interval, and what gave rise to them."""

    failures: Array
    draws: Draws


def intervals(data: Record) -> Array:
    """The ends of the intervals."""
    return data.ends if isinstance(data, Grouped) else data.bins(INTERVALS)


def _design(member: FittedModel) -> Design:
    """Where a model can simulate counts, that spares it the many times of a vague prior."""
    data = member.data
    counted = isinstance(data, FailureTimes) and FailureCounts in member.model.records
    return Design(data.end, intervals(data)) if counted else Design.of(data)


def _points(draws: Draws) -> list[dict[str, Array]]:
    rows = zip(*draws.values(), strict=True)
    return [dict(zip(draws, map(np.asarray, np.array(row, float)), strict=True)) for row in rows]


@quiet
def replicates(member: FittedModel, rows: Array, rng: np.random.Generator) -> Array:
    """A replicate of the record for each of these draws of the posterior."""
    model, data, design, ends = member.model, member.data, _design(member), intervals(member.data)
    names = [*model.parameters, *["N"] * model.has_total]
    points = _points({name: member.posterior.draws[name][rows] for name in names})
    if isinstance(model, SmoothedTotals):
        totals = model.draw_totals(columns(member.posterior.draws, rows), data, ends, rng)
        return rng.poisson(np.maximum(np.diff(totals, prepend=0.0), 0))
    if isinstance(model, DirectCounts):
        counts = [model.draw_counts(p, design, ends, rng)[0] for p in points]
    else:
        counts = [traits.replicate(model, p, data, design, rng).failures_in(ends) for p in points]
    return np.array(counts, np.int64).reshape(len(rows), len(ends))


def prior_parameters(member: FittedModel, count: int, rng: np.random.Generator) -> Draws:
    """Draws of the parameters from their prior, or from that of the model around this one."""
    model, known = member.model, member.posterior.prior
    if member.posterior.population is None:
        return draw_prior(model, count, rng)
    if known is None:
        raise ValueError(
            "This fit's prior is improper, or was not saved with it, so nothing can be drawn from "
            "it. Give proper priors, and fit again."
        )
    size = len(next(iter(known.values())))
    rows = rng.choice(size, count, replace=count > size)
    return {k: np.full(count, v) for k, v in model.fixed.items()} | {
        k: v[rows] for k, v in known.items()
    }


@quiet
def from_prior(member: FittedModel, parameters: Draws, rng: np.random.Generator) -> Predictive:
    """A record for each draw of the parameters, with the quantities that follow from it."""
    model, design, ends, counts, rows = (
        member.model,
        _design(member),
        intervals(member.data),
        [],
        [],
    )
    for p in _points(parameters):
        if isinstance(model, DirectCounts):
            failures, extra = model.draw_counts(p, design, ends, rng)
        else:
            record = model.draw_record(p, design, rng)
            vectors = {name: value[None] for name, value in p.items()}
            extra = quantities(model, vectors, record, model.summarize(record), rng)
            failures = record.failures_in(ends)
        counts.append(failures)
        rows.append(p | extra)
    like = member.posterior.draws
    draws = {k: np.array([row[k].item() for row in rows]).astype(like[k].dtype) for k in like}
    return Predictive(np.array(counts, np.int64).reshape(len(rows), len(ends)), draws)


def mixed_prior(ensemble: Ensemble, count: int, rng: np.random.Generator) -> Predictive:
    """Records from each member's prior, as many as its weight says."""
    shares = rng.multinomial(count, ensemble.weights or [1.0])
    parts = [
        from_prior(member, prior_parameters(member, share, rng), rng)
        for member, share in zip(ensemble.members.values(), shares, strict=True)
    ]
    order = rng.permutation(count)
    draws = {k: np.concatenate([part.draws[k] for part in parts])[order] for k in ensemble.names}
    return Predictive(np.concatenate([part.failures for part in parts])[order], draws)
