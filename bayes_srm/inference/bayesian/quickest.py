"""The posterior by the quickest method that suits the model."""

from bayes_srm.inference.bayesian import integration, nuts
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.records import Record

CHAINS = 4


def sample(model: GenerativeModel, data: Record, draws: int, seed: int) -> Posterior:
    """Integrate numerically where the model allows it, and run NUTS otherwise."""
    if integration.can_integrate(model):
        return integration.sample(model, data, draws, CHAINS, seed)
    return nuts.sample(model, data, draws, CHAINS, seed, False, {})
