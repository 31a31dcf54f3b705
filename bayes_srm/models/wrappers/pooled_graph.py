"""A pooled model as a PyMC graph. Records are stacked, so its size does not grow with theirs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srm.models.machinery.content import NUMBER, Factors
from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.graph import observe, padded, variable
from bayes_srm.models.machinery.summaries import stack
from bayes_srm.models.wrappers.pooled import Pooled
from bayes_srm.numerics.arrays import Params, Tensor, quiet
from bayes_srm.numerics.backend import NUMPY, symbolic
from bayes_srm.priors.discrete import gamma_moment
from bayes_srm.records import Record


def _factors(model: Pooled, summaries: list[Any], p: Params) -> Factors:
    """The inner model's factors, an entry per record."""
    rate, parts, order = model.pooled_names[1], [], []
    for kind in dict.fromkeys(map(type, summaries)):
        rows = [j for j, summary in enumerate(summaries) if type(summary) is kind]
        point = {**p, rate: p[rate][np.array(rows)][:, None]}
        parts.append(model.model.factors(symbolic(), point, stack([summaries[j] for j in rows])))
        order += rows
    back = np.argsort(order)
    found, log_g, hazard = zip(*parts, strict=True)
    return Factors(
        np.concatenate(found)[back, 0],
        pt.concatenate(log_g)[back, 0],
        pt.concatenate(hazard)[back, 0],
    )


@quiet
def _own_rate(model: Pooled, summary: Any) -> tuple[float, float]:
    """Roughly, the mean and variance of a log rate given its own record alone."""
    inner, rate = model.model, model.pooled_names[1]
    prior = inner.specs[rate]
    u = np.log(prior.median) + np.linspace(-12, 12, 1201)
    p = inner.fixed | {k: inner.free[k].median for k in model.shared_names if k in inner.free}
    log_weight = inner.log_density(NUMPY, p | {rate: np.exp(u)[:, None]}, summary)[:, 0]
    log_weight = np.nan_to_num(log_weight + prior.log_density(np.exp(u)) + u, nan=-np.inf)
    weight = np.exp(log_weight - log_weight.max())
    mean = np.average(u, weights=weight)
    return mean, np.average((u - mean) ** 2, weights=weight) + 1e-5


def _rates_for_sampling(model: Pooled, summaries: list[Any], p: Params) -> Tensor:
    """The records' rates, each standardised by a guess at its conditional posterior.

    That is the non-centred form for a record that says little and the centred form for one that
    says much. The guess only moves the coordinates: the distribution stays the same.
    """
    own, variance = np.array([_own_rate(model, summary) for summary in summaries]).T
    mu, tau = pt.log(p["rate"]), p["rate_spread"]
    trust = tau**2 / (tau**2 + variance)
    shift, scale = trust * (own - mu), tau * pt.sqrt(1 - trust)
    z = pm.Normal("rate_standardised", -shift / scale, tau / scale, dims="member")
    return pm.Deterministic(model.pooled_names[1], pt.exp(mu + shift + scale * z), dims="member")


def build(
    model: Pooled,
    data: Mapping[Any, Record],
    marginalize: bool,
    max_failures: int,
    for_sampling: bool = False,
) -> pm.Model:
    """The PyMC model, in natural parameters or arranged for NUTS."""
    xp, inner, (content, rate) = symbolic(), model.model, model.pooled_names
    content_form, fixed = inner.content_form, model.fixed | inner.fixed
    assert content_form is not None
    summaries = [inner.summarize(record) for record in data.values()]
    sizes = np.array([model.size_of(key) for key in data])

    def log_density(given: Params) -> Tensor:
        point = fixed | dict(given)
        f = _factors(model, summaries, point)
        if content in point:
            return content_form.given(xp, point[content], f)
        alpha, beta = model.gamma(point, sizes)
        return f.log_g + gamma_moment(xp, alpha, beta, f.found, content_form.mass(xp, f.hazard))

    def draw(given: Params, rng: np.random.Generator) -> Any:
        point, records = fixed | dict(given), []
        for j, record in enumerate(data.values()):
            own = {content: model.draw_new(point, sizes[j], rng, 1)[content][0]}
            own |= {name: point[name][j] for name in (content, rate) if name in point}
            records.append(inner.draw_record(point | own, Design.of(record), rng))
        return np.concatenate([padded(record, max_failures).ravel() for record in records])

    with pm.Model(coords={"member": [str(key) for key in data]}) as graph:
        p = {name: variable(inner, name, {}) for name in model.shared_names if name in inner.free}
        p |= {name: variable(model, name, {}) for name in model.free if name != "faults"}
        if for_sampling:
            p[rate] = _rates_for_sampling(model, summaries, fixed | p)
        else:
            mu, sigma = pt.log((fixed | p)["rate"]), (fixed | p)["rate_spread"]
            p[rate] = pm.LogNormal(rate, mu, sigma, dims="member")
        if "faults" in model.free and for_sampling and "faults" in model.defaulted:
            # The failures seen pin down the product of the fault content and the share found.
            factor = pt.mean(
                sizes * content_form.mass(xp, _factors(model, summaries, fixed | p).hazard)
            )
            start = 1.0 + np.mean([record.n_found for record in data.values()])
            changes = model.specs["faults"].times(factor, xp) | {"initval": start}
            product = variable(model, "faults", {}, "faults_pivoted", **changes)
            p["faults"] = pm.Deterministic("faults", product / factor)
        elif "faults" in model.free:
            p["faults"] = variable(model, "faults", {})
        if not marginalize:
            alpha, beta = model.gamma(fixed | p, sizes)
            family = pm.NegativeBinomial if content_form is NUMBER else pm.Gamma
            spread = {"mu": alpha / beta} if content_form is NUMBER else {"beta": beta}
            p[content] = family(content, alpha=alpha, **spread, dims="member")
        observed = np.concatenate([record.observed().ravel() for record in data.values()])
        observe(observed, p, log_density, draw)
    return graph
