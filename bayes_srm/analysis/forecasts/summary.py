"""The posterior beside the MLE, a row per quantity."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.inference.bayesian.compat import ess_and_rhat
from bayes_srm.inference.bayesian.credible import credible_interval, median
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.numerics.arguments import check_positive
from bayes_srm.numerics.arrays import Array, ignore_float_errors

if TYPE_CHECKING:
    import pandas as pd


def describe(
    draws: Mapping[str, Array], posterior: Posterior, level: float, kind: str, worth: float = np.inf
) -> "pd.DataFrame":
    """The posterior's columns, as a DataFrame."""
    import pandas as pd

    rows = {}
    for name, values in draws.items():
        mixing = (
            ess_and_rhat(posterior.by_chain(values))
            if values.min() < values.max()
            else (np.nan, np.nan)
        )
        mixing = np.minimum(mixing[0], worth), mixing[1]
        rows[name] = (
            median(values),
            values.mean(),
            *credible_interval(values, level, kind),
            *mixing,
        )
    columns = ["median", "mean", "lower", "upper", "ess", "r_hat"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)
    table.attrs["intervals"] = (f"{level * 100:g}% {kind.upper()}", f"{level * 100:g}% Wilks")
    table.columns.name = table.attrs["intervals"][0]
    return table


@ignore_float_errors
def summary_table(
    ensemble: Ensemble, level: float, kind: str, mission: float | None
) -> "pd.DataFrame":
    """The table of `Fit.summary`."""
    member = ensemble.lead
    draws = {name: ensemble.draws(name) for name in ensemble.names}
    if mission is not None:
        draws["reliability"] = np.exp(
            ensemble.outlook().log_reliability(check_positive("mission", mission))
        )
    draws["mtbf"] = ensemble.draws("mtbf")
    table = describe(draws, member.posterior, level, kind, ensemble.effective_size)
    reference = np.full((len(draws), 3), np.nan)
    for row, name in zip(reference, draws if len(ensemble.members) == 1 else (), strict=False):
        textbook = member.mle.model
        if name in ("N", "remaining") and not textbook.has_total:
            continue
        if name in member.model.parameters and name not in textbook.parameters:
            continue
        row[0] = member.mle.estimate(name, mission=mission)
        # A curve's likelihood speaks of the mean number of faults left, not of the number itself.
        if "N" in textbook.parameters or name not in ("N", "remaining"):
            row[1:] = member.mle.interval(name, level, mission=mission)
    for place, column in enumerate(("mle", "wilks_lower", "wilks_upper")):
        table.insert(4 + place, column, reference[:, place])
    table.columns.name = ", ".join(table.attrs["intervals"])
    return table
