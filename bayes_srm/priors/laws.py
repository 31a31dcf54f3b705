"""Distributions with the face of a frozen SciPy one, and their descriptions as plain values."""

import functools
from typing import Any

import numpy as np
import scipy

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors
from bayes_srm.numerics.transforms import Bounds, bound, log_slope
from bayes_srm.priors.base import Law

Description = dict[str, Any]  # a library, a family and its arguments, as JSON values
MOST_COUNTS = 100_000  # terms in the sum over a prior for N that has no closed form


def spelled(description: Description) -> str:
    """A description as a call."""
    parts = (spelled(a) if isinstance(a, dict) else f"{a:.6g}" for a in description["arguments"])
    return f"{description['library']}.{description['family']}({', '.join(parts)})"


def too_wide() -> ValueError:
    """The error for a prior on N that cannot be summed term by term."""
    return ValueError(
        f"The prior on N reaches past {MOST_COUNTS:,}, too far to sum term by term. Truncate "
        "it, or give a Poisson, negative binomial or discrete uniform prior."
    )


def describe_scipy(frozen: Law) -> Description | None:
    """None for a class of the user's own."""
    family: Any = frozen.dist
    if np.shape(frozen.support()) != (2,) or np.isnan(frozen.support()).any():
        raise ValueError(
            f"This SciPy {family.name} has invalid arguments, or arrays of them. Give it one "
            "valid number for each."
        )
    built_in: Any = getattr(scipy.stats, str(family.name), None)
    if type(family) not in (type(built_in),):
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc"]
    names += ["scale"] * hasattr(family, "pdf")
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return {
        "library": "scipy",
        "family": family.name,
        "arguments": [float(given[k]) for k in names],
    }


def _number(x: Tensor) -> float:
    return np.asarray(x.eval(mode="FAST_COMPILE")).item()


def _untruncated(dist: Tensor) -> tuple[Tensor, float, float] | None:
    """The base and the two ends of a truncated distribution."""
    op = dist.owner.op
    inputs = dist.owner.inputs
    if not hasattr(op, "base_rv_op"):
        return None
    *before, lower, upper = inputs[: len(inputs) - (inputs[-1].type == inputs[0].type)]
    make = getattr(op.base_rv_op, "rv_op", op.base_rv_op)
    return make(*before[2:]), _number(lower), _number(upper)


def describe_pymc(dist: Tensor) -> Description | None:
    """None for one that is more than a family and numbers."""
    import pymc as pm

    if parts := _untruncated(dist):
        base = describe_pymc(parts[0])
        return base and {"library": "pymc", "family": "Truncated", "arguments": [base, *parts[1:]]}
    op = dist.owner.op
    inputs = dist.owner.inputs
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


def pymc_dist(description: Description) -> Tensor:
    """A new unnamed distribution, in double precision: PyTensor narrows the numbers that it can."""
    import pymc as pm
    import pytensor.tensor as pt

    if description["family"] not in pm.distributions.__all__:
        raise ValueError(f"PyMC has no distribution {description['family']!r}.")
    family = getattr(pm, description["family"])
    arguments = description["arguments"]
    if family is pm.Truncated:
        return family.dist(pymc_dist(arguments[0]), *map(np.asarray, arguments[1:]))
    return family.rv_op(*(pt.constant(np.asarray(x)) for x in arguments))


def from_description(description: Description) -> Law:
    """Make a distribution again. Only the library's own families can be named."""
    if description["library"] == "pymc":
        return PyMCLaw(pymc_dist(description))
    family = getattr(scipy.stats, description["family"], None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise ValueError(f"SciPy has no distribution {description['family']!r}.")
    return family(*description["arguments"])


class PyMCLaw:
    """An unnamed PyMC distribution with constant arguments. Its tails come from a fine table."""

    def __init__(self, variable: Tensor) -> None:
        self.variable = variable
        self.discrete = variable.dtype.startswith(("int", "uint"))

    def __getattr__(self, name: str) -> Any:
        if name not in ("cdf", "sf", "logsf", "ppf", "isf"):
            raise AttributeError(name)
        return getattr(self._table, name)

    def __reduce__(self) -> tuple[type, tuple[Tensor]]:
        return PyMCLaw, (self.variable,)

    @functools.cached_property
    def _compiled(self) -> Any:
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt

        x = pt.vector(dtype=self.variable.dtype)
        return pytensor.function([x], pm.logp(self.variable, x), mode="FAST_COMPILE")

    @ignore_float_errors
    def logpdf(self, x: Array) -> Array:
        values = self._compiled(np.ravel(x).astype(self.variable.dtype)).reshape(np.shape(x))
        return np.where(np.isnan(values), -np.inf, values)

    logpmf = logpdf

    @functools.cached_property
    def _masses(self) -> tuple[Array, Array]:
        """The values of a discrete distribution, and their chances."""
        for size in (1000, MOST_COUNTS):
            values = np.arange(-size // 10, size + 1)
            masses = np.exp(self.logpdf(values))
            if masses.sum() > 1 - 1e-5 and masses[-1] < 1e-14:
                return values[masses > 0], masses[masses > 0]
        raise too_wide()

    @ignore_float_errors
    def support(self) -> Bounds:
        import pytensor.tensor as pt
        from pymc.distributions.transforms import _default_transform

        if self.discrete:
            values, masses = self._masses
            ends = masses[-1] > 1e-250 or len(values) < 2
            return float(values[0]), float(values[-1]) if ends else np.inf
        if parts := _untruncated(self.variable):
            low, high = PyMCLaw(parts[0]).support()
            return max(low, parts[1]), min(high, parts[2])
        node = self.variable.owner
        if (transform := _default_transform(node.op, self.variable)) is None:
            far = np.geomspace(1e-9, 1e9, 19)
            below, above = (np.isfinite(self.logpdf(x)).any() for x in (-far, 1 + far))
            return -np.inf if below else 0.0, np.inf if above else 1.0
        if transform.name == "circular":
            return -np.pi, np.pi
        ends = (transform.backward(pt.constant(np.float64(u)), *node.inputs) for u in (-1e4, 1e4))
        low, high = sorted(map(_number, ends))
        return (-np.inf, np.inf) if (low, high) == (-1e4, 1e4) else (float(low), float(high))

    @functools.cached_property
    @ignore_float_errors
    def _table(self) -> Law:
        if self.discrete:
            values, masses = self._masses
            return scipy.stats.rv_discrete(values=(values, masses / masses.sum()))
        bounds = self.support()
        line = bounds == (-np.inf, np.inf)
        low = -200.0
        high = 200.0
        for _ in range(4):  # close in on the mass, however narrow
            u = np.linspace(low, high, 8001)
            x = np.sinh(u) if line else bound(bounds, u)
            logs = self.logpdf(x) + (np.log(np.cosh(u)) if line else log_slope(bounds, u))
            logs = np.where(logs < np.inf, logs, -np.inf)
            inside = np.flatnonzero(logs >= logs.max() - 40)
            low = u[max(inside[0] - 1, 0)]
            high = u[min(inside[-1] + 1, len(u) - 1)]
        masses = (np.exp(logs[1:]) + np.exp(logs[:-1])) / 2 * (u[1] - u[0])
        if not abs(masses.sum() - 1) < 0.01:
            raise ValueError(
                "The prior's density does not add up to 1, so it is improper or has a point "
                "mass. Give a proper, continuous prior."
            )
        x, masses = (x, masses) if x[0] < x[-1] else (x[::-1], masses[::-1])
        wide = np.diff(x) > 0
        return scipy.stats.rv_histogram((masses[wide], np.append(x[0], x[1:][wide])), density=False)
