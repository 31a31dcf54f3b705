"""The posterior by numerical integration: no sampler, no compilation."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.coordinates import sampled_parameters
from bayes_srm.inference.bayesian.density import Density
from bayes_srm.inference.bayesian.filtered import FilteredDensity
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.marginalization import check_priors, recover_marginalized
from bayes_srm.models.core.protocols import HasLatentPath
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics import importance
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.numerics.lattice import MAX_DIMENSIONS, Lattice, integrate
from bayes_srm.records import Record

LEAST_EFFECTIVE = 600


def can_integrate(model: Specification) -> bool:
    """Whether the grid can fit a model whose priors are filled in."""
    return isinstance(model, GenerativeModel) and (
        model.uses_importance_sampling or len(sampled_parameters(model)) <= MAX_DIMENSIONS
    )


def impossible(model: GenerativeModel) -> DataError:
    """The error for a posterior that is zero everywhere."""
    return DataError(
        f"The record is impossible under {model!r}, or all but so. Check that the priors and "
        "fixed values are in the record's time unit."
    )


def density_of(model: GenerativeModel, data: Record) -> Density:
    """The posterior density to integrate. A filter takes care of any latent path."""
    if isinstance(model, HasLatentPath):
        return FilteredDensity(model, data)
    return Density(model, data)


def integrate_density(density: Density, target: int) -> importance.Weighted | Lattice:
    """Points that cover the posterior; weighted ones are worth `target` independent draws."""
    try:
        if density.model.uses_importance_sampling and len(density.center):
            return importance.integrate(density, density.center, density.widths(), target)
        return integrate(density, density.center)
    except FloatingPointError:
        raise impossible(density.model) from None


@ignore_float_errors
def sample(model: Specification, data: Record, draws: int, chains: int, seed: int) -> Posterior:
    """Draw from the posterior of a model whose priors are filled in."""
    if not isinstance(model, GenerativeModel) or not can_integrate(model):
        raise ValueError(
            f"The grid integrates up to {MAX_DIMENSIONS} parameters besides the fault content, and "
            f"{model.name} has more. Use method='nuts', or fix a parameter."
        )
    check_priors(model, data)
    density = density_of(model, data)
    rng = np.random.default_rng(seed)
    size = draws * chains
    stats = {"diverging": np.zeros((chains, draws), bool)}
    target = max(size // 5, LEAST_EFFECTIVE)
    found = integrate_density(density, target)
    values = recover_marginalized(
        model, density.draws(found.sample(size, rng), rng), data, rng, size
    )
    error, worth = (found.error, None) if isinstance(found, Lattice) else (0.0, found.effective)
    return Posterior(
        values, chains, "grid", seed, stats, found.log_integral, error, effective=worth
    )
