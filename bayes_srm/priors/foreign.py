"""Convert distributions of PyMC, SciPy and PreliZ to priors.

One that equals a built-in prior becomes that prior. Any other is wrapped in a `Foreign`.
"""

import concurrent.futures
import math
import sys
from collections.abc import Callable
from typing import Any

from bayes_srm.numerics.arrays import Tensor
from bayes_srm.priors.adapters import Foreign, ForeignContinuous, ForeignDiscrete
from bayes_srm.priors.base import Law, Prior
from bayes_srm.priors.continuous import Beta, Gamma, LogNormal, Normal
from bayes_srm.priors.discrete import DiscreteUniform, NegativeBinomial, Poisson
from bayes_srm.priors.laws import (
    Description,
    FrozenPyMC,
    describe_pymc,
    describe_scipy,
    is_random,
    is_scipy_built_in,
    pymc_dist,
)


def _negative_binomial_arguments(n: Tensor, p: Tensor) -> dict[str, Tensor]:
    """The mean and shape, from the number of successes n and their probability p."""
    return {"mu": n * (1 - p) / p, "alpha": n}


# For each of these PyMC families: the built-in prior for N, and a function from the arguments of
# PyMC's Op to the prior's. The arguments may be symbolic.
COUNTS: dict[str, tuple[type[Prior], Callable[..., dict[str, Tensor]]]] = {
    "Poisson": (Poisson, lambda mu: {"mu": mu}),
    "NegativeBinomial": (NegativeBinomial, _negative_binomial_arguments),
    "DiscreteUniform": (DiscreteUniform, lambda lower, upper: {"lower": lower, "upper": upper}),
}

# For other families: a function from a description's arguments to the equal built-in prior. It
# returns None where a shift or a scale leaves no equal.
_BUILT_IN_EQUIVALENTS: dict[str, Callable[..., Prior | None]] = {
    # PyMC
    "Beta": Beta,
    "Gamma": lambda alpha, scale: Gamma(alpha, 1 / scale),
    "LogNormal": LogNormal,
    "Normal": Normal,
    # SciPy
    "beta": lambda a, b, loc, scale: Beta(a, b) if loc == 0 and scale == 1 else None,
    "gamma": lambda a, loc, scale: Gamma(a, 1 / scale) if loc == 0 else None,
    "lognorm": lambda s, loc, scale: LogNormal(math.log(scale), s) if loc == 0 else None,
    "norm": Normal,
    "nbinom": lambda n, p, loc: (
        NegativeBinomial(**_negative_binomial_arguments(n, p)) if loc == 0 else None
    ),
    "poisson": lambda mu, loc: Poisson(mu) if loc == 0 else None,
    "randint": lambda low, high, loc: DiscreteUniform(low + loc, high + loc - 1),
}


def adapt(law: Law, description: Description | None, factor: float = 1.0) -> Foreign:
    """Wrap a frozen distribution as a prior, even if a built-in one equals it."""
    discrete = law.discrete if isinstance(law, FrozenPyMC) else hasattr(law.dist, "pmf")
    if discrete:
        return ForeignDiscrete(law, description, factor)
    return ForeignContinuous(law, description, factor)


def is_variable(value: object) -> bool:
    """Whether a value is a PyTensor variable. Without PyTensor loaded, none can be."""
    graph = sys.modules.get("pytensor.graph.basic")
    return graph is not None and isinstance(value, graph.Variable)


def is_unnamed(value: Tensor) -> bool:
    """Whether a PyTensor variable is a distribution made by `.dist`."""
    return value.name is None and is_random(value)


def is_constant(dist: Tensor) -> bool:
    """Whether an unnamed distribution's arguments depend on no random variable and no `pm.Data`."""
    from pytensor.graph.traversal import ancestors

    is_mixture = "Mixture" in type(dist.owner.op).__name__
    for variable in ancestors(dist.owner.inputs):
        if not hasattr(variable, "ndim"):  # not a tensor: a random generator, for one
            continue
        if hasattr(variable, "get_value"):  # a shared variable, such as pm.Data
            return False
        may_be_component = is_mixture and not variable.name
        if is_random(variable) and not may_be_component:
            return False
    return True


def _preliz_to_pymc(distribution: Any) -> Tensor:
    # In a thread of its own, since inside a `with pm.Model()` PreliZ demands a name.
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        return executor.submit(distribution.to_pymc).result()


def _freeze_pymc(variable: Tensor) -> tuple[Law, Description | None]:
    """A PyMC distribution as a frozen one, with its description."""
    if not (is_unnamed(variable) and variable.ndim == 0 and is_constant(variable)):
        raise ValueError(
            "A PyMC prior must be one unnamed distribution with numbers as its arguments, such "
            "as pm.HalfNormal.dist(0.01). Pass variables of your own model to model.observe."
        )
    description = describe_pymc(variable)
    if description is not None:
        variable = pymc_dist(description)  # the same, in double precision
    return FrozenPyMC(variable), description


def _freeze(value: Any) -> tuple[Law, Description | None] | None:
    """Any library's distribution as a frozen one, with its description. None for other values."""
    if type(value).__module__.startswith("preliz."):
        value = _preliz_to_pymc(value)
    if is_variable(value):
        return _freeze_pymc(value)
    stats = sys.modules.get("scipy.stats")
    if stats is None:  # it is slow to import, and without it no value can be SciPy's
        return None
    if isinstance(value, stats.rv_continuous | stats.rv_discrete):
        if value.numargs or is_scipy_built_in(value):
            raise ValueError(
                f"Give SciPy's {value.name} its arguments, as in stats.gamma(2, scale=3)."
            )
        value = value()  # a histogram or a table needs no arguments
    if isinstance(value, stats.distributions.rv_frozen):
        return value, describe_scipy(value)
    return None


def _built_in_equivalent(description: Description | None) -> Prior | None:
    """The built-in prior that equals the described distribution, if there is one."""
    if description is None:
        return None
    family = description["family"]
    arguments = description["arguments"]
    if family in COUNTS:
        prior_class, convert_arguments = COUNTS[family]
        return prior_class(**convert_arguments(*arguments))
    if family in _BUILT_IN_EQUIVALENTS:
        return _BUILT_IN_EQUIVALENTS[family](*arguments)
    return None


def as_prior(value: object) -> Prior | None:
    """Any library's distribution as a prior. Returns None if the value is not a distribution."""
    if isinstance(value, Prior):
        return value
    frozen = _freeze(value)
    if frozen is None:
        return None
    law, description = frozen
    built_in = _built_in_equivalent(description)
    if built_in is not None:
        return built_in
    prior = adapt(law, description)
    prior.quantile(0.5)  # refuses an improper prior now, and not in the middle of a fit
    return prior
