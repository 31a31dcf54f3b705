"""SciPy and PyMC distributions: their descriptions for saving, and one interface to both.

A description holds a distribution's library, family and arguments as JSON values, from which it
can be made again. `FrozenPyMC` gives a PyMC distribution the methods of a frozen SciPy one.
"""

import functools
import pickle
from typing import Any, NamedTuple

import numpy as np
import scipy

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors
from bayes_srm.numerics.transforms import Bounds, bound, log_slope
from bayes_srm.priors.base import Law

Description = dict[str, Any]  # with the keys "library", "family" and "arguments"
MAX_TERMS = 100_000  # in the sum over a prior for N that has no closed form

_REAL_LINE = (-np.inf, np.inf)
_FAR_OUT = 1e4  # an unconstrained value that a transform maps to an end of the support
_NEAR_UNDERFLOW = 1e-250

# The grid on which a continuous density is tabulated, in unconstrained space.
_GRID_POINTS = 8001
_GRID_LIMIT = 200.0
_GRID_PASSES = 4
_GRID_LOG_CUTOFF = 40  # the next pass leaves out what lies this far below the highest log density


def format_description(description: Description) -> str:
    """A description written as a call, such as "scipy.halfnorm(0, 2)"."""
    arguments = [
        format_description(argument) if isinstance(argument, dict) else f"{argument:.6g}"
        for argument in description["arguments"]
    ]
    return f"{description['library']}.{description['family']}({', '.join(arguments)})"


def too_wide_error() -> ValueError:
    """The error for a prior on N that cannot be summed term by term."""
    return ValueError(
        f"The prior on N reaches past {MAX_TERMS:,}, too far to sum term by term. Truncate "
        "it, or give a Poisson, negative binomial or discrete uniform prior."
    )


def is_scipy_built_in(family: Any) -> bool:
    """Whether a SciPy family is one that `scipy.stats` has under the same name."""
    built_in = getattr(scipy.stats, str(family.name), None)
    return type(family) is type(built_in)


def describe_scipy(frozen: Law) -> Description | None:
    """Describe a frozen SciPy distribution. Returns None if its family is not built in."""
    family = frozen.dist
    support = frozen.support()
    if np.shape(support) != (2,) or np.isnan(support).any():
        raise ValueError(
            f"This SciPy {family.name} has invalid arguments, or arrays of them. Give it one "
            "valid number for each."
        )
    if not is_scipy_built_in(family):
        return None
    shape_names = (family.shapes or "").replace(",", " ").split()
    names = [*shape_names, "loc"]
    if hasattr(family, "pdf"):  # only continuous families have a scale
        names.append("scale")
    positional = dict(zip(names, frozen.args, strict=False))
    values = {"loc": 0, "scale": 1} | positional | frozen.kwds
    arguments = [float(values[name]) for name in names]
    return {"library": "scipy", "family": family.name, "arguments": arguments}


def is_random(variable: Tensor) -> bool:
    """Whether a PyTensor variable is an output of a random Op."""
    return variable.owner is not None and hasattr(variable.owner.op, "ndim_supp")


def _evaluate(scalar: Tensor) -> float:
    return np.asarray(scalar.eval(mode="FAST_COMPILE")).item()


def _call_rv_op(rv_op: Any, parameters: list[Tensor]) -> Tensor:
    """Make a random variable from the parameters of its Op, under PyTensor 2 or 3."""
    import pytensor.tensor as pt
    from pytensor.tensor.random.op import RandomVariable

    is_pytensor_3 = hasattr(pt.random, "shared_rng")
    if is_pytensor_3 and isinstance(rv_op, RandomVariable):
        # It deprecates calls that do not both pass a generator and take the next one back.
        rng = pt.random.shared_rng(seed=None)
        _next_rng, variable = rv_op(*parameters, rng=rng, return_next_rng=True)
        return variable
    return rv_op(*parameters)


class _Truncation(NamedTuple):
    base: Tensor
    lower: float
    upper: float


def _split_truncated(dist: Tensor) -> _Truncation | None:
    """The base distribution and the bounds of a `pm.Truncated`. Returns None for any other."""
    op = dist.owner.op
    if not hasattr(op, "base_rv_op"):
        return None
    inputs = dist.owner.inputs
    if inputs[-1].type == inputs[0].type:  # a second random generator may follow the bounds
        inputs = inputs[:-1]
    _rng, _size, *parameters, lower, upper = inputs
    # A symbolic random variable is built by its `rv_op`, and a plain one by calling the Op.
    rv_op = getattr(op.base_rv_op, "rv_op", op.base_rv_op)
    return _Truncation(_call_rv_op(rv_op, parameters), _evaluate(lower), _evaluate(upper))


def _pymc_family_name(op: Any) -> str | None:
    """The name of the PyMC distribution that makes this random Op, if there is one."""
    import pymc as pm

    for name in pm.distributions.__all__:
        if getattr(getattr(pm, name), "rv_type", None) is type(op):
            return name
    return None


