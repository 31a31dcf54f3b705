"""Capture-recapture for reviews."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from bayes_srm import priors
from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import Spec, fault_number, parameter
from bayes_srm.models.core.predictive import Lifetimes, PredictiveProcess
from bayes_srm.models.core.scale import FAULT_COUNT, Factors
from bayes_srm.models.core.statistics import Bins
from bayes_srm.models.reviews.fault_effects import Eases, eases, node_count
from bayes_srm.models.reviews.reviewer_effects import Tally, fit_skills, outcomes
from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns, chunks, unique_draws
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import Inspection

_NEW_REVIEWERS = 12  # who get skills of their own in a forecast; later ones are like their average


def _share_found(sizes: Eases, skills: Array, bins: Bins) -> Array:
    """Of all faults, by so many reviewers: first those with these skills, then typical ones."""
    count = skills.shape[-1]
    logits = sizes.logits[..., None]
    done = np.clip(bins.ends - np.arange(count)[:, None], 0, 1)
    hazards = NUMPY.softplus(logits + skills[..., None, :]) @ done
    found = -np.expm1(-hazards - NUMPY.softplus(logits) * np.maximum(bins.ends - count, 0))
    return (np.exp(sizes.log_shares)[..., None] * found).sum(axis=-2)


class Reviewers(Model[Inspection, Tally]):
    """N faults, which reviewers who may differ in skill find with chances that may differ by fault.

    Reviewer j finds fault i with log odds `logit(p) + skill[j] + ease[i]`, where the skills and
    the eases are normal. The likelihood averages over both. This is the Rasch form of the
    capture-recapture model Mth; see Coull and Agresti (1999). Takes an `Inspection`. Time counts
    reviewers, so `predict(k)` is the new faults that k more would find.

    Parameters
    ----------
    N : prior or int, optional
        The number of faults, found or not.
    p : prior or float, optional
        The chance that a typical reviewer finds a typical fault.
    reviewer_spread, fault_spread : prior or float, optional
        The standard deviations of skill and of ease, in log odds. 0 means all alike.
    """

    N: Spec = fault_number()
    p: Spec = parameter(priors.Beta(2, 4), role="rate")
    reviewer_spread: Spec = parameter(priors.Gamma(2, 4), may_be_zero=True)
    fault_spread: Spec = parameter(priors.Gamma(2, 2.5), may_be_zero=True)
    records = (Inspection,)
    uses_importance_sampling = True
    target_accept = 0.95

    def simulate(
        self, params: Mapping[str, float], *, reviewers: int | None = None, **options: Any
    ) -> Inspection:
        """Simulate a review by this many `reviewers`, with a `random_seed` as for any model."""
        return super().simulate(
            params, **({} if reviewers is None else {"end": reviewers}), **options
        )

    def sufficient_statistics(self, data: Inspection, running: bool = False) -> Tally:
        times, faults = np.unique(np.append(0, data.table.sum(axis=1)), return_counts=True)
        grid = np.empty((0, node_count(len(data.reviewers)) * len(data.reviewers)))
        return Tally(1.0 * data.table.sum(axis=0), 1.0 * times, 1.0 * faults * (times > 0), grid)

    def factors(self, xp: Backend, p: Params, stats: Tally) -> Factors:
        skills = fit_skills(xp, p, stats)
        found = stats.faults.sum(keepdims=True)
        log_found, log_q = outcomes(xp, skills.eases.log_shares, skills.hazards)
        # The rows come in any order.
        log_g = skills.log_likelihood + found * log_found - special.gammaln(found + 1)
        return Factors(found, log_g, -log_q)

    def draw_scale(
        self,
        draws: Params,
        data: Inspection,
        stats: Tally,
        prior: Prior,
        size: int,
        rng: np.random.Generator,
    ) -> Array:
        # Given drawn skills: their mode alone would make N too sure where reviewers differ much.
        log_q = np.empty((size, 1))
        for rows in chunks(size, stats.grid.shape[1]):
            skills = fit_skills(NUMPY, as_columns(draws, rows), stats)
            each = skills.eases.logits[:, :, None] + skills.draw(rng)[:, None, :]
            log_q[rows] = outcomes(NUMPY, skills.eases.log_shares, NUMPY.softplus(each).sum(-1))[1]
        return FAULT_COUNT.draw(prior, data.n_found, -log_q[:, 0], rng)

    def _draw(self, p: Params, skills: Array, rng: np.random.Generator) -> Inspection:
        check_simulation_size(float(p["N"]) * len(skills))
        logits = special.logit(p["p"]) + p["fault_spread"] * rng.standard_normal((int(p["N"]), 1))
        table = rng.random((len(logits), len(skills))) < special.expit(
            logits + skills - skills.mean()
        )
        return Inspection(table[table.any(axis=1)])

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Inspection:
        return self._draw(
            p,
            p["reviewer_spread"] * rng.standard_normal(check_integer("reviewers", design.end, 1)),
            rng,
        )

    def draw_replicate(
        self, p: Params, data: Inspection, design: Design, rng: np.random.Generator
    ) -> Inspection:
        return self._draw(p, fit_skills(NUMPY, p, self.sufficient_statistics(data)).draw(rng), rng)

    def fitted_mean(self, p: Params, data: Inspection, bins: Bins) -> Array:
        skills = fit_skills(NUMPY, p, self.sufficient_statistics(data))
        return p["N"] * _share_found(skills.eases, skills.mode, bins)

    def moments(self, p: Params, data: Inspection, bins: Bins) -> tuple[Array, Array]:
        typical = np.zeros(len(data.reviewers))  # the variance allows for their skills
        found = _share_found(eases(NUMPY, p, len(typical)), typical, bins)
        gained = np.diff(found, prepend=0.0)
        chance = gained / (1 - found + gained)
        mean = (p["N"] - bins.found + bins.weights) * chance
        return mean, mean + (mean * (1 - chance) * p["reviewer_spread"]) ** 2

    def future(self, draws: Params, data: Inspection, stats: Tally) -> PredictiveProcess:
        some, back = unique_draws({k: draws[k] for k in ("p", "reviewer_spread", "fault_spread")})
        parts = [
            fit_skills(NUMPY, as_columns(some, rows), stats)
            for rows in chunks(len(some["p"]), stats.grid.shape[1])
        ]
        logits = np.vstack([part.eases.logits for part in parts])
        missed = np.vstack([part.eases.log_shares - part.hazards for part in parts])
        left = Eases(logits[back], special.log_softmax(missed, axis=1)[back])
        return MoreReviewers(left, draws["reviewer_spread"], draws["N"] - data.n_found)


class MoreReviewers(Lifetimes):
    """New reviewers look for the faults that are left, which are the harder ones.

    `left` has the eases of those. Each draw has new reviewers of its own, whose skills have this
    `spread`; a plug-in value, which has no whole number left, has typical ones.
    """

    remaining: Array

    def __init__(self, left: Eases, spread: Array, remaining: Array) -> None:
        self.logits, self.missed = left
        self.spread = spread
        self.remaining = remaining

    @functools.cached_property
    def _hazards(self) -> Array:
        """For each draw and ease, the hazard of the first 0, 1, 2... new reviewers."""
        noise = np.random.default_rng(0).standard_normal((len(self.missed), 1, _NEW_REVIEWERS))
        skills = self.spread[:, None, None] * noise * (self.remaining.dtype.kind == "i")
        return np.pad(
            NUMPY.softplus(self.logits[..., None] + skills).cumsum(axis=-1),
            ((0, 0), (0, 0), (1, 0)),
        )

    def hazard(self, after: Tensor) -> Array:  # type: ignore[override]
        def one(k: float) -> Array:
            first = int(min(k, _NEW_REVIEWERS - 1))
            before = self._hazards[..., first]
            then = self._hazards[..., first + 1]
            hazard = (
                before + (k - first) * (then - before)
                if k < _NEW_REVIEWERS
                else then * k / _NEW_REVIEWERS
            )
            return -np.minimum(NUMPY.logsumexp(self.missed - hazard)[:, 0], 0.0) * (k > 0)

        return np.array([one(k) for k in np.ravel(after)]) if np.ndim(after) else one(after)

    def intensity(self) -> Array:
        return self.remaining * NUMPY.sum(np.exp(self.missed) * NUMPY.softplus(self.logits))[:, 0]
