"""The result of fitting several records together."""

import dataclasses
import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srm.analysis.diagnostics import cautions
from bayes_srm.analysis.diagnostics.checks import Checks
from bayes_srm.analysis.diagnostics.prior_dependence import bound_together
from bayes_srm.analysis.forecasters.base import Ensemble, Series
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasts import records, summary
from bayes_srm.inference.bayesian import pointwise
from bayes_srm.inference.bayesian.compat import Dataset, dataset
from bayes_srm.inference.bayesian.credible import credible_interval, median
from bayes_srm.inference.bayesian.posterior import Posterior, Stream
from bayes_srm.inference.interval import Interval
from bayes_srm.models import Pooled
from bayes_srm.models.core.specification import Draws, draw_prior, log_prior
from bayes_srm.numerics.arguments import check_choice, check_positive
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.records import Record
from bayes_srm.results import display
from bayes_srm.results.answers import Answers, ensemble_of
from bayes_srm.results.groups import Groups, log_prior_group
from bayes_srm.results.single import Fit
from bayes_srm.saving import storage

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm


class Forecast(Answers, display.Shown):
    """The answers for modules in series, or for a release not yet tested."""

    def __init__(self, ensemble: Ensemble, title: str) -> None:
        super().__init__(ensemble)
        self._title = title

    def _printout(self) -> display.Printout:
        ensemble = self._ensemble
        draws = {name: ensemble.draws(name) for name in ensemble.names}
        rows = display.summary_rows(summary.describe(draws, ensemble.lead.posterior, 0.95, "hdi"))
        return display.Printout(self._title, rows, [], self.cautions)


