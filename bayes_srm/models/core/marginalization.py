"""What follows from a model's factors: its density, and the draws of what was summed out."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.likelihood import Likelihood, reported_quantities
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.core.statistics import Statistics
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record


def marginalizable_scale(model: Likelihood) -> str | None:
    """The fault content, if it is free and its prior lets it be summed out exactly."""
    prior = model.free.get(model.scale_parameter or "")
    form = model.scale_form
    return model.scale_parameter if prior and form and form.can_sum(prior) else None


def check_priors(model: Likelihood, data: Record) -> None:
    """Refuse a prior that excludes the faults already found."""
    prior = model.free.get(model.scale_parameter or "")
    if prior and prior.support == "count" and prior.bounds[1] < model.min_faults(data):
        raise DataError(
            f"The prior {prior} on {model.scale_parameter} excludes the {data.n_found} faults already "
            "found. N counts found and remaining faults alike: raise the upper bound."
        )


def log_density(model: Likelihood, xp: Backend, p: Params, stats: Statistics) -> Tensor:
    """The record's log density, averaged over the fault content's prior if `p` lacks it."""
    factors = model.factors(xp, p, stats)
    form = model.scale_form
    if form is None or model.scale_parameter is None:
        return factors.log_g
    if model.scale_parameter in p:
        return form.given(xp, p[model.scale_parameter], factors)
    return form.summed(xp, model.specs[model.scale_parameter], factors)


def recover_marginalized(
    model: Likelihood,
    draws: Params,
    data: Record,
    rng: np.random.Generator,
    size: int,
    prior: Prior | None = None,
) -> Draws:
    """Add what was summed out, each from its exact conditional, and what follows from it.

    `prior` takes the place of the fault content's own, and may differ from draw to draw.
    """
    stats = model.sufficient_statistics(data)
    full = dict(draws)
    full |= {name: np.full(size, value) for name, value in model.fixed.items()}
    if model.scale_form and (name := model.scale_parameter) and name not in full:
        full[name] = model.draw_scale(full, data, stats, prior or model.specs[name], size, rng)
    return reported_quantities(model, full, data, stats, rng)
