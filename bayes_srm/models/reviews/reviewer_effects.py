"""Laplace's method, which integrates out the reviewers' random effects.

The effects are constrained to add up to 0, so that `p` describes the average of these reviewers.
A node is one of the quadrature over a fault's effect. Its hazard is minus the log of the chance
that every reviewer misses a fault at that node.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.models.reviews.fault_effects import Quadrature, fault_quadrature
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend

_NEWTON_STEPS = 4
_MAX_STEP = 2  # bounds the root mean square of a Newton step, in log odds


class ReviewStatistics(NamedTuple):
    """The sufficient statistics of a review."""

    reviewer_totals: Array  # the number of faults that each reviewer found
    n_finders: Array  # 0, and then each number of reviewers by which some fault was found
    frequencies: Array  # the faults with that many finders; 0 for the unknown first entry
    size_hint: Array  # empty, but as wide as the work for one draw, to set the size of chunks
    running: bool = False


class LaplaceApproximation(NamedTuple):
    """A normal approximation to the reviewer effects' posterior, and the likelihood under it."""

    mode: Tensor
    variance: Tensor  # of each effect, before they are constrained to add up to 0
    log_likelihood: Tensor  # of the table, given how many faults were found
    quadrature: Quadrature
    hazards: Tensor  # by node

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw the reviewer effects: independent normals, conditioned on a sum of 0."""
        noise = np.sqrt(self.variance) * rng.standard_normal(self.mode.shape)
        return self.mode + noise - NUMPY.sum(noise) * self.variance / NUMPY.sum(self.variance)


class _Evaluation(NamedTuple):
    """The terms of the log-likelihood and of its derivatives, at given reviewer effects."""

    chances: Tensor  # by node and reviewer, of finding a fault
    hazards: Tensor  # by node
    # By number of finders: the log chance of a row of the table, less its finders' effects.
    log_row_chances: Tensor
    expected_totals: Tensor  # by reviewer
    information: Tensor  # by reviewer, as if each fault's node were known


def _log_found(xp: Backend, log_weights: Tensor, hazards: Tensor) -> Tensor:
    """The log chance that a fault is found, accurate also where that is tiny."""
    return xp.logsumexp(log_weights + xp.log1mexp(-xp.maximum(hazards, 1e-300)))


def log_found_and_missed(
    xp: Backend, log_weights: Tensor, hazards: Tensor
) -> tuple[Tensor, Tensor]:
    """The log chances that a fault is found by some reviewer, and that it is missed by all."""
    log_found = _log_found(xp, log_weights, hazards)
    # Where faults are rarely found, the complement is more accurate than the direct sum.
    complement = xp.log1mexp(xp.minimum(log_found, -1.0))
    direct = xp.logsumexp(log_weights - hazards)
    return log_found, xp.where(log_found < -1, complement, direct)


def laplace_approximation(xp: Backend, p: Params, stats: ReviewStatistics) -> LaplaceApproximation:
    """Find the reviewer effects' mode by Newton's method, and integrate over them around it.

    The Hessian is taken as diagonal. If `p` has no N, the mode is that under the prior 1 / N, which
    any wide prior resembles.
    """
    n_reviewers = len(stats.reviewer_totals)
    quadrature = fault_quadrature(xp, p, n_reviewers)
    prior_variance = p["reviewer_spread"] ** 2 + 1e-30

    effects = _initial_effects(stats, prior_variance)
    for _ in range(_NEWTON_STEPS):
        current = _evaluate(xp, p, stats, quadrature, effects)
        effects = effects + _newton_step(xp, stats, prior_variance, effects, current)
    at_mode = _evaluate(xp, p, stats, quadrature, effects)
    variance_ratio = _variance_ratio(prior_variance, at_mode)
    variance = prior_variance * variance_ratio

    log_likelihood_at_mode = (
        xp.sum(stats.reviewer_totals * effects)
        + xp.sum(stats.frequencies * at_mode.log_row_chances[..., 0])
        - stats.frequencies.sum() * _log_found(xp, quadrature.log_weights, at_mode.hazards)
    )
    # The determinant of the posterior covariance over that of the prior, under the constraint.
    log_det_ratio = xp.sum(xp.log(variance_ratio)) - xp.log(xp.sum(variance_ratio) / n_reviewers)
    prior_penalty = xp.sum(effects**2) / prior_variance
    log_likelihood = log_likelihood_at_mode + (log_det_ratio - prior_penalty) / 2

    hazards = at_mode.hazards
    if "N" not in p:
        # Average the hazards over the effects, to second order, which raises them a little.
        constrained_variance = variance * (1 - variance_ratio / xp.sum(variance_ratio))
        curvature = at_mode.chances * (1 - at_mode.chances)
        hazards = hazards + (curvature * constrained_variance[..., None, :]).sum(axis=-1) / 2
    return LaplaceApproximation(effects, variance, log_likelihood, quadrature, hazards)


def _initial_effects(stats: ReviewStatistics, prior_variance: Tensor) -> Tensor:
    """The reviewers' centred log totals, shrunk towards 0 as in a normal model."""
    log_totals = np.log(stats.reviewer_totals + 0.5)
    centred = log_totals - log_totals.mean()
    sampling_variance = 1 / (stats.reviewer_totals.mean() + 0.5)
    return centred * prior_variance / (prior_variance + sampling_variance)


