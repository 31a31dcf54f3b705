"""A model's statement in the coordinates that suit NUTS. The distribution stays the same."""

from collections.abc import Hashable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayes_srm.inference.bayesian.coordinates import pivot, pivot_power, sampled_parameters
from bayes_srm.models.core import graph
from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.marginalization import log_density
from bayes_srm.models.core.observed import stacked_factors
from bayes_srm.models.core.specification import stored_name
from bayes_srm.models.core.statistics import Statistics
from bayes_srm.models.wrappers.pooled import Pooled
from bayes_srm.numerics.arrays import Params, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY, symbolic
from bayes_srm.records import Record


class Straighten(Transform):
    """Coordinates in which a skewed posterior is nearly symmetric and of unit width.

    One step is `below` long on the left of `center` and `above` on its right, with a smooth turn.
    """

    name = "straight"

    def __init__(self, center: float, below: float, above: float) -> None:
        self.center = np.asarray(center)
        self.scale = np.asarray((above + below) / 2)
        self.skew = np.asarray((above - below) / (above + below))

    def backward(self, z: Tensor, *inputs: Tensor) -> Tensor:
        return self.center + self.scale * (z + self.skew * (pt.sqrt(1 + z**2) - 1))

    def forward(self, u: Tensor, *inputs: Tensor) -> Tensor:
        y = (u - self.center) / self.scale + self.skew
        rest = 1 - self.skew**2
        return (y - self.skew * pt.sqrt(y**2 + rest)) / rest

    def log_jac_det(self, z: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self.scale * (1 + self.skew * z / pt.sqrt(1 + z**2)))


def _pivoted(
    model: Likelihood | Pooled, name: str, p: Params, factor: Tensor, **options: Tensor
) -> Tensor:
    """A parameter, drawn as its product with `factor` from the prior that this implies."""
    product = graph.add_prior(
        model, name, p, f"{stored_name(name)}_pivoted", times=factor, **options
    )
    return pm.Deterministic(stored_name(name), product / factor)


def single(model: Likelihood, data: Record, shapes: Params) -> pm.Model:
    """`shapes` holds the arguments of `Straighten` for the parameters that are roughly known."""
    xp = symbolic()
    stats = model.sufficient_statistics(data)
    with pm.Model(model=None) as result:
        p: dict[str, Tensor] = {}
        for name in sampled_parameters(model):
            factor = pivot(model, xp, model.fixed | p, stats, name) if data.n_found else None
            options = {"transform": Straighten(*shapes[name])} if name in shapes else {}
            if factor is None:
                p[name] = graph.add_prior(model, name, p, stored_name(name), **options)
            else:
                factor = pt.sum(factor) ** np.float64(pivot_power(model, name, data))
                p[name] = _pivoted(model, name, p, factor, **options)
        graph.add_likelihood(model, graph.RECORD, data, p, conjugate=True)
    return result


@ignore_float_errors
def _own_rate(model: Pooled, stats: Statistics) -> tuple[float, float]:
    """Roughly, the mean and variance of a log rate given its own record alone."""
    inner = model.model
    rate = model.pooled_names[1]
    prior = inner.specs[rate]
    u = np.log(prior.median) + np.linspace(-12, 12, 1201)
    p = inner.fixed | {k: inner.free[k].median for k in model.shared_names if k in inner.free}
    log_weight = log_density(inner, NUMPY, p | {rate: np.exp(u)[:, None]}, stats)[:, 0]
    log_weight = np.nan_to_num(log_weight + prior.log_density(np.exp(u)) + u, nan=-np.inf)
    weight = np.exp(log_weight - log_weight.max())
    mean = np.average(u, weights=weight)
    return mean, np.average((u - mean) ** 2, weights=weight) + 1e-5 + inner.has_latent_noise


def _standardised_rates(model: Pooled, all_stats: list[Statistics], p: Params) -> Tensor:
    """The records' rates, each standardised by a guess at its conditional posterior.

    That is the non-centred form for a record that says little and the centred form for one that
    says much. The guess only moves the coordinates: the distribution stays the same.
    """
    own, variance = np.array([_own_rate(model, stats) for stats in all_stats]).T
    mu = pt.log(p["rate"])
    tau = p["rate_spread"]
    trust = tau**2 / (tau**2 + variance)
    shift = trust * (own - mu)
    scale = tau * pt.sqrt(1 - trust)
    z = pm.Normal("rate_standardised", -shift / scale, tau / scale, dims="member")
    return pm.Deterministic(model.pooled_names[1], pt.exp(mu + shift + scale * z), dims="member")


def pooled(model: Pooled, data: Mapping[Hashable, Record]) -> pm.Model:
    """Standardised rates, and under its default prior a pivoted fault content."""
    inner = model.model
    content, rate = model.pooled_names
    fixed = model.fixed | inner.fixed
    all_stats = [inner.sufficient_statistics(r) for r in data.values()]
    with pm.Model(model=None, coords={"member": [str(key) for key in data]}) as result:
        p = graph.add_priors(inner, graph.RECORD, {}, (content, rate))
        p = graph.add_priors(model, graph.RECORD, p, ("faults",))
        p[rate] = _standardised_rates(model, all_stats, fixed | p)
        p |= model.add_innovations(graph.RECORD, data, p)
        if "faults" in model.defaulted and inner.scale_form:
            # The failures seen pin down the product of the fault content and the share found.
            hazard = stacked_factors(inner, all_stats, fixed | p).hazard
            found = model.sizes_of(data) * inner.scale_form.mean_found(symbolic(), hazard)
            start = 1.0 + np.mean([record.n_found for record in data.values()])
            p["faults"] = _pivoted(model, "faults", {}, pt.mean(found), initval=start)
        model.add_likelihood(graph.RECORD, data, p)
    return result
