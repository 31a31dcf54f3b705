"""The drift of the log failure rate: a Gaussian process, at the middle of each time cell.

It is a random walk plus an Ornstein-Uhlenbeck (OU) process, which reverts to 0. Both run on the
project's log age, u = log(1 + t / youth), so that a young project changes the fastest:

    Cov(x(u), x(v)) = min(u, v) + ou_sd**2 exp(-ou_rate |u - v|)

Time t counts in spans from the onset. A cell that ends at 0 is the time before the onset, and has
no drift. The model multiplies the drift by its parameter `wander`.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Array


class Drift(NamedTuple):
    """The constants of the process. Saved fits depend on them."""

    youth: float
    ou_sd: float
    ou_rate: float

    def ages(self, ends: Array) -> Array:
        """The mean of the log ages at the two edges of each cell."""
        edges = np.log1p(np.append(0.0, ends) / self.youth)
        return (edges[1:] + edges[:-1]) / 2

    def cholesky(self, ends: Array) -> Array:
        """The lower triangular root of the covariance. Times standard normals, it is a path."""
        drifts = ends > 0
        ages = self.ages(ends)[drifts]
        walk = np.minimum(ages[:, None], ages)
        ou = self.ou_sd**2 * np.exp(-self.ou_rate * np.abs(ages[:, None] - ages))
        root = np.zeros((len(ends), len(ends)))
        root[np.ix_(drifts, drifts)] = np.linalg.cholesky(walk + ou + 1e-12 * np.eye(len(ages)))
        return root
