"""Reasons to doubt a fit, each with what to do about it."""

from typing import NamedTuple

import numpy as np

from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.statistics.trend import laplace, shows_growth
from bayes_srm.inference.bayesian.posterior import Posterior, Stream
from bayes_srm.models.core import protocols
from bayes_srm.models.core.parameters import WEAK_UP_TO
from bayes_srm.numerics import lattice
from bayes_srm.numerics.arrays import Array
from bayes_srm.priors.base import RANGES, Prior
from bayes_srm.priors.external import External
from bayes_srm.text.findings import describe

FEW_FAILURES = 5
_FAR_TAIL = 0.005


class Trouble(NamedTuple):
    """What went wrong in drawing from the posterior."""

    cautions: list[str]
    failed: bool  # badly enough that no decision can rest on the draws


def sampling(posterior: Posterior) -> Trouble:
    """Judge the draws. They have failed at R-hat 1.05, ESS 100, or 1% of divergences."""
    cautions = []
    ess = posterior.effective_size
    rhat = 1.0
    if posterior.method != "grid" and posterior.mixing:
        ess, rhat = np.nan_to_num(np.array(list(posterior.mixing.values())), nan=1.0).T
        ess = float(np.min(ess))
        rhat = float(np.max(rhat))
    if rhat > 1.01:
        cautions.append(
            f"R-hat is {rhat:.3f}, above 1.01: the chains disagree. Raise tune= and draws=, or "
            "use method='grid'."
        )
    if ess < 400 * (1 - 1e-9):
        cautions.append(
            f"The effective sample size (ESS) is only {ess:.0f}, so the intervals are noisy. "
            "Raise draws=."
        )
    if posterior.divergences:
        cautions.append(
            f"NUTS had {posterior.divergences} divergences and may have missed part of the "
            "posterior. Pass target_accept=0.995, or use method='grid'."
        )
    rough = posterior.grid_error > lattice.TOLERANCE
    if rough:
        cautions.append("The grid did not reach its accuracy on this posterior. Use method='nuts'.")
    failed = rhat > 1.05 or ess < 100 or posterior.divergences > 0.01 * posterior.size
    return Trouble(cautions, bool(failed or posterior.grid_error > 10 * lattice.TOLERANCE))


def few_failures(count: int) -> list[str]:
    """The caution for a record too thin to outweigh the priors."""
    if count >= FEW_FAILURES:
        return []
    return [
        f"This rests on {count} failure{'' if count == 1 else 's'}, under five, so the priors "
        "matter as much as the record. Test longer, or give priors from earlier releases."
    ]


def _rests_on_prior(member: FittedModel) -> str:
    after = np.array([[3 * member.data.end]])
    soon = (
        member.outlook(member.posterior.draws)
        .path(after, 0.0, member.posterior.rng(Stream.CAUTIONS))
        .failures
    )
    least = np.quantile(soon, 0.05, method="inverted_cdf")
    return (
        "The record does not bound N: the hits tell how often new faults strike, but the number of "
        f"very rare ones rests on the prior. At least {least:,} are left, with 95% probability: so "
        "many would be found in three times the testing. Decide by reliability."
    )


