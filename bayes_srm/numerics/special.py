"""Special functions in log space, where SciPy's lose precision or underflow."""

import functools
import math
from typing import Any

import numpy as np
from scipy import optimize, special

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors


def log1mexp(x: Tensor) -> Array:
    """log(1 - exp(x)), for x <= 0."""
    near = x > -0.7
    if np.size(x) < 500:  # where the calls cost more than the unused branch
        return np.where(near, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
    result = np.empty(x.shape)
    result[near] = np.log(-np.expm1(x[near]))
    result[~near] = np.log1p(-np.exp(x[~near]))
    return result


def log_rising(x: Tensor, n: Tensor) -> Array:
    """log(x (x + 1) ... (x + n - 1)), accurate also where x dwarfs n."""
    direct = special.gammaln(x + n) - special.gammaln(x)
    if not np.any(x > 1e3):
        return direct
    x, n = np.broadcast_arrays(x, n)
    direct = np.array(direct)
    large = x > 1e3
    direct[large] = stirling_rising(np, x[large], n[large])
    return direct


def stirling_rising(xp: Any, x: Tensor, n: Tensor) -> Tensor:
    """`log_rising` for a large x, by Stirling's series with the large terms cancelled by hand."""
    return (x - 0.5) * xp.log1p(n / x) + n * (xp.log(x + n) - 1) - n / (12.0 * x * (x + n))


def _log_betainc(a: Tensor, b: Tensor, log_x: Tensor) -> Array:
    """Log of the regularised incomplete beta function, with no underflow."""
    x = np.exp(log_x)
    direct = np.log(special.betainc(a, b, x))
    deep = direct < -400
    if not deep.any():
        return direct
    fraction = 1.0  # the standard continued fraction; this far out a few terms are exact
    for m in range(8, -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    lead = a * log_x + b * log1mexp(log_x) - np.log(a) - special.betaln(a, b)
    return np.where(deep, lead - np.log(fraction), direct)


@ignore_float_errors
def log_rising_series(n: Tensor, log_q: Tensor, lower: Tensor, upper: Tensor) -> Array:
    """Log of the sum of N! / (N - n)! q**(N - n) over N from `lower` to `upper`.

    The terms are those of a negative binomial distribution, so the sum is a difference of two
    incomplete beta functions, whatever the number of terms.
    """
    log_q = np.minimum(log_q, -1e-300)
    log_p = log1mexp(log_q)
    first = np.maximum(lower - n, 0.0)
    stop = upper - n + 1.0
    mass = _log_betainc(n + 1.0, stop, log_p)
    if np.any(first > 0):
        start = np.maximum(first, 1.0)
        below = np.where(first > 0, _log_betainc(n + 1.0, start, log_p), -np.inf)
        above = _log_betainc(start, n + 1.0, log_q)
        beyond = _log_betainc(stop, n + 1.0, log_q)
        mass = np.where(
            below < -0.7, mass + log1mexp(below - mass), above + log1mexp(beyond - above)
        )
    return special.gammaln(n + 1.0) - (n + 1) * log_p + mass


@functools.lru_cache(maxsize=4096)  # a study meets the same few pairs again and again
@ignore_float_errors
def log_stirling2(m: int, d: int, v: float = 0.0) -> float:
    """Log of the number of ways to split m things into d non-empty groups.

    With `v`, a group of k counts (1 + v) (1 + 2 v) ... (1 + (k - 2) v) times: that is a generalised
    Stirling number. It is a multiple of the chance that d counts, tilted so that their sum has
    about the mean m, add up to m. A Fourier sum gives that chance exactly.
    """
    if d == m:
        return 0.0
    v = max(v, 1e-30) if abs(v - 1) > 1e-9 else 1 + 1e-9
    if d == 1:
        return float(log_rising(1 / v, m - 1) + (m - 1) * math.log(v))

    def tilt(level: float) -> float:  # `level` is the log of the generating function's slope there
        return -math.expm1(-v * level) / v

    def log_generating(level: Tensor) -> Array:
        x = (1 - v) * level
        return np.where(x.real > 30, x, np.log(np.expm1(x) * np.sign(1 - v))) - math.log(abs(1 - v))

    def excess(log_level: float) -> float:
        level = np.float64(math.exp(log_level))
        return float(math.log(tilt(level) * d / m) + level - log_generating(level))

    # Nearer to the function's pole than this, the sum would need too many terms.
    top = math.log(min(math.log(max(m / 3, 2)) / v, 2 * m / d + 50))
    level = math.exp(optimize.brentq(excess, -40, top, xtol=1e-3) if excess(top) > 0 else top)
    x = tilt(level)
    tail = math.exp(v * level)
    half = 32 + math.ceil(6 * math.sqrt(m * (1 + x * tail)) + 15 * tail)
    angle = 1j * np.pi * np.arange(half + 1) / half
    levels = -special.log1p(-v * x * np.exp(angle)) / v
    peak = float(log_generating(np.float64(level)))
    terms = np.nan_to_num(np.exp(d * (log_generating(levels) - peak) - m * angle).real)
    chance = (terms.sum() - (terms[0] + terms[-1]) / 2) / half
    return math.lgamma(m + 1) - math.lgamma(d + 1) + d * peak - m * math.log(x) + math.log(chance)


def compress(times: Array) -> tuple[Array, Array]:
    """Nodes and weights that give the sum of a smooth function over sorted `times`.

    A log-likelihood is such a sum. On each short stretch of log time the function is replaced by
    its Chebyshev interpolant, so a million failures cost about a thousand evaluations.
    """
    order = 12
    if len(times) <= 1000:
        return times, np.ones(len(times))
    chebyshev = np.polynomial.chebyshev
    unit = chebyshev.chebpts1(order)
    inverse = np.linalg.inv(chebyshev.chebvander(unit, order - 1))
    zeros = int(np.searchsorted(times, 0.0, side="right"))
    nodes = [np.zeros(min(zeros, 1))]
    weights = [np.full(min(zeros, 1), float(zeros))]
    logs = np.log(times[zeros:])
    # A new stretch starts every 0.25 in log time, and at every fortieth of the sample.
    stretch = np.floor(logs / 0.25) + np.arange(len(logs)) * 40 // max(len(logs), 1)
    for part in np.split(logs, np.flatnonzero(np.diff(stretch)) + 1):
        if len(part) <= order or part[-1] - part[0] < 1e-9:
            values, counts = np.unique(part, return_counts=True)
        else:
            middle = (part[-1] + part[0]) / 2
            half = (part[-1] - part[0]) / 2
            moments = chebyshev.chebvander((part - middle) / half, order - 1).sum(axis=0)
            values = middle + half * unit
            counts = moments @ inverse
        nodes.append(np.exp(values))
        weights.append(counts)
    return np.concatenate(nodes), np.concatenate(weights)


@functools.cache
def fixed_noise() -> Array:
    """A stream of standard normals that never changes, since saved fits depend on it."""
    return np.random.RandomState(0).standard_normal((1 << 18) + 40)  # only this generator promises
