"""Priors that wrap a distribution of another library, where no built-in family equals it."""

import dataclasses
import functools
import json
import math
import uuid
import weakref
from typing import Any, Self

import numpy as np

from bayes_srm.numerics.arrays import Array, Tensor, chunks
from bayes_srm.numerics.backend import LOG_ZERO, NUMPY, Backend
from bayes_srm.numerics.transforms import Bounds
from bayes_srm.priors.base import RANGES, Law, Prior, Support
from bayes_srm.priors.continuous import Continuous
from bayes_srm.priors.discrete import Discrete
from bayes_srm.priors.laws import (
    MAX_TERMS,
    Description,
    format_description,
    pymc_dist,
    too_wide_error,
)

_NEGLIGIBLE_TAIL = 1e-12
_EXTRA_TERMS = 50  # a margin, since the likelihood can favour an N far out in the prior's tail

# A distribution with no description equals only itself and its copies. Unlike `id`, these
# identifiers survive pickling. They are kept here so that the user's own objects are not changed.
_IDENTIFIERS: weakref.WeakKeyDictionary[Law, uuid.UUID] = weakref.WeakKeyDictionary()


def _identifier(law: Law) -> uuid.UUID:
    if law not in _IDENTIFIERS:
        _IDENTIFIERS[law] = uuid.uuid4()
    return _IDENTIFIERS[law]


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Foreign(Prior):
    """The prior of `factor` times a variable that follows another library's distribution.

    Parameters
    ----------
    law : frozen SciPy distribution or FrozenPyMC
        The distribution, before it is multiplied by `factor`.
    description : dict or None
        Its library, family and arguments. None if it cannot be made again from plain values.
    factor : float
        The multiplier.
    """

    law: Law
    description: Description | None
    factor: float = 1.0

    def __post_init__(self) -> None:
        """Skip the base class's checks, which are for numeric arguments."""

    @functools.cached_property
    def bounds(self) -> Bounds:
        low, high = self.law.support()
        return float(low) * self.factor, float(high) * self.factor

    def distribution(self) -> Law:
        """The wrapped distribution, without `factor`."""
        return self.law

    def quantile(self, share: Tensor) -> Array:
        return super().quantile(share) * self.factor

    def log_above(self, x: Array) -> Array:
        return super().log_above(x / self.factor)

    def tails(self, x: float) -> tuple[float, float]:
        return super().tails(x / self.factor)

    def _equality_key(self) -> object:
        if self.description:
            return json.dumps(self.description), self.factor
        return _identifier(self.law), self.factor

    def __getstate__(self) -> tuple[dict[str, Any], uuid.UUID]:
        return vars(self), _identifier(self.law)

    def __setstate__(self, state: tuple[dict[str, Any], uuid.UUID]) -> None:
        attributes, identifier = state
        self.__dict__.update(attributes)
        _IDENTIFIERS[self.law] = identifier

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Foreign) and self._equality_key() == other._equality_key()

    def __hash__(self) -> int:
        return hash(self._equality_key())

    def __repr__(self) -> str:
        text = "<a distribution of your own>"
        if self.description:
            text = format_description(self.description)
        if self.factor != 1:
            text += f" * {self.factor:.6g}"
        return text


class ForeignContinuous(Foreign, Continuous):
    """A continuous distribution of another library."""

    @property
    def support(self) -> Support:  # type: ignore[override]
        if self.bounds == RANGES["unit"]:
            return "unit"
        return "positive" if self.bounds[0] >= 0 else "real"

    def scaled(self, factor: float) -> Self:
        return type(self)(self.law, self.description, self.factor * factor)

    def log_density(self, x: Array) -> Array:
        return self.law.logpdf(x / self.factor) - math.log(self.factor)

    def variable(
        self, name: str, above: Tensor = None, times: Tensor = None, **options: Tensor
    ) -> Tensor:
        import pymc as pm

        is_unchanged = above is None and times is None and self.factor == 1
        if is_unchanged and self._pymc_variable is not None and self.description:
            dist = pymc_dist(self.description)
            if self.description["family"] == "Truncated":  # PyMC forgets the base's own bounds
                options.setdefault("default_transform", self._interval_transform())
            return pm.modelcontext(None).register_rv(dist, name, **options)
        return self._custom_variable(name, above, times, **options)

    @property
    def _pymc_variable(self) -> Tensor:
        """The wrapped PyMC distribution, or None if it comes from SciPy."""
        return getattr(self.law, "variable", None)

    def _interval_transform(self) -> Any:
        """PyMC's transform for the support, or None for the whole real line."""
        from pymc.distributions.transforms import Interval

        ends = [np.float64(end) if np.isfinite(end) else None for end in self.bounds]
        return None if ends == [None, None] else Interval(*ends)

    def _custom_variable(
        self, name: str, above: Tensor, times: Tensor, **options: Tensor
    ) -> Tensor:
        """Add a `pm.CustomDist` whose parameters are a scale and, if truncated, a lower bound."""
        import pymc as pm
        from pymc.distributions.transforms import Interval

        from bayes_srm.numerics.black_box import differentiable

        def logp(x: Tensor, scale: Tensor, lower: Tensor = None) -> Tensor:
            if self._pymc_variable is None:
                value = differentiable(self.log_density, x / scale, self.bounds) - np.log(scale)
            else:
                scale = scale * np.float64(self.factor)
                value = pm.logp(self._pymc_variable, x / scale) - np.log(scale)
            if lower is None:
                return value
            return value - differentiable(self.log_above, lower, self.bounds)

        def random(
            scale: Array, lower: Array | None = None, *, rng: np.random.Generator, size: Any
        ) -> Array:
            mass_above = 1.0 if lower is None else np.exp(self.log_above(lower))
            return scale * self.quantile(1 - mass_above * rng.random(size))

        def support_point(rv: Tensor, size: Tensor, scale: Tensor, lower: Tensor = 0) -> Tensor:
            return scale * np.float64(self.median) + lower

        parameters = [np.float64(1) if times is None else times]
        if above is None:
            transform = self._interval_transform()
        else:
            parameters.append(above)
            transform = Interval(bounds_fn=lambda *inputs: (inputs[-1], None))
        return pm.CustomDist(
            name,
            *parameters,
            logp=logp,
            random=random,
            support_point=support_point,
            default_transform=transform,
            **options,
        )


