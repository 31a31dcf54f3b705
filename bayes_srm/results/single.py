"""The result of fitting one model to one record."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_srm.analysis import allocation, checks, summary
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.inference.bayesian import compat, pointwise
from bayes_srm.inference.frequentist.mle import MLE
from bayes_srm.results import display
from bayes_srm.results.answers import Answers
from bayes_srm.saving import storage


class Fit(Answers, display.Shown):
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
        self._member, self.model, self.data = member, member.model, member.data
        self.random_seed = member.posterior.seed
        self.log_marginal_likelihood = member.posterior.log_marginal_likelihood

    @property
    def mle(self) -> MLE:
        """The maximum likelihood estimate from this record alone."""
        return self._member.mle

    def _groups(self) -> dict[str, Any]:
        import xarray as xr

        posterior, observed = self._member.posterior, self.data.observed()
        terms = posterior.by_chain(pointwise.log_likelihood(self.model, self.data, posterior))
        return storage.groups_of(posterior) | {
            "log_likelihood": storage.dataset({"record": terms}, "step", np.arange(terms.shape[2])),
            "observed_data": xr.Dataset({"record": (("row", "column")[: observed.ndim], observed)}),
        }

    @functools.cached_property
    def idata(self) -> Any:
        """The installed ArviZ's container.

        It has the groups `posterior`, `sample_stats`, `observed_data` and `log_likelihood`. Each
        term of the last is conditional on the earlier ones, so `az.loo` on it is not true
        leave-one-out: use `srm.compare` to judge forecasts.
        """
        return compat.container(
            {k: v.copy(deep=k == "posterior") for k, v in self._groups().items()}
        )

    def summary(self, level: float = 0.95, kind: str = "hdi", mission: float | None = None) -> Any:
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
        return summary.summarize(self._member, level, kind, mission)

    def check(self) -> checks.Checks:
        """Check the trend, the dispersion, the latest stretch, calibration and the prior's weight.

        Returns
        -------
        Checks
            A mapping that prints a verdict per check, with `.passed` for them all.
        """
        return self._checks

    @functools.cached_property
    def _checks(self) -> checks.Checks:
        return checks.check(self._member)

    def allocate(self, budget: float, costs: Mapping[str, float]) -> Any:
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
        saved = storage.Saved("fit", self.data, [(self.model, self._member.posterior)], {})
        storage.write(path, saved, self._groups())

    def _printout(self) -> display.Printout:
        member = self._member
        priors = (
            "pooled with the other records" if member.pooled else display.prior_note(self.model)
        )
        notes = [f"Priors: {priors}.", display.method_note(member.posterior)]
        if self.mle.remark:
            notes.append(f"MLE: {self.mle.remark}")
        notes += [f"Intensity: {note}" for note in self._ensemble.assumptions(None)]
        notes += display.effort_notes(self._ensemble)
        rows = display.summary_rows(self.summary())
        return display.Printout(f"{self.model.name}: {self.data}", rows, notes, self.cautions)
