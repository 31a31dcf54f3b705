"""Special functions in log space, where SciPy's lose precision or underflow."""

import functools
import math
from typing import Any

import numpy as np
from scipy import optimize, special

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors

STIRLING_THRESHOLD = 1e3  # above this, a difference of log gammas loses too many digits
_LOG_HALF = -0.7  # near enough for choosing between two formulas
_LOG_NEAR_UNDERFLOW = -400

_MAX_UNCOMPRESSED = 1000  # so few times are summed as they are
_CHEBYSHEV_NODES = 12  # on each segment
_SEGMENT_LOG_WIDTH = 0.25
_MIN_SEGMENTS = 40


def log1mexp(x: Tensor) -> Array:
    """log(1 - exp(x)), for x <= 0, by the two formulas of Mächler (2012)."""
    near_zero = x > _LOG_HALF
    if np.size(x) < 500:  # where indexing costs more than computing the unused branch
        return np.where(near_zero, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
    result = np.empty(x.shape)
    result[near_zero] = np.log(-np.expm1(x[near_zero]))
    result[~near_zero] = np.log1p(-np.exp(x[~near_zero]))
    return result


def log_rising(x: Tensor, n: Tensor) -> Array:
    """Log of the rising factorial x (x + 1) ... (x + n - 1), accurate also where x dwarfs n."""
    result = special.gammaln(x + n) - special.gammaln(x)
    if not np.any(x > STIRLING_THRESHOLD):
        return result
    x, n = np.broadcast_arrays(x, n)
    result = np.array(result)
    large = x > STIRLING_THRESHOLD
    result[large] = log_rising_stirling(np, x[large], n[large])
    return result


def log_rising_stirling(xp: Any, x: Tensor, n: Tensor) -> Tensor:
    """`log_rising` for a large x, by Stirling's series with the large terms cancelled."""
    return (x - 0.5) * xp.log1p(n / x) + n * (xp.log(x + n) - 1) - n / (12.0 * x * (x + n))


def _log_betainc(a: Tensor, b: Tensor, log_x: Tensor) -> Array:
    """Log of the regularised incomplete beta function I_x(a, b), with no underflow.

    Far in the tail it uses the standard continued fraction, of which a few terms are exact there:

        I_x(a, b) = x**a (1 - x)**b / (a B(a, b)) / (1 + d1 / (1 + d2 / (1 + ...)))
    """
    x = np.exp(log_x)
    direct = np.log(special.betainc(a, b, x))
    far_tail = direct < _LOG_NEAR_UNDERFLOW
    if not far_tail.any():
        return direct
    fraction = 1.0
    for m in range(8, -1, -1):
        d_even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        d_odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + d_odd / (1 + d_even / fraction)
    log_prefactor = a * log_x + b * log1mexp(log_x) - np.log(a) - special.betaln(a, b)
    return np.where(far_tail, log_prefactor - np.log(fraction), direct)


@ignore_float_errors
def log_rising_series(n: Tensor, log_q: Tensor, lower: Tensor, upper: Tensor) -> Array:
    """Log of the sum of N! / (N - n)! q**(N - n) over N from `lower` to `upper`.

    With p = 1 - q, the terms are n! / p**(n + 1) times the probabilities of K = N - n under a
    negative binomial distribution, for which P(K < k) = I_p(n + 1, k). So the sum is a difference
    of two incomplete beta functions, whatever the number of terms.
    """
    log_q = np.minimum(log_q, -1e-300)  # so that p is not zero
    log_p = log1mexp(log_q)
    start = np.maximum(lower - n, 0.0)  # the sum is over start <= K < stop
    stop = upper - n + 1.0
    log_below_stop = _log_betainc(n + 1.0, stop, log_p)
    log_mass = log_below_stop
    if np.any(start > 0):
        safe_start = np.maximum(start, 1.0)
        log_below_start = np.where(start > 0, _log_betainc(n + 1.0, safe_start, log_p), -np.inf)
        log_from_start = _log_betainc(safe_start, n + 1.0, log_q)
        log_from_stop = _log_betainc(stop, n + 1.0, log_q)
        # Subtract whichever pair of tails is smaller, to avoid cancellation.
        by_lower_tails = log_below_stop + log1mexp(log_below_start - log_below_stop)
        by_upper_tails = log_from_start + log1mexp(log_from_stop - log_from_start)
        log_mass = np.where(log_below_start < _LOG_HALF, by_lower_tails, by_upper_tails)
    return special.gammaln(n + 1.0) - (n + 1) * log_p + log_mass


@functools.lru_cache(maxsize=4096)  # a study meets the same few pairs again and again
@ignore_float_errors
def log_stirling2(m: int, d: int, v: float = 0.0) -> float:
    """Log of a Stirling number of the second kind: the ways to split m things into d groups.

    No group is empty. With `v`, a group of k counts (1 + v) (1 + 2 v) ... (1 + (k - 2) v) times,
    which gives a generalised Stirling number.

    One group has the exponential generating function G, with G(0) = 0 and
    G'(x) = (1 - v x)**(-1 / v). For any x > 0 below its singularity, the number is

        m! / d! G(x)**d / x**m P

    where P is the probability that d independent group sizes, each with the probability generating
    function G(x z) / G(x), add up to m. Here x is the saddle point, at which their sum has about
    the mean m, and a discrete Fourier sum over the unit circle in z gives P exactly.
    """
    if d == m:
        return 0.0
    # The formulas divide by v and by 1 - v.
    v = max(v, 1e-30) if abs(v - 1) > 1e-9 else 1 + 1e-9
    if d == 1:
        return float(log_rising(1 / v, m - 1) + (m - 1) * math.log(v))

    log_slope = _saddle_point(m, d, v)
    x = _x_at_slope(log_slope, v)
    tail_length = math.exp(v * log_slope)  # of a group's size; it equals 1 / (1 - v x)
    # The terms are symmetric, so the trapezoidal rule needs only half of the circle.
    intervals = 32 + math.ceil(6 * math.sqrt(m * (1 + x * tail_length)) + 15 * tail_length)
    log_z = 1j * np.pi * np.arange(intervals + 1) / intervals
    log_slopes_on_circle = -special.log1p(-v * x * np.exp(log_z)) / v
    log_g = float(_log_generating(np.float64(log_slope), v))
    log_terms = d * (_log_generating(log_slopes_on_circle, v) - log_g) - m * log_z
    terms = np.nan_to_num(np.exp(log_terms).real)
    probability = (terms.sum() - (terms[0] + terms[-1]) / 2) / intervals
    log_factor = math.lgamma(m + 1) - math.lgamma(d + 1) + d * log_g - m * math.log(x)
    return log_factor + math.log(probability)


def _x_at_slope(log_slope: float, v: float) -> float:
    """The x at which log G'(x) is `log_slope`, for the G of `log_stirling2`."""
    return -math.expm1(-v * log_slope) / v


def _log_generating(log_slope: Tensor, v: float) -> Array:
    """Log of G(x) = (G'(x)**(1 - v) - 1) / (1 - v), from log G'(x), which may be complex."""
    exponent = (1 - v) * log_slope
    log_numerator = np.log(np.expm1(exponent) * np.sign(1 - v))
    # For a large exponent the 1 is negligible, and expm1 could overflow.
    return np.where(exponent.real > 30, exponent, log_numerator) - math.log(abs(1 - v))


def _saddle_point(m: int, d: int, v: float) -> float:
    """The value of log G'(x) at which the mean group size, x G'(x) / G(x), is about m / d."""

    def log_mean_over_target(log_log_slope: float) -> float:
        log_slope = np.float64(math.exp(log_log_slope))
        x = _x_at_slope(log_slope, v)
        return float(math.log(x * d / m) + log_slope - _log_generating(log_slope, v))

    # Nearer to the singularity of G than this, the Fourier sum would need too many terms.
    limit = math.log(min(math.log(max(m / 3, 2)) / v, 2 * m / d + 50))
    if log_mean_over_target(limit) > 0:
        return math.exp(optimize.brentq(log_mean_over_target, -40, limit, xtol=1e-3))
    return math.exp(limit)


def compress(times: Array) -> tuple[Array, Array]:
    """A quadrature rule for sums: sum(g(times)) is close to sum(weights * g(nodes)).

    `times` must be sorted, and g smooth. A log-likelihood is such a sum. On each short segment of
    log time, g is replaced by its Chebyshev interpolant, so a million failures cost about a
    thousand evaluations. Returns the nodes and the weights.
    """
    if len(times) <= _MAX_UNCOMPRESSED:
        return times, np.ones(len(times))
    chebyshev = np.polynomial.chebyshev
    degree = _CHEBYSHEV_NODES - 1
    unit_nodes = chebyshev.chebpts1(_CHEBYSHEV_NODES)
    inverse_vandermonde = np.linalg.inv(chebyshev.chebvander(unit_nodes, degree))
    nodes = []
    weights = []
    n_zeros = int(np.searchsorted(times, 0.0, side="right"))
    if n_zeros:  # these have no logarithm, so they share one node
        nodes.append(np.zeros(1))
        weights.append(np.full(1, float(n_zeros)))
    for segment in _split_into_segments(np.log(times[n_zeros:])):
        if len(segment) <= _CHEBYSHEV_NODES or segment[-1] - segment[0] < 1e-9:
            log_nodes, segment_weights = np.unique(segment, return_counts=True)
        else:
            middle = (segment[-1] + segment[0]) / 2
            half_width = (segment[-1] - segment[0]) / 2
            moments = chebyshev.chebvander((segment - middle) / half_width, degree).sum(axis=0)
            log_nodes = middle + half_width * unit_nodes
            segment_weights = moments @ inverse_vandermonde
        nodes.append(np.exp(log_nodes))
        weights.append(segment_weights)
    return np.concatenate(nodes), np.concatenate(weights)


def _split_into_segments(log_times: Array) -> list[Array]:
    """Cut sorted log times at every `_SEGMENT_LOG_WIDTH`, and at `_MIN_SEGMENTS` quantiles."""
    size = len(log_times)
    width_bins = np.floor(log_times / _SEGMENT_LOG_WIDTH)
    quantile_bins = np.arange(size) * _MIN_SEGMENTS // max(size, 1)
    cuts = np.flatnonzero(np.diff(width_bins + quantile_bins)) + 1
    return np.split(log_times, cuts)


@functools.cache
def fixed_noise() -> Array:
    """A stream of standard normals that never changes, since saved fits depend on it."""
    # Only the legacy RandomState promises the same stream in every version of NumPy.
    return np.random.RandomState(0).standard_normal((1 << 18) + 40)
