"""What goes into a report."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayes_srm import plots
from bayes_srm._format import format_duration
from bayes_srm.analysis import wording
from bayes_srm.analysis.decisions.release import HOW_MANY_LEFT, mission_survived
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import OutOfReachError
from bayes_srm.numerics.arrays import Array
from bayes_srm.plots.waiting import draw_readiness
from bayes_srm.results import display
from bayes_srm.results.answers import Answers, ensemble_of
from bayes_srm.results.comparison import Comparison
from bayes_srm.results.pooled import PooledFit
from bayes_srm.results.single import Fit


class Picture(NamedTuple):
    """A plot as a data URL."""

    heading: str
    caption: str
    source: str


def _picture(
    heading: str, caption: str, plot: Callable[..., Any], *args: Any, **options: Any
) -> Picture:
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure((5.0, 3.4), layout="constrained")
    out = io.BytesIO()
    try:
        plot(*args, ax=figure.subplots(), **options)
    except OutOfReachError as error:
        return Picture(heading, f"Not drawn. {error}", "")
    # Text stays text, so that the browser finds a font for any script.
    with (
        matplotlib.rc_context({"svg.hashsalt": "report", "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(
        heading, caption, "data:image/svg+xml;base64," + base64.b64encode(out.getvalue()).decode()
    )


def _facts(result: Answers, effort: Effort) -> list[tuple[str, str]]:
    """The outlook, whatever the goal, each under a heading."""
    ensemble = ensemble_of(result)
    facts = []
    data = ensemble.data
    left = wording.faults_left(ensemble)
    counting = [name for name, member in ensemble.members.items() if member.model.has_total]
    if left is None and counting and isinstance(result, Comparison):
        name = max(counting, key=result.weights.__getitem__)
        member = ensemble.members[name]
        amount = (
            wording.about(member.posterior.draws["remaining"])
            if member.bounded
            else "no upper limit yet"
        )
        left = f"By the model {name} alone: {amount}."
    left = (left or "This model has no total.").removeprefix("Faults left: ")
    if not wording.unbounded(ensemble):
        left += f" {wording.as_much_again(ensemble, effort)}"
    facts.append(("Faults left", left[0].upper() + left[1:]))
    if data.in_time:
        mission = mission_survived(ensemble, 0.9, effort)
        bound = "at least" if np.isclose(mission, data.end) else "about"
        span = format_duration(float(f"{mission:.2g}"), data.unit, named=True)
        facts.append(
            ("If released now", f"A 90% chance to run without failure for {bound} {span}.")
        )
    return facts


def _outlook_pictures(result: Answers, effort: Effort, times: Array | None) -> list[Picture]:
    ensemble = ensemble_of(result)
    pictures = []
    if times is not None and times.any():
        caption = "This allows for the failures that further testing will find."
        pictures.append(
            _picture("When it should be ready", caption, draw_readiness, ensemble, times)
        )
    if ensemble.data.in_time:
        caption = "The chance of no failure, by how long the software must run."
        pictures.append(
            _picture("If released now", caption, plots.reliability, result, effort=effort)
        )
    return pictures


def _pictures(result: Fit | Comparison, effort: Effort, times: Array | None) -> list[Picture]:
    heading = "Faults found, and still to come"
    caption = "Levelling off is reliability growth."
    ensemble = ensemble_of(result)
    first = _picture(heading, caption, plots.cumulative, result, effort=effort)
    rate = _picture("Failure rate", "How fast new faults have turned up.", plots.intensity, result)
    pictures = [first, *_outlook_pictures(result, effort, times), rate]
    if ensemble.data.in_time and not ensemble.data.chronological:
        pictures.remove(rate)
    if ensemble.lead.spectrum is not None:
        caption = "Many faults with one hit mean that more are unseen."
        pictures.append(_picture("Faults by their hits", caption, plots.hits, result))
    if "N" in ensemble.names:
        single = len(ensemble.members) == 1 and ensemble.lead.model.scale_parameter
        caption = "The Bayesian answer over the frequentist one." if single else "Found or not."
        pictures.append(_picture("How many faults there are", caption, plots.faults, result))
    if isinstance(result, Comparison) and len(result.table) > 1:
        caption = "A lower score means better forecasts of this record's past."
        pictures.append(_picture("The models", caption, plots.comparison, result))
    return pictures


def _diagnosis(name: str, fit: Fit | Comparison, drawn: bool = True) -> dict[str, Any]:
    checks = fit.check()
    pictures = []
    if drawn:
        caption = "A few points outside the limits are chance; many, or a run, are not."
        if isinstance(fit, Fit) and len(fit.data.bins(2)) > 1:
            pictures.append(_picture("Control chart", caption, plots.control_chart, fit))
        if len(checks.u) >= 5:
            caption = "Trustworthy forecasts stay inside the band."
            pictures.append(_picture("Calibration", caption, plots.u_plot, fit))
    return {"name": name, "checks": checks, "pictures": pictures}


def contents(result: Fit | Comparison | PooledFit, goal: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the template shows."""
    whole = result.series() if isinstance(result, PooledFit) else result
    ensemble = ensemble_of(whole)
    goal = {k: v for k, v in goal.items() if v is not None and v is not False}
    effort = goal.get("effort")
    asked = bool(goal.keys() - {"effort", "trust_priors", "tested", "allow_open"})
    decision = whole.release(**goal) if asked else None
    planned = goal if ensemble.has_fixes else goal | {"max_open": None}
    waiting = decision is not None and decision.when
    times = whole.when_ready(**planned).values.ravel() if waiting else None
    cautions = (
        (*whole.cautions, *ensemble.assumptions(effort)) if decision is None else decision.cautions
    )
    pages = [display.printout_of(result)]
    verdicts = []
    if isinstance(result, PooledFit):
        fits = {str(key): fit for key, fit in result.items()}
        subject = f"{len(fits)} modules in series, {ensemble.n_failures:,} failures in all"
        pictures = _outlook_pictures(whole, effort, times)
        pictures += [_picture(k, str(fit.data), plots.cumulative, fit) for k, fit in fits.items()]
        diagnoses = [_diagnosis(key, fit, drawn=False) for key, fit in fits.items()]
        if decision is not None:
            each = {key: fit.release(**goal) for key, fit in fits.items()}
            verdicts = [
                (k, f"{'Ready' if d.ready else 'Not ready'}. {d.reason}") for k, d in each.items()
            ]
        pages += [display.printout_of(f)._replace(title=f"{k}: {f.data}") for k, f in fits.items()]
    else:
        subject = str(ensemble.data)
        pictures = _pictures(result, effort, times)
        if ensemble.has_fixes:
            caption = "Dashed lines are the median forecast."
            most = goal.get("max_open")
            pictures.insert(
                1 + (times is not None),
                _picture(
                    "Found, fixed and open",
                    caption,
                    plots.backlog,
                    result,
                    max_open=most,
                    effort=effort,
                ),
            )
        if ensemble.data.start:
            subject += f", from {ensemble.data.start} to {ensemble.data.date(ensemble.data.end)}"
        fits = (
            {result.model.name: result}
            if isinstance(result, Fit)
            else {k: result.fits[k] for k in ensemble.members}
        )
        alone = len(fits) == 1
        diagnoses = [
            _diagnosis(*next(iter(fits.items()))) if alone else _diagnosis("the mixture", result)
        ]
        if isinstance(result, Comparison):
            pages += [display.printout_of(fit) for fit in fits.values()]
    posterior = ensemble.lead.posterior
    models = (
        [result.model] if isinstance(result, PooledFit) else [fit.model for fit in fits.values()]
    )
    return {
        "subject": subject,
        "decision": decision,
        "facts": _facts(whole, effort),
        "figures": [
            x for x in (() if decision is None else decision.figures) if x[0] != HOW_MANY_LEFT
        ],
        "verdicts": verdicts,
        "cautions": [text for text in cautions if text != wording.unbounded(ensemble)],
        "own_curve": wording.own_curve(ensemble),
        "pictures": pictures,
        "pages": pages,
        "diagnoses": diagnoses,
        "sources": list(dict.fromkeys(f.data.source for f in fits.values() if f.data.source)),
        "models": [repr(model) for model in models],
        "goal": ", ".join(f"{name}={value!r}" for name, value in goal.items()),
        "method": display.method_note(posterior),
        "versions": ", ".join(f"{name} {version}" for name, version in posterior.versions.items()),
    }
