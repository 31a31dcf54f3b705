"""Draws of `Adaptive`'s hidden rate over cells: from its law alone, or given their counts."""

import numpy as np

from bayes_srm.models.legacy.adaptive_dynamics import Move, Pass, State, Steps
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import Backend


def forward(xp: Backend, state: State, steps: Steps, noise: Tensor) -> Tensor:
    """The log of each cell's mean count. `noise` has four rows, each with a column per cell."""

    def step(before: tuple[Tensor, ...], cell: tuple[Tensor, ...]) -> tuple[State, tuple[Tensor]]:
        level, _, swing = after = Move(*cell[3:]).draw(xp, (before[0], before[1], before[2]), cell)
        return after, (level + swing,)

    (logs,) = xp.scan(step, state, (noise[0], noise[1], noise[2], *steps.moves))[1]
    return logs + steps.offsets + xp.sqrt(steps.bursts + 1e-18) * noise[3]


def conditioned(logs: Array, steps: Steps, found: Pass, rng: np.random.Generator) -> Array:
    """Turn draws by `forward` into draws given the counts, as in Durbin and Koopman (2002).

    To the filter each count was a normal observation. This smooths the gaps between those
    observations and ones simulated from `logs`, and adds the result.
    """
    moves = Move(*np.broadcast_arrays(*steps.moves, logs)[:-1])
    gains = np.array([found.level_gain, found.slope_gain, found.swing_gain])
    error = np.sqrt(np.maximum(found.shrink * (1 - found.variance * found.shrink), 0))
    pushes = (
        found.push + found.shrink * (found.mean - logs) + error * rng.standard_normal(logs.shape)
    )
    state = np.zeros(gains.shape[:-1])
    result = logs.copy()
    for i in range(logs.shape[-1]):
        h = moves.reach[..., i]
        f = moves.slope_kept[..., i]
        g = moves.swing_kept[..., i]
        state = np.array([state[0] + h * state[1], f * state[1], g * state[2]])
        result[..., i] += state[0] + state[2]
        pushes[..., i] -= found.shrink[..., i] * (state[0] + state[2])
        state = state + gains[..., i] * pushes[..., i]
    later = np.zeros(state.shape)
    for i in reversed(range(logs.shape[-1])):
        h = moves.reach[..., i]
        f = moves.slope_kept[..., i]
        g = moves.swing_kept[..., i]
        carried = (gains[..., i] * later).sum(axis=0)
        push = pushes[..., i] - found.shrink[..., i] * carried
        result[..., i] += carried + found.variance[..., i] * push
        later = np.array(
            [later[0] + push, h * (later[0] + push) + f * later[1], g * (later[2] + push)]
        )
    return result


def cell_means(logs: Array) -> Array:
    """The mean counts, held below what a Poisson sampler can take."""
    return np.exp(np.minimum(logs, 32.0))
