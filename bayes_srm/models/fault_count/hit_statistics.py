"""The sufficient statistics of `UnequalFaults`, and the products over repeats in its likelihood.

A hit is a failure of a given fault, and a repeat is any hit after the fault's first. With v the
squared spread, a fault with r repeats puts the product of 1 + j v over j = 0 ... r - 1 into the
likelihood.

A debugging period tells only that d faults had m hits. The sum of the products over all ways to
split those hits is a generalised Stirling number, which is slow to compute. So it is written as the
product of 1 + j v / d over j = 0 ... m - d - 1, times a correction. The log of the correction is
interpolated in v by a Chebyshev series.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm.models.fault_count.gamma_process import MAX_SQUARED_SPREAD
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.numerics.special import log_rising, log_stirling2
from bayes_srm.records import DebugPeriods, Detections

_N_COEFFICIENTS = 32  # of each Chebyshev series
_EDGE = 0.995  # the series is used on [-_EDGE, _EDGE], since arccos has no gradient at -1 and 1


class HitStatistics(NamedTuple):
    """The sufficient statistics of a record of hits.

    Attributes
    ----------
    faults, repeats, ends : array
        For each group of faults: their number, their repeats, and the time until which they could
        fail. A group is the faults of one debugging period, or else all those found so far.
    weights, first_index, n_factors, divisors : array
        For each product: how often it occurs, and its factors, which are 1 + j v / `divisors` for
        `n_factors` values of j from `first_index` up.
    stirling_correction : array or None
        For debugging periods only, a row of Chebyshev coefficients per period.
    found, constant : array
        The faults found, and the part of the log-likelihood that is free of the parameters.
    running : bool
        Whether the likelihood is wanted up to each step, rather than for the whole record alone.
    """

    faults: Array
    repeats: Array
    ends: Array
    weights: Array
    first_index: Array
    n_factors: Array
    divisors: Array
    stirling_correction: Array | None
    found: Array
    constant: Array
    running: bool


def by_period(data: DebugPeriods, running: bool) -> HitStatistics:
    """The statistics with a group and a product for each debugging period."""
    m = data.failures
    d = data.distinct
    repeats = (m - d).astype(float)
    corrections = [_stirling_correction(*pair) for pair in zip(m.tolist(), d.tolist(), strict=True)]
    constant = (m * np.log(data.widths) - special.gammaln(m + 1)).cumsum()
    steps = slice(None) if running else slice(-1, None)
    return HitStatistics(
        faults=d.astype(float),
        repeats=repeats,
        ends=data.ends,
        weights=np.ones(len(data.ends)),
        first_index=np.zeros(len(data.ends)),
        n_factors=repeats,
        divisors=np.maximum(d, 1.0),
        stirling_correction=np.array(corrections),
        found=d.cumsum()[steps].astype(float),
        constant=constant[steps],
        running=running,
    )


def by_failure(data: Detections) -> HitStatistics:
    """The running statistics, in which each repeat adds one factor to its fault's product."""
    is_first = data.first.astype(float)
    is_repeat = 1 - is_first
    earlier_repeats = np.maximum(_count_earlier_hits(data.codes) - 1, 0)
    ends = data.times
    if data.end > data.times[-1]:  # add a step for the failure-free tail
        is_first = np.append(is_first, 0.0)
        is_repeat = np.append(is_repeat, 0.0)
        earlier_repeats = np.append(earlier_repeats, 0.0)
        ends = np.append(ends, data.end)
    found = is_first.cumsum()
    return HitStatistics(
        faults=found,
        repeats=is_repeat.cumsum(),
        ends=ends,
        weights=is_repeat,
        first_index=earlier_repeats,
        n_factors=is_repeat,
        divisors=np.ones(len(ends)),
        stirling_correction=None,
        found=found,
        constant=np.zeros(len(ends)),
        running=True,
    )


def by_hit_count(data: Detections) -> HitStatistics:
    """The whole record's statistics, in which faults with equally many hits share a product."""
    # An added fault with one hit keeps the arrays from being empty. Its product is 1.
    hits = np.append(data.hit_counts(), 1)
    n_repeats, n_faults = np.unique(hits - 1.0, return_counts=True)
    found = np.array([data.n_found], float)
    return HitStatistics(
        faults=found,
        repeats=np.array([data.n_failures - data.n_found], float),
        ends=np.array([data.end], float),
        weights=n_faults.astype(float),
        first_index=np.zeros(len(n_repeats)),
        n_factors=n_repeats,
        divisors=np.ones(len(n_repeats)),
        stirling_correction=None,
        found=found,
        constant=np.zeros(1),
        running=False,
    )


def log_products(xp: Backend, v: Tensor, stats: HitStatistics) -> Tensor:
    """The log of each product, times its weight, and with any correction for periods."""
    log_rising_factorial = xp.log_rising(stats.divisors / v + stats.first_index, stats.n_factors)
    terms = stats.weights * (log_rising_factorial + stats.n_factors * xp.log(v / stats.divisors))
    if stats.stirling_correction is None:
        return terms
    hits = np.maximum(stats.faults + stats.repeats, 1)
    angles = xp.arccos(_to_chebyshev_domain(xp, v, hits))
    polynomials = xp.cos(angles[..., None] * np.arange(_N_COEFFICIENTS))  # T_k(cos a) = cos(k a)
    return terms + (stats.stirling_correction * polynomials).sum(axis=-1)


def _count_earlier_hits(codes: Array) -> Array:
    """For each failure, how often its fault had failed before."""
    order = codes.argsort(kind="stable")
    sorted_codes = codes[order]
    first_position = np.searchsorted(sorted_codes, sorted_codes)
    earlier = np.empty(len(codes))
    earlier[order] = np.arange(len(codes)) - first_position
    return earlier


def _to_chebyshev_domain(xp: Backend, v: Tensor, hits: Tensor) -> Tensor:
    """Map the range of v onto [-_EDGE, _EDGE], linearly in log(1 + v hits)."""
    return 2 * _EDGE * xp.log1p(v * hits) / np.log1p(MAX_SQUARED_SPREAD * hits) - _EDGE


def _from_chebyshev_domain(x: Array, hits: int) -> Array:
    """The inverse of `_to_chebyshev_domain`."""
    return np.expm1((x + _EDGE) / (2 * _EDGE) * np.log1p(MAX_SQUARED_SPREAD * hits)) / hits


@functools.lru_cache(4096)
def _stirling_correction(m: int, d: int) -> Array:
    """The Chebyshev coefficients of the log correction, for a period with m hits of d faults."""
    if d in (m, 1):  # the hits can split in only one way, and the product is exact
        return np.zeros(_N_COEFFICIENTS)
    x = _EDGE * np.polynomial.chebyshev.chebpts1(_N_COEFFICIENTS)
    v = _from_chebyshev_domain(x, m)
    repeats = m - d
    log_exact = np.array([log_stirling2(m, d, value) for value in v])
    log_correction = log_exact - log_rising(d / v, repeats) - repeats * np.log(v / d)
    return np.polynomial.chebyshev.chebfit(x, log_correction, _N_COEFFICIENTS - 1)