class PooledFit(Groups, display.Shown, Mapping[Hashable, Fit]):
    """A `Fit` per record, by its key, and the population behind them. Made by `srm.fit`.

    Attributes
    ----------
    model : Pooled
        With its default priors filled in.
    data : dict of records
    """

    @ignore_float_errors
    def __init__(
        self, model: Pooled, data: Mapping[Hashable, Record], posterior: Posterior
    ) -> None:
        self.model = model
        self.data = dict(data)
        self._posterior = posterior
        self.random_seed = posterior.seed
        self._population = posterior.population
        if self._population is None:
            self._population = np.zeros(posterior.size) + log_prior(model, posterior.draws)
        self._backed = posterior.identified_by_pooling or bound_together(
            [(model.model, r) for r in data.values()]
        )
        prior = self._draw_prior(2000, posterior.rng(Stream.POPULATION))
        self._fits = {}
        for index, (key, record) in enumerate(self.data.items()):
            own = prior and model.member(prior, index)
            self._fits[key] = Fit(self._member(model.member(posterior.draws, index), record, own))

    def _member(self, draws: Draws, record: Record, prior: Draws | None = None) -> FittedModel:
        own = dataclasses.replace(
            self._posterior,
            draws=draws,
            population=self._population,
            prior=prior,
            pooled=True,
            identified_by_pooling=self._backed,
        )
        return FittedModel(self.model.model, record, own)

    def __getitem__(self, key: Hashable) -> Fit:
        if key not in self._fits:
            raise KeyError(f"There is no record {key!r}. Choose from {list(self._fits)}.")
        return self._fits[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Reasons to doubt the records or the draws."""
        doubts = dict.fromkeys(text for record in self.data.values() for text in record.cautions)
        return (*doubts, *cautions.sampling(self._posterior).cautions)

    @property
    def _shared(self) -> dict[str, Any]:
        return {name: values for name, values in self._posterior.draws.items() if values.ndim == 1}

    def summary(self, level: float = 0.95, kind: str = "hdi") -> "pd.DataFrame":
        """The posterior of the population's parameters, as a DataFrame."""
        return summary.describe(self._shared, self._posterior, level, kind)

    def interval(self, name: str, level: float = 0.95, kind: str = "hdi") -> Interval:
        """A credible interval for one of the population's parameters."""
        check_choice("name", name, self._shared)
        return credible_interval(self._shared[name], level, kind)

    def series(self, keys: Sequence[Hashable] | None = None) -> Forecast:
        """The system that fails when any of these modules does; by default, all of them.

        It has `interval`, `reliability`, `predict`, `release` and `cheapest_release`.
        """
        keys = list(self if keys is None else keys)
        if not keys:
            raise ValueError(f"A series needs modules. Choose from {list(self)}.")
        members = {str(key): ensemble_of(self[key]).lead for key in keys}
        return Forecast(Series(members, self.random_seed), f"In series: {', '.join(members)}")

    @ignore_float_errors
    def new_release(self, size: float | None = None) -> Forecast:
        """The forecast for a release from the same population, before any testing.

        It answers as `series` does. `size` is required if the model has sizes.
        """
        if (size is None) == bool(self.model.sizes):
            raise ValueError("Give size= if, and only if, the model was fitted with sizes.")
        size = 1.0 if size is None else check_positive("size", size)
        like = next(iter(self.data.values()))
        draws, record = self.model.untested(
            self._posterior.draws, like, size, self._posterior.rng(Stream.NEW_MODULE)
        )
        members = {self.model.name: self._member(draws, record)}
        ensemble = Ensemble(members, self.random_seed, time_scale=like.end)
        return Forecast(ensemble, "A new release, not yet tested")

    def check(self) -> dict[Hashable, Checks]:
        """`Fit.check` for each record."""
        return {key: fit.check() for key, fit in self.items()}

    def _groups(self) -> dict[str, Dataset]:
        import xarray as xr

        posterior = self._posterior
        members = [ensemble_of(fit).lead for fit in self.values()]
        terms = np.hstack([pointwise.log_likelihood(c.model, c.data, c.posterior) for c in members])
        observed = np.concatenate([record.observed().ravel() for record in self.data.values()])
        return (
            storage.groups_of(posterior, [str(key) for key in self])
            | log_prior_group(self.model, posterior)
            | {
                "log_likelihood": dataset({"record": posterior.by_chain(terms)}, "step"),
                "observed_data": xr.Dataset({"record": ("row", observed)}),
            }
        )

    def _observed_failures(self) -> tuple[Array, Array]:
        parts = {key: fit._observed_failures() for key, fit in self.items()}
        labels = [f"{key}: {end:.10g}" for key, (ends, _) in parts.items() for end in ends]
        return np.array(labels), np.concatenate([seen for _, seen in parts.values()])

    def _replicates(self, rng: np.random.Generator) -> Array:
        return np.hstack([fit._replicates(rng) for fit in self.values()])

    def _draw_prior(self, count: int, rng: np.random.Generator) -> Draws | None:
        model = self.model
        known = self._posterior.prior
        if self._posterior.population is None:
            shared = draw_prior(model.model, count, rng)
            p = draw_prior(model, count, rng) | {name: shared[name] for name in model.shared_names}
        elif known is None:
            return None
        else:
            rows = rng.integers(len(next(iter(known.values()))), size=count)
            p = {name: values[rows] for name, values in known.items()}
        return model.draw_members(p, self.data, rng)

    def _from_prior(self, count: int, rng: np.random.Generator) -> records.Predictive:
        if (p := self._draw_prior(count, rng)) is None:
            raise ValueError(
                "The prior is improper, so nothing can be drawn from it. Give a proper one."
            )
        parts = [
            records.from_prior(ensemble_of(fit).lead, self.model.member(p, j), rng)
            for j, fit in enumerate(self.values())
        ]
        own = [name for name, values in self._posterior.draws.items() if values.ndim > 1]
        p |= {name: np.stack([part.draws[name] for part in parts], axis=1) for name in own}
        return records.Predictive(np.hstack([part.failures for part in parts]), p)

    @functools.cached_property
    def pymc_model(self) -> "pm.Model":
        """The PyMC model for which `pm.sample_posterior_predictive(result.idata)` is right."""
        return self.model.build(self.data, marginalize=False)

    def save(self, path: storage.Path) -> None:
        """Write one netCDF file, which `srm.load` and ArviZ both open."""
        saved = storage.Saved("pooled", self.data, [(self.model, self._posterior)], {})
        storage.write(path, saved, self._groups())

    def _printout(self) -> display.Printout:
        model = self.model
        content = self.model.pooled_names[0]
        rows = [["", "found", "median N", "95% HDI", f"separate MLE of {content}", "95% Wilks"]]
        for key, fit in self.items():
            middle = display.number(median(ensemble_of(fit).draws("N")))
            own = [
                display.number(fit.mle.params[content], "nan"),
                display.span(*fit.mle.interval(content)),
            ]
            rows.append(
                [str(key), str(fit.data.n_found), middle, display.span(*fit.interval("N")), *own]
            )
        population = [
            f"{name} {display.number(row['median'])} ({display.span(row['lower'], row['upper'])})"
            for name, row in self.summary().iterrows()
        ]
        priors = [display.prior_note(model), display.prior_note(model.model, model.pooled_names)]
        notes = [
            f"Population, median and 95% HDI: {'; '.join(population)}.",
            f"Priors: {'; '.join(filter(None, priors))}.",
            display.method_note(self._posterior),
        ]
        return display.Printout(f"{model.name}: {len(self)} records", rows, notes, self.cautions)
