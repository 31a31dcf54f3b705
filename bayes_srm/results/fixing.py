"""The result of fitting the model of fixing."""

from typing import TYPE_CHECKING, cast

import numpy as np

from bayes_srm.analysis.diagnostics import cautions, checks
from bayes_srm.analysis.diagnostics.replicates import mid_p
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasts import summary
from bayes_srm.analysis.forecasts.records import Predictive
from bayes_srm.inference.bayesian.compat import Dataset, dataset
from bayes_srm.inference.bayesian.credible import credible_interval
from bayes_srm.inference.bayesian.posterior import Stream
from bayes_srm.inference.interval import Interval
from bayes_srm.models import Fixing
from bayes_srm.models.core.specification import draw_prior
from bayes_srm.numerics.arguments import check_choice
from bayes_srm.numerics.arrays import Array, as_columns, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import FailureCounts
from bayes_srm.results import display
from bayes_srm.results.groups import Groups, log_prior_group
from bayes_srm.saving import storage

if TYPE_CHECKING:
    import pandas as pd


class FixingFit(Groups, display.Shown):
    """The posterior of `models.Fixing`: `result.fixing`, or what `srm.fit` makes of that model.

    Its `intensity` is the fixes a unit of time that the open faults now get. Its predictive
    records hold `fixes` per week, for the faults that were really found.
    """

    _counted = "fixes"

    def __init__(self, member: FittedModel) -> None:
        self._member = member
        self._posterior = member.posterior
        self.random_seed = member.posterior.seed
        self.model = cast(Fixing, member.model)
        self.data = cast(FailureCounts, member.data)
        self.cautions = tuple(cautions.sampling(member.posterior).cautions)

    def summary(self, level: float = 0.95, kind: str = "hdi") -> "pd.DataFrame":
        """The posterior, as a DataFrame."""
        return summary.describe(
            self._posterior.draws, self._posterior, level, kind, self._posterior.effective_size
        )

    def interval(self, name: str, level: float = 0.95, kind: str = "hdi") -> Interval:
        """A credible interval for one parameter."""
        check_choice("name", name, self._posterior.draws)
        return credible_interval(self._posterior.draws[name], level, kind)

    def check(self) -> checks.Checks:
        """Whether replicates have as many fixes as the record: in all, and in the busiest week."""
        made = self._replicates(self._posterior.rng(Stream.REPLICATES))
        seen = self._observed_failures()[1]
        results = {}
        for name, replicates, value, what in [
            ("total", made.sum(axis=1), seen.sum(), "in all"),
            ("busiest", made.max(axis=1), seen.max(), "in the busiest week"),
        ]:
            below = float(mid_p(replicates, value))
            p = min(below, 1 - below)
            fact = f"The fixes {what}, {value:,}, are"
            verdict = (
                "in line with the model"
                if p >= 0.025
                else "unlike the model's. Verify its forecasts"
            )
            results[name] = checks.Check(p >= 0.025, p, f"{fact} {verdict} (p = {p:.2f}).")
        return checks.Checks(results, np.empty(0))

    def save(self, path: storage.Path) -> None:
        """Write one netCDF file, which `srm.load` and ArviZ both open."""
        storage.write(
            path,
            storage.Saved("fit", self.data, [(self.model, self._posterior)], {}),
            self._groups(),
        )

    @ignore_float_errors
    def _groups(self) -> dict[str, Dataset]:
        import xarray as xr

        posterior = self._posterior
        weeks = self.model.sufficient_statistics(self.data, running=True)
        terms = np.diff(
            self.model.factors(NUMPY, as_columns(posterior.draws), weeks).log_g, prepend=0.0
        )
        return (
            storage.groups_of(posterior)
            | log_prior_group(self.model, posterior)
            | {
                "observed_data": xr.Dataset({"record": ("row", self.model.observed(self.data))}),
                "log_likelihood": dataset({"record": posterior.by_chain(terms)}, "step"),
            }
        )

    def _observed_failures(self) -> tuple[Array, Array]:
        return self.model.in_cells(self.data).ends, self.model.observed(self.data)

    def _replicates(self, rng: np.random.Generator) -> Array:
        return self.model.replicate_fixes(self._posterior.draws, self.data, rng).T

    def _from_prior(self, count: int, rng: np.random.Generator) -> Predictive:
        p = draw_prior(self.model, count, rng)
        return Predictive(self.model.replicate_fixes(p, self.data, rng).T, p)

    def _printout(self) -> display.Printout:
        notes = [
            f"Priors, in weeks: {display.prior_note(self.model)}.",
            display.method_note(self._posterior),
        ]
        title = f"Fixing: {self.data}, {self.data.n_open:,} still open"
        return display.Printout(title, display.summary_rows(self.summary()), notes, self.cautions)
