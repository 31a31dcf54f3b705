"""Which classes the fixes go to: proportional hazards, given how many are fixed in all."""

import numpy as np

from bayes_srm.numerics.arrays import Array

_PRIOR_FIXES = 3.0  # the shape and rate of the gamma prior on a class's hazard ratio
_NEWTON_STEPS = 4


def draw_hazard_ratios(at_risk: Array, fixed: Array, size: int, rng: np.random.Generator) -> Array:
    """How much faster than the average each class is fixed: a row each, and a column per draw.

    The arguments have a row per class and a column per week. As in the log-rank test, a class's
    fixes are held against those that its share of the open faults would have got.
    """
    expected = at_risk @ (fixed.sum(axis=0) / np.maximum(at_risk.sum(axis=0), 1))
    shapes = _PRIOR_FIXES + fixed.sum(axis=1)
    return rng.gamma(shapes[:, None], 1 / (_PRIOR_FIXES + expected[:, None]), (len(fixed), size))


def _chances_of_a_fix(at_risk: Array, n_fixed: Array, ratios: Array) -> Array:
    """1 - exp(-ratio * h) for each class and draw, where h makes the mean total `n_fixed`."""
    hazard = np.zeros(n_fixed.shape)
    for _ in range(_NEWTON_STEPS):
        staying = at_risk * np.exp(-ratios * hazard)
        missing = n_fixed - (at_risk - staying).sum(axis=0)
        hazard += missing / np.maximum((ratios * staying).sum(axis=0), 1e-9)
    return -np.expm1(-ratios * np.maximum(hazard, 0))


def share_fixes(at_risk: Array, n_fixed: Array, ratios: Array, rng: np.random.Generator) -> Array:
    """The fixes of each class (a row) in each draw (a column), which add up to `n_fixed`."""
    # The largest class takes what is left, so that chance in the small ones is kept.
    *smaller, largest = np.argsort(at_risk.mean(axis=1))

    # In most draws nothing is fixed, or only the largest class has open faults.
    shared = np.flatnonzero((n_fixed > 0) & at_risk[smaller].any(axis=0))
    ratios = np.broadcast_to(ratios, at_risk.shape)
    chances = np.zeros(at_risk.shape)
    chances[:, shared] = _chances_of_a_fix(at_risk[:, shared], n_fixed[shared], ratios[:, shared])

    fixed = np.zeros_like(at_risk)
    left = n_fixed
    later = at_risk.sum(axis=0)
    for row in smaller:
        later = later - at_risk[row]
        drawn = rng.binomial(at_risk[row], chances[row])
        fixed[row] = np.clip(drawn, left - later, np.minimum(at_risk[row], left))
        left = left - fixed[row]
    fixed[largest] = left
    return fixed
