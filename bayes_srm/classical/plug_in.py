"""Plug-in values shared by the classical methods."""

from collections.abc import Mapping

import numpy as np

from bayes_srm.inference.frequentist.mle import MLE
from bayes_srm.models.core.statistics import Bins
from bayes_srm.numerics.arrays import Array
from bayes_srm.results.single import Fit


def mle_of(estimate: MLE | Fit) -> MLE:
    """The MLE itself, or that of a fit."""
    mle = getattr(estimate, "mle", estimate)
    if not isinstance(mle, MLE):
        raise TypeError(f"Expected the result of srm.mle or srm.fit, not {type(mle).__name__}.")
    return mle


def fitted_mean(mle: MLE, point: Mapping[str, float], times: Array) -> Array:
    """The mean number of faults found by each of the increasing `times`, at parameters `point`."""
    p = {name: np.array([[value]], float) for name, value in point.items()}
    return mle.model.fitted_mean(p, mle.data, Bins.of(mle.data, times))[0]
