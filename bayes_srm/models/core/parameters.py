"""How a model declares its parameters, and the default priors that most models share."""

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
TOTAL = priors.Gamma(0.25, 1e-5)  # of the mean number of faults
NUMBER = priors.NegativeBinomial(25_000, 0.25)  # of N: Poisson, with a mean drawn from TOTAL
RATE = priors.LogNormal(0.3, 1.25)  # of a detection rate
WEAK_UP_TO = 100_000  # with more faults than this, TOTAL and NUMBER pull the posterior down

_SUPPORT_DESCRIPTIONS = {
    "count": "a whole number, 0 or more",
    "positive": "a positive number",
    "unit": "a number from 0 up to, but not including, 1",
    "real": "a finite number",
}


@dataclasses.dataclass(frozen=True)
class Parameter:
    """The declaration of one parameter of a model.

    Attributes
    ----------
    default : Prior
        The default prior, in the time unit that gives the record length 1. It sets the support.
    time_power : float
        The parameter's dimension: -1 for a rate, 1 for a time, 0 for a pure number.
    role : {"scale", "rate", "shape"}
        Whether it sets how many faults there are, how fast they are found, or anything else.
    may_be_zero : bool
        Whether a positive parameter may be fixed at 0.
    may_be_one : bool
        Whether a proportion may be fixed in (0, 1], instead of the usual [0, 1).
    above : str or None
        Another parameter, which is this one's lower bound when both are free.
    """

    default: Prior
    time_power: float = 0
    role: Role = "shape"
    may_be_zero: bool = False
    may_be_one: bool = False
    above: str | None = None

    @property
    def support(self) -> Support:
        return self.default.support

    def check(self, name: str, value: Any) -> Prior | float:
        """Check a user's prior or fixed value, and return it as a `Prior` or a plain number."""
        if is_number(value):
            if np.isfinite(value) and self._allows(value):
                return int(value) if self.support == "count" else float(value)
        elif (prior := as_prior(value)) is not None:
            self._check_prior(name, prior)
            return prior
        if self.may_be_one:
            expected = "a number above 0, up to 1"
        else:
            expected = _SUPPORT_DESCRIPTIONS[self.support]
        raise ValueError(
            f"{name} cannot be {value!r}. Give {expected}, or a prior from "
            "bayes_srm.priors, PyMC, SciPy or PreliZ."
        )

    def _allows(self, value: float) -> bool:
        """Whether the parameter may be fixed at this finite number."""
        if self.support == "count":
            return value >= 0 and value == int(value)
        if self.support == "positive":
            return value >= 0 if self.may_be_zero else value > 0
        if self.support == "unit":
            return 0 < value <= 1 if self.may_be_one else 0 <= value < 1
        return True

    def _check_prior(self, name: str, prior: Prior) -> None:
        """Refuse a prior that gives mass to values outside the parameter's support."""
        low, high = prior.bounds
        lowest_allowed, highest_allowed = RANGES[self.support]
        is_discrete = prior.support == "count"
        if is_discrete != (self.support == "count"):
            problem = "is discrete" if is_discrete else "is continuous"
        elif low < lowest_allowed or high > highest_allowed:
            problem = f"runs from {low:g} to {high:g}"
        else:
            return
        expected = _SUPPORT_DESCRIPTIONS[self.support]
        raise ValueError(
            f"{name} cannot be {prior}, which {problem}: {name} is {expected}. "
            "Give a prior with that support."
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
        `role`, `may_be_zero`, `may_be_one` and `above`, which the built-in models use.

    Returns
    -------
    dataclasses.Field
        To be assigned to an annotated attribute in the body of the class.
    """
    default = as_prior(prior)
    if default is None:
        raise TypeError(f"parameter() needs a prior, such as priors.Gamma(1, 2), not {prior!r}.")
    declaration = Parameter(default, time_power, **traits)
    return dataclasses.field(default=None, metadata={"parameter": declaration})


def fault_number() -> Any:
    """Declare the total fault count of your own `Model`, as in `N: int = fault_number()`.

    The parameter must be named N. It counts found and remaining faults alike. It is the model's
    scale parameter, so a fit sums it out of the likelihood exactly; see `Factors`.

    Returns
    -------
    dataclasses.Field
        A whole-number parameter. Its default prior is a wide negative binomial, with mean 25,000
        and shape 0.25.
    """
    return parameter(NUMBER, role="scale")


def fault_total() -> Any:
    """Declare the mean number of faults."""
    return parameter(TOTAL, role="scale", may_be_zero=True)


def detection_rate(prior: Prior = RATE) -> Any:
    """Declare the rate at which faults are found."""
    return parameter(prior, time_power=-1, role="rate")
