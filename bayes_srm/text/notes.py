"""The notes under a printout's table: the priors, the method, and other estimates."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayes_srm._format import format_count, format_number
from bayes_srm._options import either, option
from bayes_srm.analysis.diagnostics import reviews
from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.core.protocols import HasLearntPriors
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics.arguments import is_number
from bayes_srm.records import Record

_SOURCES = {
    "campaign": "real test campaigns",
    "release": "real releases",
    "young": "real releases",
    "stream": "whole products' streams of reports",
    "simulated": "simulated textbook tests",
}


def priors(model: Specification, skip: Sequence[str] = ()) -> str:
    """The priors and fixed values in a line."""
    parts = []
    for name, spec in model.specs.items():
        if name in skip:
            continue
        if is_number(spec):
            parts.append(f"{name} = {spec:g}")
        elif name in model.defaulted:
            parts.append(f"{name} ~ {spec} (default)")
        else:
            parts.append(f"{name} ~ {spec}")
    return "; ".join(parts)


def prior_source(fitted: FittedModel) -> list[str]:
    """What the default priors were learnt from, if they were."""
    model = fitted.model
    if not (fitted.is_standalone and isinstance(model, HasLearntPriors) and model.defaulted):
        return []
    shares = model.prior_shares(fitted.data)
    if shares is None:
        return ["The default priors are those that release 0.3 had learnt."]
    weights: Counter[str] = Counter()
    for source, share in shares.items():
        weights[_SOURCES[source]] += round(100 * share)
    sources = ", ".join(f"{source} ({percent}%)" for source, percent in weights.most_common())
    note = f"The default priors are learnt from {sources}."
    if fitted.data.kind is None:
        note += (
            " Say what this record is for sharper forecasts: "
            f"{option('kind', 'campaign')}, 'release' or 'stream'."
        )
    if fitted.data.unit is None:
        note += f" With {option('unit')}, such as 'week', they also allow for the record's age."
    return [note]


def onset(fitted: FittedModel) -> list[str]:
    """When testing is taken to have begun, if that is not at the record's start."""
    if not fitted.onset:
        return []
    data = fitted.data
    first_day = data.date(fitted.onset * (1 + 1e-6))
    when = f"on {first_day}" if first_day else f"at time {format_number(fitted.onset, 4)}"
    earlier = data.n_found - fitted.since_onset.n_found
    note = f"Testing is taken to have begun in earnest {when}."
    if earlier:
        note += (
            f" What came before, {format_count(earlier, 'failure')}, counts as found but does not "
            "shape the forecast."
        )
    return [note]


def method(posterior: Posterior) -> str:
    """How the draws were made."""
    chains = f"{posterior.chains} chains of {posterior.size // posterior.chains:,} draws"
    how = {
        "nuts": f"NUTS, {chains}",
        "pymc": f"your own, {chains}",
        "grid": f"grid, {posterior.size:,} independent draws",
        "importance": f"importance sampling, {posterior.size:,} draws",
    }[posterior.method]
    return f"Posterior: {how}, seed {posterior.seed}."


def unused_effort(forecaster: Forecaster) -> list[str]:
    """A word on effort that the record has and the models leave unused."""
    if not forecaster.data.measures or forecaster.uses_effort:
        return []
    users = either("srm.forecast and WithEffort", "The default model and --with-effort")
    return [f"The record's test effort is not used. {users} use it."]


def _nonparametric_estimates(data: Record) -> list[str]:
    estimates = {name: value for name, value in data.estimates().items() if np.isfinite(value)}
    if not estimates:
        return []
    hits = data.hit_counts()
    if hits is None:
        listed = ", ".join(f"{name} {value:,.1f}" for name, value in estimates.items())
        return [f"Other estimates of N: {listed}."]
    singletons = int(np.sum(hits == 1))
    return [
        "Good-Turing: the next failure is of a new fault with chance "
        f"{format_number(singletons / hits.sum())}, an intensity of "
        f"{format_number(singletons / data.end)}. Chao: N is at least about "
        f"{estimates['Chao']:,.1f}."
    ]


def _hard_faults(hard: reviews.HardFaults) -> str:
    source = "the prior for fault_spread, which this table hardly narrows"
    if hard.prior_range_kept < 0.7:
        kept = f"{hard.prior_range_kept:.0%}"
        source = f"fault_spread, which this table narrows to {kept} of its prior's range"
    return (
        f"Hard faults may hide: the 95% upper limit on N is {hard.upper_limit}, and would be "
        f"{hard.upper_limit_if_equal} if all were equally hard. The difference rests on {source}."
    )


def other_estimates(fitted: FittedModel) -> list[str]:
    """For reviews and hits: the field's usual estimates, and what ours owes to hard faults."""
    notes = _nonparametric_estimates(fitted.data)
    if hard := reviews.hard_faults(fitted):
        notes.append(_hard_faults(hard))
    return notes
