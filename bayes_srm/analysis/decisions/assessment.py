"""The release decision, as values."""

import dataclasses

import numpy as np

from bayes_srm.analysis.decisions import vetoes
from bayes_srm.analysis.decisions.criteria import Criteria
from bayes_srm.analysis.decisions.planner import Planner
from bayes_srm.analysis.diagnostics import cautions
from bayes_srm.analysis.diagnostics.replicates import Replicates
from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasters.mixture import ModelMixture
from bayes_srm.findings import Caution
from bayes_srm.numerics.arrays import Array, ignore_float_errors

CONTRADICTION_P_VALUE = 0.005
_NOISY = 0.05  # a relative Monte Carlo error that the user is told of


@dataclasses.dataclass(frozen=True)
class Plan:
    """When a decision will be Ready. See `Planner`. By default, it is now."""

    more_testing: float = 0.0
    more_testing_is_noisy: bool = False
    quiet_testing: float = 0.0
    when_ready: Array | None = None  # None if it is ready now, or if that cannot be forecast


@dataclasses.dataclass(frozen=True)
class Assessment:
    """A forecaster held against some criteria."""

    forecaster: Forecaster
    criteria: Criteria
    ready: bool
    probability: float  # of the goal on failures; without one, of that on open faults
    vetoes: list[vetoes.Veto]
    prior_cautions: list[Caution]  # the priors that lifted a veto
    cautions: list[Caution]  # about this decision, beyond those of the fit
    plan: Plan


def _extrapolation(forecaster: Forecaster, criteria: Criteria) -> list[Caution]:
    """A mission longer than the test gets this caution also where a prior lifts its veto."""
    for fitted in forecaster.components.values():
        if fitted.is_pooled and not fitted.data.n_failures:
            continue
        if beyond := vetoes.goal_beyond_test(fitted, criteria):
            return [Caution("extrapolation", beyond.values)]
    return []


def _contradiction(name: str, fitted: FittedModel) -> list[Caution]:
    """A goodness-of-fit check, for a model with no latent noise to absorb a misfit."""
    if fitted.model.has_latent_noise or not fitted.data.n_found or not fitted.data.chronological:
        return []
    replicates = Replicates.of(fitted)
    latest = replicates.latest()
    if latest.p_value < CONTRADICTION_P_VALUE:
        values = {"model": name, "observed": latest.observed, "expected": latest.expected}
        return [Caution("model_contradicted", values)]
    if replicates.dispersion_p_value() < CONTRADICTION_P_VALUE:
        return [Caution("model_contradicted", {"model": name})]
    return []


def is_tie(probabilities: Array, threshold: float) -> bool:
    """Whether the mean is within two Monte Carlo errors of the threshold."""
    effective_size = probabilities.size / 3  # cautious, for any method
    error = probabilities.std() / np.sqrt(effective_size)
    return bool(abs(probabilities.mean() - threshold) < 2 * error)


def _cautions(forecaster: Forecaster, criteria: Criteria, probabilities: Array) -> list[Caution]:
    if criteria.failures is None:
        return []
    found = _extrapolation(forecaster, criteria)
    if forecaster.n_open:
        found.append(Caution("open_faults", {"count": forecaster.n_open}))
    if not forecaster.primary.is_pooled:
        found += cautions.few_failures(forecaster.n_failures)
    if not isinstance(forecaster, ModelMixture):  # whose weights already punish a misfit
        for name, fitted in forecaster.components.items():
            found += _contradiction(name, fitted)
    if is_tie(probabilities, criteria.threshold):
        found.append(Caution("tie"))
    return found + forecaster.effort_cautions(criteria.effort)


def _plan(forecaster: Forecaster, criteria: Criteria) -> Plan:
    planner = Planner(forecaster, criteria)
    when_ready = planner.when_ready_if_known()  # first, so that its draws are those of `when_ready`
    more = planner.more_testing
    return Plan(more.time, more.error > _NOISY, planner.quiet_testing, when_ready)


@ignore_float_errors
def assess(forecaster: Forecaster, criteria: Criteria) -> Assessment:
    """Decide: it is ready if every goal is met and nothing vetoes it."""
    criteria.check_answerable(forecaster)
    probabilities = criteria.probabilities(forecaster)
    review = vetoes.review(forecaster, criteria)
    probability = float(probabilities.mean())
    goals_met = probability >= criteria.threshold and not criteria.excess_open(forecaster)
    ready = goals_met and not review.vetoes
    if criteria.failures is None and criteria.open_faults:
        probability = criteria.open_faults.probability(forecaster.n_open)
    return Assessment(
        forecaster,
        criteria,
        ready,
        probability,
        review.vetoes,
        review.prior_cautions,
        _cautions(forecaster, criteria, probabilities),
        Plan() if ready else _plan(forecaster, criteria),
    )
