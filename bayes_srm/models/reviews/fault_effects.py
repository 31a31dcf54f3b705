"""The quadrature over a fault's ease."""

from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend

# the deviations covered around the mean ease, and around the turn
_BULK = 5.0
_TAIL = 3.5
_BEND = 3.0  # the deviations from the turn over which the nodes' spacing grows to an even one
_CERTAIN = 100.0  # greater log odds would only add rounding


class Eases(NamedTuple):
    """Faults of some sizes that stand for all. The last axis runs over them."""

    logits: Tensor  # of a typical reviewer's chance
    log_shares: Tensor


def node_count(reviewers: int) -> int:
    """More reviewers tell eases apart more finely."""
    return max(41, int(12 * np.sqrt(reviewers)))


def eases(xp: Backend, p: Params, reviewers: int) -> Eases:
    """The trapezoidal rule, on nodes that follow the faults that are found.

    Chances turn from 0 to 1 around log odds of 0. Under a wide spread that turn is abrupt, and
    may lie far out among the eases. So the nodes reach it and crowd around it, by a smooth map.
    """
    middle = xp.log(p["p"]) - xp.log1p(-p["p"])
    spread = p["fault_spread"] + 1e-30
    # Under a narrow spread, not even a fault that all reviewers found lies as far out as the turn.
    turn = xp.maximum(xp.minimum(-middle / spread, reviewers * spread), -reviewers * spread)
    # An even grid serves up to this spread. Past it the power also makes up for the wider steps.
    crowding = xp.maximum(spread * np.sqrt(reviewers) / 5, 1.0) ** 1.3
    first, last = (
        xp.arcsinh(crowding * xp.sinh(reach / _BEND))
        for reach in (xp.minimum(-_BULK - turn, -_TAIL), xp.maximum(_BULK - turn, _TAIL))
    )
    steps = xp.sinh(first + (last - first) * np.linspace(0, 1, node_count(reviewers)))
    away = _BEND * xp.arcsinh(steps / crowding)
    logs = (xp.log((1 + steps**2) / (crowding**2 + steps**2)) - (turn + away) ** 2) / 2
    logits = middle + spread * turn + spread * away
    return Eases(xp.minimum(logits, _CERTAIN), logs - xp.logsumexp(logs))
