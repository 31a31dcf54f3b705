"""Distributions from SciPy and PyMC behind one face, and their descriptions as plain values."""

import functools
import json
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy

from bayes_srm.numerics.arrays import Array, Tensor, quiet
from bayes_srm.numerics.transforms import Bounds, bound, log_slope
from bayes_srm.priors.base import Law

Description = dict[str, Any]  # a library, a family and its arguments, as JSON values
MOST_COUNTS = 100_000  # terms in the sum over a prior for N that has no closed form


class Source(ABC):
    """A distribution from another library. Two are equal if their descriptions are."""

    discrete: bool
    bounds: Bounds
    description: Description | None  # None if it cannot be made again from plain values

    @property
    @abstractmethod
    def law(self) -> Law:
        """A frozen SciPy distribution with its tails and quantiles."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """The log density, or log mass."""

    @abstractmethod
    def symbolic(self, x: Tensor) -> Tensor:
        """The same, of a PyTensor variable."""

    def _key(self) -> object:
        return json.dumps(self.description) if self.description else id(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def _spelled(description: Description) -> str:
    parts = (_spelled(a) if isinstance(a, dict) else f"{a:.6g}" for a in description["arguments"])
    return f"{description['library']}.{description['family']}({', '.join(parts)})"


def _is_built_in(family: Any) -> bool:
    return isinstance(getattr(scipy.stats, str(family.name), None), type(family))


class SciPySource(Source):
    """A frozen distribution of `scipy.stats`."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        family: Any = frozen.dist
        self.discrete = isinstance(family, scipy.stats.rv_discrete)
        ends = np.asarray(frozen.support(), float)
        if ends.shape != (2,) or np.isnan(ends).any():
            raise ValueError(
                f"This SciPy {family.name} has invalid arguments, or arrays of them. Give it one "
                "valid number for each."
            )
        self.bounds, self.description = (float(ends[0]), float(ends[1])), None
        if _is_built_in(family):
            names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
            given = (
                {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
            )
            arguments = [float(given[name]) for name in names[: len(names) - self.discrete]]
            self.description = {"library": "scipy", "family": family.name, "arguments": arguments}

    @property
    def law(self) -> Law:
        return self.frozen

    def log_density(self, x: Array) -> Array:
        return (self.frozen.logpmf if self.discrete else self.frozen.logpdf)(x)

    def symbolic(self, x: Tensor) -> Tensor:
        from bayes_srm.numerics.black_box import differentiable

        return differentiable(self.log_density, x, self.bounds)

    def __repr__(self) -> str:
        return (
            _spelled(self.description) if self.description else "<a SciPy distribution of your own>"
        )


def _describe(dist: Tensor) -> Description | None:
    import pymc as pm

    op, inputs = dist.owner.op, dist.owner.inputs
    if hasattr(op, "base_rv_op"):  # Truncated: the inputs of its base, and then its two bounds
        *before, lower, upper = (x for x in inputs if x is inputs[0] or x.type != inputs[0].type)
        base = _describe(op.base_rv_op.make_node(*before).default_output())
        ends = [_number(lower), _number(upper)]
        return base and {"library": "pymc", "family": "Truncated", "arguments": [base, *ends]}
    names = (
        n for n in pm.distributions.__all__ if getattr(getattr(pm, n), "rv_type", 0) is type(op)
    )
    family = next(names, None)
    if family is None or any(hasattr(getattr(x.owner, "op", 0), "ndim_supp") for x in inputs):
        return None
    parameters = op.dist_params(dist.owner)
    if any(x.ndim for x in parameters):
        return None
    return {"library": "pymc", "family": family, "arguments": [_number(x) for x in parameters]}


def _number(x: Tensor) -> float:
    return np.asarray(x.eval(mode="FAST_COMPILE")).item()


def _pymc_dist(description: Description) -> Tensor:
    import pymc as pm

    if description["family"] not in pm.distributions.__all__:
        raise ValueError(f"PyMC has no distribution {description['family']!r}.")
    family, arguments = getattr(pm, description["family"]), description["arguments"]
    if family is pm.Truncated:
        return family.dist(_pymc_dist(arguments[0]), *map(np.asarray, arguments[1:]))
    return family.rv_op(*map(np.asarray, arguments))


class PyMCSource(Source):
    """An unnamed PyMC distribution with constant arguments. Its tails come from a fine table."""

    def __init__(self, dist: Tensor, description: Description | None = None) -> None:
        self.description = description or _describe(dist)
        # Made again in double precision, since PyTensor narrows the numbers that it can.
        self.dist = self.fresh() if self.description else dist
        self.discrete = dist.dtype.startswith(("int", "uint"))

    def fresh(self) -> Tensor:
        """A copy with a random stream of its own, to become a variable of a model."""
        return _pymc_dist(self.description or {})

    def symbolic(self, x: Tensor) -> Tensor:
        import pymc as pm

        return pm.logp(self.dist, x)

    @functools.cached_property
    def _compiled(self) -> Any:
        import pytensor
        import pytensor.tensor as pt

        x = pt.vector(dtype=self.dist.dtype)
        return pytensor.function([x], self.symbolic(x), mode="FAST_COMPILE")

    @quiet
    def log_density(self, x: Array) -> Array:
        values = self._compiled(np.ravel(x).astype(self.dist.dtype)).reshape(np.shape(x))
        return np.where(np.isnan(values), -np.inf, values)

    @functools.cached_property
    def _masses(self) -> tuple[Array, Array]:
        """The values of a discrete distribution, and their chances."""
        for size in (1000, MOST_COUNTS):
            values = np.arange(-size // 10, size + 1)
            masses = np.exp(self.log_density(values))
            if masses.sum() > 1 - 1e-5 and masses[-1] < 1e-14:
                return values[masses > 0], masses[masses > 0]
        raise too_wide(self)

    @functools.cached_property
    @quiet
    def bounds(self) -> Bounds:  # type: ignore[override]
        import pytensor.tensor as pt
        from pymc.distributions.transforms import _default_transform

        if self.discrete:
            values, masses = self._masses
            return float(values[0]), float(values[-1]) if masses[-1] > 1e-250 or len(
                values
            ) < 2 else np.inf
        node = self.dist.owner
        if (transform := _default_transform(node.op, self.dist)) is None:
            negative = np.isfinite(self.log_density(-np.geomspace(1e-9, 1e9, 19))).any()
            return -np.inf if negative else 0.0, np.inf
        ends = (transform.backward(pt.constant(np.float64(u)), *node.inputs) for u in (-1e4, 1e4))
        low, high = sorted(map(_number, ends))
        return (-np.inf, np.inf) if (low, high) == (-1e4, 1e4) else (float(low), float(high))

    @functools.cached_property
    @quiet
    def law(self) -> Law:
        if self.discrete:
            values, masses = self._masses
            return scipy.stats.rv_discrete(values=(values, masses / masses.sum()))
        line = self.bounds == (-np.inf, np.inf)
        low, high = -200.0, 200.0
        for _ in range(4):  # close in on the mass, however narrow
            u = np.linspace(low, high, 8001)
            x = np.sinh(u) if line else bound(self.bounds, u)
            logs = self.log_density(x) + (np.log(np.cosh(u)) if line else log_slope(self.bounds, u))
            logs = np.where(logs < np.inf, logs, -np.inf)
            inside = np.flatnonzero(logs >= logs.max() - 40)
            low, high = u[max(inside[0] - 1, 0)], u[min(inside[-1] + 1, len(u) - 1)]
        masses = (np.exp(logs[1:]) + np.exp(logs[:-1])) / 2 * (u[1] - u[0])
        if not abs(masses.sum() - 1) < 0.01:
            raise ValueError(
                f"The density of {self} does not add up to 1, so it is improper or has a point "
                "mass. Give a proper, continuous prior."
            )
        x, masses = (x, masses) if x[0] < x[-1] else (x[::-1], masses[::-1])
        wide = np.diff(x) > 0
        return scipy.stats.rv_histogram((masses[wide], np.append(x[0], x[1:][wide])), density=False)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_compiled"}

    def __repr__(self) -> str:
        return (
            _spelled(self.description)
            if self.description
            else f"<PyMC's {self.dist.owner.op.name}>"
        )


def too_wide(source: Source) -> ValueError:
    """The error for a prior on N that cannot be summed term by term."""
    return ValueError(
        f"The prior {source} reaches past {MOST_COUNTS:,}, too far to sum term by term. Truncate "
        "it, or give a Poisson, negative binomial or discrete uniform prior."
    )


def from_description(description: Description) -> Source:
    """Make a distribution again. Only the library's own families can be named."""
    if description["library"] == "pymc":
        return PyMCSource(_pymc_dist(description), description)
    family = getattr(scipy.stats, description["family"], None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise ValueError(f"SciPy has no distribution {description['family']!r}.")
    return SciPySource(family(*description["arguments"]))
