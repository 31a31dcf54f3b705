"""The result of fitting one model to one record."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_srm.analysis import wording
from bayes_srm.analysis.diagnostics import reviews
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasts import allocation, summary
from bayes_srm.inference.bayesian import pointwise
from bayes_srm.inference.bayesian.compat import Dataset, dataset
from bayes_srm.inference.frequentist.mle import MLE
from bayes_srm.models import Wandering
from bayes_srm.results import display
from bayes_srm.results.answers import OneRecord
from bayes_srm.results.groups import log_prior_group, observed_data
from bayes_srm.saving import storage

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm


class Fit(OneRecord, display.Shown):
    """The posterior of one model on one record, beside its MLE. Made by `srm.fit`.

    Attributes
    ----------
    model : model
        With its default priors filled in.
    data : record
    random_seed : int
        The seed that was used, also if none was given.
    log_marginal_likelihood : float or None
        The log density of the record under the priors. Only the grid computes it.
    """

    def __init__(self, member: FittedModel) -> None:
        super().__init__(Ensemble.of(member))
        self._member = member
        self.model = member.model
        self.data = member.data
        self.random_seed = member.posterior.seed
        self.log_marginal_likelihood = member.posterior.log_marginal_likelihood

    @property
    def mle(self) -> MLE:
        """The MLE from this record alone. For `Wandering` it is the textbook model's."""
        return self._member.mle

    @functools.cached_property
    def pymc_model(self) -> "pm.Model":
        """The model in which `pm.sample_posterior_predictive(fit.idata)` replicates the record.

        N is a variable there. What a likelihood averages over, such as the reviewers' skills, is
        drawn given the record.
        """
        from bayes_srm.models.core import graph

        return graph.standalone_model(self.model, self.data, marginalize=False, replicating=True)

    def _groups(self) -> dict[str, Dataset]:
        posterior = self._member.posterior
        terms = posterior.by_chain(pointwise.log_likelihood(self.model, self.data, posterior))
        groups = storage.groups_of(posterior) | {"observed_data": observed_data(self.data)}
        groups["log_likelihood"] = dataset({"record": terms}, "step", np.arange(terms.shape[2]))
        return groups | log_prior_group(self.model, posterior)

    def summary(
        self, level: float = 0.95, kind: str = "hdi", mission: float | None = None
    ) -> "pd.DataFrame":
        """The posterior beside the MLE and its Wilks interval.

        Parameters
        ----------
        level : float
            Of both intervals.
        kind : {"hdi", "eti"}
        mission : float, optional
            Adds a row for the reliability over this time.

        Returns
        -------
        pandas.DataFrame
            A row per quantity, with the columns median, mean, lower, upper, mle, wilks_lower,
            wilks_upper, ess and r_hat.
        """
        return summary.summary_table(self._ensemble, level, kind, mission)

    def allocate(self, budget: float, costs: Mapping[str, float]) -> "pd.Series":
        """For `WithEffort`: the split of one interval's budget that finds the most faults.

        Each measure stays within the range that was observed. The advice reads the fitted
        effects as causal, which a record alone cannot prove.

        Parameters
        ----------
        budget : float
        costs : mapping
            The cost of one unit of each measure.

        Returns
        -------
        pandas.Series
            The effort by measure, fit to pass as `effort=`. Its `.attrs` has the "cost" and the
            "expected_faults".
        """
        return allocation.allocate(self._member, budget, costs)

    def save(self, path: storage.Path) -> None:
        """Write one netCDF file, which `srm.load` and ArviZ both open."""
        saved = storage.Saved("fit", self.data, self._saved([self._member]), {})
        storage.write(path, saved, self._groups())

    def _printout(self) -> display.Printout:
        member = self._member
        priors = (
            "pooled with the other records" if member.pooled else display.prior_note(self.model)
        )
        notes = []
        if member.alone and isinstance(self.model, Wandering):
            notes += filter(None, [self.model.prior_source(self.data)])
        if self.mle.model.name != self.model.name:
            notes.append(
                f"The MLE and Wilks are those of the textbook model, {self.mle.model.name}."
            )
        notes += [f"Priors: {priors}.", display.method_note(member.posterior)]
        notes += filter(None, [wording.own_curve(self._ensemble)])
        notes += reviews.notes(member)
        if self.mle.remark:
            notes.append(f"MLE: {self.mle.remark}")
        notes += [f"Intensity: {note}" for note in self._ensemble.assumptions(None)]
        notes += display.effort_notes(self._ensemble)
        rows = display.summary_rows(self.summary())
        return display.Printout(
            f"{self.model.name}: {self.data}",
            rows,
            notes,
            self.cautions,
            wording.outlook(self._ensemble),
        )
