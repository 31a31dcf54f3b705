"""A prior moved or widened, to see how much an answer depends on it.

Both work on the unconstrained scale: the log of a positive parameter, the logit of a probability.
The result is of a built-in family, matched to the prior's quantiles or moments.
"""

import numpy as np

from bayes_srm.numerics.transforms import bound, unbound
from bayes_srm.priors.base import RANGES, Prior
from bayes_srm.priors.continuous import Beta, Gamma, LogNormal, Normal
from bayes_srm.priors.discrete import NegativeBinomial

_ONE_SD = np.array([0.1587, 0.8413])
_MAX_MOVE = np.log(4)  # a vague prior's own standard deviation would take it out of all reason
_SHARES = (np.arange(200) + 0.5) / 200


def _count_prior(prior: Prior, move: float, variance_ratio: float) -> NegativeBinomial:
    if isinstance(prior, NegativeBinomial):
        mean = prior.mu
        variance = mean + mean**2 / prior.alpha
    else:
        values = prior.quantile(_SHARES)
        mean = max(values.mean(), 0.5)
        variance = values.var()
    log_sd = np.sqrt(np.log1p(variance / mean**2))
    alpha = mean**2 / max(variance_ratio * variance - mean, mean / 100)
    return NegativeBinomial(mean * np.exp(move * min(log_sd, _MAX_MOVE)), alpha)


def perturbed(prior: Prior, move: float = 0.0, variance_ratio: float = 1.0) -> Prior:
    """The prior moved by so many of its standard deviations, and with its variance multiplied."""
    if prior.support == "count":
        return _count_prior(prior, move, variance_ratio)
    bounds = RANGES[prior.support]
    low, high = unbound(bounds, prior.quantile(_ONE_SD))
    sd = (high - low) / 2
    shift = move * (sd if prior.support == "real" else min(sd, _MAX_MOVE))
    if isinstance(prior, Gamma):  # which stays one, so that it can still be integrated out
        return Gamma(prior.alpha / variance_ratio, prior.beta / variance_ratio / np.exp(shift))
    middle = (low + high) / 2 + shift
    sd *= np.sqrt(variance_ratio)
    if prior.support == "unit":
        low, high = bound(bounds, middle + np.array([-sd, sd]))
        return Beta.between(float(low), float(high), float(np.diff(_ONE_SD)[0]))
    return Normal(middle, sd) if prior.support == "real" else LogNormal(middle, sd)
