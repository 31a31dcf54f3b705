"""The posterior by numerical integration: no sampler, no compilation, independent draws."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.coordinates import sampled
from bayes_srm.inference.bayesian.density import Density
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.machinery.conditional import check_priors, complete
from bayes_srm.models.machinery.model import Model
from bayes_srm.models.machinery.specification import Specification
from bayes_srm.numerics.arrays import quiet
from bayes_srm.numerics.lattice import MAX_DIMENSIONS, integrate
from bayes_srm.records import Record


def serves(model: Specification) -> bool:
    """Whether the grid can fit a model whose priors are filled in."""
    return isinstance(model, Model) and len(sampled(model)) <= MAX_DIMENSIONS


def impossible(model: Model) -> DataError:
    """The error for a posterior that is zero everywhere."""
    return DataError(
        f"The record is impossible under {model!r}, or all but so. Check that the priors and "
        "fixed values are in the record's time unit."
    )


@quiet
def sample(model: Specification, data: Record, draws: int, chains: int, seed: int) -> Posterior:
    """Draw from the posterior of a model whose priors are filled in."""
    if not isinstance(model, Model) or not serves(model):
        raise ValueError(
            f"The grid integrates up to {MAX_DIMENSIONS} parameters besides the fault content, and "
            f"{model.name} has more. Use method='nuts', or fix a parameter."
        )
    check_priors(model, data)
    density, rng, size = Density(model, data), np.random.default_rng(seed), draws * chains
    try:
        lattice = integrate(density, density.center)
    except FloatingPointError:
        raise impossible(model) from None
    x = lattice.sample(size, rng)
    values = complete(model, density.draws(x), data, rng, size)
    stats = {"diverging": np.zeros((chains, draws), bool)}
    return Posterior(values, chains, "grid", seed, stats, lattice.log_integral, lattice.error)
