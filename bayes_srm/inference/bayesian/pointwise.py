"""The log-likelihood of each step of a record, given the steps before it."""

import numpy as np

from bayes_srm import priors
from bayes_srm.inference.bayesian.posterior import Posterior, Stream
from bayes_srm.models.core import protocols
from bayes_srm.models.core.marginalization import log_density
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.scale import FAULT_COUNT
from bayes_srm.models.core.statistics import Statistics, n_terms
from bayes_srm.numerics.arrays import Array, as_columns, chunks, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import ROUNDING

MOST_TERMS = 2_000  # beyond this, steps are merged into BLOCKS, or the array would fill memory
BLOCKS = 50


def _poisson_mean(model: Model, posterior: Posterior) -> Array:
    """Draws of N's Poisson mean. Under a prior that has none, they are those of a flat prior."""
    prior = None if posterior.pooled else model.free["N"]
    shape = 1.0
    rate = 0.0
    if isinstance(prior, priors.Poisson):
        return np.full(posterior.size, prior.mu)
    if isinstance(prior, priors.NegativeBinomial):
        shape = prior.alpha
        rate = prior.alpha / prior.mu
    return posterior.rng(Stream.POISSON_MEAN).gamma(shape + posterior.draws["N"], 1 / (rate + 1))


def _so_far(model: Model, stats: Statistics, posterior: Posterior) -> Array:
    """The log density of each growing part of the record that the summary tells apart."""
    counted = "N" in model.free and model.scale_form == FAULT_COUNT
    p = {
        k: posterior.draws[k]
        for k in (*model.parameters, *model.innovations)
        if not (counted and k == "N")
    }
    mean = _poisson_mean(model, posterior) if counted else None
    parts = []
    for rows in chunks(posterior.size, n_terms(stats)):
        if mean is None:
            parts.append(log_density(model, NUMPY, as_columns(p, rows), stats))
        else:
            factors = model.factors(NUMPY, as_columns(p, rows), stats)
            parts.append(
                FAULT_COUNT.log_marginal(
                    NUMPY, priors.Poisson.unchecked(mu=mean[rows, None]), factors
                )
            )
    return np.vstack(parts)


def _by_step(
    model: Model, data: FailureTimes | FailureCounts, cells: Array, posterior: Posterior
) -> Array:
    """As `_so_far`, for a model of counts per cell. Its steps share a cell's term."""
    ends = data.steps()[0] if isinstance(data, FailureTimes) else data.ends
    assert isinstance(model, protocols.GroupsIntoCells)
    within = np.append(0.0, model.log_placement(data).cumsum())
    by_cell = _so_far(model, model.sufficient_statistics(data, running=True), posterior)
    by_cell[:, -1] -= within[-1]  # the model adds these terms at the end
    steps = np.arange(1, len(ends) + 1)
    if len(ends) > MOST_TERMS:
        ends, steps = (
            data.bins(BLOCKS),
            np.searchsorted(ends, data.bins(BLOCKS) * ROUNDING, "right"),
        )
    edges = np.append(0.0, cells)
    by_time = np.clip((ends - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)
    found = (
        data.counts.cumsum()[steps - 1] * (steps > 0) if isinstance(data, FailureCounts) else steps
    )
    before = np.append(0, data.found_by(cells))[:, None]
    by_count = np.clip((found - before[:-1]) / np.diff(before, axis=0), 0, 1)
    shares = (by_time + np.where(before[1:] > before[:-1], by_count, by_time)) / 2
    return np.diff(by_cell, axis=1, prepend=0.0) @ shares + within[steps]


@ignore_float_errors
def log_likelihood(model: Model, data: Record, posterior: Posterior) -> Array:
    """A row per draw and a column per step, which add up to the record's log density.

    All models share the steps and the measure. Whatever its prior, a free N is summed out given
    its Poisson mean, as in a growth curve.
    """
    cells = protocols.cell_ends(model, data)
    if cells is not None and isinstance(data, FailureTimes | FailureCounts):
        return np.diff(_by_step(model, data, cells, posterior), axis=1, prepend=0.0)
    all_stats = [model.sufficient_statistics(data, running=True)]
    if n_terms(all_stats[0]) > MOST_TERMS or not all_stats[0].running:
        all_stats = [model.sufficient_statistics(data.until(t)) for t in data.bins(BLOCKS)]
    totals = np.hstack([_so_far(model, stats, posterior) for stats in all_stats])
    return np.diff(totals, axis=1, prepend=0.0)
