"""The posterior density over unbounded coordinates, with the fault content summed out."""

import numpy as np

from bayes_srm.models.machinery.model import Model
from bayes_srm.models.machinery.parameters import bound, log_slope, unbound
from bayes_srm.models.machinery.sampling import pivot_power, sampled
from bayes_srm.models.machinery.summaries import width
from bayes_srm.numerics.arrays import Array, chunks
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Record


class Density:
    """Prior times likelihood, in the coordinates that NUTS also moves in, but for `scale`."""

    def __init__(self, model: Model, data: Record) -> None:
        self.model, self.data, self.summary = model, data, model.summarize(data)
        self.names, self.priors, self.fixed = sampled(model, data), model.free, model.fixed
        self.width = width(self.summary)
        self.floors = {name: model.floor(name) for name in self.names}
        # A logarithm has no unit, but a signed coefficient does, and a step of 1 must be sensible.
        units, supports = model.units(data), [self.priors[k].support for k in self.names]
        self.scale = np.where([s == "real" for s in supports], [units[k] for k in self.names], 1.0)
        self._log_scale = np.log(self.scale).sum()
        medians = [self.priors[name].median for name in self.names]
        self.center = np.array(list(map(unbound, supports, medians))) / self.scale
        if model.content in self.names and data.n_found:
            index = self.names.index(model.content)
            power = pivot_power(model, model.content, data)
            self.center[index] += power * (np.log(data.n_found) - self.center[index])

    def unfold(self, x: Array) -> tuple[dict[str, Array], dict[str, Array], Array]:
        """At rows of coordinates: the parameters, their pivoted values, and the log prior."""
        p, pivoted, log_prior = dict(self.fixed), {}, np.full((len(x), 1), self._log_scale)
        for name, u in zip(self.names, (x * self.scale).T[..., None], strict=True):
            prior = self.priors[name]
            pivot = self.model.pivots(NUMPY, p, self.summary, name) if self.data.n_found else None
            if pivot is not None:
                pivoted[name] = np.exp(u)
                u = u - pivot_power(self.model, name, self.data) * np.log(pivot)
            p[name] = bound(prior.support, u)
            if floor := self.floors[name]:
                p[name] = p[name] + p[floor]
                log_prior = log_prior - prior.distribution().logsf(p[floor])
            log_prior = log_prior + prior.log_density(p[name]) + log_slope(prior.support, u)
        return p, pivoted, log_prior

    def __call__(self, x: Array) -> Array:
        values = np.empty(len(x))
        for rows in chunks(len(x), self.width):
            p, _, log_prior = self.unfold(x[rows])
            values[rows] = (log_prior + self.model.log_density(NUMPY, p, self.summary))[:, 0]
        values[~(values < np.inf)] = -np.inf
        return values

    def draws(self, x: Array) -> dict[str, Array]:
        """The parameters at rows of coordinates."""
        parts = [self.unfold(x[rows])[0] for rows in chunks(len(x), self.width)]
        return {name: np.vstack([part[name] for part in parts])[:, 0] for name in self.names}
