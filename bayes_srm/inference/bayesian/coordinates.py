"""The order and the parameterisation of a model's parameters, shared by the grid and NUTS.

The data often identify a product x * f far better than the positive parameter x itself, where f is
a function of the other parameters. For example, a * m(end) is close to the number of faults found,
for a growth curve a * m(t). The posterior then has a curved ridge, which both methods avoid by
working with x * f**w in place of x. `ridge_factor` gives f, and `ridge_exponent` gives w.
"""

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


def in_dependency_order(model: Likelihood, names: list[str]) -> list[str]:
    """Sort parameters so that each follows those on which its coordinate depends.

    A parameter follows its lower bound. The scale parameter is last, since its ridge factor
    depends on all the others.
    """

    def sort_key(name: str) -> tuple[bool, bool]:
        is_scale = name == model.scale_parameter
        has_lower_bound = lower_bound_parameter(model, name) is not None
        return is_scale, has_lower_bound

    return sorted(names, key=sort_key)


def sampled_parameters(model: Likelihood) -> list[str]:
    """The free parameters that cannot be marginalised, in dependency order."""
    marginalized = marginalizable_scale(model)
    return in_dependency_order(model, [name for name in model.free if name != marginalized])


def ridge_factor(
    model: Likelihood, xp: Backend, p: Params, stats: Statistics, name: str
) -> Tensor | None:
    """The factor f whose product with the parameter `name` is well identified, if there is one."""
    if model.free[name].bounds != RANGES["positive"]:
        return None
    model_factor = protocols.ridge_factor(model, xp, p, stats, name)
    if model_factor is not None:
        return model_factor
    if name == model.scale_parameter and model.scale_form == INTENSITY_SCALE:
        return model.factors(xp, p, stats).hazard
    return None


def ridge_exponent(model: Likelihood, name: str, data: Record) -> float:
    """The power w of the ridge factor: near 1 if the data dominate, and near 0 if the prior does.

    It is the data's share of the precision of the parameter's logarithm, where n faults found
    give a precision of about n.
    """
    return data.n_found / (data.n_found + model.free[name].log_precision)
