"""The posterior beside the MLE, a row per quantity."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.inference.bayesian.compat import ess_and_rhat
from bayes_srm.inference.bayesian.credible import credible, median
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.numerics.arrays import Array, positive, quiet


def describe(draws: Mapping[str, Array], posterior: Posterior, level: float, kind: str) -> Any:
    """The posterior's columns, as a DataFrame."""
    import pandas as pd

    rows = {}
    for name, values in draws.items():
        mixing = ess_and_rhat(posterior.by_chain(values)) if np.ptp(values) else (np.nan, np.nan)
        rows[name] = (median(values), values.mean(), *credible(values, level, kind), *mixing)
    columns = ["median", "mean", "lower", "upper", "ess", "r_hat"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)
    table.attrs["intervals"] = (f"{level * 100:g}% {kind.upper()}", f"{level * 100:g}% Wilks")
    table.columns.name = table.attrs["intervals"][0]
    return table


@quiet
def summarize(member: FittedModel, level: float, kind: str, mission: float | None) -> Any:
    """The table of `Fit.summary`."""
    model, draws, mle = member.model, dict(member.posterior.draws), member.mle
    if mission is not None:
        outlook = member.outlook(draws)
        draws["reliability"] = np.exp(outlook.log_reliability(positive("mission", mission)))
    table = describe(draws, member.posterior, level, kind)
    # A curve's likelihood speaks of the mean number of faults left, not of the number itself.
    blank = () if "N" in model.parameters else ("N", "remaining")
    ends = [(np.nan,) * 2 if k in blank else mle.interval(k, level, mission=mission) for k in draws]
    table.insert(4, "mle", [float(mle.estimate(name, mission=mission)) for name in draws])
    table.insert(5, "wilks_lower", [float(lower) for lower, _ in ends])
    table.insert(6, "wilks_upper", [float(upper) for _, upper in ends])
    table.columns.name = ", ".join(table.attrs["intervals"])
    return table
