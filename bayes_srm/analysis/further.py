"""The further testing that a goal needs: as foreseen today, or if no more failure comes."""

import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from bayes_srm.analysis import refit, vetoes
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.goal import Goal
from bayes_srm.errors import DataError
from bayes_srm.models.curves.base import Curve
from bayes_srm.models.fault_count.base import Removal
from bayes_srm.models.machinery.outlook import NOW, OutOfReachError, PoissonOutlook
from bayes_srm.numerics.arrays import quiet
from bayes_srm.records import Inspection

_PRECISE, _ENOUGH = 0.012, 0.03  # relative errors to aim at, where draws are cheap and where dear
_FARTHEST = 1e4  # in lengths of the test
_MOST_REVIEWERS = 16


class Needed(NamedTuple):
    """A further test time, how far the search went, and the time's relative Monte Carlo error."""

    time: float
    searched: float
    error: float = 0.0
    ensemble: Ensemble | None = None  # whose draws gave it, if not the fit's own


def _first_time(ensemble: Ensemble, goal: Goal) -> Needed:
    """The chance need not rise steadily, so this scans outward before it closes in."""
    outlook, low, high = ensemble.outlook(goal.effort), 0.0, np.inf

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
    slope, posterior = np.mean(1.0 * after - before) / 0.3, ensemble.lead.posterior
    worth = posterior.size / (1 if posterior.method == "grid" else 3)
    worth = min(worth, posterior.effective or worth)  # resampled draws repeat
    return Needed(float(high), low, at.std() / np.sqrt(worth) / slope if slope > 0 else np.inf)


def as_foreseen(ensemble: Ensemble, goal: Goal) -> Needed:
    """When the chance first reaches its threshold. The grid adds draws where that is noisy."""
    needed, members = _first_time(ensemble, goal), ensemble.members.values()
    cheap = all(
        isinstance(m.model, Curve) or isinstance(m.outlook(m.thinned(1)), Removal) for m in members
    )
    aim, most = (_PRECISE, 100_000) if cheap else (_ENOUGH, 16_000)
    factor = min((needed.error / aim) ** 2, most / ensemble.lead.posterior.size)
    if (
        factor < 1.5
        or not refit.is_quick(ensemble)
        or not (cheap or ensemble.wanders or ensemble.n_failures < 2000)
    ):
        return needed
    larger = refit.enlarged(ensemble, factor)
    if goal.chances(larger.outlook(goal.effort), NOW).mean() >= goal.threshold:
        return needed  # a tie, which the fit's own draws have decided
    return _first_time(larger, goal)._replace(ensemble=larger)


def _fewest(ready: Callable[[float], bool]) -> float:
    """The fewest further reviewers that are ready."""
    if not ready(_MOST_REVIEWERS):
        return np.inf
    return float(bisect.bisect_left(range(_MOST_REVIEWERS), True, lo=1, key=ready))


def _least(ready: Callable[[float], bool], scale: float) -> float:
    """The least time that is ready, within 2%. The time returned has itself been tried."""
    low, high = 0.0, scale / 4
    while not ready(high):
        low, high = high, high * 3
        if high > _FARTHEST * scale:
            return np.inf
    while high > 1.02 * low and high > 1e-4 * scale:
        middle = np.sqrt(low * high) if low else high / 3
        low, high = (low, middle) if ready(middle) else (middle, high)
    return float(high)


def _reweighted(ensemble: Ensemble, goal: Goal, time: float) -> float:
    """The chance after a quiet stretch, from today's draws; NaN if too few of them expect one."""
    outlook = ensemble.outlook(goal.effort)
    log_quiet = outlook.log_reliability(time)
    if goal.limit is None:
        chances = np.exp(outlook.log_reliability(time + goal.mission) - log_quiet)
        chances = chances if goal.confidence is None else chances >= goal.reliability
    else:
        chances = np.asarray(outlook.remaining) <= goal.limit
        if isinstance(outlook, PoissonOutlook):
            log_quiet = outlook.log_quiet(time)
    weights = special.softmax(log_quiet)
    return float(weights @ np.nan_to_num(chances)) if weights @ weights < 1 / 20 else np.nan


@quiet
def if_quiet(ensemble: Ensemble, goal: Goal) -> float:
    """The further testing that makes the decision ready if it finds nothing."""
    if ensemble.weights is not None and refit.is_quick(ensemble):
        again = refit.refitter(ensemble)

        def ready(time: float) -> bool:
            later = again(refit.quietly_longer(ensemble.data, time, goal.effort))
            chance = goal.chances(later.outlook(goal.effort), NOW).mean()
            return bool(chance >= goal.threshold) and not vetoes.review(later, goal).vetoes

        try:
            is_review = isinstance(ensemble.data, Inspection)
            return _fewest(ready) if is_review else _least(ready, ensemble.length)
        except (OutOfReachError, DataError):  # the model cannot follow so long a quiet stretch
            return np.inf
    found = vetoes.review(ensemble, goal).vetoes
    time = _least(lambda t: not _reweighted(ensemble, goal, t) < goal.threshold, ensemble.length)
    if any(veto.needs_growth for veto in found) or (
        time < np.inf and np.isnan(_reweighted(ensemble, goal, time))
    ):
        return np.nan
    return max([time, *(veto.wait for veto in found)])