def _evidence(member: FittedModel, totals: bool) -> list[str]:
    """What the record cannot tell."""
    if not member.data.in_time:
        if member.bounded or "N" not in member.model.free:
            return []
        return [str(describe("no_overlap", {"reviewers": member.data.end}))]
    model = member.model
    cautions = []
    if model.has_unlabelled_repeats and "p" in model.defaulted:
        cautions.append(
            "A record hardly tells how often a fix works, so N and the faults remaining "
            "rest on the default prior for p. Reliability does not. Give p from your rate of "
            "reopened reports."
        )
    if (
        member.alone
        and isinstance(model, protocols.HasLearntPriors)
        and (other := model.likelier_kind(member.posterior.draws, member.data))
    ):
        cautions.append(
            f"The record's shape is at odds with kind={member.data.kind!r}: it is more like a "
            f"{other}'s. A wrong kind spoils the forecast, so leave it out unless you are sure."
        )
    if member.unequal_sizes:
        cautions.append(
            f"The repeats show that faults differ in size, but {model.name} takes them to be "
            "alike, so it foresees far too few. Use models.UnequalFaults, as srm.forecast does."
        )
    totals = totals and model.has_total
    if totals and isinstance(model, protocols.HasBoundTest) and not member.bounded:
        return [*cautions, _rests_on_prior(member)]
    limited = member.posterior.identified_by_pooling or (totals and member.bounded)
    if (
        not limited
        and member.data.n_found > 1
        and laplace(member.data, whole=True) >= 0
        and not shows_growth(member.data)
    ):
        limit = "; the upper limit on N comes from the prior" if totals else ""
        cautions.append(
            f"The record shows no reliability growth: failures are not thinning out{limit}. "
            "Keep testing, and do not rely on the forecast of improvement."
        )
    elif not limited and totals:
        why = (
            "failures are not clearly thinning out"
            if model.has_latent_noise
            else "its Wilks interval has no upper end"
        )
        cautions.append(
            f"The record does not bound N: {why}, so the credible "
            "interval's upper limit comes from the prior. Test longer, or give a prior that you "
            "can defend."
        )
    if totals and (cause := protocols.unidentified_total(model)):
        cautions.append(
            f"The data does not identify this model's total: N and the faults remaining rest on "
            f"the prior for {cause}. Use it for reliability only, or fix {cause}."
        )
    return cautions


def _against_bounds(name: str, prior: Prior, draws: Array, found: int) -> list[str]:
    """Whether the posterior is still high where a bounded prior cuts it off."""
    lower, upper = prior.bounds
    counted = prior.support == "count"
    width = np.ptp(draws) // 20 + 1 if counted else np.ptp(draws) / 20 or 1.0
    peak = np.bincount(((draws - draws.min()) // width).astype(int)).max()
    ends = [("upper", upper, np.sum(draws > upper - width))]
    if lower > found * counted:
        ends.append(("lower", lower, np.sum(draws < lower + width)))
    return [
        f"The posterior of {name} presses against the prior's {side} bound, {value:.10g}. "
        "Widen the prior, unless the bound is certain."
        for side, value, height in ends
        if height > 0.1 * peak
    ]


def _pressure(member: FittedModel) -> list[str]:
    """Where the record pushes a parameter against its prior."""
    model = member.model
    cautions = []
    for name, prior in model.free.items():
        draws = member.posterior.draws[name]
        # Learnt priors describe real projects, and a record unlike them is no slip of the user's.
        if isinstance(prior, External) or (name in model.defaulted and model.has_latent_noise):
            continue
        if prior.bounds[1] < np.inf and prior.bounds != RANGES["unit"]:
            cautions += (pressed := _against_bounds(name, prior, draws, member.data.n_found))
            if pressed:
                continue
        if name == model.scale_parameter and name in model.defaulted and model.has_total:
            if np.quantile(draws, 0.975) > WEAK_UP_TO / 2:
                cautions.append(
                    f"The posterior of {name} nears {WEAK_UP_TO:,}, where the default prior stops "
                    "being weak and pulls it down. Give a prior on that scale."
                )
            continue
        low, high = prior.tails(np.median(draws))
        if min(low, high) < _FAR_TAIL:
            cautions.append(
                f"The posterior of {name} lies in the far {'lower' if low < high else 'upper'} "
                f"tail of its prior, {prior}, which the record contradicts. Check the prior and "
                "its time unit, or widen it."
            )
    return cautions


def of_fit(member: FittedModel, totals: bool) -> list[str]:
    """All cautions that hold whatever is asked. `totals` is whether N is on offer."""
    pressure = [] if member.pooled else _pressure(member) + few_failures(member.data.n_failures)
    return sampling(member.posterior).cautions + _evidence(member, totals) + pressure
