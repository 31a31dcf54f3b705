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

_FOREVER = 1e60
_STEP = 1e-4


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
        given = {name: p[name] for name in declared_parameters(type(self))}
        return xp.where(t > 0, self.mean_value(xp, xp.where(t > 0, t, 1.0), **given), 0.0)

    @functools.cached_property
    def _typical(self) -> dict[str, Any]:
        return {name: spec.default.median for name, spec in declared_parameters(type(self)).items()}  # type: ignore[attr-defined]

    @functools.cached_property
    @ignore_float_errors
    def has_total(self) -> bool:  # type: ignore[override]
        far, further = self._mean(NUMPY, self._typical, np.array([_FOREVER**0.5, _FOREVER]))
        return bool(np.isfinite(further) and further - far < 1e-3 * further)

    @functools.cached_property
    @ignore_float_errors
    def parameters(self) -> dict[str, Parameter]:  # type: ignore[override]
        """The declared parameters, with the multiplier and the rate recognised."""
        specs = dict(declared_parameters(type(self)))
        times = np.geomspace(1e-3, 10, 9)
        base = self._mean(NUMPY, self._typical, times)
        for name, spec in specs.items():
            tripled = self._mean(NUMPY, self._typical | {name: 3 * self._typical[name]}, times)
            if spec.support == "positive" and np.allclose(tripled, 3 * base, rtol=1e-9, atol=0):
                specs[name] = Parameter(spec.default, spec.time_power, "scale")
                break
        rates = [k for k, v in specs.items() if v.time_power == -1 and v.role != "scale"]
        if len(rates) == 1:
            specs[rates[0]] = Parameter(specs[rates[0]].default, -1, "rate")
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
        values = self._mean(NUMPY, self._typical, np.append(1e-100, np.geomspace(1e-6, 10, 200)))
        if not (abs(values[0]) < 1e-6 * values[-1] and np.all(np.diff(values) >= 0)):
            raise ValueError(
                f"{self.name}.mean_value must start from 0 and never fall, but at the priors' "
                f"medians it goes from {values[0]:.4g} to {values[-1]:.4g} and does not. "
                "Subtract its value at time 0, and check the signs."
            )

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(self._mean(xp, p, t))

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        return xp.log(self._mean(xp, p, start + width) - self._mean(xp, p, start))

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.log_increment(xp, p, t * (1 - _STEP), 2 * _STEP * t) - xp.log(2 * _STEP * t)

    def log_left(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return self.log_increment(xp, p, t, np.asarray(_FOREVER))
