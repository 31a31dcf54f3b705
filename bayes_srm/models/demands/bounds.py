"""What n demands with k failures show with no prior: the bound of Clopper and Pearson (1934).

The upper bound on the chance of failure p is a quantile of Beta(k + 1, n - k), and the lower one is
of Beta(k, n - k + 1).
"""

import numpy as np
from scipy import special

from bayes_srm.numerics.arrays import Array, Tensor


def clopper_pearson(trials: int, failures: int, tails: Array) -> Array:
    """The ends of the exact interval for p, whose cumulative probabilities are `tails`."""
    lower, upper = tails
    passes = trials - failures
    least = special.betaincinv(failures, passes + 1, lower) if failures else 0.0
    most = special.betaincinv(failures + 1, passes, upper) if passes else 1.0
    return np.array([least, most])


def prob_pass(trials: Tensor, failures: Tensor, p: Tensor) -> Array:
    """The chance of at most so many failures: the binomial distribution function."""
    return np.where(trials > failures, special.betaincc(failures + 1, trials - failures, p), 1.0)


def log_prob_no_failure(trials: Tensor, failures: Tensor, mission: float) -> Array:
    """In further demands, if p has the distribution from which the upper bound comes."""
    passes = trials - failures
    return special.betaln(failures + 1, passes + mission) - special.betaln(failures + 1, passes)
