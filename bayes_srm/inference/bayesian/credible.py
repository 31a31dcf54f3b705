"""Credible intervals."""

from typing import Literal

import numpy as np

from bayes_srm.inference.bayesian.compat import hdi
from bayes_srm.inference.interval import Interval
from bayes_srm.numerics.arguments import check_choice, check_probability
from bayes_srm.numerics.arrays import Array

_HUGE = 1e300  # stands for infinity, whose differences are not numbers


def credible_interval(values: Array, level: float, kind: str) -> Interval:
    """The highest-density or the equal-tailed interval of draws; whole numbers for counts."""
    level = check_probability("level", level)
    check_choice("kind", kind, ("hdi", "eti"))
    if values.size == 0 or np.isnan(values).any():
        raise ValueError("The draws are empty or hold NaN. Give the draws of one quantity.")
    counted = is_count(values)
    endless = np.isposinf(values)
    values = np.where(endless, _HUGE, values) if endless.any() else values
    if kind == "eti":
        tails = [(1 - level) / 2, (1 + level) / 2]
        ends = np.quantile(values, tails, method="inverted_cdf" if counted else "linear")
    elif endless.mean() > level:  # the shortest interval would be the point at infinity
        ends = np.array([values.min(), _HUGE])
    else:
        ends = hdi(values.astype(float), level)
    lower, upper = (_plain(end, counted) for end in ends)
    return Interval(lower, upper, level, kind.upper())


def is_count(values: Array) -> bool:
    """Whether draws are whole numbers. Those that may be infinite are held as floats."""
    return values.dtype.kind in "iu" or bool(np.all(values == np.floor(values)))


def _plain(value: float, counted: bool) -> float:
    return np.inf if value > _HUGE * 1e-20 else int(value) if counted else float(value)


def median(values: Array) -> float:
    """The median, which for counts is a whole number."""
    counted = is_count(values)
    method: Literal["inverted_cdf", "linear"] = "inverted_cdf" if counted else "linear"
    return _plain(np.quantile(np.minimum(values, _HUGE), 0.5, method=method), counted)
