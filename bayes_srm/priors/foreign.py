"""Priors from PyMC, SciPy and PreliZ. Those that equal one of our own become it."""

import concurrent.futures
import dataclasses
import functools
import json
import math
import sys
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from bayes_srm.numerics.arrays import Array, Tensor, chunks
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.numerics.transforms import Bounds
from bayes_srm.priors.base import RANGES, Law, Prior, Support
from bayes_srm.priors.continuous import Beta, Continuous, Gamma, LogNormal, Normal
from bayes_srm.priors.discrete import Discrete, DiscreteUniform, NegativeBinomial, Poisson
from bayes_srm.priors.laws import (
    MOST_COUNTS,
    Description,
    PyMCLaw,
    describe_pymc,
    describe_scipy,
    pymc_dist,
    spelled,
    too_wide,
)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Foreign(Prior):
    """Any distribution with a density, tails and quantiles, multiplied by `factor`."""

    law: Law
    description: Description | None  # None if it cannot be made again from plain values
    factor: float = 1.0

    def __post_init__(self) -> None:
        pass

    @functools.cached_property
    def bounds(self) -> Bounds:
        low, high = self.law.support()
        return float(low) * self.factor, float(high) * self.factor

    def distribution(self) -> Law:
        return self.law

    def quantile(self, share: Tensor) -> Array:
        return super().quantile(share) * self.factor

    def log_above(self, x: Array) -> Array:
        return super().log_above(x / self.factor)

    def tails(self, x: float) -> tuple[float, float]:
        return super().tails(x / self.factor)

    def _key(self) -> object:
        return json.dumps(self.description) if self.description else id(self.law), self.factor

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Foreign) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        name = spelled(self.description) if self.description else "<a distribution of your own>"
        return name + (f" * {self.factor:.6g}" if self.factor != 1 else "")


class ForeignContinuous(Foreign, Continuous):
    """One with a density."""

    @property
    def support(self) -> Support:  # type: ignore[override]
        if self.bounds == RANGES["unit"]:
            return "unit"
        return "positive" if self.bounds[0] >= 0 else "real"

    def scaled(self, factor: float) -> Self:
        return type(self)(self.law, self.description, self.factor * factor)

    def log_density(self, x: Array) -> Array:
        return self.law.logpdf(x / self.factor) - math.log(self.factor)

    def _interval(self) -> Any:
        from pymc.distributions.transforms import Interval

        ends = [np.float64(end) if np.isfinite(end) else None for end in self.bounds]
        return None if ends == [None, None] else Interval(*ends)

    def variable(
        self, name: str, above: Tensor = None, times: Tensor = None, **options: Tensor
    ) -> Tensor:
        import pymc as pm

        from bayes_srm.numerics.black_box import differentiable

        plain = above is None and times is None and self.factor == 1
        native = getattr(self.law, "variable", None)
        if plain and native is not None and self.description:
            dist = pymc_dist(self.description)
            if self.description["family"] == "Truncated":  # PyMC forgets the base's own bounds
                options.setdefault("default_transform", self._interval())
            return pm.modelcontext(None).register_rv(dist, name, **options)

        def logp(x: Tensor, scale: Tensor, *floor: Tensor) -> Tensor:
            if native is None:
                value = differentiable(self.log_density, x / scale, self.bounds) - np.log(scale)
            else:
                scale = scale * np.float64(self.factor)
                value = pm.logp(native, x / scale) - np.log(scale)
            return value - sum(differentiable(self.log_above, f, self.bounds) for f in floor)

        def random(scale: Array, *floor: Array, rng: np.random.Generator, size: Any) -> Array:
            left = np.exp(self.log_above(floor[0])) if floor else 1.0
            return scale * self.quantile(1 - left * rng.random(size))

        transform = self._interval()
        if above is not None:
            transform = pm.distributions.transforms.Interval(bounds_fn=lambda *x: (x[-1], None))
        return pm.CustomDist(
            name,
            np.float64(1) if times is None else times,
            *([] if above is None else [above]),
            logp=logp,
            random=random,
            support_point=lambda rv, size, scale, *floor: (
                scale * np.float64(self.median) + sum(floor)
            ),
            default_transform=transform,
            **options,
        )


class ForeignDiscrete(Foreign, Discrete):
    """One for N, which is summed out term by term."""

    @functools.cached_property
    def _last(self) -> int:
        """Where the prior has run out."""
        if not self.law.sf(MOST_COUNTS) < 1e-12:
            raise too_wide()
        return int(min(self.law.isf(1e-12), MOST_COUNTS))

    def _terms(self, n: float) -> tuple[Array, Array]:
        """The possible faults left, and the log of each one's term but for its power of q."""
        low, high = self.bounds
        left = np.arange(max(low - n, 0), min(self._last + n + 50, high - n) + 1)
        logs = self.log_density(left + n) + NUMPY.log_rising(left + 1, n)
        return left, np.maximum(logs, -1e300)

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        if xp is not NUMPY:
            tables = [self._terms(found) for found in np.ravel(n)]
            size = max(len(left) for left, _ in tables)
            left = np.array([np.pad(x, (0, size - len(x))) for x, _ in tables])
            logs = np.array(
                [np.pad(x, (0, size - len(x)), constant_values=-1e300) for _, x in tables]
            )
            return xp.logsumexp(logs + left * log_q)[:, 0]
        n, log_q = np.broadcast_arrays(n, log_q)
        totals = np.empty(n.shape)
        for found in np.unique(n):
            left, logs = self._terms(found)
            x = log_q[n == found, None]
            parts = [xp.logsumexp(logs + left * x[rows]) for rows in chunks(len(x), len(left))]
            totals[n == found] = np.vstack(parts)[:, 0]
        return totals

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        left, logs = self._terms(n)
        parts = []
        for rows in chunks(len(log_q), len(left)):
            terms = logs + left * log_q[rows, None]
            sums = np.exp(terms - terms.max(axis=1, keepdims=True)).cumsum(axis=1)
            parts.append(np.sum(sums < rng.random((len(sums), 1)) * sums[:, -1:], axis=1))
        return left[np.concatenate(parts)].astype(np.int64)

    def dist(self, size: Tensor = None, **changes: Tensor) -> Tensor:
        import pymc as pm

        masses = np.exp(self.log_density(np.arange(self._last + 1)))
        return pm.Categorical.dist(masses / masses.sum(), size=size)


