"""Rolling forecasts against what happened."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm._progress import progress
from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.selection import scoring
from bayes_srm.errors import DataError, warn
from bayes_srm.inference.bayesian.credible import credible_interval, median
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.models.core.model import Model
from bayes_srm.numerics.arguments import check_durations, check_positive, check_probability
from bayes_srm.numerics.arrays import Seed
from bayes_srm.records import Record
from bayes_srm.records.base import check_is_record
from bayes_srm.results.base import forecaster_of
from bayes_srm.results.comparison import Models, make_comparison

if TYPE_CHECKING:
    import pandas as pd


def backtest(
    data: Record,
    model: Model | Models | None = None,
    *,
    origins: ArrayLike | None = None,
    horizon: float | None = None,
    level: float = 0.9,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> "pd.DataFrame":
    """Forecast a record's later stretches from what came before each, and see what happened.

    Parameters
    ----------
    data : record
    model : model or list of models, optional
        One model alone, or those for `compare`. By default, `compare` with its own.
    origins : array_like, optional
        The times to forecast from. Defaults to 40%, 50%, ... 90% of the record. In a grouped
        record they move back to the end of an interval.
    horizon : float, optional
        How far to forecast, at most to the record's end. Defaults to a tenth of the record.
    level : float
        Of the equal-tailed predictive intervals.
    random_seed : int, optional
    progressbar : bool

    Returns
    -------
    pandas.DataFrame
        A row per forecast: start, stop, observed, median, lower, upper, covered, and the interval
        score on log(1 + count). `table.covered.mean()` should be near `level`.
    """
    import pandas as pd

    check_is_record(data, "backtest")
    warn(data.cautions)
    seed = as_seed(random_seed)
    level = check_probability("level", level)
    cuts = (
        np.arange(4, 10) / 10 if origins is None else check_durations("origins", origins) / data.end
    )
    if not np.all((cuts > 0) & (cuts < 1)):
        raise ValueError(f"origins must lie inside the record, between 0 and {data.end:g}.")
    length = 0.1 if horizon is None else check_positive("horizon", horizon) / data.end
    windows = scoring.windows(data, np.atleast_1d(cuts), length)
    if not windows:
        raise DataError("The record has too few intervals to forecast any from earlier ones.")

    def fitter(earlier: Record) -> Forecaster:
        if isinstance(model, Model):
            return FittedModel.quickest(model, earlier, seed)
        return forecaster_of(make_comparison(earlier, model, seed, False))

    rows = []
    with progress("Back-testing", len(windows), progressbar) as advance:
        for window in windows:
            draws = scoring.forecast(fitter, data, window)
            seen = window.observed(data)
            lower, upper = credible_interval(draws, level, "eti")
            score = scoring.interval_score(lower, upper, seen, level)
            rows.append((*window, seen, median(draws), lower, upper, lower <= seen <= upper, score))
            advance()
    columns = ["start", "stop", "observed", "median", "lower", "upper", "covered", "score"]
    return pd.DataFrame(rows, columns=pd.Index(columns, name=f"{level * 100:g}% ETI"))
