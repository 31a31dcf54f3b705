"""What goes into a report."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayes_srm import plots
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.release import mission_survived
from bayes_srm.inference.bayesian.credible import credible, median
from bayes_srm.models.machinery.effort_plan import Effort
from bayes_srm.models.machinery.outlook import OutOfReachError
from bayes_srm.results import display
from bayes_srm.results.answers import ensemble_of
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

    figure, out = Figure((5.0, 3.4), layout="constrained"), io.BytesIO()
    try:
        plot(*args, ax=figure.subplots(), **options)
    except OutOfReachError as error:
        return Picture(heading, f"Not drawn. {error}", "")
    with matplotlib.rc_context({"svg.hashsalt": "report"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(
        heading, caption, "data:image/svg+xml;base64," + base64.b64encode(out.getvalue()).decode()
    )


def _about(counts: Any) -> str:
    low, high = credible(counts, 0.9, "eti")
    return f"about {median(counts):,} (90% equal-tailed range {low:,} to {high:,})"


def _facts(result: Any, effort: Effort) -> list[str]:
    """The outlook in plain words."""
    ensemble = ensemble_of(result)
    data, facts = ensemble.data, []
    if "remaining" in ensemble.names:
        left = ensemble.draws("remaining")
        facts.append(f"Faults still hidden: {_about(left)}.")
    elif counting := [name for name, member in ensemble.members.items() if member.model.has_total]:
        name = max(counting, key=result.weights.get)
        member = ensemble.members[name]
        left = member.posterior.draws["remaining"]
        amount = _about(left) if member.bounded else "the record sets no upper limit yet"
        facts.append(f"Faults still hidden, by the model {name} alone: {amount}.")
    horizon = float(f"{data.end / 4:.2g}")
    try:
        ahead = result.predict(horizon, effort=effort).values
        span = data.span(horizon, named=True)
        facts.append(f"Failures in another {span} of testing: {_about(ahead)}.")
    except OutOfReachError as error:
        facts.append(f"Further failures could not be forecast. {error}")
    mission = mission_survived(ensemble, 0.9, effort)
    bound = "at least" if np.isclose(mission, data.end) else "about"
    span = data.span(float(f"{mission:.2g}"), named=True)
    return [*facts, f"Released now, it has a 90% chance to run without failure for {bound} {span}."]


def _outlook_pictures(result: Any, goal: Mapping[str, Any]) -> list[Picture]:
    effort, pictures = goal.get("effort"), []
    pictures.append(_picture(
        "If released now", "The chance of no failure, by how long the software must run.",
        plots.reliability, result, effort=effort,
    ))  # fmt: skip
    if goal.get("mission") is not None:
        target = goal["reliability"] if goal.get("confidence") is None else None
        pictures.append(_picture(
            "If testing goes on", "A plan, not a promise: fit again when that testing is done.",
            plots.further_testing, result, goal["mission"], target, effort=effort,
        ))  # fmt: skip
    return pictures


def _pictures(result: Any, ensemble: Ensemble, goal: Mapping[str, Any]) -> list[Picture]:
    heading, caption = "Faults found, and still to come", "Levelling off is reliability growth."
    first = _picture(heading, caption, plots.cumulative, result, effort=goal.get("effort"))
    rate = _picture("Failure rate", "How fast new faults have turned up.", plots.intensity, result)
    pictures = [first, rate, *_outlook_pictures(result, goal)]
    if "N" in ensemble.names:
        caption = "The Bayesian answer over the frequentist one."
        pictures.append(_picture("How many faults there are", caption, plots.faults, result))
    if isinstance(result, Comparison) and len(result.table) > 1:
        caption = "A lower score means better forecasts of this record's past."
        pictures.append(_picture("The models", caption, plots.comparison, result))
    return pictures


def _diagnosis(name: str, fit: Fit, drawn: bool = True) -> dict[str, Any]:
    checks, pictures = fit.check(), []
    if drawn:
        caption = "A few points outside the limits are chance; many, or a run, are not."
        pictures.append(_picture("Control chart", caption, plots.control_chart, fit))
        if len(checks.u) >= 5:
            caption = "Trustworthy forecasts stay inside the band."
            pictures.append(_picture("Calibration", caption, plots.u_plot, fit))
    return {"name": name, "checks": checks, "pictures": pictures}


def contents(result: Any, goal: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the template shows."""
    whole = result.series() if isinstance(result, PooledFit) else result
    ensemble, goal = ensemble_of(whole), {k: v for k, v in goal.items() if v is not None}
    decision = whole.release(**goal) if goal.keys() - {"effort"} else None
    cautions = (
        decision.cautions
        if decision is not None
        else (*whole.cautions, *ensemble.assumptions(goal.get("effort")))
    )
    pages, verdicts = [display.printout_of(result)], []
    if isinstance(result, PooledFit):
        fits = {str(key): fit for key, fit in result.items()}
        subject = f"{len(fits)} modules in series, {ensemble.n_failures:,} failures in all"
        pictures = _outlook_pictures(whole, goal)
        pictures += [
            _picture(key, str(fit.data), plots.cumulative, fit) for key, fit in fits.items()
        ]
        diagnoses = [_diagnosis(key, fit, drawn=False) for key, fit in fits.items()]
        if decision is not None:
            verdicts = [(key, fit.release(**goal).sentence) for key, fit in fits.items()]
        pages += [
            display.printout_of(fit)._replace(title=f"{key}: {fit.data}")
            for key, fit in fits.items()
        ]
    else:
        subject, pictures = str(ensemble.data), _pictures(result, ensemble, goal)
        if ensemble.data.start:
            subject += f", from {ensemble.data.start} to {ensemble.data.date(ensemble.data.end)}"
        fits = {result.model.name: result} if isinstance(result, Fit) else result.fits
        lead = next(name for name, fit in fits.items() if ensemble_of(fit).lead is ensemble.lead)
        diagnoses = [
            _diagnosis(
                lead if len(fits) == 1 else f"{lead}, the model with the most weight", fits[lead]
            )
        ]
        if isinstance(result, Comparison):
            pages += [display.printout_of(fits[name]) for name in ensemble.members]
    posterior = ensemble.lead.posterior
    models = (
        [result.model] if isinstance(result, PooledFit) else [fit.model for fit in fits.values()]
    )
    return {
        "subject": subject,
        "decision": decision,
        "facts": _facts(whole, goal.get("effort")),
        "verdicts": verdicts,
        "cautions": cautions,
        "pictures": pictures,
        "pages": pages,
        "diagnoses": diagnoses,
        "sources": list(dict.fromkeys(f.data.source for f in fits.values() if f.data.source)),
        "models": [repr(model) for model in models],
        "goal": ", ".join(f"{name}={value!r}" for name, value in goal.items()),
        "method": display.method_note(posterior),
        "versions": ", ".join(f"{name} {version}" for name, version in posterior.versions.items()),
    }
