"""The further testing that a goal needs: as foreseen today, or if no more failure comes."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from scipy import optimize, special

from bayes_srm.analysis.decisions import vetoes
from bayes_srm.analysis.decisions.goals import Goal
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.coordinates import sampled_parameters
from bayes_srm.models.core.clock import effort_rates
from bayes_srm.models.core.effort_plan import Effort, EffortPlan
from bayes_srm.models.core.predictive import OutOfReachError, PoissonPredictive
from bayes_srm.models.curves.base import Curve
from bayes_srm.models.fault_count.base import RemovalPredictive
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.records import FailureCounts, Record

# relative errors to aim at, where draws are cheap and where dear
_PRECISE = 0.012
_ENOUGH = 0.03
_FARTHEST = 1e4  # in lengths of the test


class Needed(NamedTuple):
    """A further test time, how far the search went, and the time's relative Monte Carlo error."""

    time: float
    searched: float
    error: float = 0.0
    ensemble: Ensemble | None = None  # whose draws gave it, if not the fit's own


class Start(NamedTuple):
    """Where a plan starts from. Its testing will really be done, so its silence counts.

    Its `goal` is that on failures alone: a plan takes it that severe faults get fixed.
    """

    ensemble: Ensemble
    goal: Goal
    vetoes: list[vetoes.Veto]

    @classmethod
    def of(cls, ensemble: Ensemble, goal: Goal) -> "Start":
        goal = goal._replace(allow_open=True, max_open=None)
        found = vetoes.review(ensemble, goal).vetoes
        vouched = goal._replace(tested=True)
        doubted = [veto.doubted_from for veto in found if veto.doubted_from]
        if doubted and ensemble.can_refit and len(ensemble.records) == 1:
            earlier = ensemble.refit(ensemble.data.until(doubted[0]))
            # The silence may be redone, but no plan takes no time where the answer is no.
            again = vetoes.Veto("", "", min(ensemble.data.end - doubted[0], doubted[0] / 100))
            return cls(earlier, vouched, [*vetoes.review(earlier, vouched).vetoes, again])
        return cls(ensemble, vouched, found)

    @property
    def wait(self) -> float:
        """The least further testing that could lift the vetoes."""
        return max((veto.wait for veto in self.vetoes), default=0.0)

    @property
    def enough(self) -> bool:
        return bool(self.goal.now(self.ensemble).mean() >= self.goal.threshold)


def _first_time(ensemble: Ensemble, goal: Goal) -> Needed:
    """The chance need not rise steadily, so this scans outward before it closes in."""
    outlook = ensemble.outlook(goal.effort)
    low = 0.0
    high = np.inf

    def excess(time: float) -> float:
        return float(goal.chances(outlook, np.array([[time]])).mean()) - goal.threshold

    try:
        for stage in range(-4, 18):
            times = ensemble.length * 10 ** (stage / 2 + np.arange(1, 4) / 6)
            reached = goal.chances(outlook, times[:, None]).mean(axis=1) >= goal.threshold
            first = int(reached.argmax()) if reached.any() else len(times)
            low = times[first - 1] if first else low
            if reached.any():
                high = times[first]
                break
        else:
            return Needed(np.inf, low)
        if excess(low) < 0 <= excess(high):
            high = optimize.brentq(excess, low, high, xtol=1e-300, rtol=1e-5)
        before, at, after = goal.chances(outlook, high * np.exp([[-0.15], [0.0], [0.15]]))
    except OutOfReachError:
        return Needed(float(high), low)
    slope = np.mean(1.0 * after - before) / 0.3
    posterior = ensemble.lead.posterior
    worth = ensemble.effective_size / (1 if posterior.method == "grid" else 3)
    return Needed(float(high), low, at.std() / np.sqrt(worth) / slope if slope > 0 else np.inf)


def as_foreseen(ensemble: Ensemble, goal: Goal) -> Needed:
    """When the chance first reaches its threshold. The grid adds draws where that is noisy."""
    needed = _first_time(ensemble, goal)
    members = ensemble.members.values()
    cheap = all(
        isinstance(m.model, Curve) or isinstance(m.outlook(m.thinned(1)), RemovalPredictive)
        for m in members
    )
    aim, most = (_PRECISE, 100_000) if cheap else (_ENOUGH, 16_000)
    factor = min((needed.error / aim) ** 2, most / ensemble.lead.posterior.size)
    if (
        factor < 1.5
        or not ensemble.can_refit
        or not (cheap or ensemble.has_latent_noise or ensemble.n_failures < 2000)
    ):
        return needed
    larger = ensemble.refit(draws=int(ensemble.lead.posterior.size * factor / 4) + 1)
    if goal.now(larger).mean() >= goal.threshold:
        return needed  # a tie, which the fit's own draws have decided
    return _first_time(larger, goal)._replace(ensemble=larger)


