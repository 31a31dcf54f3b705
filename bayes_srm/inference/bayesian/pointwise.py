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
from bayes_srm.records.base import ROUNDING, Grouped

# A record with more than MAX_STEPS steps is merged into N_BLOCKS, or the result would fill memory.
MAX_STEPS = 2_000
N_BLOCKS = 50


def _draw_poisson_mean(model: Model, posterior: Posterior) -> Array:
    """Draw the mean of N given each draw of N, where N's prior is read as a Poisson mixture.

    A negative binomial is Poisson with a Gamma(shape, rate) mean, which given N is
    Gamma(shape + N, rate + 1). Under a Poisson prior the mean is known. Under any other prior, and
    in a pool, the mean gets a flat prior.
    """
    prior = None if posterior.pooled else model.free["N"]
    if isinstance(prior, priors.Poisson):
        return np.full(posterior.size, prior.mu)
    if isinstance(prior, priors.NegativeBinomial):
        shape = prior.alpha
        rate = prior.alpha / prior.mu
    else:
        shape = 1.0
        rate = 0.0
    rng = posterior.rng(Stream.POISSON_MEAN)
    return rng.gamma(shape + posterior.draws["N"], 1 / (rate + 1))


def _cumulative_log_likelihood(model: Model, stats: Statistics, posterior: Posterior) -> Array:
    """The log-likelihood of the record up to each step of `stats`, with a row per draw."""
    p = {name: posterior.draws[name] for name in (*model.parameters, *model.innovations)}
    poisson_mean = None
    if "N" in model.free and model.scale_form == FAULT_COUNT:
        del p["N"]
        poisson_mean = _draw_poisson_mean(model, posterior)
    parts = []
    for rows in chunks(posterior.size, n_terms(stats)):
        columns = as_columns(p, rows)
        if poisson_mean is None:
            parts.append(log_density(model, NUMPY, columns, stats))
        else:
            factors = model.factors(NUMPY, columns, stats)
            prior = priors.Poisson.unchecked(mu=poisson_mean[rows, None])
            parts.append(FAULT_COUNT.log_marginal(NUMPY, prior, factors))
    return np.vstack(parts)


def _reported_steps(data: FailureTimes | FailureCounts, ends: Array | None) -> tuple[Array, Array]:
    """The `ends`, or those of the steps or of a long record's blocks, and the steps by then."""
    if isinstance(data, FailureTimes):
        step_ends, _ = data.steps()
    else:
        step_ends = data.ends
    if ends is None and len(step_ends) <= MAX_STEPS:
        return step_ends, np.arange(1, len(step_ends) + 1)
    block_ends = data.bins(N_BLOCKS) if ends is None else ends
    return block_ends, np.searchsorted(step_ends, block_ends * ROUNDING, side="right")


def _completed_shares(
    data: FailureTimes | FailureCounts, cells: Array, ends: Array, n_steps: Array
) -> Array:
    """The share of each cell (a row) that is complete by each of `ends` (a column).

    It is the mean of the shares of the cell's time and of its failures, or the share of time alone
    for a cell with no failure.
    """
    edges = np.append(0.0, cells)
    time_share = np.clip((ends - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)

    if isinstance(data, FailureCounts):
        found = np.append(0, data.counts.cumsum())[n_steps]
    else:
        found = n_steps  # each step is one failure, and the clip below allows for the tail
    found_at_edges = np.append(0, data.found_by(cells))[:, None]
    cell_counts = np.diff(found_at_edges, axis=0)
    failure_share = np.clip((found - found_at_edges[:-1]) / cell_counts, 0, 1)
    failure_share = np.where(cell_counts > 0, failure_share, time_share)
    return (time_share + failure_share) / 2


def _cumulative_log_likelihood_from_cells(
    model: Model,
    data: FailureTimes | FailureCounts,
    cells: Array,
    posterior: Posterior,
    ends: Array | None = None,
) -> Array:
    """As `_cumulative_log_likelihood`, for a model whose likelihood is of counts per time cell.

    A cell's log-likelihood is divided among the steps that lie in it, by their shares of its time
    and its failures. Each step also has a term for where in the cell its failures fell.
    """
    assert isinstance(model, protocols.GroupsIntoCells)
    cumulative_placement = np.append(0.0, model.log_placement(data).cumsum())
    stats = model.sufficient_statistics(data, running=True)
    cumulative_by_cell = _cumulative_log_likelihood(model, stats, posterior)
    # The model adds all the placement terms to its last cell.
    cumulative_by_cell[:, -1] -= cumulative_placement[-1]
    cell_terms = np.diff(cumulative_by_cell, axis=1, prepend=0.0)

    ends, n_steps = _reported_steps(data, ends)
    shares = _completed_shares(data, cells, ends, n_steps)
    return cell_terms @ shares + cumulative_placement[n_steps]


def _cumulative_log_likelihood_from_steps(
    model: Model, data: Record, posterior: Posterior
) -> Array:
    """As `_cumulative_log_likelihood`, but by blocks if the steps are too many or not available."""
    stats = model.sufficient_statistics(data, running=True)
    if stats.running and n_terms(stats) <= MAX_STEPS:
        return _cumulative_log_likelihood(model, stats, posterior)
    return _cumulative_log_likelihood_until(model, data, posterior, data.bins(N_BLOCKS))


def _cumulative_log_likelihood_until(
    model: Model, data: Record, posterior: Posterior, ends: Array
) -> Array:
    """From the record cut at each of `ends`."""
    all_stats = [model.sufficient_statistics(data.until(end)) for end in ends]
    return np.hstack([_cumulative_log_likelihood(model, stats, posterior) for stats in all_stats])


@ignore_float_errors
def log_likelihood(model: Model, data: Record, posterior: Posterior) -> Array:
    """The pointwise log-likelihood, with a row per draw and a column per step of the record.

    Each row adds up to the record's log density. All models use the same steps and the same base
    measure, so their terms can be compared. Whatever its prior, a free N is summed out given its
    Poisson mean, as it is in a growth curve.
    """
    cells = protocols.cell_ends(model, data)
    if cells is not None and isinstance(data, FailureTimes | FailureCounts):
        cumulative = _cumulative_log_likelihood_from_cells(model, data, cells, posterior)
    else:
        cumulative = _cumulative_log_likelihood_from_steps(model, data, posterior)
    return np.diff(cumulative, axis=1, prepend=0.0)


@ignore_float_errors
def by_interval(model: Model, data: Record, posterior: Posterior, ends: Array) -> Array:
    """As `log_likelihood`, with a column for all that happened in each interval up to `ends`."""
    cells = protocols.cell_ends(model, data)
    if cells is not None and isinstance(data, FailureTimes | FailureCounts):
        cumulative = _cumulative_log_likelihood_from_cells(model, data, cells, posterior, ends)
    elif isinstance(data, Grouped) and len(ends) <= MAX_STEPS:
        cumulative = _cumulative_log_likelihood_from_steps(model, data, posterior)
    else:
        cumulative = np.empty((0, 0))
    if cumulative.shape[1] != len(ends):
        cumulative = _cumulative_log_likelihood_until(model, data, posterior, ends)
    return np.diff(cumulative, axis=1, prepend=0.0)
