"""The unbounded coordinate of a value that lies between bounds."""

from typing import TypeAlias

import numpy as np
from scipy import special

from bayes_srm.numerics.arrays import Array, Tensor

Bounds: TypeAlias = tuple[float, float]


def bound(bounds: Bounds, u: Tensor) -> Array:
    """The value at unbounded coordinate `u`. These are PyMC's transforms."""
    low, high = bounds
    if high == np.inf:
        return u if low == -np.inf else low + np.exp(u)
    return high - np.exp(u) if low == -np.inf else low + (high - low) * special.expit(u)


def unbound(bounds: Bounds, x: Tensor) -> Array:
    """The unbounded coordinate of value `x`."""
    low, high = bounds
    if high == np.inf:
        return x if low == -np.inf else np.log(x - low)
    return np.log(high - x) if low == -np.inf else special.logit((x - low) / (high - low))


def log_slope(bounds: Bounds, u: Tensor) -> Array:
    """Log of the size of the derivative of `bound`."""
    low, high = bounds
    if high - low < np.inf:
        return np.log(high - low) + special.log_expit(u) + special.log_expit(-u)
    return 0 * u if bounds == (-np.inf, np.inf) else u
