"""The order and the coordinates in which a posterior method meets a model's parameters."""

from bayes_srm.models.core import protocols
from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.marginalization import marginalizable_scale
from bayes_srm.models.core.scale import INTENSITY_SCALE
from bayes_srm.models.core.specification import lower_bound_parameter
from bayes_srm.models.core.statistics import Statistics
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import RANGES
from bayes_srm.records import Record


def in_order(model: Likelihood, names: list[str]) -> list[str]:
    """Parameters, each after those that it leans on."""
    return sorted(
        names,
        key=lambda k: (k == model.scale_parameter, lower_bound_parameter(model, k) is not None),
    )


def sampled_parameters(model: Likelihood) -> list[str]:
    """The free parameters that cannot be summed out."""
    return in_order(model, [name for name in model.free if name != marginalizable_scale(model)])


def pivot(model: Likelihood, xp: Backend, p: Params, stats: Statistics, name: str) -> Tensor | None:
    """The factor by which samplers multiply a parameter, to straighten the posterior's ridge."""
    if model.free[name].bounds != RANGES["positive"]:
        return None
    if (own := protocols.ridge_factor(model, xp, p, stats, name)) is not None:
        return own
    multiplies = name == model.scale_parameter and model.scale_form == INTENSITY_SCALE
    return model.factors(xp, p, stats).hazard if multiplies else None


def pivot_power(model: Likelihood, name: str, data: Record) -> float:
    """How far to follow `pivot`: 1 where the data decides, 0 where the prior does."""
    return data.n_found / (data.n_found + model.free[name].log_precision)
