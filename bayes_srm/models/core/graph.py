"""A model's priors as PyMC variables, and the statement that ties them to a record."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srm.models.core import protocols
from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.marginalization import check_priors, marginalizable_scale
from bayes_srm.models.core.observed import ObservedVariable
from bayes_srm.models.core.specification import Specification, lower_bound_parameter, stored_name
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import symbolic
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record

RECORD = "record"  # the observed variable's name in the models that the package builds


def variable_name(name: str, parameter: str) -> str:
    """The name of a variable that belongs to the observed variable `name`."""
    return stored_name(parameter if name == RECORD else f"{name}_{parameter}")


def add_prior(
    model: Specification, parameter: str, p: Params, name: str, **options: Tensor
) -> Tensor:
    """Add the prior of one parameter to the PyMC model in context."""
    floor = lower_bound_parameter(model, parameter)
    return model.specs[parameter].variable(name, above=p[floor] if floor else None, **options)


def add_priors(
    model: Specification, name: str, p: Params, skip: tuple[str, ...]
) -> dict[str, Tensor]:
    """`p`, with a variable for each free parameter that it lacks."""
    p = dict(p)
    for key in sorted(model.free, key=lambda key: lower_bound_parameter(model, key) is not None):
        if key not in p and key not in skip:
            p[key] = add_prior(model, key, p, variable_name(name, key))
    return p


def add_innovations(
    model: Likelihood, name: str, shape: tuple[int, ...], p: Params
) -> dict[str, Tensor]:
    """The variables of the model's hidden path that `p` lacks."""
    return {
        key: pm.Normal(variable_name(name, key), shape=shape)
        for key in model.innovations
        if key not in p
    }


def add_fault_count(
    name: str, dist: Callable[..., Tensor], inputs: list[Tensor], start: Tensor, **options: Tensor
) -> Tensor:
    """N as a variable, whose chain begins at `start` and not at the prior's mean."""
    return pm.CustomDist(
        name,
        *inputs,
        dist=lambda *given: dist(*given[:-1], size=given[-1]),
        support_point=lambda rv, *_: pt.full_like(rv, start),
        **options,
    )


def initial_fault_count(data: Record) -> int:
    """Where a chain of N starts."""
    return data.n_found + data.n_found // 2 + 1


def _from_inputs(family: type[Prior], p: Params) -> Prior:
    return family.unchecked(**{f.name: p[f"N_{f.name}"] for f in dataclasses.fields(family)})


def add_likelihood(
    model: Likelihood,
    name: str,
    data: Record,
    given: Mapping[str, Tensor],
    *,
    family: type[Prior] | None = None,
    marginalize: bool = True,
    conjugate: bool = False,
    max_failures: int | None = None,
    replicating: bool = False,
) -> Tensor:
    """Add a record, and the priors of the parameters not `given`, to the PyMC model in context.

    Under a `family`, N is summed out, and `given` has its prior's arguments as "N_mu" or the like.
    `conjugate` sums a multiplier out as N is, where its prior allows.
    """
    check_priors(model, data)
    summed = None
    content = marginalizable_scale(model)
    if (
        content is None
        or content in given
        or not (model.parameters[content].support == "count" or conjugate)
    ):
        p = add_priors(model, name, given, ())
    elif marginalize:
        p = add_priors(model, name, given, (content,))
        prior = model.specs[content]
        summed = functools.partial(_from_inputs, family) if family else lambda p: prior
    else:
        prior = model.specs[content]
        start = np.int64(np.clip(initial_fault_count(data), *prior.bounds))
        number = add_fault_count(variable_name(name, content), prior.dist, [], start)
        p = add_priors(model, name, {**given, content: number}, ())
    if (
        not marginalize
        and (total := protocols.log_total(model, symbolic(), model.fixed | p)) is not None
    ):
        mean = pt.exp(total)
        start = np.int64(initial_fault_count(data))
        p["N"] = add_fault_count(variable_name(name, "N"), pm.Poisson.dist, [mean], start)
    p |= add_innovations(model, name, (protocols.n_innovations(model, data),), p)
    return ObservedVariable(
        model, model, data, tuple(p), summed, max_failures, replicating
    ).register(name, p)


def standalone_model(model: Likelihood, data: Record, **options: Any) -> pm.Model:
    """A new PyMC model with nothing in it but what `state` adds."""
    with pm.Model(model=None) as result:
        add_likelihood(model, RECORD, data, {}, **options)
    return result
