"""The order and the coordinates in which a posterior method meets a model's parameters."""

from bayes_srm.models.core.likelihood import Process
from bayes_srm.models.core.marginalization import summable
from bayes_srm.models.core.scale import MULTIPLIER
from bayes_srm.models.core.specification import floor_of
from bayes_srm.models.core.statistics import Summary
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.base import RANGES
from bayes_srm.records import Record


def in_order(model: Process, names: list[str]) -> list[str]:
    """Parameters, each after those that it leans on."""
    return sorted(names, key=lambda k: (k == model.content, floor_of(model, k) is not None))


def sampled(model: Process) -> list[str]:
    """The free parameters that cannot be summed out."""
    return in_order(model, [name for name in model.free if name != summable(model)])


def pivot(model: Process, xp: Backend, p: Params, summary: Summary, name: str) -> Tensor | None:
    """The factor by which samplers multiply a parameter, to straighten the posterior's ridge."""
    if model.free[name].bounds != RANGES["positive"]:
        return None
    if (own := model.ridge_factor(xp, p, summary, name)) is not None:
        return own
    multiplies = name == model.content and model.content_form is MULTIPLIER
    return model.factors(xp, p, summary).hazard if multiplies else None


def pivot_power(model: Process, name: str, data: Record) -> float:
    """How far to follow `pivot`: 1 where the data decides, 0 where the prior does."""
    return data.n_found / (data.n_found + model.free[name].log_precision)
