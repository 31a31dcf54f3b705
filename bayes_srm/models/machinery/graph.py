"""A model as a PyMC graph: priors, and the record as one observed random variable."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.raise_op import CheckAndRaise

from bayes_srm.models.machinery import content
from bayes_srm.models.machinery.design import Design
from bayes_srm.models.machinery.model import Model
from bayes_srm.models.machinery.sampling import pivot_power, sampled
from bayes_srm.models.machinery.specification import Specification
from bayes_srm.numerics.arrays import Array, Params, Tensor, quiet, whole
from bayes_srm.numerics.backend import symbolic
from bayes_srm.records import Record
from bayes_srm.records.base import Grouped

_SAME_RECORD = CheckAndRaise(
    ValueError, "This graph holds one record's statistics. Call build again for another record."
)


class Straighten(Transform):
    """Coordinates in which a skewed posterior is nearly symmetric and of unit width.

    One step is `below` long on the left of `center` and `above` on its right, with a smooth turn.
    """

    name = "straight"

    def __init__(self, center: float, below: float, above: float) -> None:
        self.center, self.scale = np.asarray(center), np.asarray((above + below) / 2)
        self.skew = np.asarray((above - below) / (above + below))

    def backward(self, z: Tensor, *inputs: Tensor) -> Tensor:
        return self.center + self.scale * (z + self.skew * (pt.sqrt(1 + z**2) - 1))

    def forward(self, u: Tensor, *inputs: Tensor) -> Tensor:
        y, rest = (u - self.center) / self.scale + self.skew, 1 - self.skew**2
        return (y - self.skew * pt.sqrt(y**2 + rest)) / rest

    def log_jac_det(self, z: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self.scale * (1 + self.skew * z / pt.sqrt(1 + z**2)))


def variable(
    model: Specification, name: str, p: Params, label: str | None = None, **changes: Any
) -> Any:
    """Add the prior of one parameter to the PyMC model in context."""
    family, arguments = model.specs[name].pymc(**changes)
    if floor := model.floor(name):
        transform = {k: arguments.pop(k) for k in ("transform",) if k in arguments}
        return pm.Truncated(label or name, family.dist(**arguments), lower=p[floor], **transform)
    return family(label or name, **arguments)


def observe(
    value: Array,
    p: Params,
    log_density: Callable[[Params], Tensor],
    draw: Callable[[Params, np.random.Generator], Array],
) -> None:
    """Add the observed variable. A record is one draw of a process, so it has one density."""

    def logp(given: Tensor, _: Tensor, *values: Tensor) -> Tensor:
        total = pt.sum(log_density(dict(zip(p, values, strict=True))))
        return _SAME_RECORD(total, pt.all(pt.eq(given, value)))

    @quiet
    def random(_: Array, *values: Array, rng: np.random.Generator, size: Any) -> Array:
        return draw({k: np.asarray(v, float) for k, v in zip(p, values, strict=True)}, rng)

    core = "(n)" if value.ndim == 1 else "(n,k)"
    signature = ",".join([core, *("(j)" if np.ndim(v) else "()" for v in p.values())]) + f"->{core}"
    value = np.array(value, float)
    # The first argument is there only to give PyMC the shape.
    pm.CustomDist(
        "record", value, *p.values(), logp=logp, random=random, signature=signature, observed=value
    )


def padded(record: Record, max_failures: int) -> Array:
    """A simulated record as an array whose shape does not vary."""
    values = record.observed().astype(float)
    if isinstance(record, Grouped):
        return values
    if len(values) > max_failures:
        raise ValueError(
            f"A simulated record has {len(values):,} failures, more than max_failures="
            f"{max_failures:,}. Give a prior with fewer faults (the default allows hundreds of "
            "thousands), or pass a larger max_failures to build."
        )
    return np.concatenate(
        [values, np.full((max_failures - len(values), *values.shape[1:]), np.nan)]
    )


def _observe_record(model: Model, data: Record, p: Params, max_failures: int) -> None:
    xp, summary, design = symbolic(), model.summarize(data), Design.of(data)

    def log_density(given: Params) -> Tensor:
        point = model.fixed | dict(given)
        if "N" in model.parameters or "N" not in point:
            return model.log_density(xp, point, summary)
        # Given their number, a Poisson process's faults are independent draws from its curve.
        found, log_g, mass = model.factors(xp, point, summary)
        if model.content_form and model.content:
            log_g, mass = log_g + found * xp.log(point[model.content]), mass * point[model.content]
        else:
            log_g = log_g + mass
        log_total = model.log_total(xp, point)
        hazard = -xp.log1mexp(xp.minimum(xp.log(mass) - log_total, 0.0))
        factors = content.Factors(found, log_g - found * log_total, hazard)
        return content.NUMBER.given(xp, point["N"], factors)

    def draw(given: Params, rng: np.random.Generator) -> Array:
        point = model.fixed | dict(given)
        if model.content and model.content not in point:
            point[model.content] = model.specs[model.content].distribution().rvs(random_state=rng)
        return padded(model.draw_record(point, design, rng), max_failures)

    observe(data.observed(), p, log_density, draw)


def build(model: Model, data: Record, marginalize: bool, max_failures: int) -> pm.Model:
    """The model in its natural parameters."""
    model.check_priors(data)
    summed = model.content if marginalize and model.content_form is content.NUMBER else None
    with pm.Model() as graph:
        p: dict[str, Tensor] = {}
        for name in sorted(model.free, key=lambda name: model.floor(name) is not None):
            if name != summed:
                p[name] = variable(model, name, p)
        if not marginalize and (total := model.log_total(symbolic(), model.fixed | p)) is not None:
            p["N"] = pm.Poisson("N", pt.exp(total))
        _observe_record(model, data, p, whole("max_failures", max_failures, 1))
    return graph


def build_for_sampling(model: Model, data: Record, shapes: Params) -> pm.Model:
    """The same generative model, arranged for NUTS.

    A conjugate multiplier is summed out as N is. A parameter that trades off against others is
    drawn as its product with them, from the prior that this implies. `shapes` holds the arguments
    of `Straighten` for those parameters whose posterior is roughly known.
    """
    xp, summary = symbolic(), model.summarize(data)
    with pm.Model() as graph:
        p: dict[str, Tensor] = {}
        for name in sampled(model, data):
            pivot = model.pivots(xp, model.fixed | p, summary, name) if data.n_found else None
            changes = {"transform": Straighten(*shapes[name])} if name in shapes else {}
            if pivot is None:
                p[name] = variable(model, name, p, **changes)
            else:
                factor = pt.sum(pivot) ** np.float64(pivot_power(model, name, data))
                changes |= model.specs[name].times(factor, xp)
                product = variable(model, name, p, f"{name}_pivoted", **changes)
                p[name] = pm.Deterministic(name, product / factor)
        _observe_record(model, data, p, data.n_failures)
    return graph