def describe_pymc(dist: Tensor) -> Description | None:
    """Describe an unnamed PyMC distribution, by the arguments of its Op.

    Returns None unless it is one of PyMC's families with scalar arguments, or a truncation of one.
    """
    truncation = _split_truncated(dist)
    if truncation is not None:
        base = describe_pymc(truncation.base)
        if base is None:
            return None
        arguments = [base, truncation.lower, truncation.upper]
        return {"library": "pymc", "family": "Truncated", "arguments": arguments}
    node = dist.owner
    family = _pymc_family_name(node.op)
    if family is None or any(is_random(variable) for variable in node.inputs):
        return None
    parameters = node.op.dist_params(node)
    if any(parameter.ndim > 0 for parameter in parameters):
        return None
    arguments = [_evaluate(parameter) for parameter in parameters]
    return {"library": "pymc", "family": family, "arguments": arguments}


def pymc_dist(description: Description) -> Tensor:
    """Make a new unnamed PyMC distribution from its description, in double precision."""
    import pymc as pm
    import pytensor.tensor as pt

    if description["family"] not in pm.distributions.__all__:
        raise ValueError(f"PyMC has no distribution {description['family']!r}.")
    family = getattr(pm, description["family"])
    # Numbers go in as arrays, because PyTensor would narrow a plain 0.25 to single precision.
    if family is pm.Truncated:
        base, *bounds = description["arguments"]
        return family.dist(pymc_dist(base), *map(np.asarray, bounds))
    parameters = [pt.constant(np.asarray(argument)) for argument in description["arguments"]]
    return _call_rv_op(family.rv_op, parameters)


