"""What is special to a review: the field's estimators, its cautions and its checks."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_srm._format import format_number
from bayes_srm.analysis.diagnostics.replicates import mid_p
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian import integration
from bayes_srm.inference.bayesian.posterior import Stream
from bayes_srm.models.core.design import Design
from bayes_srm.numerics.arrays import Array, ignore_float_errors, iter_draws
from bayes_srm.records import Inspection, Record

if TYPE_CHECKING:
    import pandas as pd


def capture_recapture(data: Inspection) -> "pd.Series":
    """The usual estimates of the number of faults from a review.

    Lincoln-Petersen and Chapman assume that faults are equally hard, and take two reviewers.
    Chao's estimate and the first-order jackknife allow for hard faults, and take two or more.
    For t reviewers, both have the factor (t - 1) / t. Where no fault was found exactly twice,
    Chao's is the bias-corrected form.

    Returns
    -------
    pandas.Series
        By the estimators' names, with NaN for one that does not apply.

    Examples
    --------
    >>> review = Inspection([[1, 1]] * 20 + [[1, 0]] * 10 + [[0, 1]] * 8)
    >>> capture_recapture(review).round(1).to_dict()
    {'Lincoln-Petersen': 42.0, 'Chapman': 41.8, 'Chao': 42.0, 'jackknife': 47.0}
    """
    import pandas as pd

    if not isinstance(data, Inspection):
        raise DataError(f"capture_recapture takes an Inspection, not {type(data).__name__}.")
    return pd.Series(data.estimates(), name="N")


def _usual_estimates(data: Record) -> str | None:
    estimates = {name: value for name, value in data.estimates().items() if np.isfinite(value)}
    if not estimates:
        return None
    hits = data.hit_counts()
    if hits is None:
        listed = ", ".join(f"{name} {value:,.1f}" for name, value in estimates.items())
        return f"Other estimates of N: {listed}."
    once = int(np.sum(hits == 1))
    return (
        "Good-Turing: the next failure is of a new fault with chance "
        f"{format_number(once / hits.sum())}, an intensity of {format_number(once / data.end)}. "
        f"Chao: N is at least about {estimates['Chao']:,.1f}."
    )


@ignore_float_errors
def notes(member: FittedModel) -> list[str]:
    """The other estimates, and how much of ours rests on the prior for the faults' difficulty."""
    data = member.data
    texts = [*filter(None, [_usual_estimates(data)])]
    if member.alone and (prior := member.model.free.get("fault_spread")):
        draws = member.posterior.draws
        ends = np.array([0.05, 0.95])
        alike = integration.sample(
            member.model.fix({"fault_spread": 0}), data, 1000, 4, member.posterior.seed
        )
        without, ours = (
            np.quantile(x["N"], 0.95, method="inverted_cdf") for x in (alike.draws, draws)
        )
        kept = np.ptp(np.quantile(draws["fault_spread"], ends)) / np.ptp(prior.quantile(ends))
        source = "the prior for fault_spread, which this table hardly narrows"
        if kept < 0.7:
            source = f"fault_spread, which this table narrows to {kept:.0%} of its prior's range"
        texts.append(
            f"Hard faults may hide: the 95% upper limit on N is {ours}, and would be "
            f"{without} if all were equally hard. The difference rests on {source}."
        )
    return texts


def _statistics(data: Record) -> list[float]:
    finders = data.observed().sum(axis=1)
    size = max(data.n_found, 1)
    return [np.sum(finders == 1) / size, np.sum(finders == data.end) / size]


def tail_chances(member: FittedModel) -> Array:
    """The chances that a replicate has a smaller share found by one reviewer, and by all."""
    data = member.data
    draws = member.thinned(400)
    rng = member.posterior.rng(Stream.REPLICATES)
    made = [
        _statistics(member.model.draw_replicate(p, data, Design.of(data), rng))
        for p in iter_draws(draws)
    ]
    return mid_p(np.array(made), np.array(_statistics(data)))
