"""Summing the scale parameter out of a likelihood, and drawing it again afterwards."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.core.statistics import Statistics
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record


def marginalizable_scale(model: Likelihood) -> str | None:
    """The scale parameter's name, if it is free and its prior lets it be summed out exactly."""
    prior = model.free.get(model.scale_parameter or "")
    if prior and model.scale_form and model.scale_form.can_marginalize(prior):
        return model.scale_parameter
    return None


def check_priors(model: Likelihood, data: Record) -> None:
    """Refuse a prior on the fault count that excludes the faults already found."""
    prior = model.free.get(model.scale_parameter or "")
    if prior and prior.support == "count" and prior.bounds[1] < model.min_faults(data):
        raise DataError(
            f"The prior {prior} on {model.scale_parameter} excludes the {data.n_found} faults "
            "already found. N counts found and remaining faults alike: raise the upper bound."
        )


def log_density(model: Likelihood, xp: Backend, p: Params, stats: Statistics) -> Tensor:
    """The record's log-likelihood. If `p` lacks the scale parameter, that is marginalised."""
    factors = model.factors(xp, p, stats)
    form = model.scale_form
    name = model.scale_parameter
    if form is None or name is None:
        return factors.log_g
    if name in p:
        return form.log_likelihood(xp, p[name], factors)
    return form.log_marginal(xp, model.specs[name], factors)


def recover_marginalized(
    model: Likelihood,
    draws: Params,
    data: Record,
    rng: np.random.Generator,
    size: int,
    prior: Prior | None = None,
) -> Draws:
    """Complete `size` posterior draws with the scale parameter and the derived quantities.

    The scale parameter is drawn from its full conditional. `prior` takes the place of the model's
    own prior on it, and its arguments may differ from draw to draw.
    """
    stats = model.sufficient_statistics(data)
    full = dict(draws)
    for name, value in model.fixed.items():
        full[name] = np.full(size, value)
    scale = model.scale_parameter
    if model.scale_form and scale and scale not in full:
        full[scale] = model.draw_scale(full, data, stats, prior or model.specs[scale], size, rng)
    return model.reported_quantities(full, data, stats, rng)
