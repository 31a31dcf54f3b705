"""The average over the reviewers' skills, by Laplace's method."""

from typing import NamedTuple

import numpy as np

from bayes_srm.models.reviews.fault_effects import Eases, eases
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend

_NEWTON_STEPS = 4


class Tally(NamedTuple):
    """The sufficient statistics of a review."""

    totals: Array  # the faults that each reviewer found
    times: Array  # 0, and each number of reviewers who found some fault
    faults: Array  # how many faults were found that often; 0 for the first
    grid: Array  # as long as the work for one point, so that many points are taken in chunks
    running: bool = False


class Skills(NamedTuple):
    """The reviewers' skills given the table, as a normal about their mode, and what follows."""

    mode: Tensor
    variance: Tensor  # before they are made to add up to 0
    log_likelihood: Tensor  # of the table, given how many faults were found
    eases: Eases
    hazards: Tensor  # for each ease, minus the log of the chance to be missed by all

    def draw(self, rng: np.random.Generator) -> Array:
        """Skills from that normal."""
        noise = np.sqrt(self.variance) * rng.standard_normal(self.mode.shape)
        return self.mode + noise - NUMPY.sum(noise) * self.variance / NUMPY.sum(self.variance)


def _log_found(xp: Backend, log_shares: Tensor, hazards: Tensor) -> Tensor:
    """The log chance that a fault is found, exact also where that is tiny."""
    return xp.logsumexp(log_shares + xp.log1mexp(-xp.maximum(hazards, 1e-300)))


def outcomes(xp: Backend, log_shares: Tensor, hazards: Tensor) -> tuple[Tensor, Tensor]:
    """The log chances that a fault is found, and that it is missed."""
    log_found = _log_found(xp, log_shares, hazards)
    rare = xp.log1mexp(xp.minimum(log_found, -1.0))
    return log_found, xp.where(log_found < -1, rare, xp.logsumexp(log_shares - hazards))


def fit_skills(xp: Backend, p: Params, s: Tally) -> Skills:
    """Skills that add up to 0, so that `p` stands for these reviewers' middle.

    Without N, the mode is that under the prior 1/N, which any wide prior resembles.
    """
    logits, log_shares = sizes = eases(xp, p, len(s.totals))
    spread = p["reviewer_spread"] ** 2 + 1e-30
    found = s.faults.sum()
    start = np.log(s.totals + 0.5) - np.log(s.totals + 0.5).mean()
    skills = start * spread / (spread + 1 / (s.totals.mean() + 0.5))
    for step in range(_NEWTON_STEPS + 1):
        each = logits[..., :, None] + skills[..., None, :]  # by ease and reviewer
        own = xp.softplus(each)
        hazards = own.sum(axis=-1)
        chances = xp.exp(each - own)
        joint = (log_shares - hazards)[..., None, :] + s.times[:, None] * logits[..., None, :]
        sums = xp.logsumexp(joint)  # by the number of finders
        if "N" in p:
            missed = xp.maximum(p["N"] - found, 0.0)
        else:
            missed = found * xp.exp(sums[..., 0, :] - _log_found(xp, log_shares, hazards))
        faults = s.faults + (s.times == 0) * missed
        counts = (xp.exp(joint - sums) * faults[..., None]).sum(axis=-2)[..., None]
        expected = (counts * chances).sum(axis=-2)
        information = (counts * chances * (1 - chances)).sum(axis=-2)
        shrunk = 1 / (1 + spread * information)
        if step < _NEWTON_STEPS:
            pull = spread * (s.totals - expected) - skills
            move = shrunk * (pull - xp.sum(shrunk * pull) / xp.sum(shrunk))
            skills = skills + move / xp.sqrt(1 + xp.sum(move**2) / (4 * len(start)))
    log_found = _log_found(xp, log_shares, hazards)
    at_mode = xp.sum(s.totals * skills) + xp.sum(s.faults * sums[..., 0]) - found * log_found
    volume = xp.sum(xp.log(shrunk)) - xp.log(xp.sum(shrunk) / len(start))
    log_likelihood = at_mode + (volume - xp.sum(skills**2) / spread) / 2
    if "N" not in p:  # the doubt in the skills then makes a fault a little harder to miss
        variance = spread * shrunk * (1 - shrunk / xp.sum(shrunk))
        hazards = hazards + (chances * (1 - chances) * variance[..., None, :]).sum(axis=-1) / 2
    return Skills(skills, spread * shrunk, log_likelihood, sizes, hazards)
