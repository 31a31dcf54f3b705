"""How a model declares a parameter, and the unbounded coordinate that goes with it."""

import dataclasses
from typing import Any, Literal, TypeAlias

import numpy as np

from bayes_srm import priors
from bayes_srm.numerics.arguments import is_number
from bayes_srm.priors.base import RANGES, Prior, Support
from bayes_srm.priors.foreign import as_prior

Spec: TypeAlias = Prior | float | None  # a prior, a fixed value, or None for the default prior
Role = Literal["scale", "rate", "shape"]

# Default priors, in the time unit that gives the record length 1.
TOTAL = priors.Gamma(0.25, 1e-5)
NUMBER = priors.NegativeBinomial(25_000, 0.25)  # Poisson, with TOTAL as its mean
RATE = priors.LogNormal(0.3, 1.25)
WEAK_UP_TO = 100_000  # beyond this TOTAL and NUMBER pull the posterior down

_DOMAINS = {
    "count": "a whole number, 0 or more",
    "positive": "a positive number",
    "unit": "a number from 0 up to, but not including, 1",
    "real": "a finite number",
}


@dataclasses.dataclass(frozen=True)
class Parameter:
    """What a model says about one of its parameters."""

    default: Prior
    time_power: float = 0
    role: Role = "shape"
    may_be_zero: bool = False
    may_be_one: bool = False  # for a share, which then may not be 0
    above: str | None = None  # kept above this other parameter when both are free

    @property
    def support(self) -> Support:
        return self.default.support

    def check(self, name: str, value: Any) -> Prior | float:
        """Check a prior or a fixed value."""
        if not is_number(value) and (prior := as_prior(value)) is not None:
            low, high = prior.bounds
            least, most = RANGES[self.support]
            if (prior.support == "count") != (self.support == "count"):
                problem = "is discrete" if prior.support == "count" else "is continuous"
            elif low < least or high > most:
                problem = f"runs from {low:g} to {high:g}"
            else:
                return prior
            raise ValueError(
                f"{name} cannot be {prior}, which {problem}: {name} is {_DOMAINS[self.support]}. "
                "Give a prior with that support."
            )
        if is_number(value) and np.isfinite(value):
            allowed = {
                "count": value >= 0 and value == int(value),
                "positive": value > 0 or (value == 0 and self.may_be_zero),
                "unit": 0 < value <= 1 if self.may_be_one else 0 <= value < 1,
                "real": True,
            }
            if allowed[self.support]:
                return int(value) if self.support == "count" else float(value)
        domain = "a number above 0, up to 1" if self.may_be_one else _DOMAINS[self.support]
        raise ValueError(
            f"{name} cannot be {value!r}. Give {domain}, or a prior from "
            "bayes_srm.priors, PyMC, SciPy or PreliZ."
        )


def parameter(prior: Prior, *, time_power: float = 0, **traits: Any) -> Any:
    """Declare a parameter of your own `GrowthCurve`.

    Parameters
    ----------
    prior : Prior
        The default prior, in the time unit that gives the record length 1. Its family sets the
        parameter's range.
    time_power : float
        The parameter's dimension: -1 for a rate, 1 for a time, 0 for a pure number.
    **traits
        Used by the built-in models.
    """
    if (default := as_prior(prior)) is None:
        raise TypeError(f"parameter() needs a prior, such as priors.Gamma(1, 2), not {prior!r}.")
    spec = Parameter(default, time_power, **traits)
    return dataclasses.field(default=None, metadata={"parameter": spec})


def fault_number() -> Any:
    """Declare N."""
    return parameter(NUMBER, role="scale")


def fault_total() -> Any:
    """Declare the mean number of faults."""
    return parameter(TOTAL, role="scale", may_be_zero=True)


def detection_rate(prior: Prior = RATE) -> Any:
    """Declare the rate at which faults are found."""
    return parameter(prior, time_power=-1, role="rate")
