"""PyMC's default transforms between a bounded value x and an unconstrained one u.

(-inf, inf)    x = u
(low, inf)     x = low + exp(u)
(-inf, high)   x = high - exp(u)
(low, high)    x = low + (high - low) expit(u)
"""

from typing import TypeAlias

import numpy as np
from scipy import special

from bayes_srm.numerics.arrays import Array, Tensor

Bounds: TypeAlias = tuple[float, float]


def bound(bounds: Bounds, u: Tensor) -> Array:
    """The bounded value for the unconstrained `u`: PyMC's `backward`."""
    low, high = bounds
    if low == -np.inf and high == np.inf:
        return u
    if high == np.inf:
        return low + np.exp(u)
    if low == -np.inf:
        return high - np.exp(u)
    return low + (high - low) * special.expit(u)


def unbound(bounds: Bounds, x: Tensor) -> Array:
    """The unconstrained value for the bounded `x`: PyMC's `forward`."""
    low, high = bounds
    if low == -np.inf and high == np.inf:
        return x
    if high == np.inf:
        return np.log(x - low)
    if low == -np.inf:
        return np.log(high - x)
    return special.logit((x - low) / (high - low))


def log_slope(bounds: Bounds, u: Tensor) -> Array:
    """The log Jacobian of `bound`, log |dx / du|: PyMC's `log_jac_det`."""
    low, high = bounds
    if high - low < np.inf:
        return np.log(high - low) + special.log_expit(u) + special.log_expit(-u)
    if bounds == (-np.inf, np.inf):
        return 0 * u
    return u
