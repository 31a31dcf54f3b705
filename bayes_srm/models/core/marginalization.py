"""What follows from a model's factors: its density, and the draws of what was summed out."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.likelihood import Process, quantities
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.core.statistics import Summary
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record


def summable(model: Process) -> str | None:
    """The fault content, if it is free and its prior lets it be summed out exactly."""
    prior = model.free.get(model.content or "")
    form = model.content_form
    return model.content if prior and form and form.can_sum(prior) else None


def check_priors(model: Process, data: Record) -> None:
    """Refuse a prior that excludes the faults already found."""
    prior = model.free.get(model.content or "")
    if prior and prior.support == "count" and prior.bounds[1] < model.fewest_faults(data):
        raise DataError(
            f"The prior {prior} on {model.content} excludes the {data.n_found} faults already "
            "found. N counts found and remaining faults alike: raise the upper bound."
        )


def log_density(model: Process, xp: Backend, p: Params, summary: Summary) -> Tensor:
    """The record's log density, averaged over the fault content's prior if `p` lacks it."""
    factors = model.factors(xp, p, summary)
    form = model.content_form
    if form is None or model.content is None:
        return factors.log_g
    if model.content in p:
        return form.given(xp, p[model.content], factors)
    return form.summed(xp, model.specs[model.content], factors)


def complete(
    model: Process,
    draws: Params,
    data: Record,
    rng: np.random.Generator,
    size: int,
    prior: Prior | None = None,
) -> Draws:
    """Add what was summed out, each from its exact conditional, and what follows from it.

    `prior` takes the place of the fault content's own, and may differ from draw to draw.
    """
    summary = model.summarize(data)
    full = dict(draws)
    full |= {name: np.full(size, value) for name, value in model.fixed.items()}
    if model.content_form and (name := model.content) and name not in full:
        full[name] = model.draw_content(full, data, summary, prior or model.specs[name], size, rng)
    return quantities(model, full, data, summary, rng)
