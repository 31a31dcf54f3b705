"""What all priors share."""

import copy
import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np

from bayes_srm.numerics.arguments import check_positive, check_probability, is_number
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
    """A distribution for one parameter."""

    support: ClassVar[Support]
    is_default: ClassVar[bool] = False  # whether the package chose it; no part of equality
    _signed: ClassVar[tuple[str, ...]] = ()  # the arguments that need not be positive

    def __post_init__(self) -> None:
        for name, value in self.arguments().items():
            label = f"{type(self).__name__}'s {name}"
            if name not in self._signed:
                check_positive(label, value)
            elif not is_number(value) or not np.isfinite(value):
                raise ValueError(f"{label} must be a finite number, not {value!r}.")
            object.__setattr__(self, name, float(value))

    @classmethod
    def unchecked(cls, **arguments: Tensor) -> Self:
        """The prior with arguments that are PyMC variables, or arrays of draws."""
        prior = object.__new__(cls)
        prior.__dict__.update(arguments)
        return prior

    def as_default(self) -> Self:
        """A copy that says that the package chose it."""
        other = copy.copy(self)
        other.__dict__["is_default"] = True
        return other

    def take(self, rows: Array) -> Self:
        """The prior for some of the draws, where its arguments differ from draw to draw."""
        varying = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray) and v.ndim
        }
        return self.unchecked(**vars(self) | varying) if varying else self

    @property
    def bounds(self) -> Bounds:
        """The least and the greatest value that it allows."""
        return RANGES[self.support]

    @property
    def log_precision(self) -> float:
        """Roughly, one over the variance of the log of a positive variable."""
        return (2 / np.diff(np.log(self.quantile(np.array([0.16, 0.84])))).item()) ** 2

    def arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @abstractmethod
    def distribution(self) -> Law:
        """The same distribution as a frozen `scipy.stats` one."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """The log density, or log mass."""

    def quantile(self, share: Tensor) -> Array:
        """The value below which this share of the prior lies."""
        return self.distribution().ppf(share)

    def log_above(self, x: Array) -> Array:
        """Log of the chance of a value above `x`."""
        return self.distribution().logsf(x)

    def tails(self, x: float) -> tuple[float, float]:
        """The chances of a value at most, and at least, `x`."""
        law = self.distribution()
        step = self.support == "count"
        return float(law.cdf(x)), float(law.sf(x - step))

    def times(self, factor: Tensor, xp: Any = math) -> dict[str, Tensor]:
        """The arguments that change when the variable is multiplied by `factor`."""
        raise ValueError(f"A {type(self).__name__} prior cannot depend on the time unit.")

    def scaled(self, factor: float) -> Self:
        """The prior of the variable multiplied by `factor`."""
        return self if factor == 1 else type(self)(**self.arguments() | self.times(factor))

    def dist(self, size: Tensor = None, **changes: Tensor) -> Tensor:
        """The same distribution as an unnamed PyMC one."""
        import pymc as pm

        # As arrays, because PyTensor would narrow a plain 0.25 to single precision.
        arguments = {name: np.asarray(value) for name, value in self.arguments().items()}
        return getattr(pm, type(self).__name__).dist(**arguments | changes, size=size)

    def variable(
        self, name: str, above: Tensor = None, times: Tensor = None, **options: Tensor
    ) -> Tensor:
        """Add it to the PyMC model in context, cut off below `above` or multiplied by `times`."""
        import pymc as pm

        dist = self.dist(**({} if times is None else self.times(times, symbolic())))
        dist = dist if above is None else pm.Truncated.dist(dist, lower=above)
        return pm.modelcontext(None).register_rv(dist, name, **options)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in self.arguments().items())
        return f"{type(self).__name__}({arguments})"


def tail_of(low: float, high: float, mass: float, least: float, most: float = np.inf) -> float:
    """Check the arguments of `between`, and return the probability in each tail."""
    if not (is_number(low) and is_number(high) and least < low < high < most):
        raise ValueError(
            f"between needs {least:g} < low < high < {most:g}, but got {low!r} and {high!r}."
        )
    return (1 - check_probability("mass", mass)) / 2