# Our own families, from each library's arguments. Those of a PyMC variable may be symbolic.
COUNTS: dict[str, tuple[type[Prior], Callable[..., dict[str, Tensor]]]] = {
    "Poisson": (Poisson, lambda mu: {"mu": mu}),
    "NegativeBinomial": (NegativeBinomial, lambda n, p: {"mu": n * (1 - p) / p, "alpha": n}),
    "DiscreteUniform": (DiscreteUniform, lambda lower, upper: {"lower": lower, "upper": upper}),
}
_OWN: dict[str, Callable[..., Prior | None]] = {
    "Beta": Beta,
    "Gamma": lambda alpha, scale: Gamma(alpha, 1 / scale),
    "LogNormal": LogNormal,
    "Normal": Normal,
    "beta": lambda a, b, loc, scale: Beta(a, b) if (loc, scale) == (0, 1) else None,
    "gamma": lambda a, loc, scale: None if loc else Gamma(a, 1 / scale),
    "lognorm": lambda s, loc, scale: None if loc else LogNormal(math.log(scale), s),
    "norm": Normal,
    "nbinom": lambda n, p, loc: (
        None if loc else NegativeBinomial(**COUNTS["NegativeBinomial"][1](n, p))
    ),
    "poisson": lambda mu, loc: None if loc else Poisson(mu),
    "randint": lambda low, high, loc: DiscreteUniform(low + loc, high + loc - 1),
}


def adapt(law: Law, description: Description | None, factor: float = 1.0) -> Prior:
    """The prior that follows another library's distribution."""
    discrete = law.discrete if isinstance(law, PyMCLaw) else hasattr(law.dist, "pmf")
    return (ForeignDiscrete if discrete else ForeignContinuous)(law, description, factor)


def is_variable(value: object) -> bool:
    """Whether a value is a PyTensor variable. Without PyTensor loaded, none can be."""
    graph = sys.modules.get("pytensor.graph.basic")
    return graph is not None and isinstance(value, graph.Variable)


def is_unnamed(value: Tensor) -> bool:
    """Whether a PyTensor variable is a distribution made by `.dist`."""
    return value.name is None and hasattr(getattr(value.owner, "op", None), "ndim_supp")


def is_constant(dist: Tensor) -> bool:
    """Whether an unnamed distribution leans on no variable and no data of a model."""
    from pytensor.graph.traversal import ancestors

    mixed = "Mixture" in type(dist.owner.op).__name__  # its components are no random arguments
    for node in ancestors(dist.owner.inputs):
        random = hasattr(getattr(node.owner, "op", None), "ndim_supp") and hasattr(node, "ndim")
        if (random and (node.name or not mixed)) or (
            hasattr(node, "get_value") and hasattr(node, "ndim")
        ):
            return False
    return True


def _law(value: Any) -> tuple[Law, Description | None] | None:
    if type(value).__module__.startswith("preliz."):
        # In a thread of its own, since inside a `with pm.Model()` PreliZ demands a name.
        with concurrent.futures.ThreadPoolExecutor(1) as outside:
            value = outside.submit(value.to_pymc).result()
    if is_variable(value):
        if not (is_unnamed(value) and value.ndim == 0 and is_constant(value)):
            raise ValueError(
                "A PyMC prior must be one unnamed distribution with numbers as its arguments, such "
                "as pm.HalfNormal.dist(0.01). Pass variables of your own model to model.observe."
            )
        description = describe_pymc(value)
        return PyMCLaw(pymc_dist(description) if description else value), description
    stats = sys.modules.get("scipy.stats")
    if stats and isinstance(value, stats.rv_continuous | stats.rv_discrete):
        if value.numargs or type(getattr(stats, str(value.name), None)) is type(value):
            raise ValueError(
                f"Give SciPy's {value.name} its arguments, as in stats.gamma(2, scale=3)."
            )
        value = value()  # a histogram or a table needs none
    frozen = stats and isinstance(value, stats.distributions.rv_frozen)
    return (value, describe_scipy(value)) if frozen else None


def as_prior(value: object) -> Prior | None:
    """Any library's distribution as a prior; None if the value is no distribution."""
    if isinstance(value, Prior):
        return value
    if (found := _law(value)) is None:
        return None
    family, arguments = (found[1]["family"], found[1]["arguments"]) if found[1] else ("", ())
    if family in COUNTS:
        return COUNTS[family][0](**COUNTS[family][1](*arguments))
    prior = (_OWN[family](*arguments) if family in _OWN else None) or adapt(*found)
    prior.quantile(0.5)  # refuses an improper one now, and not in the middle of a fit
    return prior
