"""Draws of the latent path of `Adaptive` over cells: from the prior, or given the counts."""

import numpy as np

from bayes_srm.models.legacy.adaptive_dynamics import MIN_VARIANCE, State, StateSpace, Transition
from bayes_srm.models.legacy.adaptive_filter import FilterOutput
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import Backend

_MAX_LOG_MEAN = 32.0


def simulate_log_means(xp: Backend, initial: State, system: StateSpace, noise: Tensor) -> Tensor:
    """The log of each cell's mean count, along a path from the state `initial`.

    `noise` is standard normal, with the cells on its last axis. Its first three rows drive the
    state, and its fourth the bursts.
    """

    def step(previous: tuple[Tensor, ...], cell: tuple[Tensor, ...]) -> tuple[State, tuple[Tensor]]:
        level, slope, ou = previous
        state_noise = cell[:3]
        transition = Transition(*cell[3:])
        level, slope, ou = transition.draw(xp, (level, slope, ou), state_noise)
        return (level, slope, ou), (level + ou,)

    _, outputs = xp.scan(step, initial, (noise[0], noise[1], noise[2], *system.transitions))
    bursts = xp.sqrt(system.burst_variances + MIN_VARIANCE) * noise[3]
    return outputs[0] + system.offsets + bursts


def condition_on_counts(
    prior_draws: Array, system: StateSpace, filtered: FilterOutput, rng: np.random.Generator
) -> Array:
    """Turn draws by `simulate_log_means` into draws given the counts.

    This is the simulation smoother of Durbin and Koopman (2002). The filter took each count as a
    normal pseudo-observation. Here pseudo-observations are simulated from the prior draws, their
    differences from the real ones are smoothed, and the result is added to the draws.
    """
    # The transition matrix is [[1, h, 0], [0, f, 0], [0, 0, g]].
    h = np.broadcast_to(system.transitions.slope_to_level, prior_draws.shape)
    f = np.broadcast_to(system.transitions.slope_persistence, prior_draws.shape)
    g = np.broadcast_to(system.transitions.ou_persistence, prior_draws.shape)
    covariances = np.array([filtered.cov_with_level, filtered.cov_with_slope, filtered.cov_with_ou])
    precision = filtered.innovation_precision
    n_cells = prior_draws.shape[-1]
    innovations = _scaled_differences(prior_draws, filtered, rng)
    draws = prior_draws.copy()

    # Forward: filter the differences, which turns them into scaled innovations.
    state = np.zeros(covariances.shape[:-1])
    for i in range(n_cells):
        level, slope, ou = state
        state = np.array([level + h[..., i] * slope, f[..., i] * slope, g[..., i] * ou])
        predicted = state[0] + state[2]
        draws[..., i] += predicted
        innovations[..., i] -= precision[..., i] * predicted
        state = state + covariances[..., i] * innovations[..., i]

    # Backward: r is the smoother's weighted sum of the later innovations.
    r = np.zeros(state.shape)
    for i in reversed(range(n_cells)):
        from_later = (covariances[..., i] * r).sum(axis=0)
        smoothing_error = innovations[..., i] - precision[..., i] * from_later
        draws[..., i] += from_later + filtered.variance[..., i] * smoothing_error
        r_level = r[0] + smoothing_error
        r_ou = r[2] + smoothing_error
        r = np.array([r_level, h[..., i] * r_level + f[..., i] * r[1], g[..., i] * r_ou])
    return draws


def _scaled_differences(
    prior_draws: Array, filtered: FilterOutput, rng: np.random.Generator
) -> Array:
    """The real minus the simulated pseudo-observations, times the innovation precision."""
    precision = filtered.innovation_precision
    noise_sd = np.sqrt(np.maximum(precision * (1 - filtered.variance * precision), 0))
    noise = noise_sd * rng.standard_normal(prior_draws.shape)
    return filtered.scaled_innovation + precision * (filtered.mean - prior_draws) + noise


def capped_means(log_means: Array) -> Array:
    """The mean counts, held below what a Poisson sampler can take."""
    return np.exp(np.minimum(log_means, _MAX_LOG_MEAN))
