"""Maxima and curvature of a function that is cheap to evaluate in batches.

The function maps points of shape (k, d) to values of shape (k,), and may return -inf. SciPy's
optimisers ask for one point at a time and stop at -inf; likelihoods whose maximum lies at
infinity need the long, batched steps taken here.
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Array, ignore_float_errors

Objective = Callable[[Array], Array]

_STRIDES = np.array([1.0, 0.5, 0.2, 0.05, 0.01, 2.0, 4.0, 10.0])
_UNIT = np.linspace(0, 1, 41)


class Peak(NamedTuple):
    """A point and the function's value there."""

    x: Array
    value: float


@functools.cache
def _stencil(d: int) -> tuple[Array, Array, Array]:
    """Offsets, and the matrices that turn values there into a gradient and a Hessian."""
    eye = np.eye(d)
    offsets = [np.zeros(d)]
    first = [np.zeros(d)]
    second = [-2.5 * eye]
    for axis, k in itertools.product(eye, (-2, -1, 1, 2)):
        offsets.append(k * axis)
        first.append(axis * np.sign(k) * (8 if abs(k) == 1 else -1) / 12)
        second.append(np.outer(axis, axis) * (16 if abs(k) == 1 else -1) / 12)
    for u, v in itertools.combinations(eye, 2):
        for i, j, k in itertools.product((-1, 1), (-1, 1), (1, 2)):
            offsets.append(k * (i * u + j * v))
            first.append(np.zeros(d))
            second.append((np.outer(u, v) + np.outer(v, u)) * i * j * (16 if k == 1 else -1) / 48)
    return np.array(offsets), np.array(first), np.array(second).reshape(-1, d * d)


def derivatives(f: Objective, x: Array, steps: Array) -> tuple[Array, Array]:
    """Fourth-order gradient and Hessian at x, in units of the columns of `steps`."""
    offsets, first, second = _stencil(len(x))
    values = f(x + offsets @ steps.T)
    values = values - values[0]
    return values @ first, (values @ second).reshape(len(x), len(x))


@ignore_float_errors
def whiten(f: Objective, x: Array, step: float, widest: float) -> Array:
    """Axes, as columns, one standard deviation long if f were a normal log density peaking at x."""
    axes = np.eye(len(x)) * 0.01
    for _ in range(12):
        hessian = derivatives(f, x, axes * step)[1] / step**2
        if not np.isfinite(hessian).all():
            axes = axes / 10
            continue
        values, vectors = np.linalg.eigh(-hessian)
        change = np.maximum(np.abs(values), 1e-4) ** -0.5
        left, lengths, _ = np.linalg.svd(axes @ (vectors * change))
        before = np.linalg.det(axes)
        axes = left * np.minimum(lengths, widest)
        if 0.7 < abs(np.linalg.det(axes) / before) < 1.4 and change.min() > 0.5:
            break
    return axes


def _zoom(f: Objective, lower: float, upper: float) -> Peak:
    """The maximum in one dimension: scan, close in, and finish with a parabola."""
    grid = np.sinh(np.linspace(np.arcsinh(lower), np.arcsinh(upper), 81))
    while True:
        values = f(grid[:, None])
        best = int(values.argmax())
        if grid[1] - grid[0] < 1e-4:
            break
        left = grid[max(best - 1, 0)]
        right = grid[min(best + 1, len(grid) - 1)]
        grid = left + (right - left) * _UNIT
    x = grid[best]
    value = values[best]
    if 0 < best < len(grid) - 1:
        rise = value - values[best - 1]
        fall = value - values[best + 1]
        if 0 < rise + fall < np.inf:
            shift = (rise - fall) / (rise + fall) / 2
            x = x + shift * (grid[1] - grid[0])
            value = value + shift * (rise - fall) / 4
    return Peak(np.array([x]), float(value))


@ignore_float_errors
def climb(f: Objective, start: Array, lower: Array, upper: Array, tolerance: float = 1e-11) -> Peak:
    """The local maximum within a box, by Newton steps of several lengths at once."""
    x = np.clip(start, lower, upper)
    value = float(f(x[None])[0])
    h = 2e-3
    for _ in range(200):
        slope, bend = derivatives(f, x, h * np.eye(len(x)))
        free = np.isfinite(slope) & ~(((x <= lower) & (slope < 0)) | ((x >= upper) & (slope > 0)))
        if not free.any() or not np.isfinite(bend).all():
            break
        curvature, vectors = np.linalg.eigh(-bend[np.ix_(free, free)] / h**2)
        along = slope[free] / h @ vectors
        # Damping by the slope bounds the step along flat directions: to about 10, 1 and 0.1.
        damping = np.abs(along) * np.array([[0.1], [1.0], [10.0]]) + 1e-12
        moves = np.zeros((3, len(x)))
        moves[:, free] = along / (np.abs(curvature) + damping) @ vectors.T
        trials = np.clip(x + (_STRIDES[:, None, None] * moves).reshape(-1, len(x)), lower, upper)
        values = f(trials)
        best = int(values.argmax())
        gain = values[best] - value
        if gain > 0:
            x = trials[best]
            value = float(values[best])
        if not gain > tolerance + 1e-15 * abs(value):
            break
    return Peak(x, value)


@functools.cache
def _scatter(d: int) -> Array:
    """A fixed cloud of starting points at three scales."""
    cloud = np.random.default_rng(0).standard_normal((3, 40 * d, d))
    return (cloud * np.array([1.0, 2.5, 6.0])[:, None, None]).reshape(-1, d)


@ignore_float_errors
def peaks(
    f: Objective, center: Array, lower: Array, upper: Array, starts: int, tolerance: float = 1e-11
) -> list[Peak]:
    """Local maxima from a scan around `center`, the highest first. No start value is needed."""
    if len(center) == 0:
        return [Peak(center, float(f(center[None])[0]))]
    if len(center) == 1:
        return [_zoom(f, lower[0], upper[0])]
    cloud = np.clip(center + _scatter(len(center)), lower, upper)
    cloud = cloud[np.argsort(-f(cloud))]
    found: list[Peak] = []
    while len(found) < starts and len(cloud):
        found.append(climb(f, cloud[0], lower, upper, tolerance))
        cloud = cloud[np.linalg.norm(cloud - cloud[0], axis=1) > 2.0]
    return sorted(found, key=lambda peak: -peak.value)


@ignore_float_errors
def invert(rising: Callable[[Array], Array], targets: Array, upper: float) -> Array:
    """Where a rising function on (0, upper] reaches each target, by bisection in log scale."""
    low = np.full(np.shape(targets), np.log(upper) - 120)
    high = np.log(upper)
    for _ in range(58):
        middle = (low + high) / 2
        reached = rising(np.exp(middle)) >= targets
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    return np.minimum(np.exp(high), upper)