class ForeignDiscrete(Foreign, Discrete):
    """A discrete distribution of another library, for N. It is marginalised term by term."""

    @functools.cached_property
    def _largest_count(self) -> int:
        """The N above which the prior probability is negligible."""
        if not self.law.sf(MAX_TERMS) < _NEGLIGIBLE_TAIL:
            raise too_wide_error()
        return int(min(self.law.isf(_NEGLIGIBLE_TAIL), MAX_TERMS))

    def _power_series(self, n: float) -> tuple[Array, Array]:
        """The sum over N as a power series in q.

        Returns the exponents, which are the remaining faults N - n, and the logs of the
        coefficients, P(N) N! / (N - n)!.
        """
        low, high = self.bounds
        fewest = max(low - n, 0)
        most = min(self._largest_count + n + _EXTRA_TERMS, high - n)
        remaining = np.arange(fewest, most + 1)
        log_coefficients = self.log_density(remaining + n) + NUMPY.log_rising(remaining + 1, n)
        return remaining, np.maximum(log_coefficients, LOG_ZERO)

    def sum_out(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        if xp is NUMPY:
            return self._sum_out_numpy(n, log_q)
        return self._sum_out_symbolic(xp, n, log_q)

    def _sum_out_numpy(self, n: Tensor, log_q: Tensor) -> Array:
        n, log_q = np.broadcast_arrays(n, log_q)
        log_sums = np.empty(n.shape)
        for found in np.unique(n):
            remaining, log_coefficients = self._power_series(found)
            selected = n == found
            log_q_column = log_q[selected, None]
            parts = [
                NUMPY.logsumexp(log_coefficients + remaining * log_q_column[rows])
                for rows in chunks(len(log_q_column), len(remaining))
            ]
            log_sums[selected] = np.vstack(parts)[:, 0]
        return log_sums

    def _sum_out_symbolic(self, xp: Backend, n: Tensor, log_q: Tensor) -> Tensor:
        # One row for each n, padded to the same length with terms that add nothing.
        all_series = [self._power_series(found) for found in np.ravel(n)]
        width = max(len(remaining) for remaining, _ in all_series)
        exponent_rows = []
        coefficient_rows = []
        for remaining, log_coefficients in all_series:
            padding = (0, width - len(remaining))
            exponent_rows.append(np.pad(remaining, padding))
            coefficient_rows.append(np.pad(log_coefficients, padding, constant_values=LOG_ZERO))
        log_terms = np.array(coefficient_rows) + np.array(exponent_rows) * log_q
        return xp.logsumexp(log_terms)[:, 0]

    def draw_remaining(self, n: int, log_q: Array, rng: np.random.Generator) -> Array:
        # Inverse transform sampling, with the terms of the series as weights.
        remaining, log_coefficients = self._power_series(n)
        chosen = []
        for rows in chunks(len(log_q), len(remaining)):
            log_terms = log_coefficients + remaining * log_q[rows, None]
            weights = np.exp(log_terms - log_terms.max(axis=1, keepdims=True))
            cumulative = weights.cumsum(axis=1)
            targets = rng.random((len(cumulative), 1)) * cumulative[:, -1:]
            chosen.append(np.sum(cumulative < targets, axis=1))
        return remaining[np.concatenate(chosen)].astype(np.int64)

    def dist(self, size: Tensor = None, **changes: Tensor) -> Tensor:
        import pymc as pm

        masses = np.exp(self.log_density(np.arange(self._largest_count + 1)))
        return pm.Categorical.dist(masses / masses.sum(), size=size)
