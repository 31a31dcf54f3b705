"""What a printout or a report says first: the faults left, and those to come."""

import math

from bayes_srm._format import format_duration, format_number, round_significant
from bayes_srm._options import either
from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasters.mixture import ModelMixture
from bayes_srm.analysis.forecasts import headline
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.protocols import HasBoundTest
from bayes_srm.records import FailureTimes
from bayes_srm.text import history
from bayes_srm.text.counts import about, as_much_again
from bayes_srm.text.findings import describe
from bayes_srm.text.layout import capitalised, sentences


def endless_failures(forecaster: Forecaster) -> str | None:
    """That the faults left may be infinite, if that is so."""
    caution = headline.endless_failures(forecaster)
    return str(describe(*caution)) if caution else None


def faults_left(forecaster: Forecaster) -> str | None:
    """The faults left, or what can be said in their place."""
    count = headline.faults_left(forecaster)
    if count is None:
        return None
    return endless_failures(forecaster) or f"Faults left: {about(count)}."


def _residual_risk(fitted: FittedModel) -> str:
    rates = headline.central_90(fitted.draws("intensity"))
    low, middle, high = (format_number(rate * fitted.length, 2) for rate in rates.values())
    length = format_duration(fitted.length, fitted.data.unit, named=True)
    return f"Unseen faults now strike about {middle} times in {length} (90% range {low} to {high})."


def opening(fitted: FittedModel) -> str:
    """The faults to come, and those left if the record bounds them."""
    coming = history.customers(fitted) or as_much_again(headline.repeat_test(fitted))
    coming = sentences(coming, history.last_time(fitted))
    if "remaining" in fitted.names and isinstance(fitted.model, HasBoundTest):
        # Such a model knows the rate of the unseen faults far better than their number.
        left = faults_left(fitted) if fitted.bounds_total else None
        return sentences(_residual_risk(fitted), coming, left)
    return endless_failures(fitted) or sentences(faults_left(fitted), coming)


def textbook_caveat(forecaster: Forecaster) -> str | None:
    """The caveat on a number of faults that comes from models without latent noise."""
    if "remaining" not in forecaster.names or forecaster.has_latent_noise:
        return None
    if FailureTimes not in forecaster.primary.model.records:
        return None
    return (
        "The interval for the faults left assumes this model's own curve. Real projects often "
        f"stray from it and find more; the default{either(', srm.forecast,', ' model')} allows for "
        "that."
    )


def _amount_left(forecaster: Forecaster) -> str:
    """The faults left. A mixture in which only some models have a total cites the weightiest."""
    if count := headline.faults_left(forecaster):
        return f"{capitalised(about(count))}."
    if isinstance(forecaster, ModelMixture):
        weights = dict(zip(forecaster.components, forecaster.weights, strict=True))
        counting = [name for name, each in forecaster.components.items() if each.model.has_total]
        if counting:
            name = max(counting, key=weights.__getitem__)
            fitted = forecaster.components[name]
            amount = "no upper limit yet"
            if fitted.bounds_total:
                amount = about(headline.central_90(fitted.draws("remaining")))
            return f"By the model {name} alone: {amount}."
    return "This model has no total."


def facts(forecaster: Forecaster, effort: Effort) -> list[tuple[str, str]]:
    """What a report says whatever the goal, each under its heading."""
    left = endless_failures(forecaster)
    if left is None:
        left = sentences(
            _amount_left(forecaster), as_much_again(headline.repeat_test(forecaster, effort))
        )
    stated = [("Faults left", left)]
    if forecaster.data.in_time:
        mission = headline.longest_mission(forecaster, 0.9, effort)
        bound = "at least" if math.isclose(mission, forecaster.length, rel_tol=1e-5) else "about"
        length = format_duration(round_significant(mission, 2), forecaster.data.unit, named=True)
        stated.append(
            ("If released now", f"A 90% chance to run without failure for {bound} {length}.")
        )
    return stated
