"""Numbers and outlooks in words, for people."""

import math
import textwrap
from collections.abc import Iterable

import numpy as np

from bayes_srm._format import format_duration, format_number
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.inference.bayesian.posterior import Stream, make_rng
from bayes_srm.models.core import protocols
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import OutOfReachError
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.records import FailureTimes

UNBOUNDED = 0.05  # with this chance that failures never end, there is no 95% limit


def bullets(lines: Iterable[str], label: str = "Caution") -> list[str]:
    """Lines wrapped to 100 columns, each under a label."""
    return [textwrap.fill(f"{label}: {line}", 100, subsequent_indent="  ") for line in lines]


def _quantiles(counts: Array) -> list[float]:
    return np.quantile(counts, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()


def about(counts: Array) -> str:
    """The median of draws of a count, and their central 90%."""
    low, middle, high = _quantiles(counts)
    return f"about {middle:,.0f} (90% range {low:,.0f} to {high:,.0f})"


@ignore_float_errors
def as_much_again(ensemble: Ensemble, effort: Effort = None) -> str:
    """The failures to expect if the test goes on for as long again."""
    length = ensemble.length
    rng = make_rng(None, ensemble.seed, Stream.FORECAST)
    try:
        ahead = ensemble.outlook(effort).path(np.array([[length]]), 0.0, rng).failures[0]
    except OutOfReachError as error:
        return f"Further failures could not be forecast. {error}"
    span = format_duration(length, ensemble.data.unit, named=True)
    if not ensemble.data.in_time:
        return f"As many reviewers again would find {about(ahead).replace(' (', ' more (')}."
    what = "more failures" if ensemble.data.n_failures == ensemble.data.n_found else "new faults"
    return f"In as much testing again, {span}, expect {about(ahead).replace(' (', f' {what} (')}."


def unbounded(ensemble: Ensemble) -> str | None:
    """That the record sets no limit on the faults left, if that is so."""
    if "remaining" not in ensemble.names:
        return None
    endless = float(np.isinf(ensemble.draws("remaining")).mean())
    if endless < UNBOUNDED:
        return None
    return (
        f"The record cannot bound the faults left: the chance is {math.floor(endless * 100)}% "
        f"that testing like this never stops finding them. {as_much_again(ensemble)}"
    )


def faults_left(ensemble: Ensemble) -> str | None:
    """The faults left, or what can be said in their place."""
    if "remaining" not in ensemble.names:
        return None
    return unbounded(ensemble) or f"Faults left: {about(ensemble.draws('remaining'))}."


@ignore_float_errors
def outlook(ensemble: Ensemble) -> str:
    """What a printout says first: the faults to come, and those left if the record bounds them."""
    member = ensemble.lead
    coming = as_much_again(ensemble)
    if "remaining" in ensemble.names and isinstance(member.model, protocols.HasBoundTest):
        low, middle, high = (
            format_number(x * ensemble.length, 2) for x in _quantiles(ensemble.draws("intensity"))
        )
        span = format_duration(ensemble.length, ensemble.data.unit, named=True)
        risk = (
            f"Unseen faults now strike about {middle} times in {span} (90% range {low} to {high})."
        )
        return " ".join([risk, coming, *[faults_left(ensemble) or ""] * member.bounded])
    return unbounded(ensemble) or " ".join(filter(None, [faults_left(ensemble), coming]))


def own_curve(ensemble: Ensemble) -> str | None:
    """The caveat on a total that comes from textbook models alone."""
    if (
        "remaining" not in ensemble.names
        or ensemble.has_latent_noise
        or FailureTimes not in ensemble.lead.model.records
    ):
        return None
    return (
        "The interval for the faults left assumes this model's own curve. Real projects often "
        "stray from it and find more; the default, srm.forecast, allows for that."
    )


def figures(counts: Array) -> dict[str, float]:
    """`about`, for a program to read."""
    return dict(zip(("lower", "median", "upper"), _quantiles(counts), strict=True))


def faults_left_figures(ensemble: Ensemble) -> dict[str, float] | None:
    """The `figures` of the faults left, if the model has such a number."""
    return figures(ensemble.draws("remaining")) if "remaining" in ensemble.names else None


def sight(ensemble: Ensemble) -> float:
    """The longest further testing worth naming: ten times the test, and at most five years more."""
    years = {"day": 1826, "week": 261, "month": 60}.get(ensemble.data.unit or "", np.inf)
    return min(10 * ensemble.length, years if ensemble.data.start else np.inf)


def in_sight(ensemble: Ensemble, time: float) -> bool:
    """Whether so much further testing could be part of a plan."""
    return time <= sight(ensemble)


def further(ensemble: Ensemble, time: float, what: str = "") -> str:
    """A further test time, with the date at which it ends if the record has dates."""
    data = ensemble.dated
    whole = (data.unit == "day" and data.start) or data.unit == "reviewer"
    date = data.date(data.end + time)
    span = format_duration(
        math.ceil(time - 1e-9) if whole else float(f"{time:.3g}"), data.unit, named=True
    )
    if data.unit == "reviewer":
        return span.replace(" ", " more ", 1) if what else span
    return f"{span}{what}" + (f", until {date}," if date else "")


def points(times: Array) -> tuple[float, ...]:
    """The 10%, 50% and 90% points of the draws of a time."""
    return tuple(np.quantile(times, [0.1, 0.5, 0.9], method="inverted_cdf").tolist())


def when(ensemble: Ensemble, times: Array) -> str:
    """The draws of `when_ready` in words: one date, and its range."""
    early, middle, late = points(times)
    if late == 0:
        return "It is ready now."
    if not in_sight(ensemble, middle):
        length = min(ensemble.length, sight(ensemble))
        chance = np.mean(times <= length)
        odds = "under 1%" if chance < 0.01 else f"{chance:.0%}"
        return (
            "Not in sight: the chance to be ready within "
            f"{further(ensemble, length, ' of further testing')} is {odds}."
        )
    data = ensemble.dated
    first, last = (
        data.date(data.end + t) or further(ensemble, t) for t in (early, min(late, sight(ensemble)))
    )
    ends = (
        f"{first} to {last}" if in_sight(ensemble, late) else f"from {first}, with no end in sight"
    )
    within = further(ensemble, middle, " of further testing").rstrip(",")
    return f"Even odds to be ready within {within} (80% range {ends})."


def how_long(ensemble: Ensemble, time: float) -> str:
    """A further test time as an answer; nothing if it is 0 or unknown."""
    if not time > 0:
        return ""
    return (
        f"{further(ensemble, time).rstrip(',')}." if in_sight(ensemble, time) else "Not in sight."
    )


def amount_left(ensemble: Ensemble) -> str:
    """The faults left as an answer; nothing if the model has no such number."""
    if "remaining" not in ensemble.names or unbounded(ensemble):
        return ""
    return f"{about(ensemble.draws('remaining')).capitalize()}."


def if_quiet(ensemble: Ensemble, time: float) -> str:
    """`Decision.quiet_testing` in words, or nothing if it is unknown or far off."""
    if not 0 < time <= sight(ensemble):
        return ""
    return f"If no failure comes, {further(ensemble, time).split(', until')[0]} will do."