def _evaluate(
    xp: Backend, p: Params, stats: ReviewStatistics, quadrature: Quadrature, effects: Tensor
) -> _Evaluation:
    """Share the faults, found and missed, among the nodes, as in the E-step of EM."""
    logits = quadrature.logits[..., :, None] + effects[..., None, :]  # by node and reviewer
    reviewer_hazards = xp.softplus(logits)
    hazards = reviewer_hazards.sum(axis=-1)
    chances = xp.exp(logits - reviewer_hazards)

    log_all_miss = (quadrature.log_weights - hazards)[..., None, :]
    log_finders_odds = stats.n_finders[:, None] * quadrature.logits[..., None, :]
    log_joint = log_all_miss + log_finders_odds  # by number of finders and node
    log_row_chances = xp.logsumexp(log_joint)

    n_found = stats.frequencies.sum()
    if "N" in p:
        n_missed = xp.maximum(p["N"] - n_found, 0.0)
    else:  # its posterior mean under the prior 1 / N
        log_missed = log_row_chances[..., 0, :]
        n_missed = n_found * xp.exp(log_missed - _log_found(xp, quadrature.log_weights, hazards))
    frequencies = stats.frequencies + (stats.n_finders == 0) * n_missed

    node_posterior = xp.exp(log_joint - log_row_chances)
    faults_per_node = (node_posterior * frequencies[..., None]).sum(axis=-2)[..., None]
    expected_totals = (faults_per_node * chances).sum(axis=-2)
    information = (faults_per_node * chances * (1 - chances)).sum(axis=-2)
    return _Evaluation(chances, hazards, log_row_chances, expected_totals, information)


def _variance_ratio(prior_variance: Tensor, evaluation: _Evaluation) -> Tensor:
    """Each effect's posterior variance over its prior variance, before the constraint."""
    return 1 / (1 + prior_variance * evaluation.information)


def _newton_step(
    xp: Backend,
    stats: ReviewStatistics,
    prior_variance: Tensor,
    effects: Tensor,
    current: _Evaluation,
) -> Tensor:
    """A damped Newton step on the log posterior, which keeps the effects' sum at 0."""
    variance_ratio = _variance_ratio(prior_variance, current)
    # The gradient times the prior variance, which stays finite as that variance goes to 0.
    scaled_gradient = prior_variance * (stats.reviewer_totals - current.expected_totals) - effects
    lagrange_multiplier = xp.sum(variance_ratio * scaled_gradient) / xp.sum(variance_ratio)
    step = variance_ratio * (scaled_gradient - lagrange_multiplier)
    n_reviewers = len(stats.reviewer_totals)
    return step / xp.sqrt(1 + xp.sum(step**2) / (_MAX_STEP**2 * n_reviewers))
