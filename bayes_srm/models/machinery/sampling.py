"""The order and the coordinates in which a posterior method meets a model's parameters."""

from bayes_srm import priors
from bayes_srm.models.machinery.model import Model
from bayes_srm.records import Record


def sampled(model: Model, data: Record) -> list[str]:
    """The free parameters that cannot be summed out, each after those that it leans on."""

    def rank(name: str) -> tuple[bool, bool]:
        return name == model.content, model.floor(name) is not None

    return sorted((name for name in model.free if name != model.summable), key=rank)


def pivot_power(model: Model, name: str, data: Record) -> float:
    """How far to follow `Model.pivots`: 1 where the data decides, 0 where the prior does."""
    prior = model.specs[name]
    precision = prior.alpha if isinstance(prior, priors.Gamma) else prior.sigma**-2
    return data.n_found / (data.n_found + precision)