def _least(margin: Callable[[float], float], guess: float, scale: float) -> float:
    """The least time with a margin of 0 or more, within 2%. That time has itself been tried."""
    tried: dict[float, float] = {}

    def at(u: float) -> float:
        if u not in tried:
            tried[u] = margin(float(np.exp(u)))
        return tried[u]

    here = float(np.log(guess))
    step = -0.1 if at(here) >= 0 else 0.1
    while (at(here + step) >= 0) == (step < 0):
        here = here + step
        step = np.clip(3 * step, -2, 2)
        if abs(here - np.log(scale)) > np.log(_FARTHEST):
            break
    else:
        optimize.brentq(at, here, here + step, xtol=0.02)
    return float(np.exp(min((u for u, value in tried.items() if value >= 0), default=np.inf)))


def _margin(chance: float, goal: Goal) -> float:
    """How far the chance is past its threshold, in log odds. One that is unknown counts as past."""
    odds = special.logit(np.clip([np.nan_to_num(chance, nan=1.0), goal.threshold], 1e-9, 1 - 1e-9))
    return float(odds[0] - odds[1])


def _quietly_longer(data: Record, time: float, effort: Effort) -> Record | None:
    if not data.measures:
        return data.extended_without_failures(time, {})
    plan = EffortPlan.of(
        cast(FailureCounts, data), list(data.measures), list(effort_rates(data)), effort
    )
    return data.extended_without_failures(time, plan.table)


def _reweighted(ensemble: Ensemble, goal: Goal, time: float) -> float:
    """The chance after a quiet stretch, from today's draws; NaN if too few of them expect one."""
    outlook = ensemble.outlook(goal.effort)
    log_quiet = outlook.log_reliability(time)
    if goal.limit is None:
        chances = np.exp(outlook.log_reliability(time + goal.mission) - log_quiet)
        chances = chances if goal.confidence is None else chances >= goal.reliability
    else:
        chances = np.asarray(outlook.remaining) <= goal.limit
        if isinstance(outlook, PoissonPredictive):
            log_quiet = outlook.log_prob_no_failure(time)
    weights = special.softmax(log_quiet)
    return float(weights @ np.nan_to_num(chances)) if weights @ weights < 1 / 20 else np.nan


@ignore_float_errors
def if_quiet(start: Start) -> float:
    """The further testing that makes the decision ready if it finds nothing; NaN if unknown."""
    ensemble = start.ensemble
    goal = start.goal
    found = start.vetoes
    wait = start.wait
    length = start.ensemble.length
    if start.enough and not found:
        return 0.0

    if not goal.on_failures:
        return wait

    def refitted(time: float) -> float:
        later = ensemble.refit(_quietly_longer(ensemble.data, time, goal.effort))
        margin = _margin(goal.now(later).mean(), goal)
        return -1.0 if margin >= 0 and vetoes.review(later, goal).vetoes else margin

    try:
        time = _least(lambda t: _margin(_reweighted(ensemble, goal, t), goal), length / 4, length)
        known = time == np.inf or not np.isnan(_reweighted(ensemble, goal, time))
        known = known and not any(veto.needs_growth for veto in found)
        # Default priors follow the record, so only another fit is exact. Most fits are cheap.
        cheap = all(
            m.model.has_latent_noise or len(sampled_parameters(m.model)) < 2
            for m in ensemble.members.values()
        )
        extends = ensemble.can_refit and _quietly_longer(ensemble.data, length, goal.effort)
        if extends and wait < np.inf and (cheap or not known):
            return max(
                _least(refitted, np.clip(max(time, wait), length / 100, 100 * length), length),
                wait * start.enough,
            )
    except (OutOfReachError, DataError):  # the model cannot follow so long a quiet stretch
        return np.inf
    time = max(time, wait) if known else np.nan
    return time if ensemble.data.in_time else float(np.ceil(time))
