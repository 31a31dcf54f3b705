"""The posterior density in unconstrained space, with the scale parameter marginalised."""

import numpy as np

from bayes_srm.inference.bayesian.coordinates import (
    in_dependency_order,
    ridge_exponent,
    ridge_factor,
    sampled_parameters,
)
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.marginalization import log_density, marginalizable_scale
from bayes_srm.models.core.specification import lower_bound_parameter
from bayes_srm.models.core.statistics import n_terms
from bayes_srm.numerics.arrays import Array, Params, Tensor, chunks
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.numerics.transforms import Bounds, bound, log_slope, unbound
from bayes_srm.priors.base import RANGES
from bayes_srm.records import Record

_MAX_FAULT_COUNT = 1e15  # floats hold whole numbers exactly up to here


class Density:
    """The unnormalised log posterior density, as a function of rows of unconstrained coordinates.

    The coordinates are those that NUTS uses (see `coordinates`), divided by `units`.

    Parameters
    ----------
    model : GenerativeModel
        A model whose default priors are filled in.
    data : record
    names : list of str, optional
        The parameters that get a coordinate. By default, all that cannot be marginalised.

    Attributes
    ----------
    names : list of str
        The parameter behind each coordinate.
    center : ndarray
        A point from which to start a search, at about the priors' medians.
    units : ndarray
        The length of a step of 1 in each coordinate.
    width : int
        The number of terms in the log-likelihood, which limits the rows evaluated at once.
    """

    def __init__(
        self, model: GenerativeModel, data: Record, names: list[str] | None = None
    ) -> None:
        self.model = model
        self.data = data
        self.stats = model.sufficient_statistics(data)
        self.width = n_terms(self.stats)
        self.priors = model.free
        self.fixed = model.fixed
        if names is None:
            self.names = sampled_parameters(model)
        else:
            self.names = in_dependency_order(model, names)

        # With unlabelled repeats the likelihood is quicker given N than summed over it. So N gets
        # a continuous coordinate too, and is the whole part of that coordinate's value.
        self._count_name = marginalizable_scale(model) if model.has_unlabelled_repeats else None
        if self._count_name:
            self.names.append(self._count_name)

        self._lower_names = {name: lower_bound_parameter(model, name) for name in self.names}
        self.bounds = {name: self._transform_bounds(name) for name in self.names}
        self.units = self._coordinate_units()
        self._log_unit_volume = np.log(self.units).sum()
        self.center = self._initial_center()

    def _transform_bounds(self, name: str) -> Bounds:
        """The range onto which a parameter's coordinate is mapped."""
        if name == self._count_name:
            low, high = self.priors[name].bounds
            return (low, high + 1) if high < np.inf else RANGES["positive"]
        if self._lower_names[name]:  # the coordinate gives the excess over the lower bound
            return RANGES["positive"]
        return self.priors[name].bounds

    def _coordinate_units(self) -> Array:
        """The natural size of each real-valued parameter, and 1 for the others.

        A step of 1 must be sensible in every coordinate. Logarithms and logits have no unit, but
        a signed coefficient does.
        """
        natural_sizes = self.model.parameter_scales(self.data)
        is_real = [self.bounds[name] == RANGES["real"] for name in self.names]
        return np.where(is_real, [natural_sizes[name] for name in self.names], 1.0)

    def _initial_center(self) -> Array:
        """The priors' medians, with a positive scale parameter moved towards the faults found."""
        medians = [unbound(self.bounds[name], self._prior_median(name)) for name in self.names]
        center = np.array(medians) / self.units
        scale = self.model.scale_parameter
        if self.data.n_found and scale and self.bounds.get(scale) == RANGES["positive"]:
            index = self.names.index(scale)
            data_weight = ridge_exponent(self.model, scale, self.data)
            center[index] += data_weight * (np.log(self.data.n_found) - center[index])
        return center

    def _prior_median(self, name: str) -> Tensor:
        if name == self._count_name:
            return self._prior_quantile(name, 0.5)
        return self.priors[name].median

    def _prior_quantile(self, name: str, probability: Tensor) -> Tensor:
        quantile = self.priors[name].quantile(probability)
        if name == self._count_name:  # move it inside the interval [N, N + 1) that stands for N
            return quantile + probability
        return quantile

    def widths(self) -> Array:
        """About one standard deviation of each coordinate under its prior."""
        one_sigma = np.array([0.16, 0.84])
        ends = [
            unbound(self.bounds[name], self._prior_quantile(name, one_sigma)) for name in self.names
        ]
        lower, upper = np.reshape(ends, (-1, 2)).T
        return np.clip(np.abs(upper - lower) / 2 / self.units, 1e-6, 10)

    def unfold(self, x: Array) -> tuple[dict[str, Array], dict[str, Array], Array]:
        """Transform rows of coordinates to parameters.

        Returns
        -------
        p : dict
            A column of values for each parameter in `names`, and the fixed values.
        ridge_products : dict
            For each parameter that has a ridge factor, the product that its coordinate stands for.
        log_prior : ndarray
            A column of the coordinates' log prior density, which includes the log Jacobian.
        """
        p = dict(self.fixed)
        ridge_products = {}
        log_prior = np.full((len(x), 1), self._log_unit_volume)
        columns = (x * self.units).T[..., None]
        for name, unconstrained in zip(self.names, columns, strict=True):
            prior = self.priors[name]
            bounds = self.bounds[name]
            factor = None
            if self.data.n_found:
                factor = ridge_factor(self.model, NUMPY, p, self.stats, name)
            if factor is not None:
                ridge_products[name] = np.exp(unconstrained)
                exponent = ridge_exponent(self.model, name, self.data)
                unconstrained = unconstrained - exponent * np.log(factor)
            value = bound(bounds, unconstrained)
            if lower_name := self._lower_names[name]:
                value = value + p[lower_name]
                log_prior = log_prior - prior.log_above(p[lower_name])  # the prior is truncated
            if name == self._count_name:
                value = np.floor(np.minimum(value, _MAX_FAULT_COUNT))
            p[name] = value
            log_prior = log_prior + prior.log_density(value) + log_slope(bounds, unconstrained)
        return p, ridge_products, log_prior

    def log_likelihood(self, p: Params) -> Array:
        """The log-likelihood, with the scale parameter marginalised if `p` lacks it."""
        return log_density(self.model, NUMPY, p, self.stats)

    def __call__(self, x: Array) -> Array:
        """The log density at each row of coordinates; -inf where it cannot be computed."""
        values = np.empty(len(x))
        for rows in chunks(len(x), self.width):
            p, _, log_prior = self.unfold(x[rows])
            values[rows] = (log_prior + self.log_likelihood(p))[:, 0]
        values[~np.isfinite(values)] = -np.inf
        return values

    def draws(self, x: Array, rng: np.random.Generator) -> dict[str, Array]:
        """The parameters at rows of coordinates, as vectors. `rng` is for subclasses."""
        parts = []
        for rows in chunks(len(x), self.width):
            p, _, _ = self.unfold(x[rows])
            parts.append(p)
        return {name: np.vstack([part[name] for part in parts])[:, 0] for name in self.names}
