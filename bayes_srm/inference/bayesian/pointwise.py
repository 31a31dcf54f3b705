"""The log-likelihood of each step of a record, given the steps before it."""

import numpy as np

from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.machinery.model import Model
from bayes_srm.models.machinery.summaries import width
from bayes_srm.numerics.arrays import Array, chunks, columns, quiet
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Record

MOST_TERMS = 2_000  # beyond this, steps are merged into BLOCKS, or the array would fill memory
BLOCKS = 50


@quiet
def log_likelihood(model: Model, data: Record, posterior: Posterior) -> Array:
    """A row per draw, whose terms add up to the record's log density.

    A free N is summed out under its prior. In a pooled fit, which has no prior for one record
    alone, the terms are conditional on it.
    """
    counted = "N" in model.free and posterior.population is None
    p = {k: posterior.draws[k] for k in model.parameters if not (counted and k == "N")}
    summaries = [model.summarize(data, running=True)]
    if width(summaries[0]) > MOST_TERMS and model.comparable(data):
        summaries = [model.summarize(data.until(t)) for t in data.bins(BLOCKS)]

    def so_far(summary: object) -> Array:
        parts = chunks(posterior.size, width(summary))
        return np.vstack([model.log_density(NUMPY, columns(p, rows), summary) for rows in parts])

    return np.diff(np.hstack([so_far(summary) for summary in summaries]), axis=1, prepend=0.0)
