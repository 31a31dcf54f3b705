"""What a user passes to `observe`, sorted into priors and variables."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size

from bayes_srm.errors import near_match
from bayes_srm.models.core.graph import variable_name
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics.arrays import Tensor
from bayes_srm.priors import foreign
from bayes_srm.priors.base import Prior
from bayes_srm.priors.external import External

_Kind = TypeVar("_Kind", bound=Specification)


class Given(NamedTuple):
    """The user's variables. With a `family`, N is summed out, and "N_mu" or such stand in."""

    variables: dict[str, Tensor]
    family: type[Prior] | None


def check_call(name: object, parameters: Mapping[str, object], allowed: list[str]) -> None:
    """Refuse a call outside a model, or with a parameter that the model does not have."""
    if not isinstance(name, str):
        raise TypeError("observe takes a name and then the record: model.observe('tests', data).")
    if pm.Model.get_context(error_if_none=False) is None:
        raise TypeError("observe adds to a PyMC model. Call it inside `with pm.Model():`.")
    for key in parameters.keys() - set(allowed):
        raise TypeError(
            f"There is no parameter {key!r}.{near_match(key, allowed)} Choose from {allowed}."
        )


def _summed(key: str, dist: Tensor) -> Given:
    op = dist.owner.op
    for name, (family, arguments) in foreign.COUNTS.items():
        if isinstance(op, getattr(pm, name).rv_type):
            found = arguments(*(x.astype("float64") for x in op.dist_params(dist.owner)))
            return Given({f"{key}_{k}": v for k, v in found.items()}, family)
    raise ValueError(
        f"With variables as its arguments, {key} can be summed out only under pm.Poisson, "
        "pm.NegativeBinomial or pm.DiscreteUniform. Use one of those, or give it a name."
    )


def split_arguments(
    model: _Kind, name: str, parameters: Mapping[str, Tensor]
) -> tuple[_Kind, Given]:
    """The model with the numbers and constant priors in it, and the rest as variables."""
    specs = {}
    variables = {}
    family = None
    for key, value in parameters.items():
        if not foreign.is_variable(value) or (
            foreign.is_unnamed(value) and foreign.is_constant(value)
        ):
            specs[key] = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
            continue
        if value.ndim or key not in model.parameters:
            raise ValueError(
                f"{key} must be one number for the record, so pick an entry, as in {key}[0]."
                if value.ndim
                else f"The likelihood averages over {key}, so it cannot be a variable. Give "
                "a prior."
            )
        support = model.parameters[key].support
        if (support == "count") != value.dtype.startswith(("int", "uint")):
            raise ValueError(
                f"{key} is a whole number. To give it a mean, pass {key}=pm.Poisson.dist(mean)."
                if support == "count"
                else f"{key} is continuous, but this variable is discrete. Give a continuous one."
            )
        specs[key] = External(support)
        if not foreign.is_unnamed(value):
            variables[key] = value
        elif support == "count":
            arguments, family = _summed(key, value)
            variables |= arguments
        else:
            own = change_dist_size(value, ())  # a copy, since other records may get it too
            variables[key] = pm.modelcontext(None).register_rv(own, variable_name(name, key))
    return model.fix(specs), Given(variables, family)
