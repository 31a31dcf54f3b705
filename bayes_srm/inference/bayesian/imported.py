"""The posterior of one observed record, from draws of the user's own PyMC model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors

from bayes_srm.errors import near_match
from bayes_srm.inference.bayesian import compat
from bayes_srm.inference.bayesian.posterior import Posterior, Stream, make_rng
from bayes_srm.models.core.marginalization import recover_marginalized
from bayes_srm.models.core.observed import ObservedVariable
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.wrappers.pooled import Pooled
from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors
from bayes_srm.records import Record

PRIOR_DRAWS = 2000


def observed(graph: pm.Model | None, name: str) -> tuple[pm.Model, Tensor, ObservedVariable]:
    """The model, the variable that `observe` added to it under this name, and its statement."""
    graph = graph or pm.Model.get_context(error_if_none=False)
    if graph is None:
        raise TypeError("from_pymc needs the model that was sampled. Give pymc_model=.")
    ours = {rv.name: rv for rv in graph.observed_RVs if hasattr(rv.owner.op, "statement")}
    variable = ours.get(name, ours.get(graph.name_for(name)))
    if variable is None:
        hint = (
            f"{near_match(name, ours)} Choose from {list(ours)}."
            if ours
            else " Call model.observe."
        )
        raise ValueError(f"The PyMC model observes no record named {name!r}.{hint}")
    return graph, variable, variable.owner.op.statement


def _inputs(variable: Tensor) -> list[Tensor]:
    return list(variable.owner.op.dist_params(variable.owner))[1:]


def parents(graph: pm.Model, variable: Tensor) -> list[Tensor]:
    """The free variables on which an observed one depends, at any remove."""
    found = set(ancestors(_inputs(variable)))
    return [rv for rv in graph.free_RVs if rv in found]


def relatives(graph: pm.Model, variable: Tensor) -> list[ObservedVariable]:
    """The statements of the other records that share a variable with this one."""
    own = set(parents(graph, variable))
    others = (
        rv for rv in graph.observed_RVs if rv is not variable and hasattr(rv.owner.op, "statement")
    )
    return [rv.owner.op.statement for rv in others if own.intersection(parents(graph, rv))]


def _refuse_changed_data(idata: compat.Container, graph: pm.Model, variable: Tensor) -> None:
    """After a what-if, the model is no longer the one that the draws came from."""
    sampled = compat.group(idata, "constant_data") if hasattr(idata, "constant_data") else {}
    for data in set(graph.data_vars).intersection(ancestors(_inputs(variable))):
        now = np.ravel(data.eval())
        then = np.ravel(sampled.get(data.name, now))
        if then.shape != now.shape or not np.allclose(then, now, atol=0, equal_nan=True):
            raise ValueError(
                f"The model's data {data.name!r} has changed since these draws were made. Set it "
                "back with pm.set_data, or sample again."
            )


def _evaluate(outputs: Sequence[Tensor], values: Mapping[Tensor, Array], size: int) -> list[Array]:
    """Expressions at every draw of the variables in them."""
    batches = {v: pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in values}
    function = pytensor.function(
        list(batches.values()),
        vectorize_graph(list(outputs), batches),
        mode="FAST_COMPILE",
        on_unused_input="ignore",
    )
    results = function(*(x.astype(v.dtype) for v, x in values.items()))
    return [
        np.array(np.broadcast_to(x, (size, *x.shape[x.ndim - v.ndim :])))
        for v, x in zip(outputs, results, strict=True)
    ]


def _log_priors(graph: pm.Model, values: Mapping[Tensor, Array], size: int) -> tuple[Draws, Array]:
    """Each variable's log prior, and the log Jacobian of their unbounded coordinates."""
    logs = {}
    jacobian = pt.zeros(())
    stand_ins = {}
    for rv, draws in values.items():
        value = rv.type()
        stand_ins[value] = draws
        logs[rv.name] = pm.logp(rv, value, warn_rvs=False).sum()
        if (transform := graph.rvs_to_transforms[rv]) is not None:
            inputs = rv.owner.inputs
            jacobian += transform.log_jac_det(transform.forward(value, *inputs), *inputs).sum()
    *densities, slope = _evaluate([*logs.values(), jacobian], {**values, **stand_ins}, size)
    return dict(zip(logs, densities, strict=True)), slope


def _prior_draws(
    statement: ObservedVariable, variable: Tensor, rng: np.random.Generator
) -> Draws | None:
    """Draws of the parameters from the user's prior, unless that is improper."""
    try:
        drawn = pm.draw(_inputs(variable), PRIOR_DRAWS, random_seed=rng, mode="FAST_COMPILE")
    except NotImplementedError:
        return None
    p = dict(zip(statement.inputs, drawn, strict=True))
    process = statement.process
    if isinstance(statement.model, Pooled):
        return {name: p[name] for name in (*statement.model.free, *process.free) if name in p}
    if statement.summed and process.scale_form and process.scale_parameter:
        try:
            zero = np.zeros(PRIOR_DRAWS)
            p[process.scale_parameter] = process.scale_form.draw(statement.summed(p), 0, zero, rng)
        except ValueError:  # a prior so wide that its draws overflow
            return None
    return {name: p[name] for name in process.free}


@ignore_float_errors
def posterior(idata: compat.Container, graph: pm.Model, variable: Tensor, seed: int) -> Posterior:
    """The draws of all that a fit reports."""
    statement: ObservedVariable = variable.owner.op.statement
    if not hasattr(idata, "posterior"):
        raise TypeError("from_pymc needs what pm.sample returns, with its group 'posterior'.")
    found = idata["posterior"]
    free = parents(graph, variable)
    if missing := [rv.name for rv in free if rv.name not in found.data_vars]:
        raise ValueError(
            f"The draws lack {missing}. Pass draws of this model, with all its variables."
        )
    _refuse_changed_data(idata, graph, variable)
    chains = found.sizes["chain"]
    draws = found.sizes["draw"]
    size = chains * draws
    rng = make_rng(None, seed, Stream.SUMMED_OUT)
    values = {
        rv: np.concatenate(found[rv.name].transpose("chain", "draw", ...).values) for rv in free
    }
    p = dict(zip(statement.inputs, _evaluate(_inputs(variable), values, size), strict=True))
    if not all(np.isfinite(x).all() for x in p.values()):
        raise ValueError("Some draws are not finite. Check the sampler's output, and sample again.")

    model = statement.model
    process = statement.process
    data = statement.data
    own = {
        name: p[name]
        for name in (*model.parameters, *process.parameters, *process.innovations)
        if name in p
    }
    if isinstance(model, Pooled) and isinstance(data, Mapping):
        full = model.recover_marginalized(own, data, rng, size)
    else:
        assert isinstance(data, Record)
        full = recover_marginalized(
            process, own, data, rng, size, statement.summed and statement.summed(p)
        )
    stats = compat.sampler_stats(idata, chains, draws)
    logs, slope = _log_priors(graph, values, size)
    if statement.summed and statement.data is statement.records[0] and process.scale_parameter:
        logs[process.scale_parameter] = statement.summed(p).log_density(
            full[process.scale_parameter]
        )
        slope = slope + np.log1p(full[process.scale_parameter])
    # A potential changes the prior in a way from which nothing can be drawn.
    prior = None if graph.potentials else _prior_draws(statement, variable, rng)
    population = sum(logs.values(), slope)
    return Posterior(
        full, chains, "pymc", seed, stats, population=population, prior=prior, log_prior=logs
    )
