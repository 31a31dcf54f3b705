"""A growth curve of the user's own."""

import functools
from abc import abstractmethod
from typing import Any

import numpy as np

from bayes_srm.models.core.parameters import Parameter
from bayes_srm.models.core.specification import declared_parameters
from bayes_srm.models.curves.base import Curve
from bayes_srm.numerics.arrays import Params, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY, Backend

_FOREVER = 1e60  # stands for an infinite time, at which a user's formula might give NaN
_RELATIVE_STEP = 1e-4  # of the central difference that gives the intensity


class GrowthCurve(Curve):
    """Base class for your own growth curve, which then has every method of the built-in ones.

    Declare each parameter with `parameter`, and write `mean_value`. The intensity is its
    numerical derivative, so exact times must lie after 0. If the curve levels off, the
    number of faults is finite and is reported.

    Examples
    --------
    >>> from bayes_srm import models, priors
    >>> class Rayleigh(models.GrowthCurve):
    ...     a: float = models.parameter(priors.Gamma(0.25, 1e-5))
    ...     b: float = models.parameter(priors.LogNormal(0.3, 1.25), time_power=-1)
    ...
    ...     def mean_value(self, xp, t, a, b):
    ...         return -a * xp.expm1(-((b * t) ** 2))
    """

    regular_start = False

    @abstractmethod
    def mean_value(self, xp: Any, t: Any, *args: Any, **params: Any) -> Any:
        """The mean number of failures by time `t`. It must rise from 0.

        Parameters
        ----------
        xp : namespace
            Functions that work on NumPy and PyTensor alike: `exp`, `expm1`, `log`, `log1p`,
            `sqrt`, `where`, `minimum`, `maximum`, `erf`, `gammaln`, `gammainc` and others.
        t : array
            Times after 0.
        **params : array
            One keyword per parameter.
        """

    def _mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        """m(t), also at t = 0, where the user's formula need not be defined."""
        params = {name: p[name] for name in declared_parameters(type(self))}
        safe_t = xp.where(t > 0, t, 1.0)
        return xp.where(t > 0, self.mean_value(xp, safe_t, **params), 0.0)

    @functools.cached_property
    def _prior_medians(self) -> dict[str, Any]:
        """The parameter values at which the user's curve is examined."""
        declared = declared_parameters(type(self))
        return {name: spec.default.median for name, spec in declared.items()}  # type: ignore[attr-defined]

    @functools.cached_property
    @ignore_float_errors
    def has_total(self) -> bool:  # type: ignore[override]
        """Whether the curve levels off, judged by its values at two very late times."""
        late, later = self._mean(NUMPY, self._prior_medians, np.array([_FOREVER**0.5, _FOREVER]))
        return bool(np.isfinite(later) and later - late < 1e-3 * later)

    def _is_proportional_to(self, name: str) -> bool:
        """Whether tripling that parameter triples the curve."""
        medians = self._prior_medians
        times = np.geomspace(1e-3, 10, 9)
        means = self._mean(NUMPY, medians, times)
        tripled = self._mean(NUMPY, medians | {name: 3 * medians[name]}, times)
        return np.allclose(tripled, 3 * means, rtol=1e-9, atol=0)

    @functools.cached_property
    @ignore_float_errors
    def parameters(self) -> dict[str, Parameter]:  # type: ignore[override]
        """The declared parameters, with the roles of scale parameter and rate filled in.

        The scale parameter is the first positive one to which the curve is proportional. Of the
        others, the rate is the one in units of 1 / time, if there is just one.
        """
        specs = dict(declared_parameters(type(self)))
        for name, spec in specs.items():
            if self._is_proportional_to(name) and spec.support == "positive":
                specs[name] = Parameter(spec.default, spec.time_power, role="scale")
                break
        rates = [
            name for name, spec in specs.items() if spec.time_power == -1 and spec.role != "scale"
        ]
        if len(rates) == 1:
            name = rates[0]
            specs[name] = Parameter(specs[name].default, time_power=-1, role="rate")
        return specs

    @ignore_float_errors
    def __post_init__(self) -> None:
        super().__post_init__()
        for name, spec in declared_parameters(type(self)).items():
            if name in ("N", "t", "xp") or spec.support == "count":
                raise ValueError(
                    f"{self.name} cannot have the parameter {name!r}. Choose a name that is not "
                    "reserved, and a continuous prior."
                )
        times = np.append(1e-100, np.geomspace(1e-6, 10, 200))
        means = self._mean(NUMPY, self._prior_medians, times)
        starts_from_zero = abs(means[0]) < 1e-6 * means[-1]
        never_falls = np.all(np.diff(means) >= 0)
        if not (starts_from_zero and never_falls):
            raise ValueError(
                f"{self.name}.mean_value must start from 0 and never fall, but at the priors' "
                f"medians it goes from {means[0]:.4g} to {means[-1]:.4g} and does not. "
                "Subtract its value at time 0, and check the signs."
            )

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(self._mean(xp, p, t))

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        return xp.log(self._mean(xp, p, start + width) - self._mean(xp, p, start))

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        start = t * (1 - _RELATIVE_STEP)
        width = 2 * _RELATIVE_STEP * t
        return self.log_increment(xp, p, start, width) - xp.log(width)

    def log_left(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.log_increment(xp, p, t, np.asarray(_FOREVER))
