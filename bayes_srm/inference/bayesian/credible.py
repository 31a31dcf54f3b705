"""Credible intervals."""

import numpy as np

from bayes_srm.inference.bayesian.compat import hdi
from bayes_srm.inference.interval import Interval
from bayes_srm.numerics.arrays import Array, choice, probability


def credible(values: Array, level: float, kind: str) -> Interval:
    """The highest-density or the equal-tailed interval of draws; whole numbers for counts."""
    level = probability("level", level)
    choice("kind", kind, ("hdi", "eti"))
    if values.size == 0 or np.isnan(values).any():
        raise ValueError("The draws are empty or hold NaN. Give the draws of one quantity.")
    counted = values.dtype.kind in "iu"
    if kind == "hdi":
        ends = hdi(values.astype(float), level)
    else:
        tails = [(1 - level) / 2, (1 + level) / 2]
        ends = np.quantile(values, tails, method="inverted_cdf" if counted else "linear")
    lower, upper = ends.astype(int if counted else float).tolist()
    return Interval(lower, upper, level, kind.upper())


def median(values: Array) -> float:
    """The median, which for counts is a whole number."""
    if values.dtype.kind in "iu":
        return int(np.quantile(values, 0.5, method="inverted_cdf"))
    return float(np.median(values))
