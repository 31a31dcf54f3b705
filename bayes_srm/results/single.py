"""The result of fitting one model to one record."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_srm._compat import Dataset, dataset
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasts import allocation, summary
from bayes_srm.inference.bayesian import pointwise
from bayes_srm.inference.frequentist.mle import MLE
from bayes_srm.results.inference_data import log_prior_group, observed_data
from bayes_srm.results.one_record import RecordResult
from bayes_srm.saving import storage
from bayes_srm.text import results as text
from bayes_srm.text.printout import Printout

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm


class Fit(RecordResult):
    """The posterior of one model on one record, beside its MLE. Made by `srm.fit`.

    Attributes
    ----------
    model : model
        With its default priors filled in.
    data : record
    random_seed : int
        The seed that was used, also if none was given.
    log_marginal_likelihood : float or None
        The log density of the record under the priors. Only the grid and importance sampling
        compute it.
    """

    _forecaster: FittedModel

    def __init__(self, fitted: FittedModel) -> None:
        super().__init__(fitted)
        self.model = fitted.model
        self.log_marginal_likelihood = fitted.posterior.log_marginal_likelihood

    @property
    def mle(self) -> MLE:
        """The MLE from this record alone. For `Wandering` it is the textbook model's."""
        return self._forecaster.mle

    @functools.cached_property
    def pymc_model(self) -> "pm.Model":
        """The model in which `pm.sample_posterior_predictive(fit.idata)` replicates the record.

        N is a variable there. What a likelihood averages over, such as the reviewers' skills, is
        drawn given the record.
        """
        from bayes_srm.models.core import graph

        return graph.standalone_model(self.model, self.data, marginalize=False, replicating=True)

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
        return summary.summary_table(self._forecaster, level, kind, mission)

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
        return allocation.allocate(self._forecaster, budget, costs)

    def save(self, path: storage.Path) -> None:
        """Write one netCDF file, which `srm.load` and ArviZ both open."""
        saved = storage.Saved("fit", self.data, self._saved_fits([self._forecaster]), {})
        storage.write(path, saved, self._groups())

    def _groups(self) -> dict[str, Dataset]:
        posterior = self._forecaster.posterior
        terms = posterior.by_chain(pointwise.log_likelihood(self.model, self.data, posterior))
        return {
            **storage.groups_of(posterior),
            "observed_data": observed_data(self.data.observed()),
            "log_likelihood": dataset({"record": terms}, "step", np.arange(terms.shape[2])),
            **log_prior_group(self.model, posterior),
        }

    def _printout(self) -> Printout:
        return text.of_fit(self._forecaster, self.summary(), self.cautions)


def fitted_model_of(fit: Fit) -> FittedModel:
    """What a `Fit` rests on, for the package's other modules."""
    return fit._forecaster
