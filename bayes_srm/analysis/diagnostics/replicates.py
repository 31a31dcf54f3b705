"""Posterior predictive replicates of each interval's count, given the earlier intervals."""

from typing import NamedTuple, Self

import numpy as np

from bayes_srm._format import format_number
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.inference.bayesian.posterior import Stream
from bayes_srm.models.core.statistics import Bins
from bayes_srm.numerics.arrays import Array, as_columns, ignore_float_errors


def mid_p(draws: Array, observed: Array, share: Array | float = 0.5) -> Array:
    """The share of draws below the observed value, with `share` of those that tie."""
    return np.mean(draws < observed, axis=0) + share * np.mean(draws == observed, axis=0)


class Replicates(NamedTuple):
    """A row per draw and a column per interval."""

    bins: Bins
    mean: Array
    variance: Array
    counts: Array

    @classmethod
    @ignore_float_errors
    def of(cls, member: FittedModel, intervals: int = 30, draws: int = 2000) -> Self:
        bins = Bins.of(member.data, member.data.bins(intervals))
        rng = member.posterior.rng(Stream.REPLICATES)
        p = member.thinned(min(draws, max(100, 10**7 // (member.data.n_failures + 1))))
        mean, variance = member.model.moments(as_columns(p), member.data, bins)
        # The two moments fix the count's family: binomial, Poisson or negative binomial.
        excess = np.where(mean > 0, variance / mean - 1, 0.0)
        under = excess < -1e-9
        over = excess > 1e-9
        rate = mean.copy()
        rate[over] = rng.gamma(mean[over] / excess[over], excess[over])
        counts = rng.poisson(np.minimum(rate, 1e15))
        counts[under] = rng.binomial(np.rint(mean / -excess)[under].astype(int), -excess[under])
        return cls(bins, mean, variance, counts)

    @classmethod
    def mixed(cls, ensemble: Ensemble) -> Self:
        """Replicates from each member, as many as its weight says."""
        weights = ensemble.weights
        members = zip(ensemble.members.values(), weights, strict=True)
        parts = [cls.of(member, draws=max(1, round(2000 * weight))) for member, weight in members]
        return cls(
            parts[0].bins, *(np.vstack(field) for field in list(zip(*parts, strict=True))[1:])
        )

    def dispersion(self) -> float:
        """The chance that a replicate scatters as much as the record, by Pearson's statistic."""
        scale = np.maximum(self.variance, 1e-12)
        seen, made = (
            ((y - self.mean) ** 2 / scale).sum(axis=1) for y in (self.bins.weights, self.counts)
        )
        return float(mid_p(seen - made, np.zeros(())))

    def latest(self) -> tuple[float, int, float]:
        """For the last fifth of the record: the chance of fewer faults, the count, the mean."""
        recent = self.bins.ends > 0.8 * self.bins.ends[-1] * (1 + 1e-9)
        seen = self.bins.weights[recent].sum()
        made = self.counts[:, recent].sum(axis=1)
        return float(mid_p(made, seen)), int(seen), float(made.mean())

    def contradiction(self) -> str | None:
        """How the record plainly contradicts the model, if it does."""
        below, seen, expected = self.latest()
        if min(below, 1 - below) < 0.005:
            return (
                f"its last fifth should have about {format_number(expected)} faults, and has {seen}"
            )
        if self.dispersion() < 0.005:
            return "its failures come in bursts that the model does not allow"
        return None
