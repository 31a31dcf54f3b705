"""The exact distribution of the Jelinski-Moranda MLE, after Hossain (1989) (2.5) to (2.8)."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayes_srm.numerics.arguments import check_integer, check_positive
from bayes_srm.numerics.arrays import Array, chunks, ignore_float_errors

_MAX_FOURIER_TERMS = 20_000
_NEGLIGIBLE_TERM = 1e-18
_NEGLIGIBLE_PROBABILITY = 1e-15


@ignore_float_errors
def cut_points(n: int, values: ArrayLike) -> Any:
    """Joe and Reid's cut points, for a test of fixed length with `n` failures.

    Let S be the sum of the failure times, divided by the test's length. The MLE of N is k when S
    lies from the cut point of k up to that of k + 1. The points rise to (n + 1) / 2, and for a
    greater S the MLE is infinite. The cut point of k > n is 1 / (1 - (1 - n / k)**(1 / n)) - k + n,
    and that of n is 0.

    Parameters
    ----------
    n : int
    values : int or array_like
        The values k, each at least n.
    """
    n = check_integer("n", n, 1)
    k = np.asarray(values, float)
    if not np.all((k >= n) & (k % 1 == 0)):
        raise ValueError(f"values must be whole numbers of at least n = {n}, not {values!r}.")
    points = -1 / np.expm1(np.log1p(-n / k) / n) - k + n
    return np.where(k > n, points, 0.0)[()]


def _truncated_exponential_sum_cdf(n: int, rate: float, x: Array) -> Array:
    """The distribution function at x of a sum of n exponentials, each truncated to [0, 1].

    The alternating sum (2.8) cancels catastrophically from about n = 30. The support is [0, n], so
    this Fourier series is exact, and it has no large terms:

        F(x) = x / n + (2 / n) Re sum_t c(t)**n (1 - exp(-i t x)) / (i t)

    Here t runs over the positive multiples of 2 pi / n, and c is the characteristic function of
    one truncated exponential.
    """
    max_frequency = (rate + 2) * 10 ** (12 / n) + 40 * (rate + 4) / np.sqrt(n)
    stop = min(int(max_frequency * n / (2 * np.pi)) + 2, _MAX_FOURIER_TERMS)
    t = 2 * np.pi / n * np.arange(1, stop)
    characteristic = rate / np.expm1(-rate) * np.expm1(1j * t - rate) / (rate - 1j * t)
    coefficients = 2 / n * characteristic**n / (1j * t)
    keep = np.abs(coefficients) > _NEGLIGIBLE_TERM
    t = t[keep]
    coefficients = coefficients[keep]
    series = np.empty(len(x))
    for rows in chunks(len(x), len(t)):
        basis = -np.expm1(-1j * np.outer(x[rows], t))
        series[rows] = (basis @ coefficients).real
    return np.clip(x / n + series, 0, 1)


def mle_distribution(N: int, phi: float, end: float = 1.0, most: int | None = None) -> Any:
    """The exact distribution of the integer MLE of N, for a test of fixed length.

    Parameters
    ----------
    N, phi : number
        The true parameters.
    end : float
        The test's length.
    most : int, optional
        The largest finite value to list. Defaults to 4 N + 1.

    Returns
    -------
    pandas.Series
        The probability of each value from 0 to `most`, and of `inf`. They sum to 1 less the
        probability of a finite value above `most`.
    """
    import pandas as pd

    N = check_integer("N", N)
    rate = check_positive("phi", phi) * check_positive("end", end)
    most = 4 * N + 1 if most is None else check_integer("most", most, 1)
    failures_pmf = scipy.stats.binom.pmf(np.arange(N + 1), N, -np.expm1(-rate))
    probabilities = np.zeros(most + 2)  # of 0, 1, ..., most and infinity
    # With no failure or with one, the MLE is the number of failures.
    probabilities[: min(N + 1, 2)] = failures_pmf[:2]
    possible_failures = np.flatnonzero(failures_pmf > _NEGLIGIBLE_PROBABILITY)
    for n in possible_failures[possible_failures >= 2].tolist():
        finite_cuts = cut_points(n, np.arange(n, max(most + 2, n + 1)))
        infinite_cut = (n + 1) / 2
        cdf = _truncated_exponential_sum_cdf(n, rate, np.append(finite_cuts, infinite_cut))
        cdf = np.maximum.accumulate(cdf)  # so that rounding cannot give a negative probability
        probabilities[n : most + 1] += failures_pmf[n] * np.diff(cdf[:-1])
        probabilities[-1] += failures_pmf[n] * (1 - cdf[-1])
    index = pd.Index([*range(most + 1), np.inf], name="MLE")
    return pd.Series(probabilities, index, name="probability")
