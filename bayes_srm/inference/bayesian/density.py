"""The posterior density over unbounded coordinates, with the fault content summed out."""

import numpy as np

from bayes_srm.inference.bayesian.coordinates import (
    in_order,
    pivot,
    pivot_power,
    sampled_parameters,
)
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.marginalization import log_density, marginalizable_scale
from bayes_srm.models.core.specification import lower_bound_parameter
from bayes_srm.models.core.statistics import n_terms
from bayes_srm.numerics.arrays import Array, Params, Tensor, chunks
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.numerics.transforms import bound, log_slope, unbound
from bayes_srm.priors.base import RANGES
from bayes_srm.records import Record


class Density:
    """Prior times likelihood, in the coordinates that NUTS also moves in, but for `scale`."""

    def __init__(
        self, model: GenerativeModel, data: Record, names: list[str] | None = None
    ) -> None:
        self.model = model
        self.data = data
        self.stats = model.sufficient_statistics(data)
        self.names = sampled_parameters(model) if names is None else in_order(model, names)
        self.priors = model.free
        self.fixed = model.fixed
        # Where the likelihood is quicker given N, that is the whole part of one more coordinate.
        self.count = marginalizable_scale(model) if model.has_unlabelled_repeats else None
        self.names += [self.count] if self.count else []
        self.width = n_terms(self.stats)
        self.floors = {name: lower_bound_parameter(model, name) for name in self.names}
        # A logarithm has no unit, but a signed coefficient does, and a step of 1 must be sensible.
        self.bounds = {k: self.priors[k].bounds for k in self.names}
        self.bounds |= {k: RANGES["positive"] for k in self.names if self.floors[k]}
        if self.count:
            low, high = self.priors[self.count].bounds
            self.bounds[self.count] = (low, high + 1) if high < np.inf else RANGES["positive"]
        units = model.parameter_scales(data)
        bounds = self.bounds.values()
        self.scale = np.where(
            [b == RANGES["real"] for b in bounds], [units[k] for k in self.names], 1.0
        )
        self._log_scale = np.log(self.scale).sum()
        medians = [self._quantile(name, 0.5) for name in self.names]
        self.center = np.array(list(map(unbound, bounds, medians))) / self.scale
        if data.n_found and self.bounds.get(model.scale_parameter or "") == RANGES["positive"]:
            assert model.scale_parameter is not None
            index = self.names.index(model.scale_parameter)
            power = pivot_power(model, model.scale_parameter, data)
            self.center[index] += power * (np.log(data.n_found) - self.center[index])

    def _quantile(self, name: str, share: Tensor) -> Tensor:
        prior = self.priors[name]
        if name == self.count:
            return prior.quantile(share) + share
        return prior.median if np.ndim(share) == 0 else prior.quantile(share)

    def widths(self) -> Array:
        """About one standard deviation of each coordinate under its prior."""
        shares = np.array([0.16, 0.84])
        ends = [unbound(self.bounds[k], self._quantile(k, shares)) for k in self.names]
        return np.clip(np.abs(np.diff(np.reshape(ends, (-1, 2)))[:, 0]) / 2 / self.scale, 1e-6, 10)

    def unfold(self, x: Array) -> tuple[dict[str, Array], dict[str, Array], Array]:
        """At rows of coordinates: the parameters, their pivoted values, and the log prior."""
        p = dict(self.fixed)
        pivoted = {}
        log_prior = np.full((len(x), 1), self._log_scale)
        for name, u in zip(self.names, (x * self.scale).T[..., None], strict=True):
            prior = self.priors[name]
            factor = pivot(self.model, NUMPY, p, self.stats, name) if self.data.n_found else None
            if factor is not None:
                pivoted[name] = np.exp(u)
                u = u - pivot_power(self.model, name, self.data) * np.log(factor)
            p[name] = bound(self.bounds[name], u)
            if floor := self.floors[name]:
                p[name] = p[name] + p[floor]
                log_prior = log_prior - prior.log_above(p[floor])
            if name == self.count:
                p[name] = np.floor(np.minimum(p[name], 1e15))
            log_prior = log_prior + prior.log_density(p[name]) + log_slope(self.bounds[name], u)
        return p, pivoted, log_prior

    def log_likelihood(self, p: Params) -> Array:
        return log_density(self.model, NUMPY, p, self.stats)

    def __call__(self, x: Array) -> Array:
        values = np.empty(len(x))
        for rows in chunks(len(x), self.width):
            p, _, log_prior = self.unfold(x[rows])
            values[rows] = (log_prior + self.log_likelihood(p))[:, 0]
        values[~(values < np.inf)] = -np.inf
        return values

    def draws(self, x: Array, rng: np.random.Generator) -> dict[str, Array]:
        """The parameters at rows of coordinates."""
        parts = [self.unfold(x[rows])[0] for rows in chunks(len(x), self.width)]
        return {name: np.vstack([part[name] for part in parts])[:, 0] for name in self.names}
