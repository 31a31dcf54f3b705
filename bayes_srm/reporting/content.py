"""What goes into a report."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from bayes_srm._options import option
from bayes_srm.analysis.decisions.assessment import assess
from bayes_srm.analysis.decisions.criteria import Criteria, parse_goals
from bayes_srm.errors import check_keywords
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.numerics.arrays import Array
from bayes_srm.plots import cumulative
from bayes_srm.reporting import pictures
from bayes_srm.reporting.pictures import Picture
from bayes_srm.results.base import Result, forecaster_of
from bayes_srm.results.checks import Checks
from bayes_srm.results.comparison import Comparison
from bayes_srm.results.decision import Decision, make_decision
from bayes_srm.results.pooled import Forecast, PooledFit
from bayes_srm.results.single import Fit
from bayes_srm.text import headline, notes
from bayes_srm.text.decision import HOW_MANY_LEFT, VERDICTS
from bayes_srm.text.findings import describe_all
from bayes_srm.text.printout import Printout, printout_of

Reportable: TypeAlias = Fit | Comparison | PooledFit | Forecast

_GOALS = ["reliability", "mission", "max_remaining", "mtbf", "max_open", "confidence"]
_SETTINGS = ["effort", "trust_priors", "tested", "allow_open"]


class Diagnosis(NamedTuple):
    """The checks of one fit."""

    name: str
    checks: Checks
    pictures: list[Picture]


class Body(NamedTuple):
    """The part of a report that depends on the type of result."""

    subject: str
    pictures: list[Picture]
    pages: list[Printout]
    diagnoses: list[Diagnosis]
    models: list[str]


def _decide(result: Result, goal: Mapping[str, Any]) -> tuple[Decision | None, Array | None]:
    """The decision and its draws of `when_ready`, if there is a goal."""
    check_keywords("report", goal, [*_GOALS, *_SETTINGS])
    goals = {name: value for name, value in goal.items() if name in _GOALS}
    if not goals:
        return None, None
    settings = {name: value for name, value in goal.items() if name in _SETTINGS}
    forecaster = forecaster_of(result)
    criteria = Criteria(*parse_goals(**goals, unit=forecaster.data.unit), **settings)
    assessment = assess(forecaster, criteria)
    return make_decision(assessment, result.findings), assessment.plan.when_ready


def _of_record(result: Fit | Comparison, goal: Mapping[str, Any], when_ready: Array | None) -> Body:
    data = result.data
    subject = str(data)
    if data.start:
        subject += f", from {data.start} to {data.date(data.end)}"
    pages = [printout_of(result)]
    if isinstance(result, Fit):
        fits = {result.model.name: result}
    else:
        fits = {name: fit for name, fit in result.fits.items() if result.weights[name] > 0}
        pages += [printout_of(fit) for fit in fits.values()]
    name, checked = next(iter(fits.items())) if len(fits) == 1 else ("the mixture", result)
    return Body(
        subject,
        pictures.of_record(result, goal.get("effort"), when_ready, goal.get("max_open")),
        pages,
        [Diagnosis(name, checked.check(), pictures.of_checks(checked))],
        [repr(fit.model) for fit in fits.values()],
    )


def _of_forecast(result: Forecast, effort: Effort, when_ready: Array | None) -> Body:
    page = printout_of(result)
    drawn = pictures.readiness(result, when_ready) + pictures.reliability(result, effort)
    models = {repr(fitted.model): None for fitted in forecaster_of(result).components.values()}
    return Body(page.title, drawn, [page], [], list(models))


def _of_pool(result: PooledFit, series: Forecast, effort: Effort, when_ready: Array | None) -> Body:
    drawn = _of_forecast(series, effort, when_ready).pictures
    pages = [printout_of(result)]
    diagnoses = []
    for key, fit in result.items():
        drawn.append(pictures.draw(str(key), str(fit.data), cumulative, fit))
        pages.append(printout_of(fit)._replace(title=f"{key}: {fit.data}"))
        diagnoses.append(Diagnosis(str(key), fit.check(), []))
    n_failures = forecaster_of(series).n_failures
    subject = f"{len(result)} modules in series, {n_failures:,} failures in all"
    return Body(subject, drawn, pages, diagnoses, [repr(result.model)])


def _separate_verdicts(result: PooledFit, goal: Mapping[str, Any]) -> list[tuple[str, str]]:
    verdicts = []
    for key, fit in result.items():
        decision = fit.release(**goal)
        verdicts.append((str(key), f"{VERDICTS[decision.verdict]}. {decision.reason}"))
    return verdicts


def contents(result: Reportable, goal: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the template shows."""
    goal = {name: value for name, value in goal.items() if value is not None and value is not False}
    effort = goal.get("effort")
    whole = result.series() if isinstance(result, PooledFit) else result
    forecaster = forecaster_of(whole)
    decision, when_ready = _decide(whole, goal)

    verdicts = []
    if not isinstance(whole, Forecast):
        body = _of_record(whole, goal, when_ready)
    elif isinstance(result, PooledFit):
        body = _of_pool(result, whole, effort, when_ready)
        if decision is not None:
            verdicts = _separate_verdicts(result, goal)
    else:
        body = _of_forecast(whole, effort, when_ready)

    if decision is None:
        cautions = (*whole.cautions, *map(str, describe_all(forecaster.effort_cautions(effort))))
        figures = []
    else:
        cautions = decision.cautions
        figures = [figure for figure in decision.figures if figure[0] != HOW_MANY_LEFT]
    among_facts = headline.endless_failures(forecaster)
    posterior = forecaster.primary.posterior
    return {
        **body._asdict(),
        "decision": decision,
        "verdict": None if decision is None else VERDICTS[decision.verdict],
        "facts": headline.facts(forecaster, effort),
        "figures": figures,
        "verdicts": verdicts,
        "cautions": [caution for caution in cautions if caution != among_facts],
        "caveat": headline.textbook_caveat(forecaster),
        "sources": list(dict.fromkeys(data.source for data in forecaster.records if data.source)),
        "goal": ", ".join(option(name, value) for name, value in goal.items()),
        "method": notes.method(posterior),
        "versions": ", ".join(f"{name} {version}" for name, version in posterior.versions.items()),
    }
