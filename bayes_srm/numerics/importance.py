"""Integrate a density of a few dimensions by adaptive importance sampling, and draw from it.

Each round draws from a Student t fitted to the rounds before. All rounds count in the end, as
draws from the mixture of their proposals (Cornuet et al. 2012). It needs few calls of the density,
each on many points, which suits a likelihood that loops over the record. The points are Sobol's,
so like a lattice they do not depend on a seed: only the choice among them does.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.numerics.search import Objective

_FREEDOM = 4
_SCOUTS = 512  # the points in a round that only looks for the mass
_ROUNDS = 25


@functools.cache
def _standard(d: int, count: int) -> Array:
    from scipy.stats import qmc

    shares = qmc.Sobol(d + 2, seed=0).random(count) + 2.0**-31
    # Two exponentials add up to half a chi-square with the four degrees of freedom.
    return special.ndtri(shares[:, :d]) / np.sqrt(
        -np.log(shares[:, d:]).mean(axis=1, keepdims=True)
    )


class _Student(NamedTuple):
    center: Array
    root: Array  # of the scale matrix

    def points(self, start: int, size: int) -> Array:
        """Some of a fixed, evenly spread sequence of its draws."""
        count = 1 << max(start + size - 1, 8191).bit_length()
        return self.center + _standard(len(self.center), count)[start : start + size] @ self.root.T

    def log_density(self, x: Array) -> Array:
        d = len(self.center)
        z = (x - self.center) @ np.linalg.inv(self.root).T
        constant = special.gammaln((_FREEDOM + d) / 2) - special.gammaln(_FREEDOM / 2)
        constant -= d / 2 * np.log(_FREEDOM * np.pi) + np.log(np.diag(self.root)).sum()
        return constant - (_FREEDOM + d) / 2 * np.log1p((z**2).sum(axis=1) / _FREEDOM)


def _effective(log_weights: Array) -> float:
    return float(1 / np.sum(special.softmax(log_weights) ** 2))


class Weighted(NamedTuple):
    """Points with weights, whose mean is the density's integral."""

    points: Array
    log_weights: Array

    @property
    def log_integral(self) -> float:
        return float(special.logsumexp(self.log_weights) - np.log(len(self.points)))

    @property
    def effective(self) -> float:
        """How many independent draws they are worth."""
        return _effective(self.log_weights)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Draws by systematic resampling. Repeats stay together, so that an ESS sees them."""
        edges = special.softmax(self.log_weights).cumsum()
        chosen = np.searchsorted(edges, (np.arange(size) + rng.random()) / size * edges[-1])
        return self.points[chosen[rng.permutation(len(edges))[chosen].argsort()]]

    def proposal(self) -> _Student:
        """Flattened if a few points carry all the weight, so that the search closes in by steps."""
        logs = self.log_weights
        least = min(20 * self.points.shape[1], np.isfinite(self.log_weights).sum() / 2)
        while _effective(logs) < least:
            logs = logs / 1.5
        weights = special.softmax(logs)
        center = weights @ self.points
        scale = (self.points - center).T * weights @ (self.points - center)
        return _Student(center, np.linalg.cholesky(scale + 1e-9 * np.diag(np.diag(scale))))


@ignore_float_errors
def integrate(f: Objective, center: Array, widths: Array, target: int) -> Weighted:
    """Cover the density exp(f) with points that are worth `target` independent draws, if it can."""
    rounds: list[tuple[_Student, int]] = []
    x = np.empty((0, len(center)))
    values = np.empty(0)
    proposal = _Student(center, np.diag(widths))
    size = _SCOUTS
    while True:
        rounds.append((proposal, size))
        fresh = proposal.points(len(x), size)
        x = np.vstack([x, fresh])
        values = np.append(values, f(fresh))
        if np.isfinite(values).sum() < 10:
            raise FloatingPointError("the density is zero wherever it was tried")
        mixture = np.logaddexp.reduce([q.log_density(x) + np.log(n / len(x)) for q, n in rounds])
        found = Weighted(x, values - mixture)
        if found.effective >= target or len(rounds) == _ROUNDS:
            return found
        proposal = found.proposal()
        close = found.effective > 12 * len(center)
        size = int(2.6 * (target - found.effective)) + _SCOUTS // 2 if close else _SCOUTS
