"""How the log rate of `Wandering` drifts, and the filter that follows it through a record.

Times are in spans. The drift is a random walk plus a swing that dies away. Both run on the log of
the project's age, so a young project changes the fastest. docs/forecasting.md has the equations.
Saved fits depend on the constants here.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Array, Tensor

STEP = 0.05  # of log(1 + time) from one cell to the next
_YOUTH = 0.3  # the time after which a project starts to slow down
# the swing's deviation per unit of `wander`, and its rate of decay
_SWING = 0.75
_REVERSION = 2.0


def ages(ends: Array) -> Array:
    """The drift's own clock, at the middle of the cells with these ends."""
    edges = np.log1p(np.append(0.0, ends) / _YOUTH)
    return (edges[1:] + edges[:-1]) / 2


def root(ages: Array) -> Array:
    """The lower triangular root of the drift's covariance, for a `wander` of 1."""
    swing = _SWING**2 * np.exp(-_REVERSION * np.abs(ages[:, None] - ages))
    return np.linalg.cholesky(np.minimum(ages[:, None], ages) + swing + 1e-12 * np.eye(len(ages)))


def _mode(mean: Array, variance: Array, count: float, spared: Array | None) -> tuple[Array, ...]:
    """The likeliest log hazard given the count, the log joint there, and the count's curvature."""
    exposed: Tensor = 1.0 if spared is None else spared
    if count == 0:
        # The mode is a Lambert function. Winitzki's form for that is close, and Newton finishes.
        x = exposed * variance * np.exp(np.minimum(mean, 200))
        soft = np.log(1 + x)
        w = soft * (1 - np.log(1 + soft) / (2 + soft))
        w += (x * np.exp(-w) - w) / (1 + w)
        return mean - w, -w * (1 + w / 2) / variance, w / variance
    own = np.log(count if spared is None else np.log1p(count / (spared + 0.5)))
    mode = mean + (own - mean) * (count * variance / (1 + count * variance))
    if spared is not None:  # once all have failed, a higher hazard costs nothing
        mode = np.where(spared > 0, mode, np.maximum(mode, mean))
    for last in (False, True):  # Newton's method, from the side on which it does not overshoot
        hazard = np.exp(np.minimum(mode, 40.0 if spared is None else 6.0))
        lost = exposed * hazard
        slope = (mean - mode) / variance
        if spared is None:
            pull = count - lost + slope
            curvature = lost
        else:
            odds = np.expm1(hazard)
            share = hazard / odds
            pull = count * share - lost + slope
            curvature = lost + count * share * (hazard + share - 1)
        step = pull / (curvature + 1 / variance)
        if last:
            failing = mode if spared is None else np.log(odds / (1 + odds))
            peak = count * failing - lost + (slope * (mode - mean) + pull * step) / 2
        mode = mode + step
    return mode, peak, curvature


def weigh(mean: Array, variance: Array, count: float, spared: Array | None) -> tuple[Array, ...]:
    """One cell's count, where the log of its hazard is normal, by Laplace's method.

    Of the faults that meet the hazard, `count` fail and `spared` do not. Without `spared` the
    count is Poisson. Returns its log chance but for the number of orders, and the `push` and
    `shrink` that match the mean and variance of the log hazard given it.
    """
    mode, peak, curvature = _mode(mean, variance, count, spared)
    kept = 1 / (1 + curvature * variance)  # the share of the variance that the count leaves
    # The next terms of the expansion allow for the skew. As a ratio they stay tame when large.
    skew = kept * (1 - kept) * variance * (spared is None or spared > 0)
    skew = skew / (1 + skew * kept / 2)
    log_chance = peak + np.log(kept) / 2 + skew * (2 - 5 * kept) / 24
    spread = kept * (1 + skew * (0.5 - kept))
    return log_chance, (mode - mean - skew / 2) / variance, np.maximum(1 - spread, 0.0) / variance


class Filtered(NamedTuple):
    """What the filter finds, with a row per cell and a column per point."""

    log_chance: Array
    mean: Array  # of the drift, given the earlier cells
    variance: Array  # of the drift and the burst together
    push: Array
    shrink: Array
    walk_gain: Array
    swing_gain: Array


def _kept(ages: Array) -> Array:
    return np.exp(-_REVERSION * np.diff(ages, prepend=0.0))


def follow(
    ages: Array, counts: Array, logs: Array, bursts: Array, wander: Array, total: Array | None
) -> Filtered:
    """Filter the cells in turn, keeping a normal belief about the walk and the swing.

    `logs` are the log hazards without drift, and `bursts` the variances of the bursts, with a
    row per cell. `total` is the number of faults, if there is one.
    """
    scale = wander**2
    rows = []
    walk = swing = ww = ws = 0 * logs[0]
    ss = ww + scale * _SWING**2
    spared = total
    for step, kept, count, log, burst in zip(
        np.diff(ages, prepend=0.0), _kept(ages), counts, logs, bursts, strict=True
    ):
        swing = kept * swing
        ww = ww + scale * step
        ws = kept * ws
        ss = kept**2 * ss + scale * (_SWING**2 * (1 - kept**2))
        a = ww + ws
        b = ws + ss
        mean = walk + swing
        variance = a + b + burst + 1e-12
        spared = None if spared is None else spared - count
        log_chance, push, shrink = weigh(mean + log - burst / 2, variance, count, spared)
        rows.append((log_chance, mean, variance, push, shrink, a, b))
        walk = walk + a * push
        swing = swing + b * push
        ww = ww - a * a * shrink
        ws = ws - a * b * shrink
        ss = ss - b * b * shrink
    return Filtered(*np.swapaxes(rows, 0, 1))


def corrections(ages: Array, found: Filtered, drawn: Array, rng: np.random.Generator) -> Array:
    """What turns `drawn`, paths from the prior, into paths given the counts.

    To the filter each count was a normal observation. As in Durbin and Koopman (2002), this
    smooths the gaps between those and ones simulated from `drawn`. A path moves by its prior
    covariance times the result.
    """
    error = np.sqrt(np.maximum(found.shrink * (1 - found.variance * found.shrink), 0))
    gaps = (
        found.push + found.shrink * (found.mean - drawn) + error * rng.standard_normal(drawn.shape)
    )
    kept = _kept(ages)
    walk = 0.0
    swing = 0.0
    for i, gap in enumerate(gaps):
        gap -= found.shrink[i] * (walk + kept[i] * swing)
        walk = walk + found.walk_gain[i] * gap
        swing = kept[i] * swing + found.swing_gain[i] * gap
    walk = 0.0
    swing = 0.0
    for i in reversed(range(len(gaps))):
        gaps[i] -= found.shrink[i] * (found.walk_gain[i] * walk + found.swing_gain[i] * swing)
        walk = walk + gaps[i]
        swing = kept[i] * (swing + gaps[i])
    return gaps
