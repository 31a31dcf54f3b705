"""The base class of all priors."""

import copy
import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np

from bayes_srm.numerics.arguments import (
    check_positive,
    check_probability,
    is_finite_number,
    is_number,
)
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.numerics.backend import symbolic
from bayes_srm.numerics.transforms import Bounds

Law: TypeAlias = Any  # a frozen distribution of scipy.stats, which has no public type
Support = Literal["count", "positive", "unit", "real"]
RANGES: dict[str, Bounds] = {
    "count": (0.0, math.inf),
    "positive": (0.0, math.inf),
    "unit": (0.0, 1.0),
    "real": (-math.inf, math.inf),
}


@dataclasses.dataclass(frozen=True, repr=False)
class Prior(ABC):
    """A distribution for one parameter.

    A built-in prior is a frozen dataclass whose name and fields are those of a PyMC distribution.
    """

    support: ClassVar[Support]
    is_default: ClassVar[bool] = False  # whether the package chose it; no part of equality
    _real_arguments: ClassVar[tuple[str, ...]] = ()  # the arguments that need not be positive

    def __post_init__(self) -> None:
        for name, value in self.arguments().items():
            label = f"{type(self).__name__}'s {name}"
            if name not in self._real_arguments:
                check_positive(label, value)
            elif not is_finite_number(value):
                raise ValueError(f"{label} must be a finite number, not {value!r}.")
            object.__setattr__(self, name, float(value))

    @classmethod
    def unchecked(cls, **arguments: Tensor) -> Self:
        """Make the prior without validation, so arguments may be PyMC variables or arrays."""
        prior = object.__new__(cls)
        prior.__dict__.update(arguments)
        return prior

    def as_default(self) -> Self:
        """A copy that is marked as the package's default, not the user's choice."""
        marked = copy.copy(self)
        marked.__dict__["is_default"] = True
        return marked

    def take(self, rows: Array) -> Self:
        """The prior with each argument that is an array of draws indexed by `rows`."""
        selected = {
            name: value[rows]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) and value.ndim > 0
        }
        if not selected:
            return self
        return self.unchecked(**(vars(self) | selected))

    @property
    def bounds(self) -> Bounds:
        """The lower and upper ends of the support."""
        return RANGES[self.support]

    @property
    def log_precision(self) -> float:
        """Roughly, one over the variance of the log of a positive variable."""
        # For a lognormal, these quantiles lie one standard deviation either side of the mean log.
        log_quantiles = np.log(self.quantile(np.array([0.16, 0.84])))
        two_sigma = np.diff(log_quantiles).item()
        return (2 / two_sigma) ** 2

    def arguments(self) -> dict[str, Any]:
        """The distribution's arguments, by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @abstractmethod
    def distribution(self) -> Law:
        """The same distribution as a frozen `scipy.stats` one."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """The log density, or log mass."""

    def quantile(self, share: Tensor) -> Array:
        """The inverse distribution function: the value with probability `share` below it."""
        return self.distribution().ppf(share)

    def log_above(self, x: Array) -> Array:
        """The log survival function, log P(X > x)."""
        return self.distribution().logsf(x)

    def tails(self, x: float) -> tuple[float, float]:
        """The two tail probabilities, P(X <= x) and P(X >= x)."""
        distribution = self.distribution()
        just_below = x - 1 if self.support == "count" else x
        return float(distribution.cdf(x)), float(distribution.sf(just_below))

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        """The new values of the arguments that change when the variable is scaled by `factor`."""
        raise ValueError(f"A {type(self).__name__} prior cannot depend on the time unit.")

    def scaled(self, factor: float) -> Self:
        """The prior of the variable multiplied by `factor`."""
        if factor == 1:
            return self
        arguments = self.arguments() | self.times(factor)
        return type(self)(**arguments)

    def dist(self, size: Tensor = None, **changes: Tensor) -> Tensor:
        """The same distribution as an unnamed PyMC one, with `changes` replacing arguments."""
        import pymc as pm

        family = getattr(pm, type(self).__name__)
        return family.dist(**self._pymc_arguments(changes), size=size)

    def _pymc_arguments(self, changes: dict[str, Tensor]) -> dict[str, Tensor]:
        """The distribution's arguments as PyMC should get them, with `changes` replacing some."""
        # As arrays, because PyTensor would narrow a plain 0.25 to single precision.
        arguments = {name: np.asarray(value) for name, value in self.arguments().items()}
        return arguments | changes

    def variable(
        self, name: str, above: Tensor = None, times: Tensor = None, **options: Tensor
    ) -> Tensor:
        """Add a random variable with this prior to the PyMC model in context.

        Parameters
        ----------
        name : str
            The variable's name.
        above : tensor, optional
            A lower bound at which to truncate the prior.
        times : tensor, optional
            A factor by which to multiply the variable.
        **options
            Passed on to `pm.Model.register_rv`.
        """
        import pymc as pm

        changes = {} if times is None else self.times(times, symbolic())
        dist = self.dist(**changes)
        if above is not None:
            dist = pm.Truncated.dist(dist, lower=above)
        return pm.modelcontext(None).register_rv(dist, name, **options)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in self.arguments().items())
        return f"{type(self).__name__}({arguments})"


def tail_probability(
    low: float, high: float, mass: float, least: float, most: float = np.inf
) -> float:
    """Check the arguments of `between`, and return the probability in each tail.

    `low` and `high` must lie strictly between `least` and `most`.
    """
    if not (is_number(low) and is_number(high) and least < low < high < most):
        raise ValueError(
            f"between needs {least:g} < low < high < {most:g}, but got {low!r} and {high!r}."
        )
    return (1 - check_probability("mass", mass)) / 2