def from_description(description: Description) -> Law:
    """Make a frozen distribution from its description, which must name a built-in family."""
    if description["library"] == "pymc":
        return FrozenPyMC(pymc_dist(description))
    family = getattr(scipy.stats, description["family"], None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise ValueError(f"SciPy has no distribution {description['family']!r}.")
    return family(*description["arguments"])


def _dispatchers() -> dict[str, Any]:
    """PyMC's single-dispatch functions from which a variable's log density is built."""
    from pymc.logprob.abstract import _logcdf, _logprob

    return {"logp": _logprob, "logcdf": _logcdf}


def _custom_dist_functions(dist: Tensor) -> list[tuple[str, type, Any]]:
    """The functions given to each `pm.CustomDist` in a graph, as (kind, Op class, function).

    PyMC keeps them in its dispatchers and not in the graph, so another process would lack them.
    """
    from pymc.distributions.custom import CustomDistRV, CustomSymbolicDistRV
    from pytensor.graph.traversal import ancestors

    functions = []
    for variable in filter(is_random, ancestors([dist])):
        op = getattr(variable.owner.op, "base_rv_op", variable.owner.op)  # inside any truncation
        if not isinstance(op, CustomDistRV | CustomSymbolicDistRV):
            continue
        for kind, dispatcher in _dispatchers().items():
            if type(op) in dispatcher.registry:
                functions.append((kind, type(op), dispatcher.registry[type(op)]))
    return functions


class FrozenPyMC:
    """An unnamed PyMC distribution with constant arguments, with the methods of a SciPy one.

    The log density is PyMC's own. Tail probabilities and quantiles come from a fine table of it.
    """

    def __init__(self, variable: Tensor) -> None:
        self.variable = variable

    def __getstate__(self) -> bytes:
        """Leave out the compiled function and the tables, which are made again when needed."""
        import cloudpickle  # a dependency of PyMC

        # Plain pickle cannot name the Op classes that PyMC makes at run time, as for LogitNormal.
        return cloudpickle.dumps((self.variable, _custom_dist_functions(self.variable)))

    def __setstate__(self, state: bytes) -> None:
        self.variable, functions = pickle.loads(state)
        for kind, op_class, function in functions:
            dispatcher = _dispatchers()[kind]
            if op_class not in dispatcher.registry:
                dispatcher.register(op_class, function)

    @property
    def discrete(self) -> bool:
        return self.variable.dtype.startswith(("int", "uint"))

    @ignore_float_errors
    def logpdf(self, x: Array) -> Array:
        flat = np.ravel(x).astype(self.variable.dtype)
        values = self._compiled_logp(flat).reshape(np.shape(x))
        return np.where(np.isnan(values), -np.inf, values)

    logpmf = logpdf

    def cdf(self, x: Tensor) -> Array:
        return self._tabulated.cdf(x)

    def sf(self, x: Tensor) -> Array:
        return self._tabulated.sf(x)

    def logsf(self, x: Tensor) -> Array:
        return self._tabulated.logsf(x)

    def ppf(self, probability: Tensor) -> Array:
        return self._tabulated.ppf(probability)

    def isf(self, probability: Tensor) -> Array:
        return self._tabulated.isf(probability)

    @ignore_float_errors
    def support(self) -> Bounds:
        """The ends of the support, which have to be inferred: PyMC does not state them."""
        if self.discrete:
            return self._discrete_support()
        truncation = _split_truncated(self.variable)
        if truncation is None:
            return self._support_from_transform()
        low, high = FrozenPyMC(truncation.base).support()
        return max(low, truncation.lower), min(high, truncation.upper)

    def _discrete_support(self) -> Bounds:
        values, masses = self._pmf_table
        # Masses that fade until they underflow belong to an unbounded tail.
        is_bounded = masses[-1] > _NEAR_UNDERFLOW or len(values) < 2
        high = float(values[-1]) if is_bounded else np.inf
        return float(values[0]), high

    def _support_from_transform(self) -> Bounds:
        """The range of the transform with which PyMC would sample the variable."""
        import pytensor.tensor as pt
        from pymc.distributions.transforms import _default_transform

        node = self.variable.owner
        transform = _default_transform(node.op, self.variable)
        if transform is None:
            return self._support_from_density()
        if transform.name == "circular":
            return -np.pi, np.pi
        ends = []
        for u in (-_FAR_OUT, _FAR_OUT):
            end = transform.backward(pt.constant(np.float64(u)), *node.inputs)
            ends.append(_evaluate(end))
        low, high = sorted(ends)
        if low == -_FAR_OUT and high == _FAR_OUT:  # the transform is the identity
            return _REAL_LINE
        return float(low), float(high)

    def _support_from_density(self) -> Bounds:
        """The unit interval, extended to infinity on each side that has some density."""
        distances = np.geomspace(1e-9, 1e9, 19)
        reaches_below_zero = np.isfinite(self.logpdf(-distances)).any()
        reaches_above_one = np.isfinite(self.logpdf(1 + distances)).any()
        low = -np.inf if reaches_below_zero else 0.0
        high = np.inf if reaches_above_one else 1.0
        return low, high

    @functools.cached_property
    def _compiled_logp(self) -> Any:
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt

        x = pt.vector(dtype=self.variable.dtype)
        return pytensor.function([x], pm.logp(self.variable, x), mode="FAST_COMPILE")

    @functools.cached_property
    def _pmf_table(self) -> tuple[Array, Array]:
        """The possible values of a discrete distribution, and their probabilities."""
        for largest in (1000, MAX_TERMS):
            # Some negative values too, so that a prior that allows them can be refused.
            values = np.arange(-largest // 10, largest + 1)
            masses = np.exp(self.logpdf(values))
            if masses.sum() > 1 - 1e-5 and masses[-1] < 1e-14:
                possible = masses > 0
                return values[possible], masses[possible]
        raise too_wide_error()

    @functools.cached_property
    @ignore_float_errors
    def _tabulated(self) -> Law:
        """A SciPy table or histogram that approximates the distribution."""
        if self.discrete:
            values, masses = self._pmf_table
            return scipy.stats.rv_discrete(values=(values, masses / masses.sum()))
        edges, masses = self._histogram()
        if not abs(masses.sum() - 1) < 0.01:
            raise ValueError(
                "The prior's density does not add up to 1, so it is improper or has a point "
                "mass. Give a proper, continuous prior."
            )
        increasing = edges[0] < edges[-1]
        if not increasing:
            edges = edges[::-1]
            masses = masses[::-1]
        has_width = np.diff(edges) > 0  # rounding merges edges near a bound
        edges = np.append(edges[0], edges[1:][has_width])
        return scipy.stats.rv_histogram((masses[has_width], edges), density=False)

    def _histogram(self) -> tuple[Array, Array]:
        """Bin edges, and the probability of each bin by the trapezoidal rule.

        The edges are evenly spaced in an unconstrained coordinate u. Each pass narrows the grid to
        where the mass lies, however narrow that is.
        """
        bounds = self.support()
        low = -_GRID_LIMIT
        high = _GRID_LIMIT
        for _ in range(_GRID_PASSES):
            u = np.linspace(low, high, _GRID_POINTS)
            if bounds == _REAL_LINE:  # sinh, so that the grid spans all scales here too
                edges = np.sinh(u)
                log_jacobian = np.log(np.cosh(u))
            else:
                edges = bound(bounds, u)
                log_jacobian = log_slope(bounds, u)
            log_density = self.logpdf(edges) + log_jacobian
            log_density = np.where(log_density < np.inf, log_density, -np.inf)
            kept = np.flatnonzero(log_density >= log_density.max() - _GRID_LOG_CUTOFF)
            low = u[max(kept[0] - 1, 0)]
            high = u[min(kept[-1] + 1, len(u) - 1)]
        density = np.exp(log_density)
        masses = (density[1:] + density[:-1]) / 2 * (u[1] - u[0])
        return edges, masses
