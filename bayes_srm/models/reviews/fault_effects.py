"""The quadrature that integrates out a fault's random effect.

A typical reviewer finds a fault with log odds `logit(p) + fault_spread * z`, where z is standard
normal. The chance turns from near 0 to near 1 around log odds of 0. That z is the transition.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend

# These three are distances in z.
_RANGE_AROUND_MEAN = 5.0  # covered by nodes on each side of 0
_RANGE_AROUND_TRANSITION = 3.5  # covered on each side of the transition
_DENSE_WIDTH = 3.0  # from the transition, over which the nodes' spacing grows to an even one

_MAX_LOGIT = 100.0  # greater log odds would only add rounding error


class Quadrature(NamedTuple):
    """A discrete distribution that stands for that of the faults. Nodes are on the last axis."""

    logits: Tensor  # the log odds that a typical reviewer finds a fault at each node
    log_weights: Tensor  # the weights add up to 1


def node_count(n_reviewers: int) -> int:
    """The number of nodes. More reviewers locate a fault's effect more sharply, and need more."""
    return max(41, int(12 * np.sqrt(n_reviewers)))


def fault_quadrature(xp: Backend, p: Params, n_reviewers: int) -> Quadrature:
    """The trapezoidal rule, after a change of variable that puts nodes where faults are found.

    Under a wide spread the transition is abrupt, and may lie far out in the tail of z. So the nodes
    reach it and are densest around it. They are evenly spaced in u, where

        z = transition + _DENSE_WIDTH * arcsinh(sinh(u) / concentration).

    A concentration of 1 gives an even grid in z.
    """
    mean_logit = xp.log(p["p"]) - xp.log1p(-p["p"])
    spread = p["fault_spread"] + 1e-30
    # Under a narrow spread, even a fault that all reviewers found has a z well short of the
    # transition, so the nodes need not go that far.
    transition = xp.minimum(-mean_logit / spread, n_reviewers * spread)
    transition = xp.maximum(transition, -n_reviewers * spread)
    # An even grid serves up to a spread of 5 / sqrt(n_reviewers). Beyond that, a power above 1 also
    # makes up for the wider steps in u.
    concentration = xp.maximum(spread * np.sqrt(n_reviewers) / 5, 1.0) ** 1.3

    def u_at(offset: Tensor) -> Tensor:
        return xp.arcsinh(concentration * xp.sinh(offset / _DENSE_WIDTH))

    u_first = u_at(xp.minimum(-_RANGE_AROUND_MEAN - transition, -_RANGE_AROUND_TRANSITION))
    u_last = u_at(xp.maximum(_RANGE_AROUND_MEAN - transition, _RANGE_AROUND_TRANSITION))
    u = u_first + (u_last - u_first) * np.linspace(0, 1, node_count(n_reviewers))
    sinh_u = xp.sinh(u)
    offsets = _DENSE_WIDTH * xp.arcsinh(sinh_u / concentration)
    z = transition + offsets

    # A node's weight is proportional to dz/du times the normal density.
    squared_jacobian = (1 + sinh_u**2) / (concentration**2 + sinh_u**2)
    log_weights = (xp.log(squared_jacobian) - z**2) / 2
    logits = mean_logit + spread * transition + spread * offsets
    return Quadrature(xp.minimum(logits, _MAX_LOGIT), log_weights - xp.logsumexp(log_weights))
