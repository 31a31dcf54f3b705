"""Whole records drawn from the prior or the posterior, as failures per interval."""

from typing import NamedTuple

import numpy as np

from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.specification import Draws, draw_prior
from bayes_srm.numerics.arrays import Array, ignore_float_errors, iter_draws
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import Grouped

INTERVALS = 20  # into which exact times are grouped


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
    return Design(data.end, intervals(data), like=data) if counted else Design.of(data)


@ignore_float_errors
def replicates(member: FittedModel, rows: Array, rng: np.random.Generator) -> Array:
    """A replicate of the record for each of these draws of the posterior."""
    ends = intervals(member.data)
    counts = member.model.replicate_counts(
        member.rows(rows), member.data, _design(member), ends, rng
    )
    return counts.astype(np.int64).reshape(len(rows), len(ends))


def prior_parameters(member: FittedModel, count: int, rng: np.random.Generator) -> Draws:
    """Draws of the parameters from their prior, or from that of the model around this one."""
    model = member.model
    known = member.posterior.prior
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


@ignore_float_errors
def from_prior(member: FittedModel, parameters: Draws, rng: np.random.Generator) -> Predictive:
    """A record for each draw of the parameters, with the quantities that follow from it."""
    design = _design(member)
    ends = intervals(member.data)
    counts = []
    rows = []
    count = len(next(iter(parameters.values())))
    like = member.posterior.draws
    paths = {k: rng.standard_normal((count, like[k].shape[1])) for k in member.model.innovations}
    for p in iter_draws(parameters | paths):
        failures, extra = member.model.draw_counts(p, design, ends, rng)
        counts.append(failures)
        rows.append(p | extra)
    draws = {
        name: np.reshape([np.ravel(row[name]) for row in rows], (-1, *like.shape[1:])).astype(
            like.dtype
        )
        for name, like in member.posterior.draws.items()
    }
    return Predictive(np.array(counts, np.int64).reshape(len(rows), len(ends)), draws)


def mixed_prior(ensemble: Ensemble, count: int, rng: np.random.Generator) -> Predictive:
    """Records from each member's prior, as many as its weight says."""
    shares = rng.multinomial(count, ensemble.weights)
    parts = [
        from_prior(member, prior_parameters(member, share, rng), rng)
        for member, share in zip(ensemble.members.values(), shares, strict=True)
    ]
    order = rng.permutation(count)
    names = ensemble.names if len(parts) > 1 else parts[0].draws
    draws = {k: np.concatenate([part.draws[k] for part in parts])[order] for k in names}
    return Predictive(np.concatenate([part.failures for part in parts])[order], draws)
