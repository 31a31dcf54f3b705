"""The exact distribution of the Jelinski-Moranda MLE, after Hossain (1989) (2.5) to (2.8)."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayes_srm.numerics.arguments import check_integer, check_positive
from bayes_srm.numerics.arrays import Array, chunks, ignore_float_errors


@ignore_float_errors
def cut_points(n: int, values: ArrayLike) -> Any:
    """Joe and Reid's cut points, for a test of fixed length with `n` failures.

    The MLE of N is k when the sum of the failure times, over the test's length, lies from the cut
    point of k up to that of k + 1. The points rise to (n + 1) / 2, beyond which it is infinite.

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
    return np.where(k > n, -1 / np.expm1(np.log1p(-n / k) / n) - k + n, 0.0)[()]


def _sum_cdf(n: int, rate: float, x: Array) -> Array:
    """The distribution function of a sum of n exponentials, each cut off at 1.

    The alternating sum (2.8) cancels catastrophically from about n = 30. The sum lives on [0, n],
    so its Fourier series is exact, and that has no large terms.
    """
    highest = (rate + 2) * 10 ** (12 / n) + 40 * (rate + 4) / np.sqrt(n)
    t = 2 * np.pi / n * np.arange(1, min(int(highest * n / (2 * np.pi)) + 2, 20_000))
    one = rate / np.expm1(-rate) * np.expm1(1j * t - rate) / (rate - 1j * t)
    terms = 2 / n * one**n / (1j * t)
    keep = np.abs(terms) > 1e-18
    t = t[keep]
    terms = terms[keep]
    waves = [
        (-np.expm1(-1j * np.outer(x[rows], t)) @ terms).real for rows in chunks(len(x), len(t))
    ]
    return np.clip(x / n + np.concatenate(waves), 0, 1)


def mle_distribution(N: int, phi: float, end: float = 1.0, most: int | None = None) -> Any:
    """The exact distribution of the integer MLE of N, for a test of fixed length.

    Parameters
    ----------
    N, phi : number
        The true parameters.
    end : float
        The test's length.
    most : int, optional
        The largest finite value to list. Defaults to 4 N.

    Returns
    -------
    pandas.Series
        The probability of each value from 0 to `most`, and of `inf`. What they lack of 1 is the
        chance of a finite value above `most`.
    """
    import pandas as pd

    N = check_integer("N", N)
    rate = check_positive("phi", phi) * check_positive("end", end)
    most = 4 * N + 1 if most is None else check_integer("most", most, 1)
    found = scipy.stats.binom.pmf(np.arange(N + 1), N, -np.expm1(-rate))
    chances = np.zeros(most + 2)
    chances[: min(N + 1, 2)] = found[:2]
    for n in (np.flatnonzero(found[2:] > 1e-15) + 2).tolist():
        points = cut_points(n, np.arange(n, max(most + 2, n + 1)))
        below = np.maximum.accumulate(_sum_cdf(n, rate, np.append(points, (n + 1) / 2)))
        chances[n : most + 1] += found[n] * np.diff(below[:-1])
        chances[-1] += found[n] * (1 - below[-1])
    return pd.Series(chances, pd.Index([*range(most + 1), np.inf], name="MLE"), name="probability")
